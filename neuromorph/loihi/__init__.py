"""A Plan in the integers of Loihi 2. Both of its backends start from here; nothing here takes a step."""

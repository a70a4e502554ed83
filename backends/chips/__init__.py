"""Chips as data, and fast emulators of their integer arithmetic. No chip has been run."""

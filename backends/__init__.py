"""The backends that ship with neuromorph. They share the Plan and its inputs, and no dynamics."""

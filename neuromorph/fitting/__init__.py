"""An earlier import path, kept for the programs that use it."""

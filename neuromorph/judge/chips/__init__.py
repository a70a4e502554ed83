"""Hold a network against the limits of a chip, and against its emulator."""

"""One place for each chip: its limits, its quantisation and its emulator. No chip has been run."""

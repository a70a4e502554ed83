"""PyNN: export a network as a script for SpiNNaker, NEST and Brian2."""

"""Rewrite a network into what a chip can run, and tune it until it behaves as before."""

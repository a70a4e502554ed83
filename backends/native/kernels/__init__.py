"""The step rule as Numba kernels.

Neurons are updated a tile at a time, by machine code that is generated for their form. Synapses are
touched only when a spike arrives: spikes wait in a ring of past steps, and each route looks back by
its own delay. A synaptic variable is decayed right after its use, so arrivals simply add to it.
"""

"""Describe a spiking circuit once, and get the same spikes on every simulator.

Units are plain floats in ms, mV, pF, pA, nS and Hz. Weight matrices are (post, pre).
"""

import lazy_loader as _lazy_loader

__version__ = "0.1.0"

# The public names are listed in __init__.pyi. Each is imported when it is first used.
__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)

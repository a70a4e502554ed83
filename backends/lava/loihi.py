"""The public path of Loihi's Lava backend, which lives with the rest of that chip."""

from ..chips.loihi.on_lava import LavaFixedBackend, lava_processes

__all__ = ["LavaFixedBackend", "lava_processes"]

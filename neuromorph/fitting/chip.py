"""An earlier import path of names in `neuromorph.backend`."""

from neuromorph.backend import Chip, Core, Limit

__all__ = ["Chip", "Core", "Limit"]

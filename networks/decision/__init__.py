"""Networks that choose."""

from .deco_rolls import deco_rolls_decision
from .two_choice import decision
from .wang import wang_decision

__all__ = ["decision", "deco_rolls_decision", "wang_decision"]

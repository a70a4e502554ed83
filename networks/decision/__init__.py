"""Networks that choose."""

from .two_choice import decision

__all__ = ["decision"]

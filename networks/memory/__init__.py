"""Networks that store and recall."""

from .autoassociation import completion

__all__ = ["completion"]

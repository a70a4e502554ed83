"""Networks that store and recall."""

from .autoassociation import completion
from .working import working_memory

__all__ = ["completion", "working_memory"]

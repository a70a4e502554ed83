"""Networks that store and recall."""

from .autoassociation import completion
from .depressing import depressing_sequence, recency_sequence
from .online import online_memory
from .release import learn_release, replay
from .working import working_memory

__all__ = [
    "completion",
    "depressing_sequence",
    "learn_release",
    "online_memory",
    "recency_sequence",
    "replay",
    "working_memory",
]

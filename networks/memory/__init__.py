"""Networks that store and recall."""

from .autoassociation import completion
from .chain import SequenceMemory, context_codes
from .delay_line import sequence
from .depressing import depressing_sequence, recency_sequence
from .online import online_memory
from .release import learn_release, replay
from .working import working_memory

__all__ = [
    "SequenceMemory",
    "completion",
    "context_codes",
    "depressing_sequence",
    "learn_release",
    "online_memory",
    "recency_sequence",
    "replay",
    "sequence",
    "working_memory",
]

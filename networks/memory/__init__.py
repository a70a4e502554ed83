"""Networks that store and recall."""

from .autoassociation import completion
from .columns import add_hypercolumns, hypercolumns, up_states
from .depressing import depressing_sequence, recency_sequence
from .online import online_memory
from .release import learn_release, replay
from .speed import add_recall_layer, recall_chain, recall_speed
from .working import working_memory

__all__ = [
    "add_hypercolumns",
    "add_recall_layer",
    "completion",
    "depressing_sequence",
    "hypercolumns",
    "learn_release",
    "online_memory",
    "recall_chain",
    "recall_speed",
    "recency_sequence",
    "replay",
    "up_states",
    "working_memory",
]

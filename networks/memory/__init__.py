"""Networks that store and recall."""

from .associator import PatternAssociator, pattern_associator
from .autoassociation import completion
from .chain import SequenceMemory, context_codes
from .columns import add_hypercolumns, hypercolumns, up_states
from .coupled import CoupledAttractors, coupled_attractors
from .delay_line import sequence
from .depressing import depressing_sequence, recency_sequence
from .discrete import Autoassociator, capacity, hopfield
from .forgetting import palimpsest, reconsolidate, unlearn
from .geometry import cosine_tail, shell_share
from .online import online_memory
from .patchy import PatchyMemory, grey_share
from .release import learn_release, replay
from .speed import add_recall_layer, recall_chain, recall_speed
from .working import working_memory

__all__ = [
    "Autoassociator",
    "CoupledAttractors",
    "PatchyMemory",
    "PatternAssociator",
    "SequenceMemory",
    "add_hypercolumns",
    "add_recall_layer",
    "capacity",
    "completion",
    "context_codes",
    "cosine_tail",
    "coupled_attractors",
    "depressing_sequence",
    "grey_share",
    "hopfield",
    "hypercolumns",
    "learn_release",
    "online_memory",
    "palimpsest",
    "pattern_associator",
    "recall_chain",
    "recall_speed",
    "recency_sequence",
    "reconsolidate",
    "replay",
    "sequence",
    "shell_share",
    "unlearn",
    "up_states",
    "working_memory",
]

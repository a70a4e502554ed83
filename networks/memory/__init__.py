"""Networks that store and recall."""

from .associator import PatternAssociator, pattern_associator
from .autoassociation import completion
from .chain import SequenceMemory, context_codes
from .coupled import CoupledAttractors, coupled_attractors
from .delay_line import sequence
from .depressing import depressing_sequence, recency_sequence
from .discrete import Autoassociator, capacity, hopfield
from .forgetting import palimpsest, reconsolidate, unlearn
from .geometry import cosine_tail, shell_share
from .online import online_memory
from .patchy import PatchyMemory, grey_share
from .release import learn_release, replay
from .working import working_memory

__all__ = [
    "Autoassociator",
    "CoupledAttractors",
    "PatchyMemory",
    "PatternAssociator",
    "SequenceMemory",
    "capacity",
    "completion",
    "context_codes",
    "cosine_tail",
    "coupled_attractors",
    "depressing_sequence",
    "grey_share",
    "hopfield",
    "learn_release",
    "online_memory",
    "palimpsest",
    "pattern_associator",
    "recency_sequence",
    "reconsolidate",
    "replay",
    "sequence",
    "shell_share",
    "unlearn",
    "working_memory",
]

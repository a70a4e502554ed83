"""Single neurons, and the dynamics of populations."""

from .attention import biased_competition
from .cell import single_neuron
from .continuous import ContinuousAttractor, associate
from .double_ring import DoubleRing, add_double_ring, head_direction
from .field import NeuralField
from .gain import attentional_gain
from .groups import GroupCompetition, group_wta, ring_groups
from .moving_ring import DirectionRing, direction_selectivity
from .random_groups import group_capacity, group_error_bound
from .spiking_ring import add_ring, ring_attractor
from .steering import path_integrator

__all__ = [
    "ContinuousAttractor",
    "DirectionRing",
    "DoubleRing",
    "GroupCompetition",
    "NeuralField",
    "add_double_ring",
    "add_ring",
    "associate",
    "attentional_gain",
    "biased_competition",
    "direction_selectivity",
    "group_capacity",
    "group_error_bound",
    "group_wta",
    "head_direction",
    "path_integrator",
    "ring_attractor",
    "ring_groups",
    "single_neuron",
]

"""Single neurons, and the dynamics of populations."""

from .attention import biased_competition
from .cell import single_neuron
from .field import NeuralField
from .gain import attentional_gain
from .random_groups import group_capacity, group_error_bound
from .groups import GroupCompetition, group_wta, ring_groups
from .moving_ring import DirectionRing, direction_selectivity

__all__ = [
    "DirectionRing",
    "GroupCompetition",
    "NeuralField",
    "attentional_gain",
    "biased_competition",
    "direction_selectivity",
    "group_capacity",
    "group_error_bound",
    "group_wta",
    "ring_groups",
from .continuous import ContinuousAttractor, associate
from .double_ring import DoubleRing, add_double_ring, head_direction
from .gain import attentional_gain
from .spiking_ring import add_ring, ring_attractor
from .steering import path_integrator

__all__ = [
    "ContinuousAttractor",
    "DoubleRing",
    "add_double_ring",
    "add_ring",
    "associate",
    "head_direction",
    "path_integrator",
    "ring_attractor",
    "single_neuron",
]

"""Single neurons, and the dynamics of populations."""

from .attention import biased_competition
from .cell import single_neuron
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
    "attentional_gain",
    "biased_competition",
    "head_direction",
    "path_integrator",
    "ring_attractor",
    "single_neuron",
]

"""Single neurons, and the dynamics of populations."""

from .attention import biased_competition
from .cell import single_neuron
from .gain import attentional_gain

__all__ = ["attentional_gain", "biased_competition", "single_neuron"]

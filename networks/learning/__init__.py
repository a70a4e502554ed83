"""Networks whose synapses learn as they run."""

from .pairing import pairing_rule
from .reinforcement import reward_xor
from .self_tuning import autapse

__all__ = ["autapse", "pairing_rule", "reward_xor"]

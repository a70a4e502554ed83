from .autapse_circuit import autapse as autapse
from .pairing import pairing_rule as pairing_rule
from .xor import reward_xor as reward_xor

from .assemblies import SparseAssemblies as SparseAssemblies
from .pairing import pairing_rule as pairing_rule
from .reinforcement import reward_xor as reward_xor
from .self_tuning import autapse as autapse

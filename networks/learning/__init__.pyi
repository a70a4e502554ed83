from .basis import RadialBasis as RadialBasis
from .categorising import competitive as competitive
from .competitive_net import CompetitiveNet as CompetitiveNet
from .feature_map import SelfOrganisingMap as SelfOrganisingMap
from .pairing import pairing_rule as pairing_rule
from .reinforcement import reward_xor as reward_xor
from .self_tuning import autapse as autapse
from .trace_net import TraceNet as TraceNet

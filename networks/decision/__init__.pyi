from .deco_rolls import deco_rolls_decision as deco_rolls_decision
from .two_choice import decision as decision
from .wang import wang_decision as wang_decision

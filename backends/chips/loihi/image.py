"""What is loaded onto the chip, and the widths of its registers.

In each step, with division rounding towards zero:

    u = u (4095 - du) / 4096 + 64 a_in               wraps at 24 bits
    v = v (4096 - dv) / 4096 + u + bias              saturates at 24 bits
    if v > 64 vth: spike, and v = 0
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from neuromorph.arrays import Array, Floats, Ints
from neuromorph.backend import Outputs, Plan, Probe, Rounding

STATE_LIMIT = 1 << 23
INPUT_LIMIT = 1 << 15
INPUT_UNIT = 64
"""What 1 of `a_in` or of `vth` is in units of u and v."""
DECAY_UNIT = 4096
MAX_BIAS, MAX_BIAS_EXPONENT = 4095, 7
WEIGHT_BITS = 8
MAX_WEIGHT = (1 << WEIGHT_BITS) - 1
MAX_DELAY = 62
MAX_THRESHOLD = (1 << 17) - 1
TRACES = ("x1", "x2", "y1", "y2", "y3")
MAX_TRACE = 127
TRACE_SEED = 3
FRACTION_BITS = 7
"""A rule's products are summed with this many bits below a weight's last."""
MAX_SUM = (1 << 15) - 1


@dataclass(frozen=True, eq=False)
class Synapses:
    """One entry for each synapse, in the Plan's numbering. It adds ``mantissa << exponent`` to a_in."""

    pre: Ints
    post: Ints
    mantissa: Ints
    exponent: Ints
    delay: Ints

    @classmethod
    def joined(cls, parts: Sequence[Synapses]) -> Synapses:
        """Put several lists end to end."""
        columns = ([vars(part)[name] for part in parts] for name in cls.__dataclass_fields__)
        return cls(*(np.concatenate([np.arange(0), *column]) for column in columns))

    def __getitem__(self, which: Array) -> Synapses:
        return Synapses(*(column[which] for column in vars(self).values()))

    @property
    def weights(self) -> Ints:
        """What each adds to a_in."""
        return self.mantissa << self.exponent


@dataclass(frozen=True)
class Product:
    """`constant`/128 times Loihi's factors, the first being its event. The constant has 3 bits."""

    factors: tuple[str, ...]
    constant: int


@dataclass(frozen=True, eq=False)
class ChipRule:
    """A learning rule in integers. Its traces go by Loihi's names for them."""

    products: tuple[Product, ...]
    taus: dict[str, int]
    """In steps."""
    impulses: dict[str, int]
    """What a spike adds to each trace."""
    coefficient_error: float
    tau_error: float
    """These two are the largest shares by which rounding moved one."""


@dataclass(frozen=True, eq=False)
class Learner:
    """One of `Plan.plastic`. Its synapses have one exponent, and keep their order."""

    synapses: Synapses
    unit: float
    """The weight that a mantissa of 1 stands for."""
    sign: int
    rule: ChipRule

    def mantissas(self, weights: Floats) -> Ints:
        """Return the mantissas that are nearest to some weights."""
        return np.rint(weights / self.unit).astype(np.int64)


@dataclass(frozen=True, eq=False)
class Image:
    """A quantised Plan. The neurons' registers have one entry for each neuron."""

    plan: Plan
    weight_bits: int
    du: Ints
    dv: Ints
    vth: Ints
    bias_mant: Ints
    bias_exp: Ints
    v_init: Ints
    synapses: Synapses
    learners: tuple[Learner, ...]
    millivolts: Floats
    """The voltage above the reset that a v of 1 stands for."""
    picoamperes: Floats
    """The current that a u of 1 stands for; 0 where it carries jumps."""
    roundings: tuple[Rounding, ...]

    @cached_property
    def probed(self) -> Ints:
        """The neurons that any probe records."""
        return np.unique(np.concatenate([np.arange(0), *(p.cells for p in self.plan.probes)]))

    def outputs(self, steps: Ints, fired: Ints, traces: Ints, latest: Array) -> Outputs:
        """Express a block in our units.

        Each spike has a step and a neuron. `traces` is (2, steps, `probed`) and `latest` is (2, neurons),
        each with u first and v second.
        """
        reset = self.plan.neurons.v_reset

        def read(probe: Probe) -> Floats:
            cells = probe.cells
            u, v = traces[:, :, np.searchsorted(self.probed, cells)]
            if probe.variable == "v":
                return reset[cells] + self.millivolts[cells] * v
            own = self.plan.receiving[probe.synapse][cells] if probe.synapse else True
            return self.picoamperes[cells] * u * own * (probe.variable == "i_syn")

        v, i_syn = reset + self.millivolts * latest[1], self.picoamperes * latest[0]
        return Outputs(steps, fired, [read(p) for p in self.plan.probes], v, i_syn)

"""Rule -> what a backend needs: its terms sorted into the phases of a step, on the grid of steps."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

import numpy as np

from neuromorph.arrays import Array, Floats, Ints
from neuromorph.compile.timing import MAX_DELAY_STEPS, to_steps
from neuromorph.describe.plasticity import Rule
from neuromorph.describe.synapses import Conductance, Current, DoubleExponential, PerCell, Synapse
from neuromorph.errors import ModelError
from neuromorph.terms import Curve, Factor, Trace
from neuromorph.values import require

Phase: TypeAlias = Literal["pre", "post", "step", "upkeep"]
Target: TypeAlias = Literal["eligibility", "weight"]
TARGETS: tuple[Target, ...] = ("eligibility", "weight")
PHASES: tuple[Phase, ...] = ("pre", "post", "step", "upkeep")


@dataclass(frozen=True, eq=False)
class Local:
    """A quantity that belongs to one side of the synapse.

    - ``spikes``: the number in this step.
    - ``trace``: multiplied by `decay` between steps. This step's spikes join it after their own phase.
    - ``nearest``: the same, but a spike sets it to 1.
    - ``response``: multiplied by `decay` between steps, and only then joined by the spikes.
    - ``window``: the sum of ``y[age]`` over earlier spikes, with the age in steps.
    - ``input``: the cell's synaptic current in this step, interpolated in the points `x`, `y`.
    """

    side: Literal["pre", "post"]
    kind: Literal["spikes", "trace", "nearest", "response", "window", "input"]
    decay: float = 0.0
    x: Floats = field(default_factory=lambda: np.empty(0))
    y: Floats = field(default_factory=lambda: np.empty(0))


@dataclass(frozen=True)
class Term:
    """Adds the product of `coefficient`, some locals and three powers to `target`.

    A change of the weight is also multiplied by the gate.
    """

    phase: Phase
    target: Target
    coefficient: float
    locals: tuple[int, ...]
    weight: int
    eligibility: int
    reward: int


@dataclass(frozen=True, eq=False)
class Learning:
    """A compiled `Rule`.

    In each phase, for the synapses that it concerns, the eligibility terms are applied together, then
    the weight terms together, and then the bounds. The phase "upkeep" comes in each step t with
    ``(t + 1) % period == 0`` if the gate is not 0, and ends with normalisation and the bounds again.
    """

    locals: tuple[Local, ...]
    terms: tuple[Term, ...]
    eligibility_decay: float
    w_min: float
    w_max: float
    total: float | None
    norm: int
    period: int
    latency: int
    rewarded: Ints
    """The neurons whose spikes earn reward."""

    def terms_of(self, phase: Phase, target: Target) -> list[Term]:
        """Return the terms that change `target` in a phase."""
        return [term for term in self.terms if (term.phase, term.target) == (phase, target)]

    @property
    def has_eligibility(self) -> bool:
        """Whether synapses need an eligibility trace."""
        return any(term.target == "eligibility" for term in self.terms)


@dataclass(frozen=True, eq=False)
class Release:
    """A compiled `ShortTerm`. The decays are those of one step."""

    fraction: Floats
    """One for each synapse."""
    recovery_decay: float
    facilitation_decay: float
    facilitates: bool


@dataclass(frozen=True, eq=False)
class Chance:
    """A release probability. `neuromorph.compile.noise.successes` says which spikes get through."""

    probability: Floats
    streams: Array
    """The number of each synapse's random stream, as uint64."""


def lower_rule(rule: Rule, synapse: Synapse, rewarded: Ints, dt: float, what: str) -> Learning:
    """Compile the rule of the projection `what`."""
    local = [f for f in rule.factors if f not in ("weight", "eligibility", "reward")]
    period = max(round(rule.upkeep / dt), 1)
    lowered = []
    for target, polynomial in zip(TARGETS, (rule.de, rule.dw), strict=True):
        for product, coefficient in polynomial.terms.items():
            phase: Phase = "post" if "post" in product else "pre" if "pre" in product else "step"
            if target == "weight" and set(product) <= {"weight"}:
                phase, coefficient = "upkeep", coefficient * period * dt
            elif phase == "step" and "reward" not in product:
                coefficient *= dt
            indices = tuple(local.index(factor) for factor in product if factor in local)
            powers = (
                product.count("weight"),
                product.count("eligibility"),
                product.count("reward"),
            )
            lowered.append(Term(phase, target, coefficient, indices, *powers))
    return Learning(
        locals=tuple(_local(factor, synapse, dt, what) for factor in local),
        terms=tuple(lowered),
        eligibility_decay=math.exp(-dt / rule.tau_eligibility),
        w_min=max(rule.w_min, 0) if synapse.weight_unit == "nS" else rule.w_min,
        w_max=rule.w_max,
        total=rule.total,
        norm=rule.norm,
        period=period,
        latency=_bounded_steps(rule.latency, dt, f"{what}: latency"),
        rewarded=rewarded,
    )


def _local(factor: Factor, synapse: Synapse, dt: float, what: str) -> Local:
    if isinstance(factor, Trace):
        return Local(
            factor.side, "nearest" if factor.nearest else "trace", math.exp(-dt / factor.tau)
        )
    if isinstance(factor, Curve):
        if factor.of == "input":
            return Local("post", "input", x=np.array(factor.x), y=np.array(factor.y))
        oldest = _bounded_steps(max(np.ceil(factor.x[-1] / dt), 0) * dt, dt, f"{what}: the window")
        ages = (np.arange(oldest + 1) * dt).round(9)
        values = np.interp(ages, np.round(factor.x, 9), factor.y, left=0, right=0)
        return Local("post", "window", y=values * (ages > 0))
    if factor == "response":
        if isinstance(synapse, DoubleExponential) or isinstance(vars(synapse).get("tau"), PerCell):
            raise ModelError(
                f"{what}: its rule uses the synapse's response, which needs one time constant, but "
                f"the synapse is {synapse!r}. Use nm.Current or nm.Conductance with one tau."
            )
        lasting = isinstance(synapse, Current | Conductance)
        return Local("pre", "response", 1 - dt / vars(synapse)["tau"] if lasting else 0.0)
    return Local("pre" if factor == "pre" else "post", "spikes")


def _bounded_steps(time: float, dt: float, what: str) -> int:
    limit = MAX_DELAY_STEPS * dt
    require(
        time <= limit, time, what, "ms", f"at most {limit:g} ms. Shorten it, or use a larger dt"
    )
    return int(to_steps(time, dt, what))

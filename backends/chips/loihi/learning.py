"""A learning rule as Loihi's sum of products.

Loihi has the spikes x0 (pre) and y0 (post), and their traces x1, x2 and y1 to y3. We take the terms
that it multiplies without dropping bits: a spike, times at most one trace.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from neuromorph.arrays import Bools
from neuromorph.backend import Inputs, Learning, Obstacle, Pathway, Plan, Term, refuse

from .image import (
    FRACTION_BITS,
    MAX_SUM,
    MAX_TRACE,
    MAX_WEIGHT,
    TRACES,
    WEIGHT_BITS,
    ChipRule,
    Product,
)

MAX_ERROR = 0.05
"""The share by which rounding may move a coefficient."""

_GOOD_ERROR = 0.01  # A smaller impulse makes a noisier trace, so none is taken to get below this.
_BUSY = 0.1  # Spikes a ms that a trace has room for.
_SPIKES = {"pre": "x0", "post": "y0"}
_TRACES = {"pre": TRACES[:2], "post": TRACES[2:]}


def bounds(rule: Learning) -> tuple[float, float]:
    """Return the rule's bounds, with 0 for one that it only ever leads away from."""
    signs = {np.sign(term.coefficient) for term in rule.terms} - {0}
    if rule.w_min < 0 < rule.w_max and len(signs) == 1:
        return (0, rule.w_max) if 1 in signs else (rule.w_min, 0)
    return rule.w_min, rule.w_max


def bound(rule: Learning) -> float:
    """Return the bound that is not 0. It becomes the largest mantissa, where Loihi clips."""
    low, high = bounds(rule)
    return high or low


def trace_names(rule: Learning) -> dict[int, str]:
    """Give Loihi's names to the locals that are traces, as far as they last."""
    names: dict[int, str] = {}
    for side, free in _TRACES.items():
        own = [k for k, x in enumerate(rule.locals) if (x.side, x.kind) == (side, "trace")]
        names |= zip(own, free, strict=False)
    return names


def lower(rule: Learning, dt: float, headroom: float) -> ChipRule:
    """Round a rule whose terms fit."""
    names, terms = trace_names(rule), [term for term in rule.terms if term.coefficient]
    exact = {name: -1 / math.log(rule.locals[k].decay) for k, name in names.items()}
    # Lava cuts a time constant down to whole steps as soon as any variable is set.
    taus = {name: max(round(tau), 1) for name, tau in exact.items()}
    impulses = {}
    for k, name in names.items():
        own, top = [t for t in terms if k in t.locals], _top_impulse(taus[name] * dt, headroom)
        errors = {
            impulse: max([_GOOD_ERROR, *(_constant(rule, term, impulse)[1] for term in own)])
            for impulse in range(top, top // 3, -1)
        }
        impulses[name] = min(errors, key=errors.__getitem__)
    constants, error = defaultdict[tuple[str, ...], int](int), 0.0
    for term in terms:
        event = _SPIKES[term.phase]
        sides = [rule.locals[k].side for k in term.locals if k not in names]
        spikes = tuple(dict.fromkeys([event, *(_SPIKES[side] for side in sides)]))
        traces = tuple(names[k] for k in term.locals if k in names)
        impulse = impulses[traces[0]] if traces else 1
        constant, missed = _constant(rule, term, impulse)
        error = max(error, missed)
        constants[spikes + traces] += constant
        # Loihi's traces already hold this step's spikes. Ours do only for pre at a post spike.
        if traces and (event, traces[0][0]) != ("y0", "x"):
            constants[tuple(dict.fromkeys([*spikes, f"{traces[0][0]}0"]))] -= constant * impulse
    products = [
        Product(factors, int(np.sign(constant)) * digits)
        for factors, constant in constants.items()
        for place in range(0, abs(constant).bit_length(), 3)
        if (digits := abs(constant) & 7 << place)
    ]
    # The running sum saturates just past the bound, so what leads away from it must come first.
    products.sort(key=lambda product: product.constant * bound(rule) > 0)
    tau_error = max((abs(taus[name] / tau - 1) for name, tau in exact.items()), default=0.0)
    return ChipRule(tuple(products), taus, impulses, error, tau_error)


def _top_impulse(tau: float, headroom: float) -> int:
    """Leave room for one spike on top of a busy cell's trace, three deviations above its mean."""
    mean = _BUSY * headroom * tau
    return max(int(MAX_TRACE / (1 + mean + 3 * math.sqrt(mean / 2))), 1)


def _constant(rule: Learning, term: Term, impulse: int) -> tuple[int, float]:
    """Return a term's constant, and the share by which it is off."""
    wanted = term.coefficient * (MAX_WEIGHT << FRACTION_BITS) / abs(bound(rule)) / impulse
    constant = int(np.clip(round(wanted), -(MAX_SUM // impulse), MAX_SUM // impulse))
    return constant, abs(constant / wanted - 1)


def switches(plan: Plan, inputs: Inputs) -> Bools:
    """Return whether each rule is on in each step, or raise `UnsupportedError`."""
    gates = inputs.teaching[:, :, 0]
    scaled = ((gates != 0) & (gates != 1)).any(axis=0)
    problem = "on Loihi we switch a rule on and off, but do not scale it"
    remedy = "Keep learning at 0 or 1, and scale the rule's coefficients instead"
    names = [pathway.name for pathway, found in zip(plan.plastic, scaled, strict=True) if found]
    refuse(
        "Loihi's learning cannot run this trial",
        [Obstacle(f"projection {name!r}", problem, remedy) for name in names],
    )
    return np.ascontiguousarray(gates == 1)


def learning_obstacles(plan: Plan, weight_bits: int, headroom: float) -> Iterator[Obstacle]:
    """List what keeps the plan's rules from the stock learning connection."""
    learning = [(pathway, pathway.learning) for pathway in plan.plastic if pathway.learning]
    for pathway, rule in learning:
        subject = f"projection {pathway.name!r}"
        yield from (
            Obstacle(subject, *found) for found in _of_rule(pathway, rule, plan.dt, headroom)
        )
        if weight_bits != WEIGHT_BITS:
            problem = f"the stock learning connection has 8-bit weights, not {weight_bits}"
            yield Obstacle(subject, problem, "Leave weight_bits at 8")
        rivals = (r for p, r in learning if set(p.post) & set(pathway.post))
        if any(abs(bound(rival)) != abs(bound(rule)) for rival in rivals):
            problem = "another rule onto its cells has a different bound, which sets their scale"
            yield Obstacle(subject, problem, "Give rules onto the same cells bounds of one size")


def _of_rule(
    pathway: Pathway, rule: Learning, dt: float, headroom: float
) -> Iterator[tuple[str, str]]:
    names, (low, high) = trace_names(rule), bounds(rule)
    if np.any(pathway.wiring.delays) or rule.latency:
        yield "no stock connection both delays and learns", "Set delay=0 and latency=0"
    if (matrix := pathway.matrix()).tocoo().tocsr().nnz < matrix.nnz:
        yield "the stock learning connection has one synapse for a pair", "List each pair once"
    if rule.total is not None:
        yield "Loihi does not normalise weights", "Remove total"
    if not (bounded := 0 in (low, high) and math.isfinite(bound(rule))):
        problem = (
            f"its weights must stay between 0 and a bound, not {rule.w_min:g} and {rule.w_max:g}"
        )
        yield problem, "Set one of w_min and w_max to 0, and the other to a number"
    elif np.any((pathway.wiring.weights < low) | (pathway.wiring.weights > high)):
        yield f"some initial weights lie outside {low:g} to {high:g}", "Move them inside"
    fits = all(
        term.phase in _SPIKES
        and term.target == "weight"
        and not (term.weight or term.eligibility or term.reward)
        and (len(term.locals) <= 2 or not any(k in names for k in term.locals))
        and all(k in names or rule.locals[k].kind == "spikes" for k in term.locals)
        for term in rule.terms
    )
    if not fits:
        problem = (
            "Loihi can run only terms that are pre or post times at most one all-pairs trace, "
            "with two presynaptic and three postsynaptic traces in all"
        )
        yield problem, "Use additive nm.STDP, or train on native and run nm.freeze(result)"
    elif bounded:
        found = lower(rule, dt, headroom)
        if found.coefficient_error > MAX_ERROR:
            problem = (
                f"rounding to 8 bits would change a coefficient by {found.coefficient_error:.0%}"
            )
            yield problem, "Keep the coefficients between 0.5% and 50% of the bound"
        elif not found.products:
            yield "its rule changes nothing", "Remove the rule"

"""A learning rule as Loihi's sum of products.

Loihi has the spikes x0 (pre) and y0 (post), and their traces x1, x2 and y1 to y3. We take the terms
that it multiplies without dropping bits: a spike, times at most one trace.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from neuromorph.backend import Learning, Obstacle, Pathway, Plan

from .image import MAX_WEIGHT, WEIGHT_BITS, Product

MAX_ENTRIES = 1 << 18  # The stock learning connection is dense, and is read number by number.
MAX_ERROR = 0.05
"""The share by which rounding may move a coefficient."""

_ONE = 128  # Products are summed in this fraction of a weight's last bit.
_MAX_CONSTANT = (1 << 15) - 1
_IMPULSES = (16, 15, 17, 14, 18, 13, 19, 12, 20)  # A 7-bit trace then holds six spikes or more.
_SPIKES = {"pre": "x0", "post": "y0"}
_TRACES = {"pre": ("x1", "x2"), "post": ("y1", "y2", "y3")}


def bound(rule: Learning) -> float:
    """Return the bound that is not 0. It becomes the largest mantissa, where Loihi clips."""
    return rule.w_max or rule.w_min


def trace_names(rule: Learning) -> dict[int, str]:
    """Give Loihi's names to the locals that are traces, as far as they last."""
    names: dict[int, str] = {}
    for side, free in _TRACES.items():
        own = [k for k, x in enumerate(rule.locals) if (x.side, x.kind) == (side, "trace")]
        names |= zip(own, free, strict=False)
    return names


def trace_taus(rule: Learning) -> dict[str, float]:
    """Return the time constant of each trace in steps."""
    return {name: -1 / math.log(rule.locals[k].decay) for k, name in trace_names(rule).items()}


def lower(rule: Learning) -> tuple[tuple[Product, ...], int, float]:
    """Return the products, the impulse that suits them best, and the largest relative error."""
    return min((_lower(rule, impulse) for impulse in _IMPULSES), key=lambda found: found[2])


def _lower(rule: Learning, impulse: int) -> tuple[tuple[Product, ...], int, float]:
    names, error = trace_names(rule), 0.0
    constants: dict[tuple[str, ...], int] = defaultdict(int)
    for term in (term for term in rule.terms if term.coefficient):
        event = _SPIKES[term.phase]
        sides = [rule.locals[k].side for k in term.locals if k not in names]
        spikes = tuple(dict.fromkeys([event, *(_SPIKES[side] for side in sides)]))
        traces = tuple(names[k] for k in term.locals if k in names)
        wanted = term.coefficient * _ONE * MAX_WEIGHT / abs(bound(rule)) / impulse ** len(traces)
        limit = _MAX_CONSTANT // impulse ** len(traces)
        constant = int(np.clip(round(wanted), -limit, limit))
        error = max(error, abs(constant / wanted - 1))
        constants[spikes + traces] += constant
        # Loihi's traces already hold this step's spikes. Ours do only for pre at a post spike.
        if traces and (event, traces[0][0]) != ("y0", "x"):
            constants[tuple(dict.fromkeys([*spikes, f"{traces[0][0]}0"]))] -= constant * impulse
    return tuple(Product(*item) for item in constants.items() if item[1]), impulse, error


def learning_obstacles(plan: Plan, weight_bits: int) -> Iterator[Obstacle]:
    """List what keeps the plan's rules from the stock learning connection."""
    learning = [(pathway, pathway.learning) for pathway in plan.plastic if pathway.learning]
    for pathway, rule in learning:
        subject = f"projection {pathway.name!r}"
        yield from (Obstacle(subject, *found) for found in _of_rule(pathway, rule))
        if weight_bits != WEIGHT_BITS:
            problem = f"the stock learning connection has 8-bit weights, not {weight_bits}"
            yield Obstacle(subject, problem, "Leave weight_bits at 8")
        senders = plan.n_neurons if pathway.pre.start < plan.n_neurons else plan.n_sources
        if (size := senders * plan.n_neurons) > MAX_ENTRIES:
            problem = (
                f"learning needs a matrix of {size:,} entries, and our limit is {MAX_ENTRIES:,}"
            )
            yield Obstacle(subject, problem, "Use fewer cells")
        rivals = (r for p, r in learning if set(p.post) & set(pathway.post))
        if any(abs(bound(rival)) != abs(bound(rule)) for rival in rivals):
            problem = "another rule onto its cells has a different bound, which sets their scale"
            yield Obstacle(subject, problem, "Give rules onto the same cells bounds of one size")


def _of_rule(pathway: Pathway, rule: Learning) -> Iterator[tuple[str, str]]:
    names = trace_names(rule)
    if np.any(pathway.wiring.delays) or rule.latency:
        yield "no stock connection both delays and learns", "Set delay=0 and latency=0"
    if rule.total is not None:
        yield "Loihi does not normalise weights", "Remove total"
    if not (bounded := 0 in (rule.w_min, rule.w_max) and math.isfinite(bound(rule))):
        problem = (
            f"its weights must stay between 0 and a bound, not {rule.w_min:g} and {rule.w_max:g}"
        )
        yield problem, "Set one of w_min and w_max to 0, and the other to a number"
    elif np.any((pathway.wiring.weights < rule.w_min) | (pathway.wiring.weights > rule.w_max)):
        yield "some initial weights lie outside the rule's bounds", "Move them inside"
    fits = all(
        term.phase in _SPIKES
        and term.target == "weight"
        and not (term.weight or term.eligibility or term.reward)
        and sum(k in names for k in term.locals) <= 1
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
        products, _, error = lower(rule)
        if error > MAX_ERROR:
            problem = f"rounding to 8 bits would change a coefficient by {error:.0%}"
            yield problem, "Keep the coefficients between 0.5% and 50% of the bound"
        elif not products:
            yield "its rule changes nothing", "Remove the rule"

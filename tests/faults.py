"""Backends with a planted fault: `native`, given a plan that is slightly wrong."""

from dataclasses import replace

import numpy as np

from neuromorph.backends.native import NativeBackend
from neuromorph.compile.wiring import Listed


class Faulty(NativeBackend):
    name = "faulty"

    def __init__(self, fault, exact=True):
        self.fault, self.exact = fault, exact

    def build(self, plan):
        return super().build(self.fault(plan))


def rewire(change, only=""):
    def fault(plan):
        pathways = [
            replace(p, wiring=change(p.wiring)) if only in p.name else p for p in plan.pathways
        ]
        return replace(plan, pathways=tuple(pathways))

    return fault


def retune(**changes):
    def fault(plan):
        changed = {name: change(getattr(plan.neurons, name)) for name, change in changes.items()}
        return replace(plan, neurons=replace(plan.neurons, **changed))

    return fault


def scaled(factor, only=""):
    return rewire(lambda w: replace(w, weights=np.asarray(w.weights * factor)), only)


def transposed(only):
    def flip(w):
        return Listed.from_pairs(len(w.offsets) - 1, w.targets, w.senders, w.weights, w.delays)

    return rewire(flip, only)


late = rewire(lambda w: replace(w, delays=np.asarray(w.delays + 1)))
no_refractoriness = retune(refractory=np.zeros_like)
silent = retune(v_threshold=lambda v: v + 1e6)


def none(plan):
    return plan


def unlearning(plan):
    def reverse(rule):
        return rule and replace(
            rule, terms=[replace(t, coefficient=-t.coefficient) for t in rule.terms]
        )

    return replace(
        plan, pathways=tuple(replace(p, learning=reverse(p.learning)) for p in plan.pathways)
    )

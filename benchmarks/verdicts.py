"""Measure how often the harness errs, on planted faults and on two seeds of one model.

python benchmarks/verdicts.py [--quick]

It prints the tables of docs/validation.md, and exits with 1 if a promised rate is not kept.
"""

from __future__ import annotations

import argparse
import sys
import zlib
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

import neuromorph as nm
from neuromorph.backend import Engine, Inputs, Outputs, Plan, span
from neuromorph.backends.native import NativeBackend
from neuromorph.backends.native.engine import NativeEngine
from neuromorph.judge.contest import MOST_TRIALS
from neuromorph.judge.differences import differences
from neuromorph.judge.levels import find_levels
from neuromorph.judge.profiles import activity_profiles, weight_profiles
from neuromorph.judge.statistics import ERROR_RATE

POOL = 4000


def model() -> nm.Task:
    """Return a network with a bit of everything, and one cell whose voltage ties with its threshold."""
    net = nm.Network(dt=1)
    cells = net.population("cells", 6, nm.LIF(current=np.linspace(250, 700, 6)))
    cue = net.source("cue", 6, nm.Poisson(0))
    net.project(cue, cells, nm.Current(5), 60, nm.OneToOne())
    out = net.population("out", 1, nm.LIF(v_rest=0, v_threshold=1e4))
    net.project(cells, out, nm.Current(5), 30, name="read")
    net.record(out)
    learner, rule = net.population("learner", 1, nm.LIF(current=600)), nm.terms.pre
    net.project(cells[:2], learner, nm.Jump(), 0.1, name="plastic", plasticity=nm.Rule(1e-3 * rule))
    tied = net.population("tied", 1, nm.LIF())
    net.project(net.source("kick", 1, nm.SpikeTimes([0], [0])), tied, nm.Jump(), 20)
    net.project(net.source("drive", 1, nm.Poisson(3000)), tied, nm.Jump(), 3, delay=1)
    rates = {"weak": 200, "strong": 800}
    return nm.Task(
        net, 200, conditions=[nm.Condition(n, {"cue": nm.Poisson(r)}) for n, r in rates.items()]
    )


def retuned(plan: Plan, population: str, name: str, change: Callable[[np.ndarray], object]) -> Plan:
    """Change one parameter of a population."""
    values, own = getattr(plan.neurons, name).copy(), span(plan.populations[population])
    values[own] = change(values[own].copy())
    return replace(plan, neurons=replace(plan.neurons, **{name: values}))


def scaled(plan: Plan, projection: str, factor: float) -> Plan:
    """Scale the weights of a static projection, or the rule of a plastic one."""
    pathways = list(plan.pathways)
    for k, p in enumerate(pathways):
        if p.name == projection and p.learning:
            terms = [replace(t, coefficient=factor * t.coefficient) for t in p.learning.terms]
            pathways[k] = replace(p, learning=replace(p.learning, terms=tuple(terms)))
        elif p.name == projection:
            weights = np.asarray(factor * p.wiring.weights)
            pathways[k] = replace(p, wiring=replace(p.wiring, weights=weights))
    return replace(plan, pathways=tuple(pathways))


@dataclass(frozen=True)
class Fault:
    """A change of the plan, a share of the trials that lose their spikes, and where either shows."""

    measure: str
    change: Callable[[Plan], Plan] = lambda plan: plan
    collapse: float = 0.0


FAULTS = {
    "bias": Fault("cells rate", lambda p: retuned(p, "cells", "current", lambda i: i + 90)),
    "rare collapse": Fault("cells rate", collapse=0.05),
    "cancelling conditions": Fault(
        "cells rate",
        lambda p: scaled(retuned(p, "cells", "current", lambda i: i + 150), "cue->cells", 0),
    ),
    "wrong cell": Fault(
        "cells cell rates",
        lambda p: retuned(p, "cells", "current", lambda i: i[[0, 1, 2, 5, 4, 3]]),
    ),
    "wrong learning": Fault("plastic weights", lambda p: scaled(p, "plastic", -1)),
    "dead read-out": Fault("out recorded v", lambda p: scaled(p, "read", 0)),
}
NO_FAULT = Fault("cells rate")


class Collapsing(NativeEngine):
    """Reports no spike in some trials. Their noise decides which, so that a replay does the same."""

    share = 0.0

    def advance(self, inputs: Inputs) -> Outputs:
        found = super().advance(inputs)
        if zlib.crc32(inputs.counts.tobytes()) < self.share * 2**32:
            return replace(found, steps=found.steps[:0], cells=found.cells[:0])
        return found


class Planted(NativeBackend):
    """The native backend with a fault. With `tie`, it also rounds the tied cell the other way."""

    name = "planted"

    def __init__(self, fault: Fault, exact: bool, tie: bool) -> None:
        self.fault, self.exact, self.tie = fault, exact, tie

    def build(self, plan: Plan) -> Engine:
        plan = retuned(plan, "tied", "v_threshold", lambda v: v - 1e-12 * self.tie)
        engine = Collapsing(self.fault.change(plan))
        engine.share = self.fault.collapse
        return engine


def through_validate(name: str, exact: bool, tie: bool, runs: int) -> Counter[str]:
    """Count the verdicts of `validate`, with the default margins but for a rare collapse."""
    task, fault = model(), FAULTS.get(name, NO_FAULT)
    if fault.collapse:  # The default of 10% would be more than the true gap.
        task = replace(task, margins={fault.measure: nm.Margin(relative=fault.collapse / 2)})
    backends, trials = ["native", Planted(fault, exact, tie)], 200 if exact else None
    reports = (nm.validate(task, backends=backends, trials=trials, seed=s) for s in range(runs))
    return Counter(report.backends["planted"].verdict.value for report in reports)


def at_the_edge(name: str, runs: int) -> Counter[str]:
    """Count the verdicts on one measure, drawing trials from a pool whose true gap we know.

    A fault gets a margin of exactly its gap, and only the level where that is largest has to pass.
    The other run of "two seeds" is the pool in another order. Each run looks at 10 trials a level,
    and again after every 25% more, until there is a verdict.
    """
    task, fault, rng = model(), FAULTS.get(name, NO_FAULT), np.random.default_rng(0)
    backends = "native", Planted(fault, exact=False, tie=False)
    results = [nm.simulate(task, backend=backend, trials=POOL) for backend in backends]
    tables = [task.measure(result) for result in results]
    levels, measures, profiles = find_levels(task, results, tables), {}, {}
    if take := (activity_profiles(task.network) | weight_profiles(task.network)).get(fault.measure):
        profiles[fault.measure] = profile = take(*results)
        a, b = profile.reference, profile.other
    else:
        measures[fault.measure] = a, b = [table[fault.measure] for table in tables]
    if name in FAULTS:
        gaps = {level: np.abs((b - a)[level.rows].mean(axis=0)).max() for level in levels}
        levels, margin = [max(levels, key=gaps.__getitem__)], max(gaps.values())
    else:
        margin = SEEDS[name] * a.mean()
        for level in levels:
            b[level.rows] = rng.permutation(b[level.rows])
    task = replace(task, margins={fault.measure: float(margin)})

    def run() -> str:
        drawn, count = [rng.choice(level.rows, MOST_TRIALS // 2) for level in levels], 10
        while count <= MOST_TRIALS // 2:
            seen = [replace(x, rows=rows[:count]) for x, rows in zip(levels, drawn, strict=True)]
            verdicts = {d.verdict.value for d in differences(task, seen, measures, profiles)}
            if "different" in verdicts or verdicts == {"equivalent"}:
                return min(verdicts)
            count += -(-count // 4)
        return "inconclusive"

    return Counter(run() for _ in range(runs))


SEEDS = {"two seeds, margin of 10%": 0.1, "two seeds, margin near 0": 1e-6}
KINDS = {
    "floating point": (True, False),
    "floating point, with a tie": (True, True),
    "fixed point": (False, False),
    "fixed point, with a tie": (False, True),
}


def main() -> int:
    """Run the study, and return 1 if the harness errs too often."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="40 and 2 runs, not 400 and 20")
    many, few = (40, 2) if parser.parse_args().quick else (400, 20)
    with ProcessPoolExecutor() as pool:
        edge = {name: pool.submit(at_the_edge, name, many) for name in (*FAULTS, *SEEDS)}
        start = partial(pool.submit, through_validate, runs=few)
        whole = {n: [start(n, *kind) for kind in KINDS.values()] for n in (*FAULTS, "no fault")}

    errors, verdicts = [], ("equivalent", "different", "inconclusive")
    print(f"| {many} runs each |", *(f"`{v}` |" for v in verdicts), "\n|---|---|---|---|")
    for name, job in edge.items():
        print(f"| {name} |", *(f"{job.result()[v] / many:.1%} |" for v in verdicts))
        wrong = job.result()["equivalent" if name in FAULTS else "different"]
        errors += [name] * (wrong > ERROR_RATE * many)
    print(
        f"\n| Passes in {few} runs |", *(f"{kind} |" for kind in KINDS), "\n|---|---|---|---|---|"
    )
    for name, jobs in whole.items():
        passes = [job.result()["identical"] + job.result()["equivalent"] for job in jobs]
        print(f"| {name} |", *(f"{n} |" for n in passes))
        wrong = max(passes) if name in FAULTS else few - min(passes)
        errors += [name] * (wrong > ERROR_RATE * few)
    if errors:
        print(f"\nToo many wrong verdicts: {', '.join(errors)}.")
    return bool(errors)


if __name__ == "__main__":
    sys.exit(main())

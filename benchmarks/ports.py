"""Port circuits of the library, and print how near each comes to its original.

python benchmarks/ports.py decision NAME CHIP BUDGET [KEY=VALUE ...]
python benchmarks/ports.py measures NAME CHIP BUDGET
python benchmarks/ports.py library CHIP BUDGET [NAME ...]

It prints the tables of docs/hardware/porting.md, from the trials that the tuning never saw.
"""

from __future__ import annotations

import ast
import sys
import time

import numpy as np

import neuromorph as nm
from neuromorph.judge.report import mean
from neuromorph.support import registry

COHERENCES = [0, 6.4, 12.8, 25.6, 51.2]
MEASURES = ["chose A", "decided", "reaction time", "rest rate", "winner rate", "lead after"]


def decision(name: str, chip: str, budget: str, *settings: str) -> None:
    """Print a cortical decision's measures at each coherence, as original and port."""
    given = {key: ast.literal_eval(value) for key, value in (x.split("=") for x in settings)}
    task = registry.load("network", name).task(COHERENCES, hold=500, **given)
    report = nm.port(task, chip, budget=float(budget))
    print(report.conclusion, *report.sentences(), f"It took {time.process_time():.0f} s of CPU.")
    report.to_html(f"{name}.html")
    nm.save(report.task.network, f"{name}.h5")
    tables = [
        task.measure(result)
        | {"rest rate": np.array([t.rates("A", 250, 500).mean() for t in result])}
        for result in (report.original, report.behaviour.result)
    ]
    print("| Coherence (%) |", *(f"{c} |" for c in COHERENCES), "\n|---" + "|---" * 5 + "|")
    for measure in MEASURES:
        pairs = ([mean(table[measure][k::5]) for table in tables] for k in range(5))
        print(f"| {measure} |", *(f"{a:.3g}, {b:.3g} |" for a, b in pairs))


def measures(name: str, chip: str, budget: str) -> None:
    """Print the mean of each of an entry's measures, as original and port."""
    task = registry.load("network", name).task()
    report = nm.port(task, chip, budget=float(budget))
    print(report.conclusion, *report.sentences())
    before, after = (task.measure(x) for x in (report.original, report.behaviour.result))
    for measure in before:
        print(f"| {measure} | {mean(before[measure]):.3g}, {mean(after[measure]):.3g} |")


def library(chip: str, budget: str, *names: str) -> None:
    """Print each entry's verdict with its largest gap, or its first obstacle."""
    for name in names or registry.names("network"):
        if (build := registry.load("network", name).task) is None:
            continue
        report = nm.port(build(), chip, budget=float(budget))
        if (found := report.behaviour) is None or not found.differences:
            said = report.obstacles[0].problem if found is None else found.reason
        else:
            d = max(
                found.differences, key=lambda d: np.nan_to_num(abs(d.mean) / (d.margin or np.nan))
            )
            said = f"{d.subject}: {d.reference:.3g} becomes {d.reference + d.mean:.3g}"
        verdict = f"{found.verdict} in {found.n_trials}" if found else "does not fit"
        missed = found and found.missed_goals
        print(f"| {name} | {verdict}{', goal missed' * bool(missed)} | {said} |", flush=True)


if __name__ == "__main__":
    {"decision": decision, "measures": measures, "library": library}[sys.argv[1]](*sys.argv[2:])

"""The checks, figure and text of ``microcircuit``."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import sparse

import neuromorph as nm
from neuromorph.catalogue import Canvas, Check, Entry, near

from ..dynamics.column import POPULATIONS, RATES, microcircuit


def _rates(task: nm.Task, result: nm.Result) -> list[float]:
    return [float(rate.mean()) for rate in task.measure(result).values()]


def _reduced(task: nm.Task) -> Check:
    layers = ", ".join(POPULATIONS)
    claim = f"With a fifth of the cells and half of each one's synapses: rates (Hz) of {layers}"
    check = near(claim, _rates(task, nm.simulate(task)), RATES, 0.25, basis="own")
    return check.as_main("Potjans and Diesmann: cortical microcircuit")


def _isolated_layers(quick: bool) -> Check:
    task = microcircuit(0.2, 0.5)
    cut = {
        name: sparse.csr_array((len(each.post), len(each.pre)))
        for name, each in task.network.projections.items()
        if each.pre.name in POPULATIONS and each.pre.name[:-1] != each.post.name[:-1]
    }
    return _reduced(replace(task, network=task.network.with_static_weights(cut)))


def _checks(quick: bool) -> Iterator[Check]:
    yield _reduced(microcircuit(0.2, 0.5))
    if not quick:
        task = microcircuit(1, 1, "constant", duration=4000)
        claim = (
            "At full size, with constant drive: those rates, against the authors' implementation"
        )
        yield near(claim, _rates(task, nm.simulate(task)), RATES, 0.1, basis="published").as_main()


def _draw(figure: Canvas) -> None:
    left, right = figure.subplots(1, 2, width_ratios=[2, 1])
    task = microcircuit(1, 1, "constant")
    result, row, middles = nm.simulate(task), 0, []
    for k, name in enumerate(POPULATIONS):
        shown = task.network[name][::40]
        cells, times = result.spikes(shown)
        left.plot(times, row + cells, ".", color=f"C{3 * (k % 2)}", markersize=1.5)
        middles.append(row + len(shown) / 2)
        row += len(shown)
    left.set(title="One cell in 40", xlabel="time (ms)", xlim=(600, 1000), ylim=(row, 0))
    left.set_yticks(middles[::2], [name[:-1] for name in POPULATIONS[::2]])
    places = np.arange(len(POPULATIONS))
    right.barh(places, _rates(task, result), color=["C0", "C3"], tick_label=POPULATIONS)
    right.plot(RATES, places, "k|", markersize=14, label="reference")
    right.set(title="Rates", xlabel="Hz", ylim=(len(places) - 0.4, -0.6))
    right.legend(frameon=False)


ENTRY = Entry(
    summary="The four layers under 1 mm² of cortex fire irregularly, each at its own low rate",
    source="Potjans and Diesmann 2014",
    notes="""
        This is the standard benchmark of neuromorphic computing. Each layer has an excitatory and an
        inhibitory population, and the parameters are those of the authors' reference implementation.
        `microcircuit(1, 1, "constant")` is the full model, with 77,169 cells and 0.3 billion synapses.
        [Performance](performance.md) gives its time and memory. The full checks and the figure build it.

        By default, it has a tenth of the cells and a tenth of each cell's synapses. With so few
        synapses, its rates are up to half lower than the full model's. Fewer cells also share more of
        their input, and so fire more in step. The constant current that stands in for missing synapses
        is computed from the reference rates, so only the full size tests those rates independently. The
        thalamic input of the paper is left out.
    """,
    example="""
        import neuromorph as nm
        from neuromorph.networks.dynamics import microcircuit

        task = microcircuit(scale=0.05, duration=400)
        rates = task.measure(nm.simulate(task))
        assert rates["L23E rate"] < rates["L4E rate"] < rates["L5I rate"]
    """,
    checks=_checks,
    draw=_draw,
    task=microcircuit,
    controls={"no synapses between layers": _isolated_layers},
)

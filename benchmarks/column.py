"""Run the cortical microcircuit on `native` and on NEST, one after the other, on all cores.

    uv run --group benchmarks python benchmarks/column.py [--scale S] [--duration MS] [--without-nest]

At full size NEST needs 15 GB, and a few minutes for each simulated second.
"""

import multiprocessing
import os
import resource
import sys
import time
from argparse import ArgumentParser
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

import neuromorph as nm
from neuromorph.networks.dynamics.column import POPULATIONS, RATES, microcircuit

DISCARDED = 500.0  # ms
RATE_TOLERANCE = 0.1
LEVEL = 0.001  # Of a Kolmogorov-Smirnov test that takes the cells as independent.


class Run(NamedTuple):
    """What one simulator took, and each population's spikes as cells and times."""

    build: float
    seconds: float
    spikes: list[tuple[Any, Any]]
    gigabytes: float = 0.0


def ours(scale: float, duration: float, seed: int = 0) -> Run:
    """Describe, build and run it here."""
    nm.simulate(microcircuit(0.01, duration=1))  # Loads the kernels.
    started = time.perf_counter()
    simulator = nm.Simulator(microcircuit(scale, 1, "constant", seed=seed).network)
    build = time.perf_counter() - started
    simulator.run(DISCARDED)
    simulator.forget()
    started = time.perf_counter()
    trial = simulator.run(duration)
    return Run(build, time.perf_counter() - started, [trial.spikes(x) for x in POPULATIONS])


def on_nest(scale: float, duration: float) -> Run:
    """Do the same with NEST's own models, rules and random numbers. Only the parameters are ours."""
    os.environ |= {"PYNEST_QUIET": "1", "OMP_WAIT_POLICY": "passive"}
    import nest

    def normal(given: Any) -> Any:
        low, high = (
            -np.inf if given.low is None else given.low,
            np.inf if given.high is None else given.high,
        )
        return nest.math.redraw(nest.random.normal(given.mean, given.sd), low, high)

    net, started = microcircuit(scale, 1, "constant").network, time.perf_counter()
    nest.verbosity = nest.VerbosityLevel.ERROR
    # A thread holds at most 2²⁷ synapses. With four, two cores have equal shares.
    nest.local_num_threads, cells, recorders = max(os.cpu_count(), 4), {}, []
    shared = {"C_m": 250.0, "tau_m": 10.0, "E_L": -65.0, "V_reset": -65.0, "V_th": -50.0}
    shared |= {"t_ref": 2.0, "tau_syn_ex": 0.5, "tau_syn_in": 0.5}
    for name, population in net.populations.items():
        own = {"I_e": float(population.neuron.current), "V_m": normal(population.v_drawn)}
        cells[name] = nest.Create("iaf_psc_exp", population.size, shared | own)
    for own in cells.values():  # Devices between the cells would slow NEST's search for a cell.
        recorders.append(nest.Create("spike_recorder", params={"start": DISCARDED}))
        nest.Connect(own, recorders[-1])
    for p in net.projections.values():
        rule = {"rule": "fixed_total_number", "N": p.connect.n}
        values = {"weight": normal(p.weights), "delay": normal(p.delay)}
        nest.Connect(cells[p.pre.name], cells[p.post.name], rule, values)
    with nest.RunManager():
        build = time.perf_counter() - started
        nest.Run(DISCARDED)
        started = time.perf_counter()
        nest.Run(duration)
        seconds = time.perf_counter() - started
    firsts, events = (x[0].global_id for x in cells.values()), (x.events for x in recorders)
    spikes = [
        (np.array(x["senders"]) - k, np.array(x["times"]))
        for k, x in zip(firsts, events, strict=True)
    ]
    return Run(build, seconds, spikes)


def measured(function: Callable[..., Run], *arguments: float) -> Run:
    """Add the peak memory of this process."""
    run = function(*arguments)
    return run._replace(gigabytes=resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9)


def alone(*call: Any) -> Run:
    """Run in a new process."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(measured, *call).result()


def statistics(cells: Any, times: Any, size: int) -> tuple[Any, Any]:
    """Return each cell's count of spikes, and the interval CV of those with at least three."""
    counts = np.bincount(cells, minlength=size)
    trains = np.split(times[np.lexsort((times, cells))], counts.cumsum()[:-1])
    return counts, np.array([np.diff(x).std() / np.diff(x).mean() for x in trains if len(x) > 2])


def main() -> None:
    """Print the costs, and then the activity of each population. Fail if that differs."""
    parser = ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--scale", type=float, default=1.0)
    parser.add_argument("--duration", type=float, default=2000.0)
    parser.add_argument("--without-nest", action="store_true")
    given = parser.parse_args()
    runs = {f"native, seed {k}": alone(ours, given.scale, given.duration, k) for k in (0, 1)}
    runs |= {} if given.without_nest else {"NEST": alone(on_nest, given.scale, given.duration)}
    for name, run in runs.items():
        cost = run.seconds * 1000 / given.duration
        print(f"{name}: built in {run.build:.1f} s; {cost:.2f} s a second; {run.gigabytes:.1f} GB")
    print("Rates (Hz), then the Kolmogorov-Smirnov distances of counts and CVs from the first run:")
    net, agree = microcircuit(given.scale).network, True
    for k, name in enumerate(POPULATIONS):
        found = [statistics(*run.spikes[k], net[name].size) for run in runs.values()]
        rates = [counts.mean() * 1000 / given.duration for counts, _ in found]
        tests = [stats.ks_2samp(*pair) for x in found[1:] for pair in zip(found[0], x, strict=True)]
        agree &= abs(rates[0] / RATES[k] - 1) <= RATE_TOLERANCE
        agree &= all(test.pvalue > LEVEL for test in tests[-2:])
        print(f"{name:5} reference {RATES[k]:.3f}:", *(f"{x:.3f}" for x in rates), end=" | ")
        print(*(f"{test.statistic:.3f} (p {test.pvalue:.2g})" for test in tests))
    sys.exit(not agree)


if __name__ == "__main__":
    main()

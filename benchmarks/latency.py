"""How long a user waits: for a new model to compile, and for each turn of a closed loop."""

import tempfile
import time
from pathlib import Path
from unittest.mock import patch

import numpy as np

import neuromorph as nm
from neuromorph.backends.native import machine


def new_model(repeats: int) -> None:
    """Time building cells that were never compiled. Each has a term that no other has."""
    kinds = (nm.Izhikevich(), nm.AdEx(), nm.HodgkinHuxley(), nm.HodgkinHuxley(method="rk4"))
    with (
        tempfile.TemporaryDirectory() as folder,
        patch.object(machine, "folder", lambda: Path(folder)),
    ):
        for cell in kinds:
            seconds = []
            for k in range(repeats):
                started, net = time.perf_counter(), nm.Network(dt=0.01)
                names = ("threshold", "reset", "refractory", "parameters", "initial", "method")
                equations = f"{cell.equations}\ndextra/dt = {k}"
                options = {name: getattr(cell, name) for name in names}
                options["initial"] = {**cell.initial, "extra": 0}
                net.population("cells", 100, nm.Neuron(equations, **options))
                nm.simulate(net, net.dt)
                seconds.append(time.perf_counter() - started)
            print(f"A new {type(cell).__name__} with {cell.method}: {np.median(seconds):.2f} s")


def closed_loop(repeats: int) -> None:
    """Run 1,000 cells for 1 ms at a time. Each turn reads their spikes, and sets two inputs."""
    net = nm.Network(dt=0.1)
    cells = net.population("cells", 1000, nm.LIF(refractory=2))
    net.project(cells, cells, nm.Current(5), -5, nm.Random(0.1), delay=1)
    senses = net.source("senses", 100, nm.Poisson(0))
    net.project(senses, cells, nm.Current(5), 20, nm.Random(0.2))
    bias, seconds = np.linspace(200, 300, 1000), []
    with nm.Simulator(net, changing=[cells]) as simulator:
        for _ in range(repeats + 1):
            started = time.perf_counter()
            for _ in range(1000):
                fired = simulator.run(1).spike_counts(cells).sum()
                simulator.forget()
                simulator.set_stimulus(senses, nm.Poisson(100 / (1 + fired)))
                simulator.set_stimulus(cells, bias - fired)
            seconds.append(time.perf_counter() - started)
    print(f"A closed loop at 1 ms a turn: {1 / np.median(seconds[1:]):.1f}x real time")


BENCHMARKS = {"new-model": new_model, "closed-loop": closed_loop}

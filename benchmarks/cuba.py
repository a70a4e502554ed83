"""`native` against Brian2's C++ standalone mode on CUBA: python benchmarks/cuba.py.

The network is that of Vogels and Abbott (2005), with the parameters of Brian2's example: 4,000
cells, 2% connectivity, dt 0.1 ms. Both run on one thread in float64 and record all spikes. Only
the simulation loop is timed. Needs a C++ compiler.
"""

import statistics
import tempfile
import time
from collections.abc import Callable

import numpy as np

import neuromorph as nm

SECONDS, REPEATS, CELLS, EXCITATORY = 5, 7, 4000, 3200

Runner = Callable[[], tuple[float, int]]
"""Runs once; gives the loop's time in seconds and the number of spikes."""


def ours() -> Runner:
    """Build the network on `native`."""
    net = nm.Network(dt=0.1)
    neuron = nm.LIF(c_m=200, tau_m=20, v_rest=-49, v_reset=-60, v_threshold=-50, refractory=5)
    start = np.random.default_rng(0).uniform(-60, -50, CELLS)
    cells = net.population("cells", CELLS, neuron, v_init=start)
    net.project(cells[:EXCITATORY], cells, nm.Current(tau=5), 16.2, nm.Random(p=0.02))
    net.project(cells[EXCITATORY:], cells, nm.Current(tau=10), -90, nm.Random(p=0.02))
    simulator = nm.Simulator(net)
    simulator.run(1)  # Loads the kernels.

    def run() -> tuple[float, int]:
        simulator.reset()
        started = time.perf_counter()
        trial = simulator.run(SECONDS * 1000)
        return time.perf_counter() - started, len(trial.events()[0])

    return run


def brian2_standalone(folder: str) -> Runner:
    """Build it directly in Brian2, under its default optimising flags."""
    import brian2 as b2
    from brian2 import ms, mV

    b2.set_device("cpp_standalone", build_on_run=False)
    b2.seed(0)
    cells = b2.NeuronGroup(
        CELLS,
        """dv/dt = (-49*mV - v + excitation + inhibition)/(20*ms) : volt (unless refractory)
           dexcitation/dt = -excitation/(5*ms) : volt
           dinhibition/dt = -inhibition/(10*ms) : volt""",
        threshold="v > -50*mV",
        reset="v = -60*mV",
        refractory=5 * ms,
        method="euler",
    )
    cells.v = np.random.default_rng(0).uniform(-60, -50, CELLS) * mV
    excitatory = b2.Synapses(cells[:EXCITATORY], cells, on_pre="excitation += 1.62*mV")
    inhibitory = b2.Synapses(cells[EXCITATORY:], cells, on_pre="inhibition -= 9*mV")
    excitatory.connect(p=0.02)
    inhibitory.connect(p=0.02)
    spikes = b2.SpikeMonitor(cells)
    b2.Network(cells, excitatory, inhibitory, spikes).run(SECONDS * b2.second)
    b2.device.build(directory=folder, run=False)

    def run() -> tuple[float, int]:
        b2.device.run(with_output=False)
        return b2.device._last_run_time, int(spikes.num_spikes)

    return run


def main() -> None:
    """Run the two in turn, check that their rates agree, and print the median ratio."""
    with tempfile.TemporaryDirectory() as folder:
        runners = {"native": ours(), "Brian2 standalone": brian2_standalone(folder)}
        rounds = np.array([[run() for run in runners.values()] for _ in range(REPEATS)])
    times, rates = rounds[..., 0] / SECONDS, rounds[0, :, 1] / (CELLS * SECONDS)
    for name, seconds, rate in zip(runners, np.median(times, axis=0), rates, strict=True):
        print(f"{name:18} {seconds:.4f} s per simulated second, {rate:.2f} Hz")
    if abs(rates[0] / rates[1] - 1) > 0.15:
        raise SystemExit("The rates differ by more than 15%, so the times cannot be compared.")
    print(f"native is {statistics.median(times[:, 1] / times[:, 0]):.2f} times as fast")


if __name__ == "__main__":
    main()

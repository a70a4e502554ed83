"""The benchmark networks in neuromorph."""

import time
from collections.abc import Callable
from functools import partial

import numpy as np
from serving import Runner, serve

import neuromorph as nm
from neuromorph.networks.dynamics import WANG


def vogels_abbott(conductances: bool, cells: int = 4000, in_degree: int = 80) -> nm.Network:
    """CUBA as in Brian2's example, or COBA as in Ahmad et al. (2018)."""
    net, rest, current = nm.Network(dt=0.1), *((-60, 200) if conductances else (-49, 0))
    neuron = nm.LIF(v_rest=rest, v_reset=-60, v_threshold=-50, refractory=5, current=current)
    start = np.random.default_rng(0).uniform(-60, -50, cells)
    group, split = net.population("cells", cells, neuron, v_init=start), cells * 4 // 5
    excitatory, inhibitory = (nm.Current(5), 16.2), (nm.Current(10), -90)
    if conductances:
        excitatory, inhibitory = (nm.Conductance(5, 0), 4), (nm.Conductance(10, -80), 51)
    for pre, synapse in ((group[:split], excitatory), (group[split:], inhibitory)):
        net.project(pre, group, *synapse, nm.Random(in_degree / cells), delay=0.1 * conductances)
    return net


def brunel(plastic: bool) -> nm.Network:
    """Brunel (2000) at g = 5, eta = 2: Brian2's example, or Ahmad et al.'s variant with STDP."""
    net, (size, reset) = nm.Network(dt=0.1), (10_000, 0) if plastic else (12_500, 10)
    neuron = nm.LIF(v_rest=0, v_reset=reset, v_threshold=20, refractory=2)
    cells, split = net.population("cells", size, neuron), size * 4 // 5
    net.project(net.source("noise", size, nm.Poisson(20_000)), cells, nm.Jump(), 0.1, nm.OneToOne())
    connect = partial(net.project, synapse=nm.Jump(), connect=nm.Random(0.1), delay=1.5)
    connect(cells[split:], cells, weights=-0.5)
    connect(cells[:split], cells[split:] if plastic else cells, weights=0.1)
    if plastic:
        rule = nm.STDP(20, 20, 0.01, 0.0202, w_min=0, w_max=0.3, multiplicative=True)
        connect(cells[:split], cells[:split], weights=0.1, plasticity=rule)
    return net


def wang(cells: int = 2000) -> tuple[nm.Network, list[nm.Condition]]:
    """Wang (2002), with a steady stimulus of coherence 51.2% from the start."""
    stimuli = {"stimulus A": nm.Poisson(60.48), "stimulus B": nm.Poisson(19.52)}
    return WANG.network("AB", cells, w_plus=1.7, dt=0.1), [nm.Condition(stimuli=stimuli)]


def compte() -> nm.Network:
    """The ring of Compte et al. (2000), with a steady cue."""
    net, angles = nm.Network(dt=0.1), np.arange(2048) * 360 / 2048
    cell = partial(nm.LIF, v_rest=-70, v_reset=-60, v_threshold=-50)
    cue = 50 * np.exp(-((angles - 180) ** 2) / (2 * 18**2))
    exc = net.population("exc", 2048, cell(c_m=500, tau_m=20, refractory=2, current=cue))
    inh = net.population("inh", 512, cell(c_m=200, tau_m=10, refractory=1))
    ring = nm.Distance("0.381*(0.9309 + 0.6891*exp(-d**2/(2*14.4**2)))", angles, period=360)
    for post, external, nmda, gaba in (exc, 3.1, ring, 1.336), (inh, 2.38, 0.292, 1.024):
        noise = net.source(f"{post.name} noise", len(post), nm.Poisson(1800))
        net.project(noise, post, nm.Conductance(2, 0), external, nm.OneToOne())
        net.project(exc, post, nm.NMDA(), nmda)
        net.project(inh, post, nm.Conductance(10, -70), gaba)
    return net


def delayed() -> nm.Network:
    """4,000 cells at 2% connectivity, with delays of 0 to 5 steps."""
    rng, net = np.random.default_rng(0), nm.Network(dt=1)
    cells = net.population("cells", 4000, nm.LIF(current=rng.uniform(200, 260, 4000)))
    delays = rng.integers(0, 6, (4000, 4000))
    net.project(cells, cells, nm.Current(tau=5), -1, nm.Random(0.02), delay=delays)
    return net


def with_equations(kind: str) -> nm.Network:
    """4,000 cells at 2% connectivity. The last kind is COBAHH of Brette et al. (2007)."""
    net, rng = nm.Network(dt=0.1), np.random.default_rng(0)
    drive = rng.uniform(0, 1, 4000)
    neuron, excitatory, inhibitory = {
        "izhikevich": (
            nm.Izhikevich(current=4 + 4 * drive),
            (nm.Current(5), 0.3),
            (nm.Current(10), -1),
        ),
        "adex": (
            nm.AdEx(current=700 + 300 * drive, refractory=2),
            (nm.Conductance(5, 0), 1),
            (nm.Conductance(10, -80), 8),
        ),
        "hodgkin-huxley": (
            nm.TraubMiles(),
            (nm.Conductance(5, 0), 6),
            (nm.Conductance(10, -80), 67),
        ),
    }[kind]
    cells = net.population("cells", 4000, neuron, v_init=rng.uniform(-70, -55, 4000))
    for pre, synapse in ((cells[:3200], excitatory), (cells[3200:], inhibitory)):
        net.project(pre, cells, *synapse, nm.Random(0.02))
    return net


def runner(
    build: Callable[[], tuple[nm.Network, list[nm.Condition]]], backend: str, duration: float
) -> Runner:
    """Build once; time a whole `run`, with its noise and the gathering of its spikes."""
    net, conditions = build()
    simulator = nm.Simulator(net, backend, conditions=conditions, threads=1)
    simulator.run(net.dt)  # Loads the kernels.
    cells = sum(map(len, net.populations.values()))

    def run() -> tuple[float, float]:
        simulator.reset()
        started = time.perf_counter()
        trial = simulator.run(duration)
        return time.perf_counter() - started, len(trial.events()[0]) / cells / duration * 1000

    return run


if __name__ == "__main__":
    serve(
        {
            "wang": partial(runner, wang, "native"),
            "compte": partial(runner, lambda: (compte(), []), "native"),
            "cuba": partial(runner, lambda: (vogels_abbott(False), []), "native"),
            "coba": partial(runner, lambda: (vogels_abbott(True), []), "native"),
            "brunel": partial(runner, lambda: (brunel(False), []), "native"),
            "brunel-stdp": partial(runner, lambda: (brunel(True), []), "native"),
            **{
                kind: partial(runner, lambda kind=kind: (with_equations(kind), []), "native")
                for kind in ("izhikevich", "adex", "hodgkin-huxley")
            },
            "delays": partial(runner, lambda: (delayed(), []), "lava"),
        }
    )

"""Random networks of cells with random equations, and with every kind of synapse."""

from __future__ import annotations

from typing import Any

import numpy as np

import neuromorph as nm
from neuromorph.conformance.agreement import assert_same_trial
from neuromorph.describe.equations.dynamics import METHODS
from neuromorph.run.backend import Backend, get_backend

STEPS = 200
_FORMS = (
    *(
        "({} + {})",
        "({} - {})",
        "{}*{}",
        "{}/(1 + ({})**2)",
        "-{}",
        "sin({})",
        "cos({})",
        "tanh({})",
    ),
    *("exp(-({})**2)", "exprel(tanh({}))", "log(2 + sin({}))", "sqrt(1 + ({})**4)", "abs({})"),
    *("min({}, {})", "max({}, {})", "({} if {} > 0.137 else {})", "({} < 0.291)"),
)


def _expression(rng: np.random.Generator, names: list[str], depth: int) -> str:
    if not depth:
        return str(rng.choice([*names, f"{rng.uniform(0.1, 2):.6f}"]))
    form = str(rng.choice(_FORMS))
    return form.format(*(_expression(rng, names, depth - 1) for _ in range(form.count("{}"))))


def random_neuron(rng: np.random.Generator, size: int, method: str) -> nm.Neuron:
    """Return a leaky cell with two more variables, all three driven by random bounded terms."""
    names = {"v": "(v/20)", "x": "x", "y": "y"}

    def term(own: str = "") -> str:
        usable = [text for n, text in names.items() if n != own or method != "exponential_euler"]
        return f"tanh({_expression(rng, [*usable, 'p', 'wave'], 2)})"

    lasting = rng.random() < 0.3
    return nm.Neuron(
        f"""dv/dt = (-65 - v)*(1 + x**2)/tau + I/200 + {term("v")}/3 + xi/2
            dx/dt = ({term("x")} - x)/3
            dy/dt = {term("y")} - y*(1.5 + wave)
            wave = sin(t/3.7)
            shown = {term()} + I/100""",
        threshold="v > -52.3 + x",
        reset=f"v = -63.1 + y; x += {term()}/2 + rand/10",
        refractory="v < -61.7" if lasting else rng.integers(0, 6, size) * 0.25,
        parameters={"p": rng.uniform(-1, 1, size), "tau": rng.uniform(8, 15)},
        initial={"v": rng.uniform(-65, -55, size), "x": "p/2", "y": "x + v/100"},
        current=nm.Schedule.pulse(5, 40, 150) + nm.ColouredNoise(400, 100, 5),
        method=method,
        frozen=None if lasting else [name for name in names if rng.random() < 0.6],
    )


def random_equation_network(seed: int) -> nm.Network:
    """Return such cells and some `LIF` cells, connected in both directions."""
    rng, net = np.random.default_rng(seed), nm.Network(dt=0.25, seed=seed)
    size = int(rng.integers(5, 20))
    own = net.population("own", size, random_neuron(rng, size, METHODS[seed % 3]))
    leaky = net.population("leaky", 11, nm.LIF(current=rng.uniform(300, 600, 11), refractory=1))
    noise = net.source("noise", 5, nm.Poisson(900))
    for post in (own, leaky):
        synapses = [
            (nm.Jump(), 0.71),
            (nm.Current(rng.uniform(1, 5, len(post))), -23),
            (nm.Conductance(3, 0), 0.4),
            (nm.NMDA(), 0.3),
            (nm.Alpha(1.5), 17),
            (nm.DoubleExponential(0.5, 3, -80), 0.6),
        ]
        for synapse, weight in synapses:
            options: dict[str, Any] = {"delay": rng.integers(3) * 0.25}
            if not isinstance(synapse, nm.NMDA) and rng.random() < 0.3:
                options["release_probability"] = rng.uniform(0.2, 0.8)
                options["short_term"] = nm.ShortTerm(0.4, 20, 10) if rng.random() < 0.5 else None
            connect = nm.Random(0.5) if rng.random() < 0.5 else nm.AllToAll()
            net.project(
                (own, leaky, noise)[rng.integers(3)], post, synapse, weight, connect, **options
            )
        net.project(own, post, nm.GapJunction(), 0.8, nm.Random(0.3))
        net.record(post, ["v", "i_syn", "g_syn"])
    net.project(own, own[2:], nm.Current(2), 9, plasticity=nm.STDP(5, 5, 0.5, 0.6, 0, 20))
    net.record(own, ["x", "shown"])
    net.record(own, ["i_syn", "g_syn"], nm.GapJunction())
    return net


def same_with_random_equations(backend: str | Backend, seed: int) -> None:
    """Such a network runs as it does on `native`, which is itself compared with Brian2."""
    net = random_equation_network(seed)
    other = "brian2" if get_backend(backend).name == "native" else "native"
    found, expected = (nm.simulate(net, STEPS * net.dt, backend=b) for b in (backend, other))
    assert_same_trial(net, found.trial(), expected.trial())

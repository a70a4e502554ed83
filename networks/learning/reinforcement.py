"""Exclusive or, learned from a reward alone by cells that explore with the noise in their spikes."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy import integrate, optimize, special, stats

import neuromorph as nm
from neuromorph.arrays import Floats
from neuromorph.catalogue import Check, Entry, near, within
from neuromorph.errors import unknown_name
from neuromorph.graph.values import whole

if TYPE_CHECKING:
    from matplotlib.figure import FigureBase

Kind: TypeAlias = Literal["poisson", "lif"]

DT, SHOWN, TRAINED = 1.0, 500.0, 200
"""The step and the time for which a pattern is shown, in ms; and the epochs that XOR takes."""

PATTERNS = np.array([[1, 0], [0, 1], [1, 1], [0, 0]])
TARGETS = np.array([True, True, False, False])

_NAMES: dict[Kind, str] = {"poisson": "Poisson", "lif": "noisy LIF"}
_TEST_EPOCHS = 2
_TAU_M, _RESET, _THRESHOLD, _SIGMA = 20.0, 14.0, 20.0, 5.6  # In ms, and in mV above rest.


class _Layer(NamedTuple):
    """Currents are in pA. The first weights are Gaussian, clipped to the bounds."""

    bias: float
    mean: float
    sd: float
    w_min: float
    w_max: float
    learning_rate: float


# The low ceiling on input weights keeps hidden cells from saturating on 11, where learning would stop.
_LAYERS = {
    "poisson": (_Layer(-3, 0, 3, -6, 3, 0.11), _Layer(0, 1.2, 0.3, 0.9, 6, 0.027)),
    "lif": (_Layer(11, 0, 3, -9, 4, 0.3), _Layer(14.8, 1.5, 0.3, 0.9, 9, 0.06)),
}
_POISSON = nm.PoissonNeuron(max_rate=200, threshold=9, width=3)


def reward_xor(
    neuron: Kind = "poisson", *, epochs: int = 4, hidden: int = 10, seed: int = 0
) -> nm.Task:
    """Show 10, 01, 11 and 00 in turn; reward output spikes for the first two and punish the others.

    Two epochs without learning follow. The measures are the output's rates in those (``rate 10`` and so
    on, in Hz); ``solved``, whether both wanted rates are above twice both others; and
    ``weight change``, the mean distance in pA that the input weights have moved.

    Args:
        neuron: ``"poisson"``, or ``"lif"`` for integrate-and-fire cells with white noise.
        epochs: The number of times, 2 s each, that it learns from all four. Solving it takes 200.
        hidden: The number of hidden cells. The other parameters are tuned for 10.
        seed: Decides the first weights.
    """
    if neuron not in ("poisson", "lif"):
        raise unknown_name("reward_xor neuron", neuron, _LAYERS)
    epochs, hidden = whole(epochs, "reward_xor: epochs", 1), whole(hidden, "reward_xor: hidden", 1)
    rng = np.random.default_rng(whole(seed, "reward_xor: seed"))
    shown = np.tile(np.arange(4), epochs + _TEST_EPOCHS)
    times = SHOWN * np.arange(len(shown))

    network, layers = nm.Network(dt=DT), _LAYERS[neuron]
    network.source("input", 2, nm.Poisson(nm.Schedule(times, 500 * PATTERNS[shown])))
    network.population("hidden", hidden, _cell(neuron, layers[0].bias))
    network.population("output", 1, _cell(neuron, layers[1].bias))
    reward = nm.Reward(per_spike=nm.Schedule(times, 2 * TARGETS[shown] - 1), cells="output")
    training = nm.Schedule.pulse(0, 4 * SHOWN * epochs, 1)
    for pre, post, layer in zip(("input", "hidden"), ("hidden", "output"), layers, strict=True):
        drawn = rng.normal(layer.mean, layer.sd, (len(network[post]), len(network[pre])))
        first, rule = drawn.clip(layer.w_min, layer.w_max), _rule(neuron, layer)
        network.project(
            pre, post, nm.Current(9), first, plasticity=rule, learning=training, reward=reward
        )
    start = np.asarray(network.projection("input->hidden").weights)

    def read_out(trial: nm.Trial) -> dict[str, float]:
        rates = responses(trial)[-_TEST_EPOCHS:].mean(axis=0)
        return {
            **{f"rate {a}{b}": rate for (a, b), rate in zip(PATTERNS, rates, strict=True)},
            "solved": rates[TARGETS].min() > 2 * rates[~TARGETS].max(),
            "weight change": np.abs(trial.weights("input->hidden") - start).mean(),
        }

    goal = nm.Goal("solved", 0.8) if epochs >= TRAINED else nm.Goal("weight change", 0.01)
    return nm.Task(network, SHOWN * len(shown), readout=read_out, goals=[goal])


def responses(trial: nm.Trial) -> Floats:
    """Return the output's rate in Hz, with a row for each epoch and a column for each pattern."""
    edges = SHOWN * np.arange(4 * (trial.duration // (4 * SHOWN)) + 1)
    return np.histogram(trial.spikes("output")[1], edges)[0].reshape(-1, 4) * 1000 / SHOWN


def _cell(neuron: Kind, bias: ArrayLike) -> nm.LIF | nm.PoissonNeuron:
    if neuron == "poisson":
        return replace(_POISSON, current=bias)
    return nm.LIF(
        c_m=_TAU_M,  # So that 1 pA gives 1 mV.
        tau_m=_TAU_M,
        v_rest=-74,
        v_reset=-74 + _RESET,
        v_threshold=-74 + _THRESHOLD,
        current=nm.WhiteNoise(bias, _SIGMA * np.sqrt(_TAU_M)),
    )


def _lif_rate(currents: ArrayLike) -> Floats:
    """Siegert's rate in Hz, with the threshold raised for the crossings that fall between steps."""
    threshold = _THRESHOLD + 0.5826 * _SIGMA * np.sqrt(DT / _TAU_M)  # Siegmund (1979).
    limits = np.subtract.outer(currents, [threshold, _RESET]) / _SIGMA
    areas = np.array([integrate.quad(special.erfcx, *pair)[0] for pair in limits])
    return 1000 / (_TAU_M * np.sqrt(np.pi) * areas)


def _rule(neuron: Kind, layer: _Layer) -> nm.Reinforce:
    total = np.arange(-30.0, 51) if neuron == "poisson" else np.arange(5.0, 81)
    rates = _POISSON.rate(total) if neuron == "poisson" else _lif_rate(total)
    bounds = {"w_min": layer.w_min, "w_max": layer.w_max}
    return nm.Reinforce(layer.learning_rate, total - layer.bias, rates, 7, DT, **bounds)


_CUES, _EPISODE, _CHAIN = np.array([0, 3, 4, 12]), 25, np.array([5.0, 12.0])


def _expected_spikes(weights: Floats) -> float:
    """The mean number of output spikes in an episode of `_episodes`, in closed form."""
    ages = np.subtract.outer(np.arange(_EPISODE - 1), _CUES + 1)
    current = weights[0] * np.where(ages >= 0, (1 - DT / 10) ** ages, 0).sum(axis=1)
    arrives = _POISSON.rate(current).sum() * DT / 1000
    driven, resting = _POISSON.rate([weights[1], 0]) * DT / 1000
    return float(arrives * driven + (_EPISODE - arrives) * resting)


def _episodes(trials: int, copies: int = 10_000) -> tuple[Floats, Floats]:
    """Run chains of a cue, a hidden cell and an output, with a reward of 1 in the last step.

    Returns the changes of the two weights, as (2, episodes), and each episode's output spikes.
    """
    network, currents = nm.Network(dt=DT), np.linspace(-5, 25, 121)
    rule = nm.Reinforce(1, currents, _POISSON.rate(currents), dt=DT)
    reward = nm.Reward(rate=nm.Schedule([(_EPISODE - 1) * DT], [1 / DT]))
    cue = network.source("cue", 1, nm.SpikeTimes(0 * _CUES, _CUES * DT))
    hidden, output = (network.population(name, copies, _POISSON) for name in ("hidden", "output"))
    first = network.project(cue, hidden, nm.Current(10), _CHAIN[0], plasticity=rule, reward=reward)
    second = network.project(
        hidden, output, nm.Current(DT), _CHAIN[1], nm.OneToOne(), plasticity=rule, reward=reward
    )
    result = nm.simulate(network, _EPISODE * DT, trials=trials)
    last = [[t.weights(first)[:, 0], t.weights(second, sparse=True).diagonal()] for t in result]
    return np.hstack(last) - _CHAIN[:, None], np.hstack([t.spike_counts(output) for t in result])


def _gradient_checks(quick: bool) -> Iterator[Check]:
    changes, spikes = _episodes(20 if quick else 100)
    gradient = optimize.approx_fprime(_CHAIN, _expected_spikes)
    claim = "Mean episodic update of a hidden and an output weight: the gradient of expected reward"
    yield near(
        claim, (spikes * changes).mean(axis=1), gradient, 0.1 if quick else 0.05, basis="derived"
    )
    errors = changes.mean(axis=1) / stats.sem(changes, axis=1)
    claim = "The same under a constant reward, in standard errors"
    yield within(claim, errors, -4, 4, basis="derived")


def _train(neuron: Kind, seed: int) -> tuple[nm.Task, nm.Result]:
    task = reward_xor(neuron, epochs=TRAINED, seed=seed)
    return task, nm.simulate(task, seed=seed)


def _checks(quick: bool) -> Iterator[Check]:
    yield from _gradient_checks(quick)
    currents = np.array([15.0, 20, 25, 30])
    network = nm.Network(dt=DT)
    network.population("cells", 400, _cell("lif", np.repeat(currents, 100)))
    rates = nm.simulate(network, 5200).rates("cells", start=200).reshape(4, -1).mean(axis=1)
    claim = "Rate (Hz) of the noisy LIF cell at 15, 20, 25 and 30 mV, against the rule's curve"
    yield near(claim, rates, _lif_rate(currents), 0.05, basis="derived")
    seeds = range(1000, 1002 if quick else 1010)  # No parameter was tuned on these.
    for neuron, name in _NAMES.items():
        runs = (_train(neuron, seed) for seed in seeds)
        solved = sum(task.measure(result)["solved"][0] for task, result in runs)
        claim = f"Seeds out of {len(seeds)} in which {name} cells learn XOR in {TRAINED} epochs"
        yield within(claim, solved, low=int(0.8 * len(seeds)), basis="own")


def _draw(figure: FigureBase) -> None:
    *curves, right = figure.subplots(1, 3)
    for ax, (neuron, name) in zip(curves, _NAMES.items(), strict=True):
        trial = _train(neuron, seed=0)[1].trial()
        rates = responses(trial)[:TRAINED].reshape(-1, 5, 4).mean(axis=1)
        ax.plot(5 * np.arange(len(rates)) + 2.5, rates, label=[f"{a}{b}" for a, b in PATTERNS])
        ax.set(title=f"Output of {name} cells", xlabel="epoch", ylabel="rate (Hz)")
        right.plot(*trial.weights("input->hidden").T, "o", label=name, alpha=0.7)
    curves[0].legend(frameon=False, loc="upper left")
    right.axhline(0, color="0.8", zorder=0)
    right.axvline(0, color="0.8", zorder=0)
    right.set(title="Learned hidden cells", xlabel="from input 1 (pA)", ylabel="from input 2 (pA)")
    right.legend(frameon=False)


ENTRY = Entry(
    summary="Noisy cells learn exclusive or from one reward that every synapse shares",
    source="Xie and Seung 2004",
    notes="""
        Two inputs, ten hidden cells and one output, all learning by `nm.Reinforce`. Each output spike
        earns +1 during 10 and 01, and -1 during 11 and 00: the source's reward, less a part that does
        not depend on the output. The default task shows only the first four epochs; `epochs=200`
        solves it for most seeds. The others usually end up answering just one of the two inputs.

        The source leaves rates, biases, bounds and learning rates open. Ours keep the output weights
        positive and the input weights under a low ceiling, and were tuned on other seeds than the
        checks use. The update is an exact gradient only for Poisson cells that learn at the end of an
        episode. That is checked on a chain of two cells whose reward is the output's spike count: the
        graph gives each episode's update for a reward of 1, which is then scaled by the count. Learning
        online, and treating a LIF cell as a Poisson one of the same mean rate, are heuristics.
    """,
    example="""
        import neuromorph as nm
        from neuromorph.networks.learning import reward_xor

        task = reward_xor("poisson", epochs=200)
        found = task.measure(nm.simulate(task))
        assert found["rate 10"] + found["rate 01"] > 2 * (found["rate 11"] + found["rate 00"])
    """,
    checks=_checks,
    draw=_draw,
    task=reward_xor,
    misprints=[
        "The LIF cell's noise has the intensity sigma² tau_m, not sigma²/tau_m as in Xie (2002), "
        "for the voltage equation to agree with the rate formula.",
        "The rule ascends the gradient of reward, where Xie (2002) says descent.",
    ],
)

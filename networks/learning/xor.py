"""Exclusive or, learned from a reward alone by cells that explore with the noise in their spikes."""

from __future__ import annotations

from dataclasses import replace
from typing import Literal, NamedTuple, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike
from scipy import integrate, special

import neuromorph as nm
from neuromorph.arrays import Floats
from neuromorph.errors import unknown_name
from neuromorph.values import whole

Kind: TypeAlias = Literal["poisson", "lif"]

DT, SHOWN, TRAINED = 1.0, 500.0, 200
"""The step and the time for which a pattern is shown, in ms; and the epochs that XOR takes."""

PATTERNS = np.array([[1, 0], [0, 1], [1, 1], [0, 0]])
TARGETS = np.array([True, True, False, False])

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
POISSON_CELL = nm.PoissonNeuron(max_rate=200, threshold=9, width=3)


def reward_xor(
    neuron: Kind = "poisson",
    *,
    epochs: int = 4,
    hidden_cells: int = 10,
    seed: int = 0,
    shuffled: bool = False,
) -> nm.Task:
    """Show 10, 01, 11 and 00 in turn; reward output spikes for the first two and punish the others.

    Two epochs without learning follow. The measures are the output's rates in those (``rate 10`` and so
    on, in Hz); ``solved``, whether both wanted rates are above twice both others; and
    ``weight change``, the mean distance in pA that the input weights have moved.

    Args:
        neuron: ``"poisson"``, or ``"lif"`` for integrate-and-fire cells with white noise.
        epochs: The number of times, 2 s each, that it learns from all four. Solving it takes 200.
        hidden_cells: The number of hidden cells. The other parameters are tuned for 10.
        seed: Decides the first weights.
        shuffled: Shuffles the rewards among the presentations, so that they say nothing of the input.
    """
    if neuron not in get_args(Kind):
        raise unknown_name("reward_xor neuron", neuron, _LAYERS)
    epochs = whole(epochs, "reward_xor: epochs", 1)
    hidden_cells = whole(hidden_cells, "reward_xor: hidden_cells", 1)
    rng = np.random.default_rng(whole(seed, "reward_xor: seed"))
    shown = np.tile(np.arange(4), epochs + _TEST_EPOCHS)
    times = SHOWN * np.arange(len(shown))

    network, layers = nm.Network(dt=DT), _LAYERS[neuron]
    network.source("input", 2, nm.Poisson(nm.Schedule(times, 500 * PATTERNS[shown])))
    network.population("hidden", hidden_cells, noisy_cell(neuron, layers[0].bias))
    network.population("output", 1, noisy_cell(neuron, layers[1].bias))
    judged = rng.spawn(1)[0].permutation(shown) if shuffled else shown
    reward = nm.Reward(per_spike=nm.Schedule(times, 2 * TARGETS[judged] - 1), cells="output")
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


def noisy_cell(neuron: Kind, bias: ArrayLike) -> nm.LIF | nm.PoissonNeuron:
    """Return a cell of either kind, with a constant input of `bias` pA."""
    if neuron == "poisson":
        return replace(POISSON_CELL, current=bias)
    return nm.LIF(
        c_m=_TAU_M,  # So that 1 pA gives 1 mV.
        tau_m=_TAU_M,
        v_rest=-74,
        v_reset=-74 + _RESET,
        v_threshold=-74 + _THRESHOLD,
        current=nm.WhiteNoise(bias, _SIGMA * np.sqrt(_TAU_M)),
    )


def lif_rate(currents: ArrayLike) -> Floats:
    """Siegert's rate in Hz, with the threshold raised for the crossings that fall between steps."""
    threshold = _THRESHOLD + 0.5826 * _SIGMA * np.sqrt(DT / _TAU_M)  # Siegmund (1979).
    limits = np.subtract.outer(currents, [threshold, _RESET]) / _SIGMA
    areas = np.array([integrate.quad(special.erfcx, *pair)[0] for pair in limits])
    return 1000 / (_TAU_M * np.sqrt(np.pi) * areas)


def _rule(neuron: Kind, layer: _Layer) -> nm.Reinforce:
    total = np.arange(-30.0, 51) if neuron == "poisson" else np.arange(5.0, 81)
    rates = POISSON_CELL.rate(total) if neuron == "poisson" else lif_rate(total)
    bounds = {"w_min": layer.w_min, "w_max": layer.w_max}
    return nm.Reinforce(layer.learning_rate, total - layer.bias, rates, 7, DT, **bounds)

"""The checks, figure and text of ``reward-xor``."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy import optimize, stats

import neuromorph as nm
from neuromorph.arrays import Floats
from neuromorph.catalogue import Canvas, Check, Entry, near, ordered, within

from ..learning.xor import (
    DT,
    PATTERNS,
    POISSON_CELL,
    TRAINED,
    Kind,
    lif_rate,
    noisy_cell,
    responses,
    reward_xor,
)

_NAMES: dict[Kind, str] = {"poisson": "Poisson", "lif": "noisy LIF"}
_SYSTEMS = {kind: f"Xie: reward rule for {name} cells" for kind, name in _NAMES.items()}

_CUES, _EPISODE, _CHAIN = np.array([0, 3, 4, 12]), 25, np.array([5.0, 12.0])


def _expected_spikes(weights: Floats) -> float:
    """The mean number of output spikes in an episode of `_episodes`, in closed form."""
    ages = np.subtract.outer(np.arange(_EPISODE - 1), _CUES + 1)
    current = weights[0] * np.where(ages >= 0, (1 - DT / 10) ** ages, 0).sum(axis=1)
    arrives = POISSON_CELL.rate(current).sum() * DT / 1000
    driven, resting = POISSON_CELL.rate([weights[1], 0]) * DT / 1000
    return float(arrives * driven + (_EPISODE - arrives) * resting)


def _episodes(trials: int, copies: int = 10_000) -> tuple[Floats, Floats]:
    """Run chains of a cue, a hidden cell and an output, with a reward of 1 in the last step.

    Returns the changes of the two weights, as (2, episodes), and each episode's output spikes.
    """
    network, currents = nm.Network(dt=DT), np.linspace(-5, 25, 121)
    rule = nm.Reinforce(1, currents, POISSON_CELL.rate(currents), dt=DT)
    reward = nm.Reward(rate=nm.Schedule([(_EPISODE - 1) * DT], [1 / DT]))
    cue = network.source("cue", 1, nm.SpikeTimes(0 * _CUES, _CUES * DT))
    hidden, output = (
        network.population(name, copies, POISSON_CELL) for name in ("hidden", "output")
    )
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
    mean, tolerance = (spikes * changes).mean(axis=1), 0.1 if quick else 0.05
    yield near(claim, mean, gradient, tolerance, basis="derived").as_main(_SYSTEMS["poisson"])
    errors = changes.mean(axis=1) / stats.sem(changes, axis=1)
    claim = "The same under a constant reward, in standard errors"
    yield within(claim, errors, -4, 4, basis="derived")


def _train(neuron: Kind, seed: int, shuffled: bool = False) -> tuple[nm.Task, nm.Result]:
    task = reward_xor(neuron, epochs=TRAINED, seed=seed, shuffled=shuffled)
    return task, nm.simulate(task, seed=seed)


def _learning_checks(quick: bool, neuron: Kind, shuffled: bool = False) -> Iterator[Check]:
    seeds = range(1000, 1002 if quick else 1010)  # No parameter was tuned on these.
    runs, name = [_train(neuron, seed, shuffled) for seed in seeds], _NAMES[neuron]
    solved = sum(task.measure(result)["solved"][0] for task, result in runs)
    claim = f"Seeds out of {len(seeds)} in which {name} cells learn XOR in {TRAINED} epochs"
    yield within(claim, solved, low=int(0.8 * len(seeds)), basis="own").as_main(_SYSTEMS[neuron])
    trials = [result.trial() for _, result in runs]
    first = np.mean([responses(trial)[0] for trial in trials], axis=0)
    claim = "In the first epoch, their output's rate (Hz) to one input and to both"
    yield ordered(claim, [first[:2].mean(), first[2]], "rising", basis="published")
    opposed = np.mean([trial.weights("input->hidden").prod(axis=1) < 0 for trial in trials])
    claim = "Share of their hidden cells that end excited by one input and inhibited by the other"
    yield near(claim, opposed, 1, 0, basis="published").known_miss(
        "A few such cells suffice for XOR. The reward does little to shape the others, and the "
        "source gives no first weights or bounds that might."
    )


def _with_shuffled_rewards(quick: bool, neuron: Kind) -> Check:
    return next(_learning_checks(quick, neuron, shuffled=True))


def _checks(quick: bool) -> Iterator[Check]:
    yield from _gradient_checks(quick)
    currents = np.array([15.0, 20, 25, 30])
    network = nm.Network(dt=DT)
    network.population("cells", 400, noisy_cell("lif", np.repeat(currents, 100)))
    rates = nm.simulate(network, 5200).rates("cells", start=200).reshape(4, -1).mean(axis=1)
    claim = "Rate (Hz) of the noisy LIF cell at 15, 20, 25 and 30 mV, against the rule's curve"
    yield near(claim, rates, lif_rate(currents), 0.05, basis="derived")
    for neuron in _NAMES:
        yield from _learning_checks(quick, neuron)


def _draw(figure: Canvas) -> None:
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
        The network has two inputs, ten hidden cells and one output, and all its synapses learn by
        `nm.Reinforce`. Each output spike earns +1 during the inputs 10 and 01, and -1 during 11 and 00.
        This is the source's reward, without a part that does not depend on the output. The default task
        shows only the first four epochs; `epochs=200` solves it for most seeds. With the other seeds, it
        usually answers just one of the two inputs.

        The source leaves rates, biases, bounds and learning rates open. Ours keep the output weights
        positive and the input weights under a low ceiling, and were tuned on other seeds than the checks
        use. The update is an exact gradient only for Poisson cells that learn at the end of an episode.
        That is checked on a chain of two cells whose reward is the output's spike count: the simulation
        gives each episode's update for a reward of 1, which is then scaled by the count. Learning online,
        and treating a LIF cell as a Poisson one of the same mean rate, are heuristics.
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
    controls={
        f"shuffled rewards for {name} cells": partial(_with_shuffled_rewards, neuron=kind)
        for kind, name in _NAMES.items()
    },
    misprints=[
        "The LIF cell's noise has the intensity sigma² tau_m, not sigma²/tau_m as in Xie (2002), "
        "for the voltage equation to agree with the rate formula.",
        "The rule ascends the gradient of reward, where Xie (2002) says descent.",
    ],
)

"""Spiking cells that inhibit each other, and learn the categories of their input as they run."""

from __future__ import annotations

import numpy as np

import neuromorph as nm
from neuromorph.arrays import Bools, Floats, Ints
from neuromorph.exchange.reading.patterns import read_patterns
from neuromorph.theory.competition import unit_length
from neuromorph.theory.patterns import cosine, generator, moved, random_patterns
from neuromorph.values import not_negative, whole

from ..arguments import Patterns
from ..memory.cueing import partial_cues
from ..portable import DT, THRESHOLD_CURRENT, portable_cell

SHOW, PAUSE = 60.0, 40.0
"""Each pattern is shown for this many ms, and this many pass before the next."""

RATE = 2000.0
"""The length of the vector of input rates, in Hz."""

DRIVE, INHIBITION = 1.3, 6.0
"""In thresholds: a blank cell's mean input from the smallest pattern; a spike's inhibition."""

STEP = 0.12
"""How far a spike moves its cell's unit vector of weights towards that of the input."""


def exemplars(inputs: int, prototypes: int, seed: int) -> Bools:
    """Draw five variants of each prototype in turn. A fifth is on, and a fifth of that is moved."""
    originals = random_patterns(prototypes, inputs, inputs // 5, seed)
    return moved(originals.repeat(5, axis=0), inputs // 25, seed)


def competitive(
    patterns: Patterns | None = None,
    *,
    output_cells: int = 10,
    input_cells: int = 100,
    prototypes: int = 4,
    epochs: int = 3,
    cue_fraction: float = 0.75,
    cue_noise: float = 0.25,
    learning_gain: float = 1.0,
    seed: int = 0,
) -> nm.Task:
    """Show patterns to cells that compete and learn; then test each, whole and distorted.

    The source is ``"input"``, the population ``"output"`` and the plastic projection ``"learned"``.
    The condition's label ``"tests"`` has the (start, stop) of each whole pattern's test, whose winner
    is the cell with the most spikes. The measures are ``categories``, the number of different
    winners; ``consistent``, the share of patterns whose distorted cue has the same winner; and
    ``match``, the mean cosine of a pattern with its winner's weights. Silence scores 0.

    Args:
        patterns: An array or a file, as for `read_patterns`. By default, five variants of each of
            some random prototypes.
        output_cells: The number of cells, and so the most categories.
        input_cells: The length of the random patterns, of which a fifth is on.
        prototypes: The number of random prototypes.
        epochs: How often each pattern is shown for learning, in a new order each time.
        cue_fraction: The share of a pattern's active cells that its distorted cue drives.
        cue_noise: The number of wrong cells in that cue, as a share of the pattern's active cells.
        learning_gain: Scales the learning rate; 0 switches learning off.
        seed: Decides the random patterns, their order, the cues and the first weights.
    """
    owner, network = "competitive", nm.Network(dt=DT, seed=seed)
    output_cells, epochs = (
        whole(output_cells, f"{owner}: output_cells", 2),
        whole(epochs, f"{owner}: epochs", 1),
    )
    gain, rng = not_negative(learning_gain, "", f"{owner}: learning_gain"), generator(seed, owner)
    if patterns is None:
        input_cells = whole(input_cells, f"{owner}: input_cells", 25)
        patterns = exemplars(input_cells, whole(prototypes, f"{owner}: prototypes", 2), seed)
    x = read_patterns(patterns)
    cues = partial_cues(owner, x, cue_fraction, cue_noise, seed)

    shown = np.vstack([*(rng.permutation(x) for _ in range(epochs)), x, cues])
    windows = np.add.outer((SHOW + PAUSE) * np.arange(len(shown)), [0, SHOW])
    tests = windows[epochs * len(x) :].reshape(2, len(x), 2)
    rates = np.zeros((2 * len(shown), x.shape[1]))
    rates[::2] = RATE * unit_length(shown.astype(float))

    first, tau = unit_length(rng.random((output_cells, x.shape[1]))), 5.0
    blank = first.mean() * np.sqrt(x.sum(axis=1).min())  # Its cosine with the smallest pattern.
    length = DRIVE * THRESHOLD_CURRENT / (blank * RATE * tau / 1000)
    source = network.source("input", x.shape[1], nm.Poisson(nm.Schedule(windows.ravel(), rates)))
    output = network.population("output", output_cells, portable_cell(bias=0))
    others = nm.AllToAll(self_connections=False)
    network.project(
        output, output, nm.Current(tau), -INHIBITION * THRESHOLD_CURRENT, others, name="inhibition"
    )
    network.project(
        source,
        output,
        nm.Current(tau),
        length * first,
        name="learned",
        plasticity=nm.Hebbian(STEP * length / RATE, tau=10, total=length, norm=2),
        learning=nm.Schedule.pulse(0, tests[0, 0, 0], gain),
    )

    def read_out(trial: nm.Trial) -> dict[str, float]:
        won, cued = (winning_cells(trial, each) for each in tests)
        answered = won >= 0
        return {
            "categories": len(np.unique(won[answered])),
            "consistent": np.mean(answered & (won == cued)),
            "match": np.mean(answered * cosine(x, trial.weights("learned")[won])),
        }

    return nm.Task(
        network,
        windows[-1, 1],
        conditions=[nm.Condition("learn and test", labels={"tests": tests[0]})],
        readout=read_out,
        margins={"categories": 0.5, "consistent": 0.05, "match": 0.03},
        goals=[nm.Goal("categories", at_least=2), nm.Goal("consistent", at_least=0.9)],
    )


def winning_cells(trial: nm.Trial, windows: Floats) -> Ints:
    """Return the cell with the most spikes in each (start, stop), or -1 if none fires."""
    counts = np.array([trial.spike_counts("output", *window) for window in windows])
    return np.where(counts.any(axis=1), counts.argmax(axis=1), -1)

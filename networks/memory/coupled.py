"""A chain of attractor modules, joined by weaker associative weights, as rates and as spikes."""

from __future__ import annotations

import itertools
import os
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

import neuromorph as nm
from neuromorph.arrays import Floats, Ints
from neuromorph.exchange.reading.patterns import read_patterns
from neuromorph.theory.integration import Trajectory, integrate
from neuromorph.theory.patterns import activity, cosine, generator, random_patterns
from neuromorph.theory.storage import projection_rule
from neuromorph.values import not_negative, numbers, require, whole

from ..arguments import Patterns
from ..portable import DT, THRESHOLD_CURRENT, portable_cell, portable_rate
from .cueing import goals_for

BIAS, EXCITATION, INHIBITION = 0.95, 0.5, 0.35
"""In thresholds: the constant input, and what a pattern at 50 Hz gives its own cells and the others."""

TAU, UNIT_RATE = 40.0, 50.0
HELD = 0.9
"""The cosine with a pattern from which a module holds it."""

CUE, PAUSE, WINDOW, CUE_RATE = 152.0, 400.0, 100.0, 1000.0


class CoupledAttractors:
    """Modules in a chain, where pattern k of each is associated with pattern k of its neighbours.

    Rates follow ``40 ms dr/dt = -r + f(0.95 + W r / 50 Hz + input)``, where f is the rate of the
    portable LIF cell. Inputs are in thresholds, and all arrays list the cells module by module.

    Args:
        patterns: Each module's patterns: an array or a file, as for `read_patterns`.
        coupling: g, the input from a neighbour's pattern relative to that from a module's own.
    """

    def __init__(self, patterns: Sequence[Patterns], coupling: float) -> None:
        if not isinstance(patterns, list | tuple) or not all(map(_is_table, patterns)):
            raise nm.ModelError(
                f"CoupledAttractors: patterns is {patterns!r:.80}. "
                "Give a list with a (patterns, cells) array or a file for each module."
            )
        self.patterns = [read_patterns(each) for each in patterns]
        count = whole(len(self.patterns), "CoupledAttractors: the number of modules", 2)
        for m, x in enumerate(self.patterns):
            what, stored = f"CoupledAttractors: module {m}'s number of", len(self.patterns[0])
            require(len(x) == stored, len(x), f"{what} patterns", "", f"{stored}, as in module 0")
            rank, rule = np.linalg.matrix_rank(x.astype(float)), f"{stored}. Store fewer patterns"
            require(rank == stored, rank, f"{what} linearly independent patterns", "", rule)
        g = not_negative(coupling, "", "CoupledAttractors: coupling")
        limit = (1 / EXCITATION - 1) / (2 * np.cos(np.pi / (count + 1)))
        rule = f"below {limit:.3g}, or the rates of the {count} modules grow without bound"
        require(g < limit, g, "CoupledAttractors: coupling", "", rule)

        edges = np.cumsum([0, *(x.shape[1] for x in self.patterns)])
        self.cells = [slice(*pair) for pair in itertools.pairwise(edges.tolist())]
        self.weights = np.zeros((edges[-1], edges[-1]))
        for m, (x, own) in enumerate(zip(self.patterns, self.cells, strict=True)):
            self.weights[own, own] = projection_rule(x, on=EXCITATION, off=-INHIBITION)
            for n in {m - 1, m + 1} & set(range(count)):
                self.weights[self.cells[n], own] = projection_rule(
                    x, self.patterns[n], on=g * EXCITATION
                )

    def cue(self, module: int, pattern: int, strength: float = 0.6) -> Floats:
        """Return the input that drives one pattern of one module. Inputs can be added and stacked."""
        x = self.patterns[whole(module, "cue: module", 0, len(self.patterns) - 1)]
        drive, row = np.zeros(len(self.weights)), whole(pattern, "cue: pattern", 0, len(x) - 1)
        drive[self.cells[module]] = not_negative(strength, "", "cue: strength") * x[row]
        return drive

    def run(self, inputs: ArrayLike, duration: float, start: ArrayLike = 0.0) -> Trajectory:
        """Hold an input, or several as rows, for `duration` ms; rates (Hz) are given every 4 ms."""
        drive = BIAS + activity(inputs, "run: inputs", len(self.weights))
        first = numbers(start, "Hz", "run: start")
        if first.shape not in ((), drive.shape[-1:], drive.shape):
            raise nm.ModelError(
                f"run: start has shape {first.shape}. Give one number, or {drive.shape}."
            )
        w = self.weights.T / UNIT_RATE
        return integrate(
            lambda t, r: (portable_rate(drive + r @ w) - r) / TAU, first + 0 * drive, duration, dt=4
        )

    def after(self, inputs: ArrayLike, start: ArrayLike = 0.0) -> Floats:
        """Give an input for 152 ms, and return the rates 400 ms after it has ended."""
        cued = self.run(inputs, CUE, start).values[-1]
        return self.run(np.zeros_like(cued), PAUSE, cued).values[-1]

    def held(self, rates: ArrayLike) -> Ints:
        """Return the pattern that each module holds, or -1 if it is silent (below 1 Hz) or mixed."""
        r, found = activity(rates, "held: rates", len(self.weights)), []
        for x, own in zip(self.patterns, self.cells, strict=True):
            match = cosine(r[..., None, own], x)
            clear = (match.max(axis=-1) >= HELD) & (r[..., own].max(axis=-1) >= 1)
            found.append(np.where(clear, match.argmax(axis=-1), -1))
        return np.stack(found, axis=-1)


def _is_table(patterns: Patterns) -> bool:
    return isinstance(patterns, str | os.PathLike) or numbers(patterns, "", "patterns").ndim > 1


def random_modules(modules: int, cells: int, stored: int, active: int, seed: int) -> list[Patterns]:
    """Draw the patterns of each module."""
    rng = generator(seed, "modules")
    return [
        random_patterns(stored, cells, active, rng) for _ in range(whole(modules, "modules", 2))
    ]


def coupled_attractors(
    patterns: list[Patterns] | Patterns | None = None,
    *,
    coupling: float = 0.25,
    modules: int = 3,
    cells: int = 160,
    stored: int = 4,
    active: int = 16,
    seed: int = 0,
) -> nm.Task:
    """Cue a pattern in the first module and, 552 ms later, the next pattern in the last module.

    The populations are ``"module 0"`` and so on, each with a source ``"cue 0"``. The trials start with
    each pattern in turn. The measures are ``spread``, whether the first cue has reached every module;
    ``agree``, whether all hold one pattern at the end; and ``as rate form``, whether at both times each
    module holds the same pattern as in `CoupledAttractors`.

    Args:
        patterns: A list of each module's patterns, as for `CoupledAttractors`; or one NumPy array or
            file for all modules. Random ones by default.
        coupling: The strength of the weights between modules, relative to those within.
        modules: The number of modules, unless `patterns` lists them.
        cells: The length of the random patterns.
        stored: The number of random patterns.
        active: The number of active cells in each random pattern.
        seed: Decides the random patterns.
    """
    network, synapse = nm.Network(dt=DT, seed=seed), nm.Current(tau=TAU)
    if patterns is None:
        patterns = random_modules(modules, cells, stored, active, seed)
    if not isinstance(patterns, list | tuple):
        patterns = [patterns] * whole(modules, "coupled_attractors: modules", 2)
    model = CoupledAttractors(patterns, coupling)
    last, stored = len(model.cells) - 1, len(model.patterns[0])
    firsts = np.array([model.cue(0, k) for k in range(stored)])
    seconds = np.array([model.cue(last, (k + 1) % stored) for k in range(stored)])
    between = model.after(firsts)
    expected = model.held(np.stack([between, model.after(seconds, between)], axis=1))

    def stimuli(k: int) -> dict[str, nm.Poisson]:
        times = [0, CUE, CUE + PAUSE, 2 * CUE + PAUSE]
        rates = CUE_RATE * np.array([firsts[k], 0 * firsts[k], seconds[k], 0 * seconds[k]])
        return {
            f"cue {m}": nm.Poisson(nm.Schedule(times, rates[:, own]))
            for m, own in enumerate(model.cells)
        }

    charge, groups = THRESHOLD_CURRENT * 1000 / TAU, []  # A weight of this over r is 1 at r Hz.
    for m, (x, (name, stimulus)) in enumerate(zip(model.patterns, stimuli(0).items(), strict=True)):
        groups.append(network.population(f"module {m}", x.shape[1], portable_cell(BIAS)))
        source = network.source(name, x.shape[1], stimulus)
        network.project(source, groups[m], synapse, charge / CUE_RATE, nm.OneToOne())
    for (pre, columns), (post, rows) in itertools.product(
        zip(groups, model.cells, strict=True), repeat=2
    ):
        if model.weights[rows, columns].any():
            network.project(pre, post, synapse, charge / UNIT_RATE * model.weights[rows, columns])

    def read_out(trial: nm.Trial) -> dict[str, bool]:
        ends = (CUE + PAUSE, 2 * (CUE + PAUSE))
        held = model.held(
            [np.concatenate([trial.rates(g.name, t - WINDOW, t) for g in groups]) for t in ends]
        )
        return {
            "spread": bool(np.all(held[0] == trial.condition.labels["pattern"])),
            "agree": bool(held[1].min() == held[1].max() >= 0),
            "as rate form": np.array_equal(held, trial.condition.labels["rate form"]),
        }

    return nm.Task(
        network,
        2 * (CUE + PAUSE),
        conditions=[
            nm.Condition(f"pattern {k}", stimuli(k), {"pattern": k, "rate form": expected[k]})
            for k in range(stored)
        ],
        readout=read_out,
        margins=dict.fromkeys(("spread", "agree", "as rate form"), 0.05),
        goals=goals_for("as rate form"),
        samples=True,
    )

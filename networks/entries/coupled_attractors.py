"""The checks, figure and text of ``coupled-attractors``."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np

import neuromorph as nm
from neuromorph.arrays import Floats
from neuromorph.catalogue import Canvas, Check, Entry, near, ordered, within
from neuromorph.theory.activation import k_winners
from neuromorph.theory.patterns import correlation, cosine, moved, random_patterns
from neuromorph.theory.storage import covariance_rule
from neuromorph.theory.updating import settle

from ..memory.autoassociator import CORRECT, largest_load
from ..memory.coupled import CUE, PAUSE, TAU, CoupledAttractors, coupled_attractors, random_modules
from ._measuring import loihi_check
from ._regimes import SYSTEM, boundary_check, regime_checks

_REGIMES = {"Isolated": 0.02, "Independent": 0.25, "Locked": 0.55}


def _model(coupling: float, seed: int, modules: int = 3) -> CoupledAttractors:
    return CoupledAttractors(random_modules(modules, 160, 4, 16, seed), coupling)


def _regime(coupling: float, seed: int) -> list[float]:
    """Whether a cue spreads; then the shares of rival cues that split the modules, and that move all."""
    model = _model(coupling, seed)
    first = model.after(model.cue(0, 0))
    held = model.held(model.after([model.cue(2, 1, s) for s in (0.1, 0.6, 0.8, 12)], first))
    split = np.mean(held.min(axis=1) != held.max(axis=1))
    return [float(np.all(model.held(first) == 0)), split, np.all(held == 1, axis=1).mean()]


def _partner(coupling: float, seed: int) -> Floats:
    """Recall from a noisy cue, with the other module cued with a rival, nothing, or the same."""
    model, rng = _model(coupling, seed, modules=2), np.random.default_rng(seed)
    partners = np.array([model.cue(1, 1), model.cue(1, 0, 0), model.cue(1, 0)])[:, None]
    noisy = model.cue(0, 0, 0.1) + rng.normal(0, 0.3, (20, 320)) * (np.arange(320) < 160)
    return np.mean(model.held(model.after(noisy + partners))[..., 0] == 0, axis=1)


def _mismatch(coupling: float, seed: int) -> list[float]:
    """Hold rival inputs on both ends: the shares in which the centre takes the first, second or both."""
    model, rng = _model(coupling, seed), np.random.default_rng(seed)
    inputs = model.cue(0, 0, 1) + model.cue(2, 1, 1) + rng.normal(0, 0.02, (10, 480))
    rates = model.run(inputs, 1500).values[-1]
    centre, match = model.held(rates)[:, 1], cosine(rates[:, None, 160:320], model.patterns[1][:2])
    return [np.mean(centre == 0), np.mean(centre == 1), np.mean(match.min(axis=1) > 0.4)]


def _joint_capacity(coupling: float, seeds: range) -> int:
    """The patterns that two binary modules of 200 cells hold, each with its own inhibition."""
    wiring = np.kron([[1, coupling], [coupling, 1]], np.ones((200, 200)))

    def fire(h: Floats) -> Floats:
        return k_winners(h.reshape(-1, 200), 100).reshape(h.shape)

    def held(load: int, seed: int) -> float:
        halves = random_patterns(2 * load, 200, 100, seed)
        x, cues = halves.reshape(load, 400), moved(halves, 10, seed).reshape(load, 400)
        recalled = settle(wiring * covariance_rule(x), cues, fire, 9)[-1]
        return float(np.mean(correlation(recalled, x) >= CORRECT))

    return largest_load(lambda load: float(np.mean([held(load, seed) for seed in seeds])))


def _response(seed: int) -> Floats:
    """The rate of a cued pattern, while its partner gets a rival input, none, or the matching one."""
    model = _model(0.25, seed, modules=2)
    inputs = model.cue(0, 0) + np.array(
        [model.cue(1, 1, 2), model.cue(1, 0, 0), model.cue(1, 0, 2)]
    )
    return model.run(inputs, 600).values[-1][:, model.cue(0, 0) > 0].mean(axis=1)


def _delay(seed: int) -> float:
    """The time that a cue takes to pass each module, in time constants, at half of the final rates."""
    model = _model(0.25, seed)
    times, rates = model.run(model.cue(0, 0), 1000)
    first, last = (rates[:, model.cue(m, 0) > 0].mean(axis=1) for m in (0, 2))
    onsets = [times[np.argmax(each > each[-1] / 2)] for each in (first, last)]
    return float(onsets[1] - onsets[0]) / 2 / TAU


def _partner_check(quick: bool, coupling: float = 0.25) -> Check:
    claim = (
        "Portable model: recall from a noisy cue, if its partner gets a rival, no cue, or a match"
    )
    found = np.mean([_partner(coupling, seed) for seed in range(3 if quick else 10)], axis=0)
    return ordered(claim, found.tolist(), "rising", basis="published").as_main(SYSTEM)


def _checks(quick: bool) -> Iterator[Check]:
    yield from regime_checks(quick)
    yield _partner_check(quick)
    seeds = range(3 if quick else 10)
    spread, split, all_moved = np.mean(
        [[_regime(g, s) for g in _REGIMES.values()] for s in seeds], axis=0
    ).T
    claim = (
        "Portable model: share of cues that spread to the far module, at g = 0.02, 0.25 and 0.55"
    )
    yield near(claim, spread, [0, 1, 1], 0, basis="own")
    claim = "At 0.25, share of four rival cues, weak to strong, after which the modules disagree"
    yield within(claim, split[1], low=0.25, basis="own")
    yield within("The same at 0.55, where they are locked", split[2], high=0, basis="own")
    yield within(
        "There, share of those cues that move all modules", all_moved[2], 0.25, 0.75, basis="own"
    )
    claim = "Time (ms) for a cue to pass a module at g = 0.25, scaled to a time constant of 10 ms"
    yield near(claim, 10 * np.mean([_delay(seed) for seed in seeds]), 15, 0.2, basis="own")
    claim = "Rate (Hz) of a cued pattern, while its partner gets a rival input, none, and a match"
    found = np.mean([_response(seed) for seed in seeds], axis=0).tolist()
    yield ordered(claim, found, "rising", basis="published")
    weak, strong = (np.mean([_mismatch(g, seed) for seed in seeds], axis=0) for g in (0.1, 0.4))
    claim = "Rival inputs held on both ends, g = 0.1: share of trials in which the centre takes one"
    yield within(claim, weak[:2].sum(), low=0.9, basis="own")
    yield within(
        "Share in which it takes the first, and the second", weak[:2], low=0.15, basis="own"
    )
    yield within("Share in which it mixes both, at g = 0.4", strong[2], low=0.9, basis="own")
    few = seeds[:2] if quick else seeds
    alone, loose, one = (_joint_capacity(g, few) for g in (0, 0.02, 1))
    claim = (
        "Capacity of two binary covariance modules at g = 0.02 and 1, over that without coupling"
    )
    yield near(claim, [loose / alone, one / alone], [1, 2], 0.15, basis="own")

    tasks = [[coupled_attractors(coupling=g, seed=s) for s in few] for g in _REGIMES.values()]
    same = [np.mean([t.measure(nm.simulate(t))["as rate form"] for t in row]) for row in tasks]
    claim = (
        "Spiking: share of trials in which every module does as in the rate form, at the three g"
    )
    yield within(claim, same, low=0.9, basis="own")
    yield loihi_check(tasks[1][0])


def _draw(figure: Canvas) -> None:
    patterns = random_modules(3, 160, 4, 16, 0)
    for axes, (name, g) in zip(figure.subplots(1, 3, sharey=True), _REGIMES.items(), strict=True):
        trial = nm.simulate(coupled_attractors(patterns, coupling=g), trials=1).trial()
        for m, x in enumerate(np.asarray(patterns)):
            cells, times = trial.spikes(f"module {m}")
            for k in (0, 1):
                own = x[k] & ~x[1 - k]
                rows = m + 0.45 * (k - 1 + own.cumsum() / own.sum())
                axes.plot(
                    times[own[cells]], rows[cells[own[cells]]], f"C{k}.", markersize=2.5, mew=0
                )
        for m, onset in ((0, 0), (2, CUE + PAUSE)):
            axes.fill_between([onset, onset + CUE], m - 0.5, m + 0.5, color="0.9", zorder=0)
        axes.set(title=f"{name}: g = {g}", xlabel="time (ms)", yticks=range(3))
    figure.supylabel("module (two patterns; cues in grey)", fontsize="medium")


ENTRY = Entry(
    summary="Attractor modules are isolated, help each other or lock together, as their coupling grows",
    source="after Renart, Parga and Rolls 1999, as told in Rolls 2008",
    notes="""
        With weak coupling g, a cue affects only its own module. With stronger coupling it spreads, but
        modules can still hold different patterns. With still stronger coupling they always agree, and a
        rival cue switches all of them or none.

        `HebbianModules` has these regimes at the published couplings of about 1%. The book gives no
        equations. Ours, with their gain, threshold and sparseness, are written from our recollection of
        the paper, and were not compared with it. Modules lock because their weights are normalised:
        as g grows, a module's own weights become too weak to hold a pattern without its neighbours.
        The match is fragile. A gain that is 1.5% higher or lower moves a boundary by more than half, and
        can remove the regime in which the modules are independent.

        `CoupledAttractors` is our own model for real patterns, and `coupled_attractors` is its portable
        spiking form. Both have the same weights, by the projection rule, and the rate form uses the LIF
        cell's own rate curve. Its attractors are much deeper, so it needs a much larger g for each
        regime. Near a boundary, as at g = 0.05, noise can put the two forms in different regimes.
    """,
    example="""
        from neuromorph.networks.memory import CoupledAttractors
        from neuromorph.theory.patterns import random_patterns

        sight, both, sound = (random_patterns(4, cells=160, active=16, seed=s) for s in range(3))
        model = CoupledAttractors([sight, both, sound], coupling=0.25)
        assert model.held(model.after(model.cue(module=0, pattern=2))).tolist() == [2, 2, 2]
    """,
    checks=_checks,
    draw=_draw,
    task=coupled_attractors,
    controls={
        "weights not normalised": partial(boundary_check, normalised=False),
        "no coupling": partial(_partner_check, coupling=0),
    },
)

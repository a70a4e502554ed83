"""The checks of ``coupled-attractors`` on the couplings at which one regime gives way to the next."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from neuromorph.arrays import Floats
from neuromorph.catalogue import Check, near

from ..memory.weak_coupling import HebbianModules

SYSTEM = "Rolls: interacting attractors"
_PUBLISHED = {2: [0.002, 0.024], 3: [0.005, 0.012]}


def _onset(holds: Callable[[float], bool], low: float = 0.001, high: float = 0.04) -> float:
    """Find by bisection, to within 2%, the coupling from which something holds."""
    while high > 1.04 * low:
        middle = (low * high) ** 0.5
        low, high = (low, middle) if holds(middle) else (middle, high)
    return float((low * high) ** 0.5)


def _spreads(model: HebbianModules, held: bool) -> bool:
    """Whether a cue to the first module wakes the last, if it is `held` on or followed by a delay."""
    cue = model.cue(0, 0)
    currents = model.run(cue, 600) if held else model.run(0, 1000, model.run(cue, 50))
    return bool(model.held(currents)[-1] == 0)


def _after_rival(model: HebbianModules, strength: float, duration: float) -> list[int]:
    """What the modules hold, long after they agreed on pattern 0 and the last was cued with 1."""
    modules = len(model.links)
    agreed = model.run(0, 100, sum(model.cue(m, 0, 0.3) for m in range(modules)))
    cued = model.run(model.cue(modules - 1, 1, strength), duration, agreed)
    return [int(pattern) for pattern in model.held(model.run(0, 1000, cued))]


def boundary_check(quick: bool, modules: int = 3, normalised: bool = True) -> Check:
    """Check the couplings between which modules interact and yet can disagree."""

    def model(coupling: float) -> HebbianModules:
        built = HebbianModules(coupling, modules)
        built.links /= 1 if normalised else built.links[0, 0]
        return built

    found = [
        _onset(lambda g: _spreads(model(g), held=modules == 2)),
        _onset(lambda g: len(set(_after_rival(model(g), 1, 20))) == 1),
    ]
    cue = "held" if modules == 2 else "brief"
    claim = f"{modules} Hebbian modules: the least g for a {cue} cue to reach all, and for locking"
    return near(claim, found, _PUBLISHED[modules], 0.2, basis="own").as_main(SYSTEM)


def _preference(coupling: float, bias: float) -> float:
    """Hold rival inputs on both ends: the lead of a pattern in the centre, after a `bias` to it."""
    model = HebbianModules(coupling)
    inputs: Floats = model.cue(0, 0, 1) + model.cue(2, 1, 1)
    start = model.run(inputs, 30) + model.cue(1, 0, bias)
    return float(np.ptp(model.overlaps(model.run(inputs, 600, start))[1]))


def _mixes(coupling: float) -> bool:
    return _preference(coupling, 0.01) < 0.01


def regime_checks(quick: bool) -> Iterator[Check]:
    """Yield the checks of `HebbianModules`."""
    yield boundary_check(quick)
    yield boundary_check(quick, modules=2)
    if not quick:
        claim = "The g from which a held cue reaches all of three"
        found = _onset(lambda g: _spreads(HebbianModules(g), held=True))
        yield near(claim, found, 0.005, 0.2, basis="published").known_miss(
            "The published value is probably for delay activity. A cue that stays on drives the "
            "centre harder, so the centre wakes the far module at a lower g."
        )
    after = partial(_after_rival, HebbianModules(0.03), duration=600)
    claim = "Patterns that three modules hold at g = 0.03, after a weak rival cue and a strong one"
    yield near(claim, after(0.01) + after(1), [0, 0, 0, 1, 1, 1], 0, basis="own")
    claim = "Rival inputs saturate both ends: the g from which a mixture in the centre is stable"
    yield near(claim, _onset(_mixes, 0.005, 0.3), 0.1, 0.2, basis="published").known_miss(
        "The onset depends on the strength of the inputs, which the book does not give."
    )
    if not quick:
        both = [_mixes(g) and _preference(g, 1) > 0.1 for g in np.arange(0.09, 0.14, 0.002)]
        claim = "Width of the band of g in which the choice of one input is stable too"
        yield near(claim, 0.002 * sum(both), 0.01, 0.5, basis="published").known_miss(
            "Our centre passes almost directly from choice to mixture. Its inputs or its equations "
            "probably differ from the paper's."
        )

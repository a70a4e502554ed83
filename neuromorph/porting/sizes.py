"""The rewriting steps that change the time step, or the number of cells."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

from neuromorph.describe.connectors import OneToOne
from neuromorph.describe.matrices import listing, pairs
from neuromorph.describe.signals import Redrawn, Schedule, levels
from neuromorph.describe.stimuli import Poisson
from neuromorph.describe.synapses import NMDA, Conductance, Current
from neuromorph.judge.chips.demands import demands
from neuromorph.porting.abilities import Abilities
from neuromorph.porting.draft import Draft
from neuromorph.run.backend import get_backend

_USUAL_STEP = 1.0  # ms
_LARGEST_POOL = 400
_BUSIEST = 2.0  # The mean number of spikes in a step up to which a source's rate is raised.


def _any_step(draft: Draft) -> bool:
    """Say whether nothing in the task is tied to its time step."""
    stimuli = (x for feed in draft.sources.values() for x in feed.stimuli if x)
    return all(isinstance(x, Poisson) for x in stimuli) and not any(
        x.plasticity for x in draft.links
    )


def _set_step(draft: Draft, dt: float, why: str = "") -> str:
    rounded = " Delays were rounded to it." * any(np.max(link.delay) > 0 for link in draft.links)
    said = f"The step went from {draft.dt:g} ms to {dt:g} ms{why}.{rounded}"

    def moved(delay: Any) -> Any:
        """A spike takes a step and its delay; keep that sum."""
        return np.maximum(np.rint((delay + draft.dt) / dt) - 1, 0) * dt

    for link in (link for link in draft.links if np.max(link.delay) > 0):
        if sparse.issparse(old := link.delay):
            link.delay = listing(moved(old.data), *pairs(old), old.shape)
        else:
            link.delay = float(moved(old)) if isinstance(old, float) else moved(old)
    draft.dt = dt
    return said


def _divides(dt: float, duration: float) -> bool:
    return bool(abs(duration / dt - round(duration / dt)) < 1e-6)


def coarser_step(draft: Draft, chip: Abilities) -> Iterator[str]:
    """Give a biophysical model the step that chips usually run, as far as its synapses allow."""
    if not (
        _any_step(draft) and any(isinstance(x.synapse, Conductance | NMDA) for x in draft.links)
    ):
        return
    taus = [x.synapse.tau for x in draft.links if isinstance(x.synapse, Current | Conductance)]
    for dt in _USUAL_STEP / np.array([1, 2, 4]):
        if draft.dt < dt <= min(taus, default=np.inf) / 2 and _divides(dt, draft.original.duration):
            yield _set_step(draft, float(dt))
            return


def step_that_rounds_well(draft: Draft, chip: Abilities) -> Iterator[str]:
    """Move the step a little, if the chip then rounds the time constants much less."""
    backend = get_backend(chip.chip.backend)

    def error(dt: float) -> float:
        _set_step(tried := draft.copy(), dt)
        if backend.all_obstacles(plan := tried.task().compile().plan):
            return np.inf
        found = backend.roundings(plan)
        return max((x.max_error for x in found if x.quantity.startswith("tau")), default=0)

    if not (chip.chip.emulated and _any_step(draft)) or (now := error(draft.dt)) < 0.05:
        return
    steps = [
        dt
        for k in (1.25, 0.625, 0.8, 0.75)
        if _divides(dt := k * draft.dt, draft.original.duration)
    ]
    if steps and error(best := min(steps, key=error)) < now / 2:
        yield _set_step(draft, best, ", at which the chip holds the time constants better")


def _private_sources(draft: Draft, name: str) -> list[str] | None:
    """Return the sources that feed a pool cell by cell; None if it is no pool of like cells."""
    cells, own = draft.populations[name], [x for x in draft.links if name in (x.pre, x.post)]
    values = [cells.v_init, *(x for x in vars(cells.neuron).values() if isinstance(x, np.ndarray))]
    if any(map(np.ndim, values)) or not all(link.uniform for link in own):
        return None
    found = [link.pre for link in own if link.connect == OneToOne()]
    for source in found:
        if source not in draft.sources or sum(x.pre == source for x in draft.links) > 1:
            return None
        for stimulus in filter(None, draft.sources[source].stimuli):
            if not isinstance(stimulus, Poisson) or _per_cell(stimulus.rate):
                return None
    return found


def _per_cell(rate: object) -> bool:
    if isinstance(rate, Redrawn):
        return _per_cell(rate.mean) or _per_cell(rate.sd)
    return bool(levels(rate).shape[-1] > 1 if isinstance(rate, Schedule) else np.ndim(rate))  # type: ignore[arg-type]


def _resize(draft: Draft, pools: dict[str, list[str]], most: int, steadier: bool) -> None:
    for name, sources in pools.items():
        cells = draft.populations[name]
        if cells.size <= most:
            continue
        ratio, cells.size = cells.size / most, most
        for link in draft.links:
            if link.pre == name:
                link.weights *= ratio
        for source in sources:
            draft.sources[source].size = most
        if (
            steadier and sources
        ):  # More and weaker input spikes leave the pool's summed noise as it was.
            busiest = max(draft.sources[source].rate for source in sources) * draft.dt / 1000
            factor = max(min(ratio, _BUSIEST / max(busiest, 1e-9)), 1)
            for link in (link for link in draft.links if link.pre in sources):
                link.scale(1 / factor)
                draft.sources[link.pre].multiply(factor)


def smaller_pools(draft: Draft, chip: Abilities) -> Iterator[str]:
    """Shrink pools of like cells until the chip holds them, and keep each cell's summed input."""
    pools = {
        n: found for n in draft.populations if (found := _private_sources(draft, n)) is not None
    }
    before = {name: draft.populations[name].size for name in pools}

    def too_large(most: int) -> bool:
        _resize(tried := draft.copy(), pools, most, steadier=False)
        over = chip.chip.exceeded(demands(tried.task().compile().plan))
        return any(obstacle.subject != "kinds of synapse on a neuron" for obstacle in over)

    # Relays speak to every cell, which costs much in a large pool and gains nothing.
    gated = any(isinstance(link.synapse, NMDA) for link in draft.links)
    most = first = min(max(before.values(), default=1), _LARGEST_POOL if gated else np.inf)
    while most > 2 and too_large(int(most)):
        most = most - 1 if most <= 32 else max(most * 3 // 4, 32)
    if most > 2:
        _resize(draft, pools, int(most), steadier=most < first)
    for name, size in before.items():
        if (now := draft.populations[name].size) < size:
            quieter = " Its sources fire faster, with smaller weights." * bool(most < first)
            yield f"{name!r} has {now} cells instead of {size}, and stronger weights from each.{quieter}"

"""Cut a network's neurons into parts, each of which one thread can take through a step."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from neuromorph.backend import Plan, Pooled, span

from .lanes import WIDTH

_SYNAPSES_LIKE_A_CELL = 500  # They cost as much in a step, at a usual rate.
_LEAST_WORK = 10_000  # In cells. For less, a thread would mostly wait for the others.
_MOST_PARTS = 16  # Each adds to the index of every sender's synapses.


def cut_parts(plan: Plan, tiles: Sequence[range], cores: int) -> list[range]:
    """Return consecutive parts of about equal work.

    A routine rewrites up to a vector of values past the end of its cells. So a part ends inside a
    tile, after a whole number of vectors.
    """
    work = np.ones(plan.n_neurons)
    for pathway in (p for p in plan.static if not isinstance(p.wiring, Pooled)):
        each = pathway.wiring.n_synapses / len(pathway.post)
        work[span(pathway.post)] += each / _SYNAPSES_LIKE_A_CELL
    done = np.cumsum(work)
    n = max(min(int(done[-1] // _LEAST_WORK), cores, _MOST_PARTS), 1)
    allowed = np.concatenate([np.arange(tile.start + WIDTH, tile.stop, WIDTH) for tile in tiles])
    goals = done[-1] * np.arange(1, n if len(allowed) else 1) / n
    cuts = {int(allowed[np.abs(done[allowed] - goal).argmin()]) for goal in goals}
    return [range(*ends) for ends in pairwise(sorted({0, *cuts, plan.n_neurons}))]


def shares(cells: range, parts: Sequence[range]) -> Iterator[tuple[int, range]]:
    """Yield the number of each part that holds some of the cells, and their positions among them."""
    for number, part in enumerate(parts):
        first, last = max(part.start, cells.start), min(part.stop, cells.stop)
        if first < last:
            yield number, range(first - cells.start, last - cells.start)

"""Estimate the memory of a run from the graph alone, and refuse a run that cannot fit."""

from __future__ import annotations

import math
from collections import Counter
from typing import Any

import numpy as np
from scipy import sparse

from neuromorph.describe.connectors import AllToAll, FixedInDegree, FixedTotal, OneToOne, Random
from neuromorph.describe.distance import Distance
from neuromorph.describe.distributions import Distribution
from neuromorph.describe.matrices import Drawn, is_matrix
from neuromorph.describe.network import Network
from neuromorph.describe.projection import PerSynapse, Projection
from neuromorph.describe.synapses import GapJunction
from neuromorph.support.memory import memory_limit, require_memory

# Bytes for each, on the native backend. The others need more.
_NEURON, _SOURCE_CELL, _TRIAL, _FLOAT, _RING_ENTRY = 120, 8, 500, 8, 4
_EQUAL_SYNAPSE, _DRAWN_SYNAPSE, _WEIGHTED_SYNAPSE, _PLASTIC_SYNAPSE = 6, 13, 22, 64
SPIKE_BYTES = 8  # Its step and its neuron, on every backend.


class Footprint:
    """What a network needs, before any synapse is drawn. Spikes are counted as they come."""

    def __init__(self, network: Network) -> None:
        projections, self._dt = network.projections, network.dt
        neurons, sources = (
            sum(map(len, g.values())) for g in (network.populations, network.sources)
        )
        listed = {p: count_listed(p) for p in projections.values()}
        lag = max((_lag(p) for p in projections.values()), default=0) / network.dt
        self._build = {
            f"{neurons + sources:,} cells": neurons * _NEURON + sources * _SOURCE_CELL,
            f"{sum(listed.values()):,.0f} synapses": sum(n * _size(p) for p, n in listed.items()),
            "delay rings": (neurons + sources) * (lag + 1) * _RING_ENTRY,
        }
        self._plastic = sum(n for p, n in listed.items() if p.is_plastic)
        self._histories = [
            (listed[projections[name]], every) for name, every in network.weight_recordings.items()
        ]
        asked: Counter[tuple[object, object, str, float]] = Counter()
        for r in network.recordings:
            key = (r.cells.group, r.synapse, r.variable, r.every)
            asked[key] = min(asked[key] + len(r.cells), r.cells.group.size)
        self._traces = [(cells, key[-1]) for key, cells in asked.items()]
        self._latest = (-1, -1), 0.0

    def parts(self, steps: int = 0, trials: int = 0) -> dict[str, float]:
        """Return the bytes for the build and for so many trials of so many steps, by their use."""
        duration = steps * self._dt
        samples = sum(cells * math.ceil(duration / every) for cells, every in self._traces)
        history = sum(n * (duration // every + 1) for n, every in self._histories)
        return self._build | {
            # One trial's samples may exist twice while their array grows.
            "recordings": samples * _FLOAT * (trials + bool(trials)),
            "weight histories": history * _FLOAT * trials,
            f"the results of {trials:,} trials": (self._plastic * _FLOAT + _TRIAL) * trials,
        }

    def total(self, steps: int, trials: int) -> float:
        """Return the sum of those. Each trial asks for the same again."""
        asked, total = self._latest
        if asked != (steps, trials):
            self._latest = (steps, trials), (total := sum(self.parts(steps, trials).values()))
        return total

    def require(self, steps: int = 0, trials: int = 0) -> None:
        """Raise unless that fits."""
        if self.total(steps, trials) > memory_limit():
            remedy = "Use fewer cells, synapses or trials, or record fewer cells or less often"
            require_memory(self.parts(steps, trials), "This run", remedy)


def count_listed(projection: Projection) -> float:
    """Return the synapses that are held one by one; none for a pool, which needs only a sum."""
    connect, weights, (n_post, n_pre) = projection.connect, projection.weights, projection.shape
    if isinstance(connect, Random):
        p = connect.p.mean() if isinstance(connect.p, Distance) else connect.p
        return min(max(p, 0), 1) * n_post * n_pre
    if isinstance(connect, FixedTotal):
        return connect.n
    if isinstance(connect, FixedInDegree):
        return connect.k * n_post
    if isinstance(connect, OneToOne):
        return n_post
    if not isinstance(connect, AllToAll):
        return 0  # A user's own connector does not say.
    plain = not (projection.is_plastic or isinstance(projection.synapse, GapJunction))
    plain &= not (isinstance(weights, Drawn) or isinstance(projection.delay, Drawn))
    in_order = projection.pre.contiguous and projection.post.contiguous
    if plain and in_order and np.ptp(_ends(weights)) == np.ptp(_ends(projection.delay)) == 0:
        return 0
    if not is_matrix(weights):
        return n_post * n_pre
    matrix: Any = weights
    return matrix.size if sparse.issparse(matrix) else int(np.count_nonzero(matrix))


def _size(projection: Projection) -> int:
    if projection.is_plastic or isinstance(projection.synapse, GapJunction):
        return _PLASTIC_SYNAPSE
    if isinstance(projection.weights, Distribution):
        return _DRAWN_SYNAPSE
    equal = isinstance(projection.weights, float) and isinstance(projection.delay, float)
    return _EQUAL_SYNAPSE if equal else _WEIGHTED_SYNAPSE


def _lag(projection: Projection) -> float:
    rule = projection.plasticity
    return _ends(projection.delay)[1] + (rule.latency if rule else 0)


def _ends(values: PerSynapse) -> tuple[float, float]:
    return (values, values) if isinstance(values, float) else (values.min(), values.max())

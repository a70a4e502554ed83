"""Closed forms for a backend that is not `exact`, with room for its rounding."""

from __future__ import annotations

import numpy as np
from numpy.testing import assert_allclose

import neuromorph as nm
from neuromorph.arrays import Floats
from neuromorph.run.backend import Backend

_TAU_M, _TAU_SYN = 16.0, 4.0  # In steps; powers of two, which any chip can decay by.


def _cell(current: Floats | float = 0.0) -> nm.LIF:
    return nm.LIF(c_m=160, tau_m=_TAU_M, v_rest=-70, v_threshold=-50, current=current)


def rate_against_current_roughly(backend: str | Backend) -> None:
    """A cell below threshold is silent, and those above it fire within 10% of their rate."""
    drive = np.array([1.3, 1.7, 2.4])  # In thresholds.
    net = nm.Network(dt=1)
    net.population("cells", 4, _cell(200 * np.array([0.8, *drive])))
    period = np.ceil(np.log(1 - 1 / drive) / np.log(1 - 1 / _TAU_M))
    counts = nm.simulate(net, 500, backend=backend).spike_counts("cells")
    assert_allclose(counts, [0, *(500 // period)], rtol=0.1)


def response_to_one_spike_roughly(backend: str | Backend, delay: int = 0) -> None:
    """The voltage after a spike of either sign is within 5% of the peak of its closed form."""
    net = nm.Network(dt=1)
    source = net.source("source", 1, nm.SpikeTimes([0], [2]))
    net.record(cells := net.population("cells", 2, _cell()), "v")
    net.project(source, cells, nm.Current(_TAU_SYN), np.array([[640], [-320]]), delay=delay)
    age, a, b = np.maximum(np.arange(60) - 2 - delay, 0), 1 - 1 / _TAU_M, 1 - 1 / _TAU_SYN
    expected = np.outer((a**age - b**age) / (a - b), [4, -2])
    found = nm.simulate(net, 60, backend=backend).trace(cells) + 70
    assert_allclose(found, expected, atol=0.05 * expected.max())

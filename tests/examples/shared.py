"""Loads the examples, and compares spikes with those of a Brian2 monitor."""

import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np

FOLDER = Path(__file__).parents[2] / "examples"


def example(name):
    return SimpleNamespace(**runpy.run_path(str(FOLDER / f"{name}.py")))


def trains(result, start=0):
    cells, times = result.spikes("cells")
    return [times[(cells == k) & (times >= start)] for k in range(result.trial().size("cells"))]


def assert_same_spikes(result, monitor, at_least):
    """The same cells fire in the same steps."""
    cells, times = result.spikes("cells")
    dt = result.trial().dt
    assert len(cells) >= at_least
    np.testing.assert_array_equal(cells, monitor.i[:])
    np.testing.assert_array_equal(np.rint(times / dt), np.rint(monitor.t_[:] * 1000 / dt))

"""NIRData, which is NIR's own form for inputs and recordings -> arrays. Its times are seconds."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any

import numpy as np

from neuromorph.arrays import Floats
from neuromorph.errors import ModelError
from neuromorph.exchange.reading.opening import explaining, require_small
from neuromorph.values import positive, require, whole

_SLACK = 1e-4  # Of a step. An event at the very start of a step must not fall into the one before.


def is_hdf5(path: Path) -> bool:
    """Say whether a file starts as HDF5 files do."""
    try:
        with path.open("rb") as file:
            return file.read(4) == b"\x89HDF"
    except OSError:
        return False


def read_nir_data(path: Path, what: str) -> Any:
    """Read a file that ``nir.write_data`` wrote."""
    import h5py
    import nir

    with explaining(what, "Write it with nir.write_data, or give a .npz file"):
        sizes: list[int] = []
        with h5py.File(path, "r") as file:
            file.visititems(lambda name, item: sizes.append(getattr(item, "nbytes", 0)))
        require_small(sum(sizes), what)
        return nir.read_data(path)


def from_nir_data(given: Any, dt: float) -> Any:
    """Turn NIRData into samples by steps of `dt` ms by cells, or a dict of those by node.

    One sample loses its axis. Anything that is not NIRData passes through.
    """
    match type(given).__name__:
        case "NIRGraphData":
            nodes = dict(given.nodes)
            return nodes | {"input": next(iter(nodes.values()))} if len(nodes) == 1 else nodes
        case "NIRNodeData":
            found = given.observables
            if len(found) != 1 and "spikes" not in found:
                raise ModelError(
                    f"The NIRData of an input has the observables {list(found)}. "
                    "Keep one, or call the one to use 'spikes'."
                )
            return from_nir_data(found.get("spikes", next(iter(found.values()))), dt)
        case "TimeGriddedData":
            if not math.isclose(1000 * given.dt, dt, rel_tol=_SLACK):
                raise ModelError(
                    f"The NIRData has a step of {given.dt:g} s, but the model's is {dt / 1000:g} s. "
                    "Give the model that dt, or give the data's array alone to use a row in each step."
                )
            table = given.data
        case "EventData" | "ValuedEventData":
            table = _binned(given, dt / 1000)
        case _:
            return given
    return table[0] if len(table) == 1 else table


def _binned(events: Any, dt: float) -> Floats:
    """Add up the events of each step, which NIR's own conversion would count once."""
    steps = math.ceil(positive(events.t_max, "", "NIRData: t_max") / dt - _SLACK)
    shape = len(events.idx), steps, whole(events.n_neurons, "NIRData: n_neurons", 1)
    require_small(8 * math.prod(shape), "the NIRData, as a table of steps")
    there = events.idx >= 0
    cells, times = events.idx[there].astype(np.int64), events.time[there]
    require(cells < shape[2], cells, "NIRData: idx", "", f"below n_neurons, {shape[2]}")
    rule = f"from 0 up to t_max, {events.t_max:g} s"
    require((times >= 0) & (times < events.t_max), times, "NIRData: time", "s", rule)
    rows, table = np.minimum(times / dt + _SLACK, steps - 1).astype(np.int64), np.zeros(shape)
    values = events.value[there] if hasattr(events, "value") else 1
    np.add.at(table, (np.nonzero(there)[0], rows, cells), values)
    return table

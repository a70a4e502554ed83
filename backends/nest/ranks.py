"""The processes of an MPI run. Each simulates a share of the cells, and all get the whole result."""

from __future__ import annotations

import importlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from neuromorph.arrays import Array, Bools
from neuromorph.errors import UnavailableError


class Ranks:
    """This process among the others, or alone."""

    def __init__(self, nest: Any) -> None:
        self.size: int = nest.NumProcesses()
        self._world = _world(self.size) if self.size > 1 else None

    def local(self, nodes: Any) -> Bools:
        """Return which of NEST's nodes this process simulates."""
        return np.atleast_1d(np.asarray(nodes.local, bool))

    def gather(self, table: Mapping[str, Any]) -> dict[str, Array]:
        """Return the rows that all processes have of a table, which is given by its columns."""
        own = {name: np.asarray(column, float) for name, column in table.items()}
        parts = self._world.allgather(own) if self._world else [own]
        return {name: np.concatenate([part[name] for part in parts]) for name in own}


def _world(size: int) -> Any:
    remedy = "Install an mpi4py that was built with the same MPI library as NEST."
    try:
        world = importlib.import_module("mpi4py.MPI").COMM_WORLD
    except (ImportError, RuntimeError) as error:
        raise UnavailableError(
            f"NEST runs on {size} processes, whose results cannot be gathered ({error}). {remedy}"
        ) from error
    if world.Get_size() != size:
        raise UnavailableError(
            f"NEST runs on {size} processes, but mpi4py sees {world.Get_size()}. {remedy}"
        )
    return world

"""What both kinds of circuit are built with. Imported in the worker only."""

from __future__ import annotations

import mmap
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from lava.magma.core.run_configs import Loihi2SimCfg

from neuromorph.arrays import Array

from .processes.host import Host

_CHANNEL_DEPTH = 4  # Messages; Lava's default of 64 would fill a container's shared memory.


@dataclass(frozen=True)
class Part:
    """A Process, and the Vars that must go back to their first values between trials."""

    process: Any
    state: Sequence[Any]

    @property
    def is_stock(self) -> bool:
        """Whether the Process ships with Lava."""
        return type(self.process).__module__.startswith("lava.")

    @property
    def label(self) -> str:
        """Its name in reports."""
        return f"{'stock' if self.is_stock else 'our'} {type(self.process).__name__}"


def start_runtime(host: Host, tag: str) -> None:
    """Start all that is connected to the host, with the models that carry a tag."""
    config = {"pypy_channel_size": _CHANNEL_DEPTH}
    host.create_runtime(Loihi2SimCfg(select_tag=tag), compile_config=config)


def shared(shape: tuple[int, ...], dtype: Any) -> Array:
    """Return zeros in memory that Lava's forked processes will share with us."""
    memory = mmap.mmap(-1, int(np.prod(shape)) * np.dtype(dtype).itemsize)
    return np.frombuffer(memory, dtype).reshape(shape)

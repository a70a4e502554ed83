"""Share NEST's kernel, of which a process has one, between engines, threads and the user's own model."""

from __future__ import annotations

import ctypes
import importlib
import os
import sys
import threading
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from neuromorph.errors import SimulationError, UnavailableError

PATIENCE = 10.0
"""The seconds for which a trial may stand idle before another thread takes the kernel from it."""

_LIBRARY = "nest.nestkernel_api"  # Older versions lack it, and so does any other module named nest.
_MARK = 1_853_189_997  # As NEST's seed, which we do not need, it tells our model from any other.
_SETTINGS = (
    "resolution",
    "min_delay",
    "max_delay",
    "rng_seed",
    "local_num_threads",
    "node_models",
    "synapse_models",
)
_TURN = threading.Condition()


def import_nest() -> Any:
    """Import NEST without its banner, and without its change to how later libraries are loaded."""
    with _TURN:
        if _LIBRARY in sys.modules:
            return importlib.import_module("nest")
        quiet, flags = "PYNEST_QUIET" in os.environ, getattr(sys, "getdlopenflags", int)()
        os.environ.setdefault("PYNEST_QUIET", "1")
        try:
            importlib.import_module(_LIBRARY)
            return importlib.import_module("nest")
        except ImportError as error:
            raise UnavailableError(
                f"NEST 3.10 or later does not import ({error}). "
                'Add it with: pip install "nest-simulator>=3.10"'
            ) from error
        finally:
            if not quiet:
                del os.environ["PYNEST_QUIET"]
            if flags:
                sys.setdlopenflags(flags)


@dataclass
class _Holder:
    """Whose trial the kernel holds, and how and when that was left."""

    lease: Lease | None = None
    thread: int = 0
    since: float = 0.0
    contents: tuple[float, ...] = ()


_HOLDER = _Holder()


class Lease:
    """The use of the kernel for one trial, from its first block until `release`."""

    def __init__(self) -> None:
        self._begun = False

    @contextmanager
    def turn(self) -> Iterator[Any]:
        """Yield NEST, empty the first time and as it was left afterwards, or raise."""
        with _TURN:
            if not self._begun:
                _wait()
            nest = _in_this_thread(import_nest())
            if self._begun:
                self._require_untouched(nest)
            else:
                self._take(nest)
            verbosity, nest.verbosity = nest.verbosity, nest.VerbosityLevel.ERROR
            try:
                yield nest
            finally:
                nest.verbosity = verbosity
                _HOLDER.thread, _HOLDER.since = threading.get_ident(), time.monotonic()
                _HOLDER.contents = _contents(nest)

    def release(self) -> None:
        """Leave the kernel empty, unless it has become someone else's."""
        with _TURN:
            if _HOLDER.lease is not self:
                return
            _HOLDER.lease, nest = None, _in_this_thread(import_nest())
            _TURN.notify_all()
            if _contents(nest) == _HOLDER.contents:
                _clear(nest)
            elif nest.rng_seed == _MARK:
                message = "Your NEST calls acted on a kernel that held a neuromorph network"
                warnings.warn(f"{message}. Call nest.ResetKernel(), and repeat them.", stacklevel=2)

    def _take(self, nest: Any) -> None:
        ours = _HOLDER.lease and _contents(nest) == _HOLDER.contents
        if nest.network_size and not ours:
            raise SimulationError(
                "NEST's kernel holds a model of your own, which the nest backend would erase. "
                "Call nest.ResetKernel() first, or use another process."
            )
        before = nest.kernel_status
        _clear(nest)
        after = nest.kernel_status
        if not ours and (lost := [key for key in _SETTINGS if before[key] != after[key]]):
            message = (
                f"The nest backend has reset NEST's kernel, and with it your {', '.join(lost)}."
            )
            warnings.warn(message, stacklevel=2)
        nest.rng_seed, _HOLDER.lease, self._begun = _MARK, self, True

    def _require_untouched(self, nest: Any) -> None:
        if _HOLDER.lease is not self:
            raise SimulationError(
                "This trial cannot continue, as another Simulator has used NEST since its last run. "
                "A process has one NEST kernel, so finish one trial before you begin the next."
            )
        if _contents(nest) != _HOLDER.contents:
            raise SimulationError(
                "This trial cannot continue, as other code has changed NEST's kernel since its last "
                "run. Close the Simulator before you use NEST yourself."
            )


def _wait() -> None:
    """Wait while another thread's trial is under way."""
    while _HOLDER.lease and _HOLDER.thread != threading.get_ident():
        if (left := _HOLDER.since + PATIENCE - time.monotonic()) <= 0:
            return
        _TURN.wait(left)


def _in_this_thread(nest: Any) -> Any:
    """Tell OpenMP how many threads NEST has. NEST tells it in one thread only, and crashes in others."""
    library = ctypes.CDLL(sys.modules[_LIBRARY].__file__)
    if hasattr(library, "omp_set_num_threads"):
        library.omp_set_num_threads(nest.local_num_threads)
    return nest


def _contents(nest: Any) -> tuple[float, ...]:
    status = nest.kernel_status
    return tuple(
        status[k] for k in ("rng_seed", "network_size", "num_connections", "biological_time")
    )


def _clear(nest: Any) -> None:
    verbosity, nest.verbosity = nest.verbosity, nest.VerbosityLevel.ERROR
    nest.ResetKernel()
    nest.verbosity = verbosity

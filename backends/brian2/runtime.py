"""Use Brian2 without disturbing, or being disturbed by, the program's own use of it."""

from __future__ import annotations

import importlib
import signal
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType
from typing import Any

import numpy as np

from neuromorph.errors import UnavailableError

_PREFERENCES = {
    "codegen.target": "numpy",
    "codegen.string_expression_target": "numpy",
    "codegen.loop_invariant_optimisations": True,
    "codegen.runtime.numpy.discard_units": False,
    "core.default_float_dtype": np.float64,
    "core.default_integer_dtype": np.int32,
    "core.network.default_schedule": ["start", "groups", "thresholds", "synapses", "resets", "end"],
    "core.stop_on_keyboard_interrupt": False,  # Ctrl-C would otherwise cut a block short, quietly.
    "legacy.refractory_timing": False,
}
_TURN = threading.RLock()  # Brian2's preferences, device and names belong to the whole process.


def import_brian2() -> ModuleType:
    """Import Brian2, in any thread, without the exception and Ctrl-C handlers that it installs."""
    with _TURN:
        if sys.modules.get("brian2"):
            return importlib.import_module("brian2")  # Waits if another thread is importing it.
        try:
            with _quiet(), _handlers_kept():
                return importlib.import_module("brian2")
        except Exception as error:
            raise UnavailableError(
                f"Brian2 does not import ({type(error).__name__}: {error}). Version 2.9 needs NumPy "
                'below 2.4. Repair it with: pip install --upgrade brian2 "numpy<2.4"'
            ) from error


@contextmanager
def _handlers_kept() -> Iterator[None]:
    """Ignore this thread's calls of `signal.signal`, which fail in any but the main thread."""
    excepthook, install, ours = sys.excepthook, signal.signal, threading.get_ident()

    def unless_ours(number: int, handler: Any) -> Any:
        if threading.get_ident() == ours:
            return signal.getsignal(number)
        return install(number, handler)

    vars(signal)["signal"] = unless_ours
    try:
        yield
    finally:
        sys.excepthook, vars(signal)["signal"] = excepthook, install


@contextmanager
def our_settings() -> Iterator[None]:
    """Select the runtime device and our preferences for a while. Threads take turns."""
    with _TURN:
        brian2 = import_brian2()
        devices = sys.modules["brian2.devices.device"]
        before = {name: brian2.prefs[name] for name in _PREFERENCES if name in brian2.prefs}
        device = devices.active_device
        try:
            vars(devices)["active_device"] = devices.runtime_device
            for name in before:
                brian2.prefs[name] = _PREFERENCES[name]
            with _quiet():
                yield
        finally:
            vars(devices)["active_device"] = device
            for name, value in before.items():
                brian2.prefs[name] = value


@contextmanager
def _quiet() -> Iterator[None]:
    """Hide what other libraries say about Brian2, and overflow, which we report better."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", category=DeprecationWarning, module="brian2|pyparsing")
        warnings.filterwarnings("ignore", "overflow|invalid value", RuntimeWarning)
        yield

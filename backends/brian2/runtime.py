"""Use Brian2 without disturbing, or being disturbed by, the program's own use of it."""

from __future__ import annotations

import signal
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType

import numpy as np

from neuromorph.errors import UnavailableError

_PREFERENCES = {
    "codegen.target": "numpy",
    "core.default_float_dtype": np.float64,
    "core.stop_on_keyboard_interrupt": False,  # Ctrl-C would otherwise cut a block short, quietly.
    "legacy.refractory_timing": False,
}


def import_brian2() -> ModuleType:
    """Import Brian2, and take back the exception and Ctrl-C handlers that it installs."""
    excepthook, on_interrupt = sys.excepthook, signal.getsignal(signal.SIGINT)
    try:
        with _quiet():
            import brian2
    except Exception as error:
        raise UnavailableError(
            f"Brian2 does not import ({type(error).__name__}: {error}). Version 2.9 needs NumPy "
            'below 2.4. Repair it with: pip install --upgrade brian2 "numpy<2.4"'
        ) from error
    sys.excepthook = excepthook
    if on_interrupt is not None and threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGINT, on_interrupt)
    return brian2


@contextmanager
def our_settings() -> Iterator[None]:
    """Select the runtime device and our preferences for a while."""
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

"""The worker process: it owns the Lava runtime, obeys the supervisor, and watches Lava's processes."""

from __future__ import annotations

import multiprocessing
import os
import pkgutil
import socket
import threading
import traceback
from multiprocessing.connection import wait
from typing import Any, NoReturn

from .channel import Channel
from .compatibility import import_lava
from .exits import describe_exit

_HEARTBEAT = 0.2  # Seconds.


def serve(line: socket.socket) -> None:
    """Build a circuit from the first request, then call its methods until the line closes."""
    channel = Channel(line)
    try:
        import_lava()
        kind, *arguments = channel.receive()[1]  # By name, as only we may import Lava.
        circuit = pkgutil.resolve_name(kind)(*arguments)
        threading.Thread(target=_watch, args=(circuit, channel), daemon=True).start()
        channel.send(("done", circuit.description))
        while True:
            method, arguments = channel.receive()
            channel.send(("done", getattr(circuit, method)(*arguments)))
    except EOFError:
        return
    except Exception:
        _fail(channel, _last_lines(traceback.format_exc()))


def _watch(circuit: Any, channel: Channel) -> None:
    """Send a heartbeat while steps get done; report the first Lava process that ends."""
    children = {child.sentinel: child for child in multiprocessing.active_children()}
    progress = circuit.progress
    while not wait(list(children), _HEARTBEAT):
        if progress != (progress := circuit.progress):
            channel.send(("alive", None))
    ended = [children[sentinel] for sentinel in wait(list(children)) if isinstance(sentinel, int)]
    # When one model raises, Lava shuts down others; the one with an exception is the cause.
    for child in ended:
        if exception := getattr(child, "exception", None):
            _fail(channel, f"One of its Processes raised an error:\n{_last_lines(exception[1])}")
    multiprocessing.process.BaseProcess.join(ended[0], 1)
    _fail(channel, f"One of its processes {describe_exit(ended[0].exitcode)}.")


def _last_lines(trace: str) -> str:
    """Return the innermost frame of a traceback, and the error."""
    return "  File " + trace.rpartition("  File ")[2].rstrip()


def _fail(channel: Channel, cause: str) -> NoReturn:
    channel.send(("failed", cause))
    os._exit(1)

"""Starts the Lava worker, talks to it, and makes sure that it neither hangs nor outlives us.

Lava runs each Process as an OS process. If one fails, the others wait for it for ever, and if their
parent dies they stay. So all of them live in a process group of their own:

    us -- guardian -- worker -- Lava's processes

The worker reports a failed Lava process, and sends a heartbeat while steps are being finished. The
guardian ends the group when the worker or we are gone. We end it if the guardian is gone.
"""

from __future__ import annotations

import os
import pickle
import signal
import socket
import subprocess
import sys
import tempfile
import time
import weakref
from contextlib import suppress
from typing import IO, Any

from neuromorph.errors import SimulationError

from .channel import Channel
from .exits import describe_exit
from .guardian import GRACE

_LAUNCH = f"import sys; sys.path[:] = sys.argv[3:]; import {__package__}.guardian as g; g.main()"
_STARTUP = 60.0  # Seconds that importing and building may take beyond the usual patience.

# Every Lava Process is an OS process already; threads inside them only fight over the cores.
_ONE_THREAD = dict.fromkeys(["OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"], "1")


class Supervisor:
    """A running worker. Any failure of a call ends it, and raises `SimulationError` with the cause."""

    def __init__(self, patience: float) -> None:
        self._patience = patience
        self._log = tempfile.TemporaryFile()  # noqa: SIM115 (closed by the finalizer)
        ours, theirs = socket.socketpair()
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-c", _LAUNCH, str(theirs.fileno()), str(os.getpid()), *sys.path],
                pass_fds=[theirs.fileno()],
                stdin=subprocess.DEVNULL,
                stdout=self._log,
                stderr=self._log,
                env=os.environ | _ONE_THREAD,
                start_new_session=True,
            )
        self._line = ours
        self._end = weakref.finalize(self, _end, self._process, ours, self._log, os.getpid())

    def call(self, method: str, *arguments: object) -> Any:
        """Call a method of the worker's `Circuit`, and return what it returns."""
        self._deadline = time.monotonic() + self._patience + _STARTUP * (method == "build")
        channel = Channel(self._line, waiting=self._check_health)
        try:
            with suppress(BrokenPipeError, ConnectionResetError):  # The reply will say why.
                channel.send((method, arguments))
            return self._await_reply(channel)
        except BaseException:
            self._end()
            raise

    def close(self) -> None:
        """Stop Lava and wait until all its processes are gone."""
        self._end()

    def _await_reply(self, channel: Channel) -> Any:
        while True:
            try:
                kind, content = channel.receive()
            except (EOFError, ConnectionResetError, pickle.UnpicklingError):
                with suppress(subprocess.TimeoutExpired):
                    self._process.wait(GRACE + 1)
                raise self._death() from None
            if kind == "done":
                return content
            if kind == "failed":
                raise SimulationError(f"Lava failed. {content}")
            self._deadline = time.monotonic() + self._patience

    def _check_health(self) -> None:
        if self._process.poll() is not None:
            raise self._death()
        if time.monotonic() > self._deadline:
            raise SimulationError(
                f"Lava finished no step in {self._patience:g} s and was stopped. If the network is "
                "just that slow, pass backend=LavaBackend(patience=seconds)."
            )

    def _death(self) -> SimulationError:
        self._log.seek(0)
        output = self._log.read().decode(errors="replace").strip()[-2000:]
        cause = describe_exit(self._process.returncode)
        return SimulationError(f"The Lava worker {cause}.\n{output}".strip())


def _end(process: subprocess.Popen[bytes], line: socket.socket, log: IO[bytes], owner: int) -> None:
    if os.getpid() != owner:  # A forked copy of us is exiting; the worker is not its to end.
        return
    with suppress(OSError):
        os.killpg(process.pid, signal.SIGTERM)
        os.killpg(process.pid, signal.SIGCONT)  # A stopped process dies only once it runs.
    line.close()
    try:
        process.wait(GRACE + 1)
    except subprocess.TimeoutExpired:
        os.killpg(process.pid, signal.SIGKILL)
        process.wait()
    log.close()

"""Leads the worker's process group, and ends it when the worker or its owner is gone."""

from __future__ import annotations

import ctypes
import multiprocessing.util
import os
import shutil
import signal
import socket
import sys
import time
from contextlib import suppress

from .exits import SIGNALLED

GRACE = 3.0
"""Seconds that the group gets to exit, and Python to unlink Lava's shared memory, before SIGKILL."""

_PR_SET_CHILD_SUBREAPER = 36


def main() -> None:
    """Run the worker on the socket ``argv[1]``, for as long as the process ``argv[2]`` lives."""
    descriptor, owner = int(sys.argv[1]), int(sys.argv[2])
    if sys.platform == "linux":  # Adopt the worker's orphans, so that we can wait for them.
        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
    signal.signal(signal.SIGTERM, lambda *_: None)
    # Lava's processes share this folder. They are killed, and so never remove it themselves.
    folder = multiprocessing.util.get_temp_dir()
    worker = os.fork()
    if worker == 0:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        from .worker import serve

        serve(socket.socket(fileno=descriptor))
        os._exit(0)
    os.close(descriptor)
    status = 0
    while os.getppid() == owner:
        ended, status = os.waitpid(worker, os.WNOHANG)
        if ended:
            break
        time.sleep(0.02)
    ended_well = _end_group()
    shutil.rmtree(folder, ignore_errors=True)
    if not ended_well:
        os.killpg(0, signal.SIGKILL)
    code = os.waitstatus_to_exitcode(status)
    os._exit(code if code >= 0 else SIGNALLED - code)


def _end_group() -> bool:
    """Ask all our processes to end, and say whether they did so in time."""
    os.killpg(0, signal.SIGTERM)
    os.killpg(0, signal.SIGCONT)
    deadline = time.monotonic() + GRACE
    with suppress(ChildProcessError):  # Raised once no child is left.
        while time.monotonic() < deadline:
            if os.waitpid(-1, os.WNOHANG)[0] == 0:
                time.sleep(0.005)
        return False
    return True

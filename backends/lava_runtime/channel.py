"""Messages over a socket pair, without ever blocking unattended.

``multiprocessing.connection`` cannot give up halfway through a message, which is where we would be
stuck if the other side froze or died while its children kept the socket open.
"""

from __future__ import annotations

import pickle
import socket
import threading
from collections.abc import Callable
from typing import Any

_HEADER = 8
_POLL = 0.1


class Channel:
    """One end of a line. `waiting` is called whenever nothing has moved for a moment."""

    def __init__(self, line: socket.socket, waiting: Callable[[], None] = lambda: None) -> None:
        line.settimeout(_POLL)
        self._line, self._waiting = line, waiting
        self._sending = threading.Lock()

    def send(self, message: object) -> None:
        """Send any picklable object. Threads may share the channel."""
        data = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
        with self._sending:
            for part in (len(data).to_bytes(_HEADER, "little"), data):
                self._move(self._line.send, memoryview(part))

    def receive(self) -> Any:
        """Return the next message, or raise `EOFError` if the other end has closed."""
        self._move(self._line.recv_into, header := memoryview(bytearray(_HEADER)))
        data = memoryview(bytearray(int.from_bytes(header, "little")))
        self._move(self._line.recv_into, data)
        return pickle.loads(data)

    def _move(self, transfer: Callable[[memoryview], int], rest: memoryview) -> None:
        while rest:
            try:
                moved = transfer(rest)
            except TimeoutError:
                self._waiting()
                continue
            if not moved:
                raise EOFError
            rest = rest[moved:]

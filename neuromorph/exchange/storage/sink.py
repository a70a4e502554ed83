"""A file for HDF5 to write to. HDF5 crashes the process if a write fails, so it sees none fail."""

from __future__ import annotations

import io
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import Any


class Sink:
    """Keeps errors back until `check`. After one from the disk, the file goes on in memory."""

    def __init__(self, file: io.FileIO) -> None:
        self._file: io.FileIO | io.BytesIO = file
        self._error: BaseException | None = None

    def __getattr__(self, name: str) -> Any:
        return getattr(self._file, name)

    def check(self) -> None:
        """Raise the first error so far."""
        if self._error:
            raise self._error

    def write(self, data: Any) -> int:
        rest = whole = memoryview(data).cast("B")
        while rest:
            rest = rest[self._surely("write", rest) :]
        return len(whole)

    def truncate(self, size: int) -> int:
        return self._surely("truncate", size)

    def handle(self, handler: Callable[..., object], *details: Any) -> None:
        """Call the handler of a signal, which may raise, as that of Ctrl-C does."""
        try:
            handler(*details)
        except BaseException as error:
            self._error = self._error or error

    def _surely(self, method: str, argument: Any) -> int:
        try:
            return int(getattr(self._file, method)(argument))
        except OSError as error:
            self._error, position = self._error or error, self._file.tell()
            self._file.seek(0)
            self._file = io.BytesIO(self._file.read())  # HDF5 may read back what it wrote.
            self._file.seek(position)
            return int(getattr(self._file, method)(argument))


@contextmanager
def sinking(path: Path) -> Iterator[Sink]:
    """Give a sink for a new file, and raise its error at the end."""
    with io.FileIO(path, "w+") as file, ExitStack() as stack:
        sink = Sink(file)
        if threading.current_thread() is threading.main_thread():  # No other handles signals.
            for number in signal.valid_signals():
                if callable(handler := signal.getsignal(number)):
                    stack.callback(signal.signal, number, handler)
                    signal.signal(number, partial(sink.handle, handler))
        yield sink
    sink.check()

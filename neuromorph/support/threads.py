"""How many threads a piece of work may use, and running it on them."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

_T = TypeVar("_T")
_R = TypeVar("_R")
_MANY_SYNAPSES = 1e7
_running: set[int] = set()


def usable_cores() -> int:
    """Return the number of cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def threads_for(synapses: float) -> int:
    """Return the number of threads on which to build so many synapses."""
    return usable_cores() if synapses > _MANY_SYNAPSES else 1


@contextmanager
def sharing(threads: int) -> Iterator[Callable[[], int]]:
    """Give a function that says how many threads fall to this run, beside the others of the process."""
    _running.add(own := threading.get_ident())
    try:
        yield lambda: max(threads // max(len(_running), 1), 1)
    finally:
        _running.discard(own)


def in_threads(function: Callable[[_T], _R], items: Iterable[_T], threads: int) -> list[_R]:
    """Map a function that releases the GIL. After an error or Ctrl-C, no further item is begun."""
    if threads < 2:
        return [function(item) for item in items]
    pool = ThreadPoolExecutor(threads)
    try:
        return list(pool.map(function, items))
    finally:
        pool.shutdown(cancel_futures=True)

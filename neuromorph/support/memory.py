"""How much memory there is, and the refusal of work that would need more."""

from __future__ import annotations

import math
import os
import threading
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path
from weakref import WeakKeyDictionary

from neuromorph.errors import ModelError

LIMIT_VARIABLE = "NEUROMORPH_MEMORY_GB"

_GROWING_SHARE = 0.75
"""The share of a machine's spare memory that spikes may fill, as the system ends us before all is."""


def require_memory(
    parts: Mapping[str, float], what: str, remedy: str, limit: float | None = None
) -> None:
    """Raise if the bytes of `parts` are more than the limit."""
    total, limit = sum(parts.values()), limit or memory_limit()
    if total > limit:
        largest = sorted((p for p in parts.items() if p[1] > total / 100), key=lambda p: -p[1])
        shares = ", ".join(f"{_gigabytes(size)} for {use}" for use, size in largest)
        raise ModelError(
            f"{what} needs about {_gigabytes(total)} of memory ({shares}), but the limit is "
            f"{_gigabytes(limit)}. {remedy}, or set {LIMIT_VARIABLE} to another limit."
        )


class Claim:
    """Memory that a run in progress has filled. All such runs in a process share the limit."""

    def __enter__(self) -> Claim:
        return self

    def __exit__(self, *exception: object) -> None:
        self.release()

    def hold(self, size: float) -> None:
        """Count so many bytes, until they are released or the claim is gone."""
        with _COUNTING:
            _claims[self] = size

    def release(self) -> None:
        """Stop counting them."""
        with _COUNTING:
            _claims.pop(self, None)

    def working_room(self) -> float:
        """Return the bytes that this run may use for a moment, on top of what it holds."""
        with _COUNTING:
            _claims.setdefault(self, 0)
            return memory_limit() * (1 - _GROWING_SHARE) / len(_claims)


_claims: WeakKeyDictionary[Claim, float] = WeakKeyDictionary()
_COUNTING = threading.Lock()


def require_growth(foreseen: Mapping[str, float], what: str, remedy: str) -> None:
    """Raise if all claims do not fit beside the bytes that were `foreseen`."""
    with _COUNTING:
        claimed = sum(_claims.values())
    limit, fixed = memory_limit(), sum(foreseen.values())
    if not os.environ.get(LIMIT_VARIABLE):
        limit = min(limit, fixed + _GROWING_SHARE * (limit - fixed))
    require_memory({**foreseen, "spikes": claimed}, what, remedy, limit)


def memory_limit() -> float:
    """Return the bytes that a run may need."""
    if not (text := os.environ.get(LIMIT_VARIABLE)):
        return _machine_limit()
    with suppress(ValueError):
        if float(text) > 0:
            return float(text) * 1e9
    raise ModelError(
        f"{LIMIT_VARIABLE} is {text!r}, but must be a number above 0, such as 16 or inf."
    )


@cache
def _machine_limit() -> float:
    limits = [math.inf]
    with suppress(AttributeError, ValueError, OSError):  # Windows has no sysconf.
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    for file in _control_files():
        with suppress(OSError, ValueError):  # It is absent, or says "max".
            limits.append(int(file.read_text()))
    return min(limit for limit in limits if limit > 0)


def _control_files() -> Iterator[Path]:
    """List where Linux may keep the limit of a container or a Slurm job."""
    with suppress(OSError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            _, controller, group = line.split(":", 2)
            if name := {"": "memory.max", "memory": "memory.limit_in_bytes"}.get(controller):
                own = Path(group.lstrip("/"))
                yield from (
                    Path("/sys/fs/cgroup", controller, g, name) for g in (own, *own.parents)
                )


def _gigabytes(size: float) -> str:
    return f"{size / 1e9:,.0f} GB" if size >= 1e11 else f"{size / 1e9:.3g} GB"

"""How much memory there is, and the refusal of work that would need more."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import ClassVar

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

    _sizes: ClassVar[dict[int, float]] = {}

    def __enter__(self) -> Claim:
        return self

    def __exit__(self, *exception: object) -> None:
        self.release()

    def hold(self, size: float) -> None:
        """Count so many bytes, until they are released or the claim is gone."""
        self._sizes[id(self)] = size

    def release(self) -> None:
        """Stop counting them."""
        self._sizes.pop(id(self), None)

    __del__ = release

    def working_room(self) -> float:
        """Return the bytes that this run may use for a moment, on top of what it holds."""
        self._sizes.setdefault(id(self), 0)
        return memory_limit() * (1 - _GROWING_SHARE) / len(self._sizes)

    @classmethod
    def total(cls) -> float:
        """Return the bytes of all claims."""
        return sum(cls._sizes.copy().values())


def growth_limit(foreseen: float) -> float:
    """Return the bytes up to which claims may grow, together with those that were `foreseen`."""
    if os.environ.get(LIMIT_VARIABLE):
        return memory_limit()
    limit = _machine_limit()
    return min(limit, foreseen + _GROWING_SHARE * (limit - foreseen))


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

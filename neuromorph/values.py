"""Read and check the numbers that users give. `what` names the value in error messages."""

from __future__ import annotations

import operator
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from neuromorph.arrays import Array, Bools, Floats
from neuromorph.errors import ModelError
from neuromorph.support.units import strip_units


def numbers(value: Any, unit: str, what: str) -> Floats:
    """Return a finite, read-only float64 copy of `value`, in `unit`."""
    plain = strip_units(value, unit, what)
    try:
        if np.asarray(plain).dtype.kind not in "biuf":
            raise TypeError
        array = np.array(plain, dtype=np.float64)
    except (TypeError, ValueError):
        raise ModelError(
            f"{what} is {value!r:.80}, but must be a number or a regular array of numbers"
            f"{' in ' + unit if unit else ''}."
        ) from None
    require(np.isfinite(array), array, what, "", "finite. Remove NaN and infinite values")
    array.flags.writeable = False
    return array


def scalar(value: Any, unit: str, what: str) -> float:
    """Return one finite number, in `unit`."""
    array = numbers(value, unit, what)
    if array.ndim:
        raise ModelError(f"{what} has shape {array.shape}, but must be a single number.")
    return float(array)


def positive(value: Any, unit: str, what: str) -> float:
    """Return one number above zero, in `unit`."""
    number = scalar(value, unit, what)
    require(number > 0, number, what, unit, "above 0")
    return number


def not_negative(value: Any, unit: str, what: str) -> float:
    """Return one number that is zero or more, in `unit`."""
    number = scalar(value, unit, what)
    require(number >= 0, number, what, unit, "0 or more")
    return number


def per_cell(value: Any, unit: str, what: str) -> Floats:
    """Return one number, or one for each cell."""
    array = numbers(value, unit, what)
    if array.ndim > 1:
        raise ModelError(f"{what} has shape {array.shape}. Give one number, or one for each cell.")
    return array


def whole(value: Any, what: str, minimum: int = 0, maximum: int | None = None) -> int:
    """Return an integer within the given bounds."""
    try:
        if isinstance(value, bool):
            raise TypeError
        number = operator.index(value)
    except TypeError:
        raise ModelError(f"{what} is {value!r}, but must be a whole number (an int).") from None
    if number < minimum:
        raise ModelError(f"{what} is {number}, but must be at least {minimum}.")
    if maximum is not None and number > maximum:
        raise ModelError(f"{what} is {number:,}, but must be at most {maximum:,}.")
    return number


def numbered(given: int | Iterable[int], what: str, maximum: int) -> Sequence[int]:
    """Return the numbers that are listed, or so many from 0."""
    if isinstance(given, str) or not isinstance(given, Iterable):
        return range(whole(given, f"The number of {what}", 1, maximum))
    if isinstance(given, range) and given:  # It may be too long to list.
        for end in (given[0], given[-1]):
            whole(end, f"Each of {what}", 0, maximum)
        return given
    listed = [whole(number, f"Each of {what}", 0, maximum) for number in given]
    if not listed or len(set(listed)) < len(listed):
        raise ModelError(f"{what} is {listed!r:.80}. List at least one, and none twice.")
    return listed


def require(ok: Bools | bool, values: Array | float, what: str, unit: str, rule: str) -> None:
    """Raise unless `ok` holds everywhere, naming the first value that breaks `rule`."""
    if np.all(ok):
        return
    where = np.unravel_index(np.argmin(ok), np.shape(ok))
    position = f" at index {', '.join(map(str, where))}" if where else ""
    found = f"{np.broadcast_to(values, np.shape(ok))[where]:g} {unit}".strip()
    raise ModelError(f"{what} is {found}{position}, but must be {rule}.")


def require_size(values: Array, size: int, what: str) -> None:
    """Raise unless `values` is one number, or one for each of `size` cells."""
    if values.ndim and values.shape != (size,):
        raise ModelError(
            f"{what} has {len(values)} values, but there are {size} cells. "
            "Give one number, or one for each cell."
        )


def require_resolved(tau: Floats | float, dt: float, what: str) -> None:
    """Raise if a time constant is below the step, where Euler's decay would change sign."""
    rule = f"at least dt ({dt:g} ms). Lengthen it, or give the network a smaller dt"
    require(np.asarray(tau) >= dt * (1 - 1e-12), tau, what, "ms", rule)


def store(description: object, **fields: Any) -> None:
    """Set the checked fields of a frozen dataclass."""
    for name, value in fields.items():
        object.__setattr__(description, name, value)

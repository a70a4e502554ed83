"""Read and check the numbers that users give. `what` names the value in error messages."""

from __future__ import annotations

import copy
import math
import operator
from collections.abc import Iterable, Mapping, MutableSequence, MutableSet, Sequence
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np
from scipy import sparse

from neuromorph.arrays import Array, Bools, Floats
from neuromorph.errors import ModelError
from neuromorph.support.units import has_unit, strip_units

SINGLE = 2.0**-22
"""The share by which a float32 may be off after an operation or two."""

_PLAIN = {bool, int, float, np.int32, np.int64, np.float32, np.float64}


def reals(value: Any, unit: str, what: str) -> Floats:
    """Return a float64 copy of `value`, in `unit`, with NaN for what is masked or missing."""
    try:
        return np.array(_plain(value, unit, what), dtype=np.float64)
    except ModelError:
        raise
    except (TypeError, ValueError, OverflowError):
        raise ModelError(
            f"{what} is {value!r:.80}, but must be a number or a regular array of numbers"
            f"{' in ' + unit if unit else ''}."
        ) from None


def _plain(value: Any, unit: str, what: str) -> Any:
    """Take units and masks off at every depth, since NumPy would drop them without a word."""
    if type(value) in _PLAIN:
        return value
    if isinstance(value, Sequence) and not isinstance(value, str | bytes | range):
        return [np.nan if x is None else _plain(x, unit, what) for x in value]
    if isinstance(value, Decimal | Fraction):
        return float(value)
    if value is None or isinstance(value, Mapping):
        raise TypeError
    value = strip_units(value, unit, what)
    array = np.asarray(value)
    if array.dtype == object and (array.ndim or isinstance(value, np.ndarray)):
        array = np.array(_plain([*array.flat], unit, what), np.float64).reshape(array.shape)
    if array.dtype.kind not in "biuf":
        raise TypeError
    return np.where(np.ma.getmaskarray(value), np.nan, array) if has_mask(value) else array


def has_mask(value: Any) -> bool:
    """Say whether a value is a masked array of NumPy or Astropy, or a quantity that holds one."""
    array = getattr(value, "magnitude", value)
    return isinstance(array, np.ndarray) and hasattr(array, "mask")


def numbers(value: Any, unit: str, what: str) -> Floats:
    """Return a finite, read-only float64 copy of `value`, in `unit`."""
    array = reals(value, unit, what)
    rule = "finite. Remove or fill the values that are NaN, infinite or masked"
    require(np.isfinite(array), array, what, "", rule)
    array.flags.writeable = False
    return array


def unit_among(value: Any, units: Sequence[str], what: str) -> str:
    """Return the first of `units` in which `value` can be expressed. Plain numbers fit any."""
    for unit in units:
        with suppress(ModelError):
            reals(value, unit, what)
            return unit
    raise ModelError(
        f"{what} is {value!r:.80}, but must be plain numbers, or have a unit that converts to one of "
        f"{', '.join(filter(None, units))}."
    )


def owned(value: Any) -> Any:
    """Return a copy that the caller cannot change, for a value whose unit or meaning is not yet known.

    Containers are copied at every depth, and arrays become read-only. Other objects are kept.
    """
    if type(value) in _PLAIN:
        return value
    if type(value) in (list, tuple):
        return type(value)(map(owned, value))
    if isinstance(value, Mapping):
        twin = copy.copy(value) if isinstance(value, dict) else {}
        for key, item in value.items():
            twin[key] = owned(item)
        return twin
    if isinstance(value, np.ndarray):
        if value.flags.writeable or not value.flags.owndata:
            value = copy.deepcopy(value) if value.dtype == object else value.copy()
            value.flags.writeable = False
        return value
    if hasattr(type(value), "__array__"):
        with suppress(
            Exception
        ):  # A view of a file or of a running model cannot be copied as such.
            return value * 1 if has_unit(value) else copy.deepcopy(value)
        return value if has_unit(value) else np.array(value)
    mutable = isinstance(value, MutableSequence | MutableSet) or sparse.issparse(value)
    return copy.deepcopy(value) if mutable else value


def named(value: Any, what: str, example: str) -> dict[str, Any]:
    """Return an `owned` dict of values that are given by name."""
    if not hasattr(value, "keys"):
        raise ModelError(f"{what} is {value!r:.80}. Give a dict by name, such as {example}.")
    return owned(dict(value))


def several(given: Any, kind: type, what: str) -> tuple[Any, ...]:
    """Return a tuple of the objects of one class that are given, alone or in any collection."""
    items = tuple(given) if isinstance(given, Iterable) else (given,)
    for item in items:
        if not isinstance(item, kind):
            raise ModelError(f"{what}: expected an nm.{kind.__name__}, not {item!r:.80}.")
    return items


def scalar(value: Any, unit: str, what: str) -> float:
    """Return one finite number, in `unit`."""
    if type(value) is float and math.isfinite(value):
        return value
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
        plain = type(value) is int  # Each trial asks this, so it must be quick.
        if not plain and (
            isinstance(value, bool | np.bool_) or np.ma.is_masked(value) or has_unit(value)
        ):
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
    if isinstance(given, str) or not isinstance(given, Iterable) or getattr(given, "ndim", 1) != 1:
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
    if ok is True or np.asarray(ok).all():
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
    require(np.asarray(tau) >= dt * (1 - SINGLE), tau, what, "ms", rule)


def store(description: object, **fields: Any) -> None:
    """Set the checked fields of a frozen dataclass."""
    for name, value in fields.items():
        object.__setattr__(description, name, value)

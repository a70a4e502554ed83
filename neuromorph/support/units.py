"""Turn the quantities of unit libraries into plain numbers in our units."""

from __future__ import annotations

import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from neuromorph.errors import ModelError

# Each gives a quantity's numbers, and the factor from their unit to ours.
_SPLITTERS: dict[str, Callable[[Any, str], tuple[Any, Any]]] = {
    "pint": lambda x, unit: (x.magnitude, (1.0 * x.units).to(unit).magnitude),
    "quantities": lambda x, unit: (x.magnitude, x.units.rescale(unit or "dimensionless").magnitude),
    "astropy": lambda x, unit: (x.value, x.unit.to(unit)),
}


def has_unit(value: Any) -> bool:
    """Say whether a value is a quantity of any library."""
    known = _library(value) is not None or _masks_a_quantity(value)
    return known or hasattr(type(value), "unit") or hasattr(value, "units")


def strip_units(value: Any, unit: str, what: str) -> Any:
    """Express a quantity in `unit`; pass any other value through.

    The empty unit means a pure number. Quantities of unknown libraries are refused.
    """
    if not has_unit(value):
        return value
    if _masks_a_quantity(value):
        if (library := _library(value.data)) != "astropy":
            raise ModelError(
                f"{what} is a masked array made from a quantity of {library}, and NumPy has dropped "
                f"its unit. Mask plain numbers{' in ' + unit if unit else ''} instead."
            )
        return np.ma.array(strip_units(value.data, unit, what), mask=value.mask)
    if (library := _library(value)) is None:
        raise ModelError(
            f"{what} carries a unit that we cannot read ({type(value).__name__}). "
            f"Pass plain numbers in {unit or 'no unit'}."
        )
    try:
        if library == "brian2":
            return _from_brian2(value, unit)
        # A library's own conversion may keep a narrow dtype, and so round or overflow.
        return np.multiply(*_SPLITTERS[library](value, unit), dtype=np.float64)
    except Exception as error:  # The libraries' errors have no other base in common.
        raise ModelError(
            f"{what} is {value!r:.80}, which cannot be expressed in {unit or 'pure numbers'}. "
            "Correct its unit, or pass a plain number."
        ) from error


def _masks_a_quantity(value: Any) -> bool:
    if not isinstance(value, np.ma.MaskedArray) or _library(value):
        return False
    # A column of an Astropy table need not have a unit.
    return _library(value.data) is not None and getattr(value.data, "unit", "") is not None


def _library(value: Any) -> str | None:
    modules = (cls.__module__ for cls in type(value).__mro__)
    # Astropy's masked array has no unit of its own.
    packages = (name.partition(".")[0] for name in modules if not name.startswith("astropy.utils"))
    return next((name for name in packages if name == "brian2" or name in _SPLITTERS), None)


def _from_brian2(value: Any, unit: str) -> Any:
    brian2 = sys.modules["brian2"]
    ours = eval(unit or "1", vars(brian2))  # `unit` is one of our own literals.
    if not brian2.have_same_dimensions(value, ours):
        raise ValueError("wrong dimension")
    return np.divide(np.asarray(value), float(ours), dtype=np.float64)

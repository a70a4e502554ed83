"""Turn the quantities of unit libraries into plain numbers in our units."""

from __future__ import annotations

import sys
from typing import Any

import numpy as np

from neuromorph.errors import ModelError


def strip_units(value: Any, unit: str, what: str) -> Any:
    """Express a Brian2, Pint or ``quantities`` value in `unit`; pass plain values through.

    The empty unit means a pure number. Quantities of other libraries are refused.
    """
    if isinstance(value, list | tuple):
        return [x if type(x) in (int, float) else strip_units(x, unit, what) for x in value]
    libraries = {cls.__module__.partition(".")[0] for cls in type(value).__mro__}
    try:
        if "brian2" in libraries:
            return _from_brian2(value, unit)
        if "pint" in libraries:
            return value.to(unit).magnitude
        if "quantities" in libraries:
            return value.rescale(unit or "dimensionless").magnitude
    except (TypeError, ValueError) as error:
        raise ModelError(
            f"{what} is {value!r}, which cannot be expressed in {unit or 'pure numbers'}. "
            "Correct its unit, or pass a plain number."
        ) from error
    if hasattr(type(value), "unit") or hasattr(value, "units"):
        raise ModelError(
            f"{what} carries a unit that we cannot read ({type(value).__name__}). "
            f"Pass plain numbers in {unit or 'no unit'}."
        )
    return value


def _from_brian2(value: Any, unit: str) -> Any:
    brian2 = sys.modules["brian2"]
    ratio = value / eval(unit or "1", vars(brian2))  # `unit` is one of our own literals.
    if not brian2.is_dimensionless(ratio):
        raise ValueError("wrong dimension")
    return np.asarray(ratio)

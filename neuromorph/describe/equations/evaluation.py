"""The value of a tree, in NumPy."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from scipy import special

from neuromorph.describe.equations.trees import UNARY, Expression, Operation

_OPERATIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in UNARY if name != "exprel"},
    "exprel": special.exprel,
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "**": np.power,
    "%": np.mod,
    "neg": np.negative,
    "min": np.minimum,
    "max": np.maximum,
    "where": np.where,
    "<": lambda a, b: np.less(a, b) * 1.0,
    "<=": lambda a, b: np.less_equal(a, b) * 1.0,
    "==": lambda a, b: np.equal(a, b) * 1.0,
    "!=": lambda a, b: np.not_equal(a, b) * 1.0,
}


def evaluate(expression: Expression, values: Mapping[str, Any]) -> Any:
    """Return the value of an expression, given those of its names."""
    if isinstance(expression, Operation):
        return _OPERATIONS[expression.name](*(evaluate(x, values) for x in expression.operands))
    return values[expression] if isinstance(expression, str) else expression

"""Tell the user when a register has overflowed."""

from __future__ import annotations

import warnings

import numpy as np

from neuromorph.arrays import Ints
from neuromorph.backend import Plan
from neuromorph.errors import BlowUpError, OverflowWarning

INPUT, WRAP, CEILING, FLOOR = KINDS = range(4)

_EVENTS = (
    "a cell's input in one step (a_in) exceeded 16 bits",
    "a cell's current (u) wrapped round at 24 bits",
    "a cell's voltage (v) saturated upwards at 24 bits",
    "a cell's voltage (v) saturated downwards at 24 bits, so it will recover early",
)


class Alarm:
    """Raises at an overflow if `strict`, or else warns, once. A voltage at its floor only ever warns."""

    def __init__(self, plan: Plan, strict: bool) -> None:
        self._plan, self._strict, self._said = plan, strict, set[str]()

    def check(self, flags: Ints) -> None:
        """Take a word for each neuron, with a bit for each of the `KINDS` that happened in a block."""
        for kind in KINDS if np.count_nonzero(flags) else ():
            if not (cells := np.flatnonzero(flags >> kind & 1)).size:
                continue
            name, _ = self._plan.locate(int(cells[0]))
            message = (
                f"Fixed-point overflow in population {name!r}: {_EVENTS[kind]}. Weaken its input, "
                "or give the backend more headroom, as in Loihi2Backend(headroom=4)."
            )
            if self._strict and kind != FLOOR:
                raise BlowUpError(message)
            if message not in self._said:
                self._said.add(message)
                warnings.warn(message, OverflowWarning, stacklevel=2)

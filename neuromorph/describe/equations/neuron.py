"""A neuron that is given by its equations."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from neuromorph.arrays import Floats
from neuromorph.describe.equations.dynamics import Dynamics, Reading
from neuromorph.describe.equations.evaluation import evaluate
from neuromorph.describe.equations.trees import Expression, names_in
from neuromorph.describe.signals import Signal, require_signal_size, signal
from neuromorph.errors import ModelError, unknown_name
from neuromorph.values import (
    named,
    per_cell,
    require,
    require_resolved,
    require_size,
    store,
    unit_among,
)

_UNITS = ("", "mV", "ms", "pA", "nS", "pF", "kHz")
_NOTHING: Mapping[str, Any] = MappingProxyType({})


@dataclass(frozen=True, eq=False, init=False)
class Neuron:
    """A neuron that follows your own equations, with time in ms.

    Args:
        equations: Lines of the form ``dx/dt = expression`` or ``name = expression``. One must give
            ``dv/dt``, for the voltage in mV. ``I`` is the summed input in pA, ``t`` the time, ``xi``
            white noise, and ``rand`` a number between 0 and 1 that is drawn in each step.
        threshold: The condition under which the cell spikes. Without one, it never does.
        reset: The statements that follow a spike, such as ``"v = c; u += d"``.
        refractory: The time in ms after a spike in which the cell cannot fire again, or a condition
            that keeps it so for as long as it holds.
        parameters: The constants by name, each one number or one for each cell.
        initial: The first value of each state variable. It is a number, one for each cell, or an
            expression, which may use the parameters and the other first values.
        current: Injected current in pA, as for `LIF`. It is part of ``I``.
        method: ``"euler"``, ``"exponential_euler"`` or ``"rk4"``.
        frozen: The state variables that stand still while the cell is refractory. By default this
            is ``v`` if `reset` sets it and `refractory` is a time, and otherwise none.
    """

    equations: str
    threshold: str | None
    reset: str | None
    refractory: Floats | str
    parameters: Mapping[str, Floats]
    initial: Mapping[str, Floats | str]
    current: Signal
    method: str
    frozen: tuple[str, ...]
    dynamics: Dynamics = field(repr=False, init=False)
    """The trees that the text stands for."""
    _starts: Mapping[str, Expression] = field(repr=False, init=False)
    _time_constants: ClassVar[tuple[str, ...]] = ()

    def __init__(
        self,
        equations: str,
        *,
        threshold: str | None = None,
        reset: str | None = None,
        refractory: ArrayLike | str = 0.0,
        parameters: Mapping[str, ArrayLike] = _NOTHING,
        initial: Mapping[str, ArrayLike | str] = _NOTHING,
        current: ArrayLike | Signal = 0.0,
        method: str = "euler",
        frozen: str | Iterable[str] | None = None,
    ) -> None:
        owner = type(self).__name__
        constants = named(parameters, f"{owner}: parameters", '{"tau": 20}')
        reading = Reading(owner, equations, constants)
        reading.require_method(method)
        resets = () if reset is None else tuple(reading.assignments("reset", reset))
        if isinstance(refractory, str):
            lasting = reading.condition("refractory", refractory)
        else:
            lasting, refractory = None, per_cell(refractory, "ms", f"{owner}: refractory")
            require(refractory >= 0, refractory, f"{owner}: refractory", "ms", "0 or more")
        if threshold is None and (resets or lasting is not None or np.any(refractory)):
            raise ModelError(
                f"{owner} has a reset or a refractory period, but never spikes. "
                'Give it a threshold, such as "v > -50".'
            )
        if frozen is None:
            frozen = ["v"] if lasting is None and "v" in dict(resets) else []
        held = tuple(frozen) if np.iterable(frozen) and not isinstance(frozen, str) else (frozen,)
        first = named(initial, f"{owner}: initial", '{"v": -65}')
        for name in (*held, *first):
            if not isinstance(name, str) or name not in reading.derivatives:
                raise unknown_name("state variable", name, reading.derivatives)
        store(
            self,
            equations=equations,
            threshold=threshold,
            reset=reset,
            refractory=refractory,
            parameters={n: cell_values(x, f"{owner}: {n}") for n, x in constants.items()},
            initial={
                n: x if isinstance(x, str) else cell_values(x, f"{owner}: initial {n}", n == "v")
                for n, x in first.items()
            },
            current=signal(current, "pA", f"{owner}: current"),
            method=method,
            frozen=held,
            dynamics=Dynamics(
                derivatives=reading.derivatives,
                named=reading.named,
                threshold=None if threshold is None else reading.condition("threshold", threshold),
                reset=resets,
                refractory=lasting,
                frozen=tuple(map(str, held)),
                method=method,
            ),
            _starts={
                n: reading.expression(f"initial {n}", x)
                for n, x in first.items()
                if isinstance(x, str)
            },
        )

    def check(self, owner: str, size: int, dt: float) -> None:
        """Raise unless this suits a population of `size` cells."""
        starts = {f"initial {name}": value for name, value in self.initial.items()}
        for name, value in {**self.parameters, **starts, "refractory": self.refractory}.items():
            require_size(np.asarray(value), size, f"{owner}: {name}")
        require_signal_size(self.current, size, f"{owner}: current")
        for name in self._time_constants if self.method != "exponential_euler" else ():
            require_resolved(self.parameters[name], dt, f"{owner}: {name}")

    def first_state(self, owner: str, v_init: Floats | None) -> dict[str, Floats]:
        """Return the first value of each state variable. `v_init` replaces that of ``v``."""
        found = {name: x for name, x in self.initial.items() if not isinstance(x, str)}
        found |= {} if v_init is None else {"v": v_init}
        while missing := [name for name in self.dynamics.derivatives if name not in found]:
            known = {**self.parameters, **found}
            ready = (n for n in missing if {*names_in(self._starts.get(n, n))} <= known.keys())
            if (name := next(ready, None)) is None:
                raise ModelError(
                    f"{owner} has no first value of {', '.join(missing)}. Give each in initial=, as "
                    "a number or in terms of the parameters and the other first values, without I, t "
                    "or noise."
                )
            with np.errstate(all="ignore"):
                value = evaluate(self._starts[name], known)
            found[name] = per_cell(value, "", f"{owner}: initial {name}")
        return found


def cell_values(given: Any, what: str, is_voltage: bool = False) -> Floats:
    """Read a number for each cell. A quantity is converted to the one of our units that fits it."""
    return per_cell(given, "mV" if is_voltage else unit_among(given, _UNITS, what), what)

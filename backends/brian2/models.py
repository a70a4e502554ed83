"""A population that follows equations -> a NeuronGroup of its own, under Brian2's integrators.

Its synapses stay in the group of all neurons. That group lends it the input before each step, and
takes its spikes and voltages. The equations have pure numbers in our units.
"""

from __future__ import annotations

from collections.abc import Collection
from typing import Any

import brian2 as b2
import numpy as np
import sympy
from brian2.parsing.sympytools import str_to_sympy, sympy_to_str

from neuromorph.arrays import Floats
from neuromorph.backend import Model, Operation, Plan, span
from neuromorph.compile.junctions import coupling
from neuromorph.describe.equations.trees import Expression

from .groups import numpy_function

_INPUT = "(drive - shunt*(x0 - before))"
_CALLED: dict[
    str, tuple[str, Any]
] = {  # Brian2's language lacks these or limits them to 32 bits, or SymPy would rewrite them.
    "<": ("is_less", lambda a, b: 1.0 * (a < b)),
    "<=": ("is_at_most", lambda a, b: 1.0 * (a <= b)),
    "==": ("is_equal", lambda a, b: 1.0 * (a == b)),
    "!=": ("is_unequal", lambda a, b: 1.0 * (a != b)),
    "%": ("remainder_of", np.mod),
    "floor": ("rounded_down", np.floor),
    "min": ("smaller", np.minimum),
    "max": ("larger", np.maximum),
    "where": ("either", np.where),
}
_ARGUMENTS = {"rounded_down": 1, "either": 3}


class ModelGroup:
    """The `group` of one population, and its exchange with the group of all neurons."""

    def __init__(
        self, plan: Plan, model: Model, neurons: Any, name: str, probed: Collection[str]
    ) -> None:
        dynamics, self._all, self.cells = model.dynamics, neurons, span(model.cells)
        recorded = [x for x in dynamics.named if x in probed]
        held = [*dict.fromkeys(["v", *dynamics.derivatives]), *dynamics.noise, *recorded]
        self._names = {x: f"x{k}" for k, x in enumerate([*held, *model.parameters])}
        self._namespace = {n: numpy_function(f, _ARGUMENTS.get(n, 2)) for n, f in _CALLED.values()}
        # Brian2 keeps its time in seconds, which rounds otherwise. A stage may be at half a step.
        self._namespace["time_of"] = numpy_function(lambda x: np.rint(2 * x) / 2 * plan.dt, 1)
        self._coupling = coupling(plan)[self.cells]
        self._numbers: dict[str, float] = {}
        lines = [f"{x} : 1" for x in ("drive", "shunt", "before", "jump")]
        lines.append("dead_time : second (constant)")
        for x, own in self._names.items():
            if x in dynamics.derivatives:
                flag = " (unless refractory)" * (x in dynamics.frozen)
                lines.append(f"d{own}/dt = {self._code(dynamics.derivatives[x])}/ms : 1{flag}")
            else:
                lines.append(f"{own} : 1")
        threshold, refractory = (
            otherwise if x is None else f"{self._code(x)} != 0"
            for x, otherwise in ((dynamics.threshold, "False"), (dynamics.refractory, "dead_time"))
        )
        reset, recording = (
            "\n".join(f"{self._names[x]} = {self._code(value)}" for x, value in statements)
            for statements in (dynamics.reset, [(x, dynamics.named[x]) for x in recorded])
        )
        self.group = group = b2.NeuronGroup(
            len(model.cells),
            "\n".join(lines),
            method={"exponential_euler": _exponential_euler}.get(dynamics.method, dynamics.method),
            threshold=threshold,
            reset=reset,
            refractory=refractory,
            namespace=self._namespace | self._numbers,
            clock=neurons.clock,
            name=name,
            order=-2,
        )
        group.dead_time = (plan.neurons.refractory[self.cells] + 1) * neurons.clock.dt
        for x, values in {**model.parameters, **model.initial}.items():
            self[x][:] = values
        free = "*int(not_refractory)" * ("v" in dynamics.frozen)
        group.run_regularly(f"x0 += jump{free}", when="after_groups")
        if recording:
            group.run_regularly(recording, when="after_resets")

    def __contains__(self, variable: str) -> bool:
        return variable in self._names

    def __getitem__(self, variable: str) -> Floats:
        """Return the live values of a variable."""
        return self.group.variables[self._names[variable]].get_value()

    def take_input(self) -> None:
        """Copy the input of the coming step."""
        drive = self._shared("current") + self._shared("i_syn")
        given = {
            "drive": drive / float(b2.pA),
            "shunt": self._shared("g_syn") / float(b2.nS) - self._coupling,
            "before": self._shared("v") / float(b2.mV),
            "jump": self._shared("jump") / float(b2.mV),
        }
        for name, values in given.items():
            self.group.variables[name].set_value(values)

    def give_spikes(self) -> None:
        """Make the cells that have fired here fire in the group of all neurons."""
        thresholds = self._shared("v_threshold")
        thresholds[:] = np.inf
        thresholds[self.group.spikes] = -np.inf

    def give_voltages(self) -> None:
        """Copy the voltages, which synapses need."""
        self._shared("v")[:] = self["v"] * float(b2.mV)

    def _shared(self, name: str) -> Floats:
        return self._all.variables[name].get_value()[self.cells]

    def _code(self, tree: Expression) -> str:
        if isinstance(tree, str):
            return {"I": _INPUT, "t": "time_of(t/dt)", **self._names}[tree]
        if not isinstance(tree, Operation):  # SymPy would round a literal, and fold it into others.
            self._numbers[name := f"number{len(self._numbers)}"] = tree
            return name
        name, operands = tree.name, [self._code(x) for x in tree.operands]
        if name == "neg":
            return f"(-{operands[0]})"
        if name in ("+", "-", "*", "/", "**"):
            return f"({f' {name} '.join(operands)})"
        return f"{_CALLED[name][0] if name in _CALLED else name}({', '.join(operands)})"


def _exponential_euler(equations: Any, variables: Any = None, method_options: Any = None) -> str:
    """Write the update. Brian2's own divides by a variable's factor, and so fails where that is 0."""
    updates, assignments = [], []
    for name, rate in equations.get_substituted_expressions(variables):
        factor = sympy_to_str(str_to_sympy(rate.code).diff(sympy.Symbol(name, real=True)))
        updates.append(f"_{name} = {name} + dt*({rate.code})*exprel(dt*({factor}))")
        assignments.append(f"{name} = _{name}")
    return "\n".join(updates + assignments)

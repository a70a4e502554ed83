"""Write the routine of a tile: its synaptic input, its cells' own equations, and what is recorded.

A `LIF` and a `Neuron` differ only in the middle part. Our own names begin with an underscore, which
users' names cannot.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from neuromorph.arrays import Floats
from neuromorph.backend import Model, Plan, Probe, Synapse, span
from neuromorph.compile.plan import MAX_BURST
from neuromorph.describe.equations.trees import (
    Expression,
    Operation,
    apply,
    names_in,
    slope,
    substitute,
)
from neuromorph.describe.synapses import NMDA, DoubleExponential, GapJunction, Jump

from .magnesium import write_block
from .routines import Draft, tree
from .tables import Tape
from .variables import Variable, Variables


class _Term(NamedTuple):
    """An input that gives the current ``pull - shunt v``."""

    synapse: Synapse | None
    pull: Expression | None
    shunt: Expression | None = None


class TileWriter:
    """Writes the `draft` for some consecutive cells of one population."""

    def __init__(self, plan: Plan, variables: Variables, constants: Tape, tile: range) -> None:
        self._plan, self._variables, self._tile, self._own = plan, variables, tile, span(tile)
        self._population, self._position = plan.locate(tile.start)
        self._terms: list[_Term] = []
        self._jumps: Expression | None = None
        self.draft = Draft(constants)
        self.bursts = -1
        """The offset of how often each cell has fired in this step, if that can be more than once."""

    def write(self, inputs: Iterable[Variable], probes: Mapping[Probe, int], read: bool) -> None:
        """Write the step. Each probe has an offset, and the currents are `read` if a rule needs them."""
        plan, draft, model = self._plan, self.draft, self._plan.models.get(self._population)
        for name, offset in self._variables.cells.items():
            draft.variable(name, offset + self._tile.start)
        draft.let("_before", "v")
        # What is the same in all cells comes first, so that it is summed once, and the slowest last.
        inputs = sorted(inputs, key=lambda v: (isinstance(v.synapse, NMDA), not v.shared))
        for number, variable in enumerate(inputs):
            self._receive(variable, f"_s{number}")
        synaptic, adapting = list(self._terms), [] if model else self._adapt()
        if self._population not in plan.driven:
            draft.constant("_injected", plan.neurons.current[self._own])
        drive = "_current" if self._population in plan.driven else "_injected"
        terms = [_held(x) if isinstance(x.synapse, GapJunction) else x for x in synaptic + adapting]
        draft.let("_pull", _sum([drive, *(x.pull for x in terms)]))
        draft.let("_shunt", _sum(x.shunt for x in terms))
        current = tree("_pull - _shunt*v" if any(x.shunt is not None for x in terms) else "_pull")
        if read:
            draft.store("_i_syn", _flow(synaptic, "i"))
        else:
            with draft.rarely("_last"):
                draft.store("_i_syn", _flow(synaptic, "i"))
        self._record(probes, {"syn": synaptic, "adapt": adapting})
        notable = plan.stable_conductance[self._own] / 2
        if model:
            self._watch(synaptic, _sum, notable)
            self._finish(model, current, self._follow(model, current), probes)
        else:
            leak, gain = (plan.dt / x[self._own] for x in (plan.neurons.tau_m, plan.neurons.c_m))
            draft.constant("_leak", leak)
            draft.constant("_gain", gain)
            self._watch(synaptic, partial(_in_a_step, "_leak"), leak + gain * notable)
            self._leak(drive, terms, len(adapting))

    def _receive(self, variable: Variable, s: str) -> None:
        """Take the value of a synaptic variable, and decay it for the next step."""
        plan, draft, synapse = self._plan, self.draft, variable.synapse
        offset = self._variables.synaptic[variable] + (not variable.shared) * self._position
        draft.variable(s, offset, each=not variable.shared)
        draft.let(product := (value := f"{s}_now"), s)
        if isinstance(synapse, DoubleExponential):
            self._rise(synapse, s, value)
        elif isinstance(synapse, Jump | NMDA | GapJunction):  # These are summed anew in each step.
            if not variable.shared:
                draft.store(s, 0.0)
        elif synapse in self._variables.decayed and not variable.shared:
            draft.variable(f"{s}_decayed", self._variables.decayed[synapse], each=False)
            product = f"{s}*{s}_decayed"  # Without a name of its own, it is fused with the sum.
        elif not variable.shared:
            draft.constant(f"{s}_decay", 1 - plan.dt / self._variables.taus(synapse)[self._own])
            draft.store(s, f"{value}*{s}_decay")
        if isinstance(synapse, Jump):
            self._jumps = value
        elif isinstance(synapse, GapJunction):
            draft.constant("_coupling", self._variables.coupling[self._own])
            self._terms.append(_Term(synapse, value, "_coupling"))
        elif (reversal := getattr(synapse, "reversal", None)) is None:
            self._terms.append(_Term(synapse, tree(product)))
        else:
            self._conduct(synapse, tree(product), reversal)

    def _rise(self, synapse: Synapse, x: str, value: str) -> None:
        rise, draft, dt = self._plan.rises[synapse], self.draft, self._plan.dt
        draft.variable(s := f"{x}_risen", self._variables.reserve(len(self._tile)))
        constants: dict[str, ArrayLike] = {
            "of_s": rise.of_s[self._own],
            "of_x": rise.of_x[self._own],
            "feed": dt * rise.feed,
            "x_decay": 1 - dt / rise.tau_rise,
            "s_decay": 1 - dt / rise.tau_decay,
        }
        for name, values in constants.items():
            draft.constant(f"{x}_{name}", values)
        names = {name: f"{x}_{name}" for name in constants} | {"x": x, "s": s}
        draft.let(value, "of_s*s + of_x*x", **names)
        draft.store(s, "s*s_decay + feed*x", **names)
        draft.store(x, "x*x_decay", **names)

    def _conduct(self, synapse: Synapse, g: Expression, reversal: float) -> None:
        draft = self.draft
        if isinstance(synapse, NMDA):
            share = f"_open{self._plan.synapses.index(synapse)}"
            if not any(term.synapse == synapse for term in self._terms):
                write_block(draft, share, synapse.mg)
            g = apply("*", share, _times(g, f"{share}_scale"))
        draft.constant(name := f"_reversal{len(self._terms)}", reversal)
        self._terms.append(_Term(synapse, _times(g, name) if reversal else None, g))

    def _watch(
        self, terms: Sequence[_Term], total: Callable[[list[Any]], Expression], notable: Floats
    ) -> None:
        """Keep the peak of the summed conductances, whenever their `total` is near the limit."""
        conducting = (x for x in terms if not isinstance(x.synapse, NMDA | GapJunction))
        if watched := [x.shunt for x in conducting if x.shunt is not None]:
            self.draft.constant("_notable", notable.min())
            with self.draft.rarely(apply("<", "_notable", total(watched))):
                self.draft.store("_g_peak", apply("max", "_g_peak", _sum(watched)))

    def _adapt(self) -> list[_Term]:
        """Take the currents of adaptation, and move its variables on."""
        plan, draft, own, terms = self._plan, self.draft, self._own, list[_Term]()
        layers = [layer for layer in plan.adaptations if layer.present[own.start]]
        for k, layer in enumerate(layers):
            draft.variable(w := f"_w{k}", self._variables.reserve(len(self._tile)))
            draft.constant(f"{w}_rate", plan.dt / layer.tau[own])
            for name in ("coupling", "increment", "reversal"):
                draft.constant(f"{w}_{name}", getattr(layer, name)[own])
            draft.constant(f"{w}_rest", plan.neurons.v_rest[own])
            draft.let(now := f"{w}_now", w)
            draft.store(w, f"{w} + {w}_rate*({w}_coupling*(v - {w}_rest) - {w})")
            conducting = _Term(None, tree(f"{now}*{w}_reversal"), now)
            terms.append(
                conducting if layer.is_conductance[own.start] else _Term(None, tree(f"-{now}"))
            )
        return terms

    def _record(self, probes: Mapping[Probe, int], terms: Mapping[str, Sequence[_Term]]) -> None:
        for number, (probe, offset) in enumerate(probes.items()):
            quantity, _, kind = probe.variable.partition("_")
            if quantity in ("i", "g") and kind in terms:
                chosen = [x for x in terms[kind] if probe.synapse in (None, x.synapse)]
                self.draft.variable(f"_probe{number}", offset)
                self.draft.store(f"_probe{number}", _flow(chosen, quantity))

    def _free(self) -> Expression | None:
        """Return the condition under which a cell is not refractory, unless it never is."""
        if not (steps := self._plan.neurons.refractory[self._own]).any():
            return None
        self.draft.constant("_refractory", steps)
        return tree("_spiked < _step - _refractory")

    def _leak(self, drive: str, terms: Sequence[_Term], adaptations: int) -> None:
        """Write the step rule of a `LIF`. Its leak is one more conductance."""
        cells, draft, own = self._plan.neurons, self.draft, self._own
        for name in ("v_rest", "v_reset", "v_threshold"):
            draft.constant(name, getattr(cells, name)[own])
        pull = _in_a_step(tree("_leak*v_rest"), [drive, *(x.pull for x in terms)])
        shunt = _in_a_step("_leak", [x.shunt for x in terms])
        change = tree("pull - shunt*v", pull=_sum([pull, self._jumps]), shunt=shunt)
        free = self._free()
        floored = "x"
        if np.isfinite(cells.v_min[own.start]):
            draft.constant("v_min", cells.v_min[own])
            floored = "max(x, v_min)"
        draft.store("v", floored, x=apply("+", "v", _unless_held(free, change)))
        with draft.firing("v > v_threshold", free):
            draft.store("_spiked", "_step")
            draft.let("_gap", "v_threshold - v_reset")
            draft.let("_bursts", 1.0)
            if cells.multiple[own.start]:
                self.bursts = self._variables.reserve(len(self._tile))
                draft.variable("_bursts", self.bursts)
                draft.store("_bursts", f"clip(floor((v - v_reset)/_gap), 1, {MAX_BURST})")
            reset = tree("v - _bursts*_gap" if cells.subtract[own.start] else "v_reset")
            draft.store("v", floored, x=reset)
            for k in range(adaptations):
                draft.store(f"_w{k}", f"_w{k} + _w{k}_increment")

    def _follow(self, model: Model, current: Expression) -> Expression | None:
        """Write a step of a `Neuron`'s equations. Return the condition under which it may fire."""
        draft, dynamics = self.draft, model.dynamics
        own = slice(self._position, self._position + len(self._tile))
        for name, values in model.parameters.items():
            draft.constant(name, values[own] if values.ndim else values)
        for name in (*dynamics.derivatives, *dynamics.noise):
            if name != "v":
                draft.variable(name, self._variables.states[self._population, name] + own.start)
        draft.constant("_dt", self._plan.dt)
        draft.let("t", "_step*_dt")
        free = self._free()
        if dynamics.refractory is not None:
            draft.variable("_held", self._variables.reserve(len(self._tile)))
            draft.store(
                "_held", "_held and still", still=substitute(dynamics.refractory, {"I": current})
            )
            free = tree("_held == 0")
        gates = {name: free if name in dynamics.frozen else None for name in dynamics.derivatives}
        self._integrate(model, current, gates)
        if self._jumps is not None:
            draft.let("_new_v", "_new_v + jumps", jumps=_unless_held(gates["v"], self._jumps))
        for name in dynamics.derivatives:
            draft.store(name, f"_new_{name}")
        return free

    def _finish(
        self,
        model: Model,
        current: Expression,
        free: Expression | None,
        probes: Mapping[Probe, int],
    ) -> None:
        """Write a `Neuron`'s spike, and record its named parts, again if there is a reset."""
        draft, dynamics, named = self.draft, model.dynamics, []
        for number, (probe, offset) in enumerate(probes.items()):
            if probe.variable in dynamics.named:
                draft.variable(name := f"_named{number}", offset)
                draft.store(name, dynamics.named[probe.variable], I=current)
                named.append((name, dynamics.named[probe.variable]))
        if dynamics.threshold is None:
            return
        changes = [*dynamics.reset, *named]
        if "I" in names_in(*(value for _, value in changes)):
            for name in ("_pull", "_shunt"):
                draft.carry(name, name)
        with draft.firing(substitute(dynamics.threshold, {"I": current}), free):
            draft.let("t", "_step*_dt")
            draft.store("_spiked", "_step")
            if dynamics.refractory is not None:
                draft.store("_held", 1.0)
            for name, value in changes:
                draft.store(name, "new", new=substitute(value, {"I": current}))

    def _integrate(
        self, model: Model, current: Expression, gates: Mapping[str, Expression | None]
    ) -> None:
        """Name the new value of each state variable x as ``_new_x``."""
        draft, method = self.draft, model.dynamics.method
        rates = {x: substitute(f, {"I": current}) for x, f in model.dynamics.derivatives.items()}

        def stage(k: int, share: float) -> None:
            """Name the derivatives after following those of the last stage for a share of the step."""
            moved: dict[str, Expression] = {"t": tree(f"t + {share}*_dt")} if k > 1 else {}
            for x in rates if k > 1 else ():
                draft.let(f"_x{k}_{x}", f"x + {share}*_dt*rate", x=x, rate=f"_k{k - 1}_{x}")
                moved[x] = f"_x{k}_{x}"
            for x, rate in rates.items():
                draft.let(
                    f"_k{k}_{x}", "rate", rate=_unless_held(gates[x], substitute(rate, moved))
                )

        for k, share in enumerate([0, 0.5, 0.5, 1] if method == "rk4" else [0], 1):
            stage(k, share)
        for x, rate in rates.items():
            mean = tree(f"_k1_{x}")
            if method == "rk4":
                mean = tree(f"(_k1_{x} + 2*(_k2_{x} + _k3_{x}) + _k4_{x})/6")
            elif method == "exponential_euler" and (factor := slope(rate, {x: 1.0})):
                mean = _unless_held(gates[x], tree("k*exprel(a*_dt)", k=mean, a=factor))
            draft.let(f"_new_{x}", "x + _dt*mean", x=x, mean=mean)


def _sum(terms: Iterable[Expression | None]) -> Expression:
    present = [term for term in terms if term is not None]
    return reduce(lambda a, b: apply("+", a, b), present) if present else 0.0


def _times(value: Expression, factor: Expression) -> Expression:
    """Multiply. A product's second factor is mostly the same in all cells, so it takes the new one."""
    if isinstance(value, Operation) and value.name == "*":
        return apply("*", value.operands[0], apply("*", value.operands[1], factor))
    return apply("*", value, factor)


def _in_a_step(leak: Expression, values: Iterable[Expression | None]) -> Expression:
    """Add some currents or conductances to that of the leak, by what they do to a `LIF` in a step."""
    return _sum([leak, *(_times(x, "_gain") for x in values if x is not None)])


def _flow(terms: Sequence[_Term], quantity: str) -> Expression:
    """Return the summed current ("i") or conductance ("g") of some terms, at the start of the step."""
    pull, shunt = _sum(x.pull for x in terms), _sum(x.shunt for x in terms)
    return shunt if quantity == "g" else tree("pull - shunt*_before", pull=pull, shunt=shunt)


def _held(term: _Term) -> _Term:
    """Return a term whose current stays as it is at the start of the step."""
    return _Term(term.synapse, _flow([term], "i"))


def _unless_held(free: Expression | None, change: Expression) -> Expression:
    return change if free is None else apply("where", free, change, 0.0)

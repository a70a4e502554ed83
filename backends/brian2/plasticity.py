"""A plastic pathway -> Brian2 Synapses. Each synapse keeps its own copy of every trace."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import brian2 as b2
import numpy as np

from neuromorph.arrays import Floats, Ints
from neuromorph.backend import Learning, Local, Pathway, Plan
from neuromorph.compile.learning import TARGETS, Phase
from neuromorph.compile.noise import all_successes
from neuromorph.describe.synapses import Jump

from .groups import numpy_function
from .synapses import links_of

# With n spikes in one step, u and the resources follow these products in closed form.
_FACILITATING = """
    remaining = (1 - u)**count * (1 - fraction)**(count*(count + 1)/2)
    u = 1 - (1 - u)*(1 - fraction)**count"""
_DEPRESSING = "remaining = (1 - fraction)**count"
_RELEASE = """
    released = resources*(1 - remaining)
    resources -= released"""


class PlasticSynapses:
    """The Brian2 `objects` of one pathway. Weights are pure numbers in our units, as the rule's are."""

    def __init__(self, plan: Plan, pathway: Pathway, neurons: Any, sources: Any, name: str) -> None:
        self._rule, self._neurons = pathway.learning, neurons
        self._spikes: list[tuple[int, Ints]] = []
        external = pathway.pre.start >= plan.n_neurons
        self._count = "emitted(timestep(t, dt) - lag{}, i)" if external else "1"
        self._model = ["w : 1", "lag : integer (constant)"]
        self._namespace: dict[str, Any] = dict(sources.namespace) if external else {}
        self._scheduled: dict[str, list[str]] = {"start": [], "after_synapses": [], "end": []}
        on_pre, on_post = {"pre": self._transmission(plan, pathway)}, None
        if self._rule:
            on_pre["learn"], on_post = self._learning(self._rule)
        self._synapses = synapses = b2.Synapses(
            sources if external else neurons,
            neurons,
            "\n".join(self._model),
            on_pre=on_pre,
            on_post=on_post,
            namespace=self._namespace,
            clock=neurons.clock,
            name=name,
        )
        self.objects = [synapses]
        i, j, weights, delays = np.broadcast_arrays(*links_of(pathway))
        synapses.connect(i=i - plan.n_neurons * external, j=j, namespace={})
        synapses.w, synapses.lag = weights, delays
        synapses.pre.delay, synapses.pre.order = delays * neurons.clock.dt, -2
        if pathway.chance:
            synapses.number = np.arange(len(weights))
        if pathway.release:
            synapses.fraction, synapses.resources = pathway.release.fraction, 1
        for when, lines in self._scheduled.items():
            if lines:
                synapses.run_regularly("\n".join(lines), when=when, name=f"{name}_{when}")
        if self._rule:
            synapses.learn.delay = (delays + self._rule.latency) * neurons.clock.dt
            upkeep = b2.NetworkOperation(
                lambda: self._normalise(), clock=neurons.clock, when="end", order=1
            )
            self.objects.append(upkeep)

    @property
    def weights(self) -> Floats:
        """The live weights."""
        return self._synapses.variables["w"].get_value()

    def teach(self, step: int, signals: Floats, key: float) -> None:
        """Set the gate, the reward and the key of the step, once the neurons have fired."""
        self._key = key + step
        if not (rule := self._rule):
            return
        self._step, fired, variables = step, self._neurons.spikes, self._synapses.variables
        variables["gate"].set_value(signals[0])
        variables["reward"].set_value(signals[1] + signals[2] * np.isin(fired, rule.rewarded).sum())
        if reach := max(
            (len(local.y) for local in rule.locals if local.kind == "window"), default=0
        ):
            self._spikes = [(t, cells) for t, cells in self._spikes if 0 < step - t < reach]
            self._spikes += [(step, fired.copy())] if len(fired) else []

    def forget(self) -> None:
        """Drop the state that Brian2 does not hold."""
        self._spikes = []

    def _transmission(self, plan: Plan, pathway: Pathway) -> str:
        number = plan.synapses.index(pathway.synapse)
        variable = "jump" if isinstance(pathway.synapse, Jump) else f"s{number}"
        lines, amount = [f"count = {self._count.format('')}"], "count"
        if chance := pathway.chance:

            def passing(k: Ints, count: Floats) -> Floats:
                spikes = np.ones(len(k)) * count
                return all_successes(self._key, chance.streams[k], spikes, chance.probability[k])

            self._model.append("number : integer (constant)")
            self._namespace["passing"] = numpy_function(passing, 2)
            lines = [f"count = passing(number, {self._count.format('')})"]
        if release := pathway.release:
            self._model += ["fraction : 1 (constant)", "resources : 1", "u : 1"]
            self._scheduled["start"] += [
                f"resources = 1 - (1 - resources)*{release.recovery_decay!r}",
                f"u *= {release.facilitation_decay!r}",
            ]
            lines += [_FACILITATING if release.facilitates else _DEPRESSING, _RELEASE]
            amount = "released"
        lines.append(f"{variable}_post += w*{amount}*{pathway.synapse.weight_unit}")
        return "\n".join(line.strip() for line in "\n".join(lines).splitlines())

    def _learning(self, rule: Learning) -> tuple[str, str | None]:
        """Declare the rule's variables; return the code for a presynaptic and a postsynaptic spike."""
        self._model += ["elig : 1", "arrived : 1", "gate : 1 (shared)", "reward : 1 (shared)"]
        self._namespace |= {"w_min": rule.w_min, "w_max": rule.w_max}
        self._scheduled["start"] += ["arrived = 0", f"elig *= {rule.eligibility_decay!r}"]
        after: dict[str, list[str]] = {"pre": [], "post": []}
        self._names = [
            self._declare(k, local, after[local.side]) for k, local in enumerate(rule.locals)
        ]
        due = f"int((timestep(t, dt) + 1) % {rule.period} == 0)"
        self._scheduled["after_synapses"] += self._phase(rule, "step")
        self._scheduled["end"][:0] = self._phase(rule, "upkeep", f"gate*{due}")
        arrived = f"arrived = {self._count.format(f' - {rule.latency}')}"
        on_pre = [arrived, *self._phase(rule, "pre"), *after["pre"]]
        return "\n".join(on_pre), "\n".join([*self._phase(rule, "post"), *after["post"]]) or None

    def _declare(self, k: int, local: Local, after_spike: list[str]) -> str:
        """Return the expression for a local, and arrange for its updates."""
        name, spikes = f"x{k}", "arrived" if local.side == "pre" else "1"
        if local.kind == "spikes":
            return spikes
        if local.kind == "window":
            self._namespace[name] = numpy_function(self._window(local), 1)
            return f"{name}(j)"
        if local.kind == "input":
            self._namespace[name] = numpy_function(
                lambda i_syn: np.interp(i_syn, local.x, local.y), 1
            )
            return f"{name}(i_syn_post/pA)"
        self._model.append(f"{name} : 1")
        if local.kind == "response":
            self._scheduled["end"].append(f"{name} = {name}*{local.decay!r} + arrived")
        else:
            self._scheduled["start"].append(f"{name} *= {local.decay!r}")
            after_spike.append(f"{name} = 1" if local.kind == "nearest" else f"{name} += {spikes}")
        return name

    def _window(self, local: Local) -> Callable[[Ints], Floats]:
        def window(cells: Ints) -> Floats:
            sums = np.zeros(len(self._neurons))
            for step, fired in self._spikes:
                if self._step - step < len(local.y):
                    sums[fired] += local.y[self._step - step]
            return sums[cells]

        return window

    def _phase(self, rule: Learning, phase: Phase, gate: str = "gate") -> list[str]:
        lines = []
        for target in TARGETS:
            products = [
                [repr(term.coefficient), *(self._names[k] for k in term.locals)]
                + ["w"] * term.weight
                + ["elig"] * term.eligibility
                + ["reward"] * term.reward
                for term in rule.terms_of(phase, target)
            ]
            if change := " + ".join("*".join(product) for product in products):
                clipped = f"w = clip(w + {gate}*({change}), w_min, w_max)"
                lines.append(clipped if target == "weight" else f"elig = elig + {change}")
        return lines

    def _normalise(self) -> None:
        rule, variables = self._rule, self._synapses.variables
        if (
            rule
            and rule.total
            and (self._step + 1) % rule.period == 0
            and variables["gate"].get_value()
        ):
            cells, w = variables["_synaptic_post"].get_value(), self.weights
            for cell in np.unique(cells):
                if size := np.linalg.norm(w[own := cells == cell], rule.norm):
                    w[own] = np.clip(w[own] * rule.total / size, rule.w_min, rule.w_max)

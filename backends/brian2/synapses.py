"""Plan -> Brian2's Synapses, with the helper groups that hold NMDA gates and sums per pool."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import brian2 as b2
import numpy as np
from brian2 import ms, mV, nS, pA
from numpy.typing import ArrayLike

from neuromorph.backend import Pathway, Plan, Pooled, Synapse, indices
from neuromorph.describe.synapses import NMDA, GapJunction, Jump

_UNITS = {"mV": (mV, "volt"), "pA": (pA, "amp"), "nS": (nS, "siemens"), "": (1, "1")}
_GAP = "w*(v_pre - v_post) : amp"
_GATES = """
dx/dt = -x/tau_rise : 1
ds/dt = -s/tau_decay + alpha*x*(1 - s) : 1
"""


class Links(NamedTuple):
    """Synapses from i to j. The fields broadcast against each other."""

    i: ArrayLike
    j: ArrayLike
    weights: ArrayLike = 1.0
    delays: ArrayLike = 0


class Wirer:
    """Makes the `objects` that connect a plan's neurons and sources."""

    def __init__(self, plan: Plan, neurons: Any, sources: Any) -> None:
        self._plan, self._neurons, self._sources = plan, neurons, sources
        self.objects: list[Any] = []
        for k, synapse in enumerate(plan.synapses):
            own = [p for p in plan.static if p.synapse == synapse]
            if isinstance(synapse, NMDA):
                self._gated(k, synapse, own)
                continue
            if isinstance(synapse, GapJunction):
                self._sum(neurons, neurons, [*map(links_of, own)], f"i{k}", "nS", -1, _GAP)
                continue
            variable = "jump" if isinstance(synapse, Jump) else f"s{k}"
            listed = [links_of(p) for p in own if not isinstance(p.wiring, Pooled)]
            self._carry_spikes(listed, neurons, variable, synapse.weight_unit)
            if pooled := [p for p in own if isinstance(p.wiring, Pooled)]:
                self._pooled(pooled, variable, synapse)

    def _pooled(self, pathways: Sequence[Pathway], variable: str, synapse: Synapse) -> None:
        """Count the spikes that arrive from each pool, then pass the counts on within the step."""
        keys = [(p.pre, int(p.wiring.delays)) for p in pathways]
        pools = list(dict.fromkeys(keys))
        counters = self._group(len(pools), "total : 1", threshold="total > 0", reset="total = 0")
        counters.thresholder["spike"].when = "after_synapses"
        inward = [Links(indices(pre), n, 1.0, delay) for n, (pre, delay) in enumerate(pools)]
        self._carry_spikes(inward, counters, "total", "")
        outward = [
            Links(pools.index(key), indices(p.post), p.wiring.weights)
            for key, p in zip(keys, pathways, strict=True)
        ]
        on_pre = f"{variable}_post += w*total_pre"
        fan = self._connect(counters, self._neurons, outward, synapse.weight_unit, on_pre=on_pre)
        fan.pre.when, fan.pre.order = "after_synapses", 1

    def _gated(self, k: int, synapse: NMDA, pathways: Sequence[Pathway]) -> None:
        """Keep a gate for each sender and delay, and sum the gates at the start of each step."""
        parts = [(p, part) for p in pathways for part in p.wiring.by_delay()]
        banks = list(dict.fromkeys((p.pre, int(part.delays)) for p, part in parts))
        starts = np.cumsum([0, *(len(pre) for pre, _ in banks)])
        constants = {name: getattr(synapse, name) * ms for name in ("tau_rise", "tau_decay")}
        gates = self._group(starts[-1], _GATES, namespace=constants | {"alpha": synapse.alpha / ms})
        inward = [
            Links(indices(pre), start + np.arange(len(pre)), 1.0, delay)
            for (pre, delay), start in zip(banks, starts, strict=False)
        ]
        self._carry_spikes(inward, gates, "x", "")
        pooled, listed = [], []
        for pathway, part in parts:
            bank = banks.index((pathway.pre, int(part.delays)))
            if isinstance(part, Pooled):
                pooled.append(Links(bank, indices(pathway.post), part.weights))
            else:
                targets = pathway.post.start + part.targets
                listed.append(Links(starts[bank] + part.senders, targets, part.weights))
        if listed:
            self._sum(gates, self._neurons, listed, f"listed{k}", "nS", order=-1)
        if pooled:
            sums = self._group(len(banks), "s : 1")
            self._sum(
                gates, sums, [Links(each.j, n) for n, each in enumerate(inward)], "s", "", order=-2
            )
            self._sum(sums, self._neurons, pooled, f"pooled{k}", "nS", order=-1)

    def _carry_spikes(self, links: Iterable[Links], post: Any, variable: str, unit: str) -> None:
        """Add weights to a variable when spikes arrive. `Links.i` are the Plan's cell numbers."""
        first, links = self._plan.n_neurons, list(links)
        # An event says that a cell fired; how often is looked up when it arrives.
        on_pre = f"{variable}_post += w*emitted(timestep(t, dt) - lag, i)"
        if recurrent := [each for each in links if np.max(each.i) < first]:
            own = on_pre if self._plan.neurons.multiple.any() else f"{variable}_post += w"
            self._connect(self._neurons, post, recurrent, unit, on_pre=own)
        if external := [
            e._replace(i=np.subtract(e.i, first)) for e in links if np.max(e.i) >= first
        ]:
            self._connect(self._sources, post, external, unit, on_pre=on_pre)

    def _sum(
        self,
        pre: Any,
        post: Any,
        links: Sequence[Links],
        variable: str,
        unit: str,
        order: int,
        term: str = "",
    ) -> None:
        model = f"{variable}_post = {term or f'w*s_pre : {_UNITS[unit][1]}'} (summed)"
        for updater in self._connect(pre, post, links, unit, model).summed_updaters.values():
            updater.when, updater.order = "before_start", order  # Before the currents are computed.

    def _group(self, size: int, model: str, **options: Any) -> Any:
        group = b2.NeuronGroup(int(size), model, method="euler", **options, **self._identity())
        self.objects.append(group)
        return group

    def _connect(
        self,
        pre: Any,
        post: Any,
        links: Sequence[Links],
        unit: str,
        model: str = "",
        **options: Any,
    ) -> Any:
        columns = zip(*(np.broadcast_arrays(*each) for each in links), strict=True)
        i, j, weights, delays = map(np.concatenate, columns)
        scale, dimension = _UNITS[unit]
        model = f"w : {dimension} (constant)\nlag : integer (constant)\n{model}"
        synapses = b2.Synapses(
            pre, post, model, namespace=pre.namespace, **options, **self._identity()
        )
        synapses.connect(i=i, j=j, namespace={})
        synapses.w = weights * scale
        if delays.any():
            synapses.lag = delays
            synapses.delay = delays * post.clock.dt
        self.objects.append(synapses)
        return synapses

    def _identity(self) -> dict[str, Any]:
        """Brian2 runs objects in the order of their names, so we fix those."""
        return {"name": f"wiring{len(self.objects):04}", "clock": self._neurons.clock}


def links_of(pathway: Pathway) -> Links:
    """List a pathway's synapses in the Plan's cell numbers."""
    listed = pathway.wiring.listed()
    ends = (listed.senders + pathway.pre.start, listed.targets + pathway.post.start)
    return Links(*ends, listed.weights, listed.delays)

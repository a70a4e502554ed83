"""Random networks that mix every feature of the graph."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse

from neuromorph.conformance.rules import RULES, example_rule
from neuromorph.describe.connectors import AllToAll, Connector, FixedInDegree, OneToOne, Random
from neuromorph.describe.groups import Group, Population, Slice
from neuromorph.describe.network import VARIABLES, Network
from neuromorph.describe.neurons import LIF, Adaptation, PoissonNeuron
from neuromorph.describe.plasticity import ShortTerm
from neuromorph.describe.signals import Redrawn, Schedule, WhiteNoise
from neuromorph.describe.stimuli import Poisson, SpikeTimes
from neuromorph.describe.synapses import NMDA, Conductance, Current, Jump, Synapse

STEPS = 400
"""The number of steps that a generated network's stimuli are made for."""


def random_network(seed: int, portable: bool = False, plastic: bool = False) -> Network:
    """Return a small, active network; the same one for the same seed.

    If `portable`, it has only what chips share; if `plastic`, some synapses change.
    Its values are not round, so that no voltage ties with its threshold.
    """
    return _Generator(seed, portable, plastic).network


class _Generator:
    def __init__(self, seed: int, portable: bool, plastic: bool) -> None:
        self.rng, self.portable = np.random.default_rng([seed, portable]), portable
        self.dt = self.pick(0.1, 0.25, 0.5, 1.0)
        self.network = net = Network(dt=self.dt, seed=seed)
        self.synapses: dict[str, list[Synapse]] = {}
        # Some networks lack delays or resets altogether, as backends treat those differently.
        self.delayed, self.plain = (not portable and self.chance(p) for p in (0.7, 0.3))
        self.refractory = 0 if portable else self.pick(0, 3) * self.dt
        self.tau_m = self.rng.uniform(20, 50) * self.dt
        populations = [self.population(f"cells {k}") for k in range(self.rng.integers(1, 4))]
        senders: list[Group] = [*populations, self.spike_times("given"), self.pacemaker()]
        for population in populations:
            noise = net.source(
                f"noise {population.name}", population.size, self.poisson(population)
            )
            synapse = self.pick(*self.synapses[population.name])
            net.project(noise, population, synapse, self.strength(synapse), OneToOne())
            senders.append(noise)
            for variable in VARIABLES:
                net.record(self.part(population), variable, every=self.pick(1, 3) * self.dt)
            if not isinstance(synapse, Jump):
                net.record(population, "i_syn", synapse)
        for pre in (*senders, *populations, *populations):
            self.project(self.part(pre), self.part(self.pick(*populations)))
        if plastic:
            rate = self.rng.uniform(100, 400) / self.dt
            stochastic = net.population(
                "stochastic", 9, PoissonNeuron(rate, 10, self.per_cell(9, 50, 90))
            )
            self.synapses[stochastic.name] = [Current(4 * self.dt)]
            names = self.rng.permutation(list(RULES))[:3]
            for name, post in zip(names, (stochastic, *populations * 2), strict=False):
                self.project(self.part(self.pick(*senders, stochastic)), self.part(post), name)

    def pick(self, *options: Any) -> Any:
        return options[self.rng.integers(len(options))]

    def chance(self, p: float = 0.5) -> bool:
        return bool(self.rng.random() < p)

    def per_cell(self, size: int, low: float, high: float) -> Any:
        return self.rng.uniform(low, high, self.pick(None, size))

    def schedule(self, size: int, low: float, high: float) -> Schedule:
        steps = np.sort(self.rng.choice(STEPS // 2, 4, replace=False))
        return Schedule(steps * self.dt, [self.per_cell(size, low, high) for _ in steps])

    def population(self, name: str) -> Population:
        size, rich = int(self.rng.integers(8, 40)), not (self.portable or self.plain)
        rest = self.per_cell(size, -72, -66)
        varied = rich and self.chance()
        neuron = LIF(
            c_m=self.per_cell(size, 150, 300),
            tau_m=self.tau_m * (1 if self.plain else self.per_cell(size, 0.8, 1.2)),
            v_rest=rest,
            v_reset=rest if self.portable else self.per_cell(size, -75, -58),
            v_threshold=self.per_cell(size, -54, -49),
            refractory=self.rng.integers(0, 8, size) * self.dt if varied else self.refractory,
            current=self.current(size, rich),
            adaptation=self.adaptations(size)[: self.rng.integers(3) * rich],
            reset=self.pick("value", "subtract") if rich else "value",
        )
        currents: list[Synapse] = [Current(tau=self.rng.uniform(1, 15) * self.dt) for _ in range(2)]
        kinds = currents if self.portable else [*currents, Jump()]
        self.synapses[name] = [self.pick(*kinds)]
        if rich:
            kinds += [Conductance(self.rng.uniform(1, 15) * self.dt, e) for e in (0, -80)]
            rise, decay = self.rng.uniform([1, 20], [5, 60]) * self.dt
            kinds.append(
                NMDA(rise, decay, self.rng.uniform(0.02, 0.1) / self.dt, self.pick(0, 1.3), 5)
            )
            self.synapses[name] = [kinds[k] for k in self.rng.permutation(len(kinds))[:4]]
        start = None if self.portable else self.per_cell(size, -75, -52)
        return self.network.population(name, size, neuron, v_init=start)

    def current(self, size: int, rich: bool) -> Any:
        low, high = 2500 / self.tau_m, 4000 / self.tau_m
        if not rich:
            return self.per_cell(size, low, high)
        mean = self.pick(self.per_cell, self.schedule)(size, low, high)
        noise = WhiteNoise(mean, self.per_cell(size, 0, low) * np.sqrt(self.dt))
        return self.pick(mean, mean, noise, Redrawn(mean, low / 4, 7 * self.dt, shared=False))

    def adaptations(self, size: int) -> list[Adaptation]:
        leak, taus = 200 / self.tau_m, self.per_cell(size, 20, 90) * self.dt
        both = [
            Adaptation(
                taus, self.per_cell(size, 0, leak), coupling=self.per_cell(size, 0, leak / 5)
            ),
            Adaptation(
                taus / 2, self.per_cell(size, 0, leak / 5), reversal=self.per_cell(size, -90, -80)
            ),
        ]
        return both[:: self.pick(1, -1)]

    def pacemaker(self) -> Population:
        """Add cells that nothing can silence."""
        currents = self.rng.uniform(25, 40, 5) * 200 / self.tau_m
        neuron = LIF(tau_m=self.tau_m, current=currents, refractory=self.refractory)
        return self.network.population("pacemaker", 5, neuron)

    def poisson(self, population: Population) -> Poisson:
        make = self.pick(self.per_cell, self.schedule)
        rate = make(population.size, 200 / self.dt, 900 / self.dt)
        return Poisson(self.pick(rate, Redrawn(rate, 300 / self.dt, 25 * self.dt)))

    def spike_times(self, name: str) -> Group:
        steps = self.rng.integers(0, STEPS, 300)  # Enough for some to coincide.
        return self.network.source(
            name, 6, SpikeTimes(self.rng.integers(0, 6, 300), steps * self.dt)
        )

    def part(self, group: Group) -> Slice:
        some = self.rng.permutation(group.size)[: group.size // 2 + 1]
        return group[self.pick(slice(None), slice(2, -1), slice(None, None, 2), some)]

    def strength(self, synapse: Synapse) -> float:
        """Return a weight that moves the voltage by a few mV in all."""
        scale = 1.0
        if isinstance(synapse, Current | Conductance):
            scale = (200 if isinstance(synapse, Current) else 4) / synapse.tau
        elif isinstance(synapse, NMDA):
            scale = 40 / self.tau_m
        return self.rng.uniform(1, 2) * scale

    def project(self, pre: Slice, post: Slice, rule: str = "") -> None:
        own = self.chance()
        connect: Connector = self.pick(
            AllToAll(own), AllToAll(), Random(0.4, own), FixedInDegree(2, own), OneToOne()
        )
        if isinstance(connect, OneToOne):
            pre, post = pre[: min(len(pre), len(post))], post[: min(len(pre), len(post))]
        kinds = [s for s in self.synapses[post.group.name] if not (rule and isinstance(s, NMDA))]
        shape, synapse = (len(post), len(pre)), self.pick(*kinds)
        scale = self.strength(synapse) * (
            2 / len(pre) if isinstance(connect, AllToAll | Random) else 1
        )
        matrix = self.rng.normal(-scale / 4, scale, shape) * (self.rng.random(shape) < 0.7)
        weights = self.pick(scale / 3, -scale / 2, matrix, sparse.csr_matrix(matrix))
        weights = abs(weights) if synapse.weight_unit == "nS" else weights
        steps = self.pick(0, self.rng.integers(1, 12), self.rng.integers(0, 6, shape))
        changes = self.changes(rule, post, shape, scale) if rule else {}
        delay = steps * self.dt * self.delayed
        self.network.project(pre, post, synapse, weights, connect, delay, **changes)

    def changes(
        self, name: str, post: Slice, shape: tuple[int, int], scale: float
    ) -> dict[str, Any]:
        release = self.pick(0.3, self.rng.random(shape))
        short_term = ShortTerm(release, 30 * self.dt, self.pick(0, 20) * self.dt)
        gate = Schedule(np.array([0, 90, 130]) * self.dt, [1, 0, 0.7])
        options = example_rule(name, self.dt, scale, post)
        return options | {"learning": self.pick(1, gate), "short_term": self.pick(None, short_term)}

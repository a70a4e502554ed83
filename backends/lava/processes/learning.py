"""Connections that learn, depress or facilitate, with delays. No stock Process has both."""

from collections.abc import Sequence

import numpy as np
from lava.magma.core.decorator import implements, requires, tag
from lava.magma.core.model.py.model import PyLoihiProcessModel
from lava.magma.core.model.py.ports import PyInPort, PyOutPort
from lava.magma.core.model.py.type import LavaPyType
from lava.magma.core.process.ports.ports import InPort, OutPort
from lava.magma.core.process.process import AbstractProcess, ProcessParameters
from lava.magma.core.process.variable import Var
from lava.magma.core.resources import CPU
from lava.magma.core.sync.protocols.loihi_protocol import LoihiProtocol

from neuromorph.arrays import Array, Floats
from neuromorph.backend import Learning, Local, Pathway, Plan, Release, span
from neuromorph.compile.learning import TARGETS, Phase
from neuromorph.compile.noise import all_successes


class PlasticSynapses(AbstractProcess):
    """A plan's plastic pathways. Each has its `weights`, in shared memory, and its `rows` of `a_out`.

    Setting `restart` forgets all activity and leaves the weights alone.
    """

    def __init__(
        self, plan: Plan, n_outputs: int, rows: Sequence[int], weights: Sequence[Floats]
    ) -> None:
        super().__init__(plan=plan, rows=rows, weights=weights, n_outputs=n_outputs)
        self.spikes = InPort(shape=(plan.n_neurons,))
        self.i_syn = InPort(shape=(plan.n_neurons,))
        self.counts = InPort(shape=(max(plan.n_sources, 1),))
        self.teaching = InPort(shape=(3 * len(plan.plastic) + 1,))  # And the key.
        self.a_out = OutPort(shape=(n_outputs,))
        self.restart = Var(shape=(1,), init=0)


@implements(proc=PlasticSynapses, protocol=LoihiProtocol)
@requires(CPU)
@tag("floating_pt")
class PlasticSynapsesModel(PyLoihiProcessModel):
    """The CPU model of `PlasticSynapses`."""

    spikes: PyInPort = LavaPyType(PyInPort.VEC_DENSE, float)
    i_syn: PyInPort = LavaPyType(PyInPort.VEC_DENSE, float)
    counts: PyInPort = LavaPyType(PyInPort.VEC_DENSE, float)
    teaching: PyInPort = LavaPyType(PyInPort.VEC_DENSE, float)
    a_out: PyOutPort = LavaPyType(PyOutPort.VEC_DENSE, float)
    restart: Floats = LavaPyType(np.ndarray, float)

    def __init__(self, proc_params: ProcessParameters) -> None:
        super().__init__(proc_params)
        self.on_var_update()

    def on_var_update(self) -> None:
        plan, weights = self.proc_params["plan"], self.proc_params["weights"]
        self.step, self.buffer = 0, np.zeros(self.proc_params["n_outputs"])
        self.history = np.zeros((plan.max_delay + 1, plan.n_neurons + max(plan.n_sources, 1)))
        self.parts = [_Synapses(*pair) for pair in zip(plan.plastic, weights, strict=True)]

    def run_spk(self) -> None:
        self.a_out.send(self.buffer)
        self.buffer[:] = 0
        spikes, i_syn = self.spikes.recv(), self.i_syn.recv()
        self.history[self.step % len(self.history)] = np.concatenate([spikes, self.counts.recv()])
        received = self.teaching.recv()
        teaching, key = received[:-1].reshape(-1, 3), received[-1] + self.step
        for part, first, signals in zip(
            self.parts, self.proc_params["rows"], teaching, strict=True
        ):
            np.add.at(self.buffer[first:], *part.transmit(self.history, self.step, key))
            if part.learner:
                part.learner.learn(
                    part.arriving(self.history, self.step, True), spikes, i_syn, signals
                )
        self.step += 1


class _Synapses:
    """One pathway. The synapses of one sender with one delay share an axon."""

    def __init__(self, pathway: Pathway, weights: Floats) -> None:
        listed = pathway.wiring.listed()
        ends = np.broadcast_arrays(pathway.pre.start + listed.senders, listed.delays)
        (self.senders, self.delays), axons = np.unique(ends, axis=1, return_inverse=True)
        self.axons, self.targets, self.weights = axons.ravel(), listed.targets, weights
        self.release, self.chance = pathway.release, pathway.chance
        self.resources, self.u = np.ones(len(weights)), np.zeros(len(weights))
        self.learner = pathway.learning and _Learner(pathway.learning, self, span(pathway.post))

    def arriving(self, history: Floats, step: int, for_learning: bool = False) -> Floats:
        """Return the number of spikes at the end of each axon."""
        latency = self.learner.rule.latency if self.learner and for_learning else 0
        return history[(step - self.delays - latency) % len(history), self.senders]

    def transmit(self, history: Floats, step: int, key: float) -> tuple[Array, Floats]:
        """Return the targets of this step's spikes, and what each gets."""
        counts = self.arriving(history, step)[self.axons]
        if self.chance:
            counts = all_successes(key, self.chance.streams, counts, self.chance.probability)
        amounts = counts if self.release is None else self._released(self.release, counts)
        hit = np.flatnonzero(counts)
        return self.targets[hit], self.weights[hit] * amounts[hit]

    def _released(self, release: Release, counts: Floats) -> Floats:
        self.resources = 1 - (1 - self.resources) * release.recovery_decay
        self.u *= release.facilitation_decay
        before = self.resources.copy()
        for spike in range(int(counts.max())):
            hit = counts > spike
            left = self.u[hit] * release.facilitates
            self.u[hit] = left + release.fraction[hit] * (1 - left)
            self.resources[hit] *= 1 - self.u[hit]
        return before - self.resources


class _Learner:
    """The state of a rule, and its phases."""

    def __init__(self, rule: Learning, synapses: _Synapses, post: slice) -> None:
        self.rule, self.weights, self.post, self.step = rule, synapses.weights, post, 0
        self.ends = {"pre": synapses.axons, "post": synapses.targets}
        sizes = {"pre": len(synapses.senders), "post": post.stop - post.start}
        self.values = [np.zeros(sizes[local.side]) for local in rule.locals]
        self.eligibility = np.zeros(len(self.weights))
        # The postsynaptic spikes of the last steps, the latest first.
        depth = max((len(local.y) for local in rule.locals if local.kind == "window"), default=0)
        self.recent = np.zeros((depth, sizes["post"]))

    def learn(self, arriving: Floats, spikes: Floats, i_syn: Floats, signals: Floats) -> None:
        rule, counts = self.rule, {"pre": arriving, "post": spikes[self.post]}
        self.gate, self.reward = signals[0], signals[1] + signals[2] * spikes[rule.rewarded].sum()
        self.eligibility *= rule.eligibility_decay
        self.recent[1:], self.recent[:1] = self.recent[:-1].copy(), counts["post"]
        for local, value in zip(rule.locals, self.values, strict=True):
            value[:] = self._present(local, value, counts[local.side], i_syn[self.post])
        for side in ("pre", "post"):
            if counts[side].any():
                self._apply(side, np.flatnonzero(counts[side][self.ends[side]]))
                self._take_spikes(side, counts[side])
        self._apply("step", slice(None))
        self.step += 1
        if self.step % rule.period == 0 and self.gate:
            self._apply("upkeep", slice(None))
            self._normalise()
        for local, value in zip(rule.locals, self.values, strict=True):
            if local.kind == "response":
                value[:] = value * local.decay + arriving

    def _present(self, local: Local, value: Floats, spikes: Floats, i_syn: Floats) -> Floats:
        if local.kind == "spikes":
            return spikes
        if local.kind == "window":
            return local.y @ self.recent[: len(local.y)]
        if local.kind == "input":
            return np.interp(i_syn, local.x, local.y)
        return value if local.kind == "response" else value * local.decay

    def _take_spikes(self, side: str, spikes: Floats) -> None:
        for local, value in zip(self.rule.locals, self.values, strict=True):
            if (local.side, local.kind) == (side, "trace"):
                value += spikes
            elif (local.side, local.kind) == (side, "nearest"):
                value[spikes > 0] = 1

    def _apply(self, phase: Phase, which: Array | slice) -> None:
        for target in TARGETS:
            if not (terms := self.rule.terms_of(phase, target)):
                continue
            w, e, change = self.weights[which], self.eligibility[which], np.zeros(())
            for term in terms:
                product = (
                    term.coefficient
                    * self.reward**term.reward
                    * w**term.weight
                    * e**term.eligibility
                )
                for k in term.locals:
                    product = product * self.values[k][self.ends[self.rule.locals[k].side][which]]
                change = change + product
            if target == "weight":
                self.weights[which] = np.clip(
                    w + self.gate * change, self.rule.w_min, self.rule.w_max
                )
            else:
                self.eligibility[which] = e + change

    def _normalise(self) -> None:
        rule, cells = self.rule, self.ends["post"]
        if rule.total:
            sizes = np.bincount(cells, np.abs(self.weights) ** rule.norm)[cells] ** (1 / rule.norm)
            scaled = self.weights * rule.total / np.where(sizes > 0, sizes, 1)
            self.weights[:] = np.clip(scaled, rule.w_min, rule.w_max)

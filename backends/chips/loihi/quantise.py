"""Plan -> Image: choose each cell's scale, then round everything to it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from neuromorph.arrays import Bools, Floats, Ints
from neuromorph.backend import Obstacle, Pathway, Plan, Rounding, span
from neuromorph.compile.ranges import working_range
from neuromorph.describe.synapses import Current

from . import learning
from .image import (
    DECAY_UNIT,
    INPUT_LIMIT,
    INPUT_UNIT,
    MAX_BIAS,
    MAX_BIAS_EXPONENT,
    MAX_THRESHOLD,
    MAX_WEIGHT,
    STATE_LIMIT,
    Image,
    Learner,
    Synapses,
)
from .weights import round_keeping_sums

MIN_THRESHOLD = 16
MIN_EXPONENT = -6  # Only weights that learn go below 0, as they must fill their 8 bits.

_TRIED = np.geomspace(1, 0.5, 64)  # The shares of their highest threshold that cells try.
_SAMPLED = 20_000  # About so many weights of a bundle are rounded to choose among those.

# What we leave room for. A run that needs more is caught as it overflows.
_SWING = 4  # Times the distance from reset to threshold, either way.
_BURST = 8  # Spikes of a cell's strongest source in one step, on top of one from every sender.
_BUSY = 0.2  # Spikes a step from every sender for good, with half a burst from that source.


@dataclass(frozen=True, eq=False)
class _Bundle:
    """The synapses of one sign in a pathway, which share an exponent."""

    pathway: Pathway
    sign: int
    pre: Ints
    post: Ints
    delay: Ints
    sizes: Floats
    """In mV a step. For synapses that learn, the most that they can reach."""

    def largest(self, n: int) -> Floats:
        found = np.zeros(n)
        np.maximum.at(found, self.post, self.sizes)
        return found

    def exponent(self, gains: Floats, bits: int) -> Floats:
        """Return the least exponent that holds the weights, for each row of gains in a_in per mV."""
        excess = (self.largest(gains.shape[-1]) * gains).max(axis=-1) / ((1 << bits) - 1)
        # A negative exponent would floor the sum in every step, which inhibits.
        return np.asarray(np.ceil(np.log2(np.maximum(excess, 1))))

    def errors(self, gains: Floats) -> Floats:
        """Return each cell's squared share of error, for each row of gains in mantissas per mV.

        That is the error of its weights' sum, plus that of single weights, from a sample of them.
        """
        n, stride = gains.shape[1], len(self.post) // _SAMPLED | 1
        total = np.bincount(self.post, self.sizes, n) * gains
        # Equal weights onto one cell are rounded once.
        kinds, counts = np.unique((self.post + 1j * self.sizes)[::stride], return_counts=True)
        post = kinds.real.astype(int)
        sizes = kinds.imag * gains[:, post]
        onto = sparse.csr_array((counts, (post, np.arange(len(post)))), (n, len(post)))
        squares, size = ((onto @ x.T**2).T for x in (np.rint(sizes) - sizes, sizes))
        single = (
            squares / np.maximum(size, 1) / np.sqrt(np.maximum(np.bincount(self.post, None, n), 1))
        )
        return np.asarray(((np.rint(total) - total) / np.maximum(total, 1)) ** 2 + single)


class Quantiser:
    """Scales a plan that has no other obstacles. Voltages count from each cell's reset."""

    def __init__(self, plan: Plan, weight_bits: int, headroom: float) -> None:
        self._plan, self._bits, self._headroom = plan, weight_bits, headroom
        cells, dt, n = plan.neurons, plan.dt, plan.n_neurons
        self._du, self._dv, per_pa = np.ones(n), dt / cells.tau_m, np.zeros(n)
        for synapse, receiving in plan.receiving.items():
            if isinstance(synapse, Current):
                self._du[receiving], per_pa[receiving] = dt / synapse.tau, dt / cells.c_m[receiving]
        self._lost_u = np.rint(self._du * DECAY_UNIT).astype(np.int64)
        self._lost_v = np.minimum(np.rint(self._dv * DECAY_UNIT), DECAY_UNIT - 1).astype(np.int64)
        # Inputs make up for the rounded decays: a spike keeps its charge, and a current the voltage
        # that it leads to. A cell that hardly leaks is an integrator, and keeps its slope instead.
        leak = np.where(self._lost_v >= 16, self._lost_v / (DECAY_UNIT * self._dv), 1)
        self._per_pa = per_pa * leak
        self._per_weight = np.where(per_pa, self._per_pa * self._lost_u / DECAY_UNIT / self._du, 1)
        (self._gap, self._silent), self._start = working_range(plan), cells.v_init - cells.v_reset
        pull = (cells.v_rest - cells.v_reset) / cells.tau_m + cells.current / cells.c_m
        self._bias = leak * dt * pull
        self._bundles = [bundle for p in plan.pathways for bundle in self._split(p)]
        self._gain = self._fit(0.99 * STATE_LIMIT / INPUT_UNIT / (self._reach() * headroom))

    def _split(self, pathway: Pathway) -> Iterator[_Bundle]:
        listed = pathway.wiring.listed()
        pre = listed.senders.astype(np.int64) + pathway.pre.start
        post = listed.targets.astype(np.int64) + pathway.post.start
        delay = np.broadcast_to(listed.delays, pre.shape).astype(np.int64)
        weights = learning.bound(pathway.learning) if pathway.learning else listed.weights
        kicks = weights * self._per_weight[post]
        for sign in (1, -1):
            if (own := sign * kicks > 0).any():
                yield _Bundle(pathway, sign, pre[own], post[own], delay[own], sign * kicks[own])

    def _reach(self) -> Floats:
        """Return the mV that the range of each cell's v must stand for, so that all else fits too."""
        n = self._plan.n_neurons
        total, source, steady = np.zeros((3, 2, n))
        for bundle in self._bundles:
            side = int(bundle.sign < 0)
            total[side] += (summed := np.bincount(bundle.post, bundle.sizes, n))
            # In a step below 1 ms, a neuron has that much less time to spike.
            steady[side] += summed * (1 if bundle.pathway.pre.start >= n else min(self._plan.dt, 1))
            if bundle.pathway.pre.start >= n:
                source[side] = np.maximum(source[side], bundle.largest(n))
        a_in = (total + _BURST * source).max(axis=0)
        u = (_BUSY * steady + _BURST / 2 * source).max(axis=0) / self._du
        needs = [
            _SWING * self._gap,
            np.abs(self._start),
            -self._bias / np.maximum(self._dv, 1 / DECAY_UNIT),
            np.maximum(self._gap, self._start) + np.abs(self._bias) + np.maximum(u, a_in),
            a_in * STATE_LIMIT / (INPUT_LIMIT * INPUT_UNIT),
            np.abs(self._bias) * STATE_LIMIT / (MAX_BIAS << MAX_BIAS_EXPONENT),
        ]
        return np.max(needs, axis=0)

    def _fit(self, gain: Floats) -> Floats:
        """Lower each gain, in a_in per mV, so that like cells share a threshold and round well.

        The bound of a rule comes first: it must be the largest mantissa, for Loihi to clip there.
        """
        n = self._plan.n_neurons
        gain, self._exponents = gain.copy(), {}
        pinned = np.zeros(n, bool)
        plastic = [bundle for bundle in self._bundles if bundle.pathway.learning]
        if plastic:
            room = min((b.sizes * gain[b.post]).min() for b in plastic) / MAX_WEIGHT
            for bundle in plastic:
                self._exponents[bundle] = exponent = int(np.floor(np.log2(room)))
                gain[bundle.post] = MAX_WEIGHT * 2.0**exponent / bundle.sizes
                pinned[bundle.post] = True
        team = self._teams(gain * self._gap, ~(pinned | self._silent))
        top = np.full(n, np.inf)
        np.minimum.at(top, team, gain * self._gap)
        tried = np.where(pinned, gain, np.floor(np.outer(_TRIED, top[team])) / self._gap)
        static = [bundle for bundle in self._bundles if bundle not in plastic]
        errors = np.zeros_like(tried)
        for bundle in static:
            errors += bundle.errors(tried / 2.0 ** bundle.exponent(tried, self._bits)[:, None])
        best = np.argmin([np.bincount(team, row, n) for row in errors], axis=0)
        gain = tried[best[team], np.arange(n)]
        self._exponents |= {bundle: int(bundle.exponent(gain, self._bits)) for bundle in static}
        return gain

    def _teams(self, highest: Floats, free: Bools) -> Ints:
        """Number the sets of `free` cells that are to share a threshold, as a stock LIF has one.

        Those are the cells with equal decays, unless that would cost a population three bits.
        """
        team, limits = np.arange(len(free)), np.empty(len(free))
        for cells in map(span, self._plan.populations.values()):
            limits[cells] = highest[cells].min()
        decays = np.unique(self._lost_u * DECAY_UNIT + self._lost_v, return_inverse=True)[1]
        for alike in (np.flatnonzero(free & (decays == k)) for k in np.unique(decays[free])):
            while alike.size:
                near = limits[alike] <= 8 * limits[alike].min()
                team[alike[near]], alike = alike[near][0], alike[~near]
        return team

    def obstacles(self) -> Iterator[Obstacle]:
        """List the cells whose values lie too far apart for any one scale."""
        for name, cells in self._plan.populations.items():
            if not (self._gap * self._gain)[span(cells)].min() >= MIN_THRESHOLD:
                problem = (
                    "its weights, current or initial voltage are so "
                    "large that its threshold would get fewer "
                    f"than {MIN_THRESHOLD} levels"
                )
                yield Obstacle(f"population {name!r}", problem, "Weaken them, or raise v_threshold")
        for bundle in self._bundles:
            if self._exponents[bundle] < MIN_EXPONENT:
                problem = "the rule's bound is so small that its weights cannot fill 8 bits"
                remedy = "Widen the bounds, or give these cells fewer synapses"
                yield Obstacle(f"projection {bundle.pathway.name!r}", problem, remedy)

    def image(self) -> Image:
        """Round everything."""
        plan, scale = self._plan, self._gain * INPUT_UNIT
        vth = np.rint(self._gap * self._gain).astype(np.int64)
        v_init = np.rint(self._start * scale).astype(np.int64)
        bias = self._bias * scale
        bias_exp = np.ceil(np.log2(np.maximum(np.abs(bias) / MAX_BIAS, 1))).astype(np.int64)
        bias_mant = np.rint(bias / 2.0**bias_exp).astype(np.int64)
        rounded = {
            "threshold": (self._gap, vth / self._gain),
            "start": (self._start, v_init / scale),
            "bias": (self._bias, (bias_mant << bias_exp) / scale),
            "membrane decay": (self._dv, self._lost_v / DECAY_UNIT),
            "synaptic decay": (self._du, self._lost_u / DECAY_UNIT),
        }
        roundings = [
            _rounding(f"population {name!r}", quantity, [(a[span(cells)], b[span(cells)])])
            for name, cells in plan.populations.items()
            for quantity, (a, b) in rounded.items()
            if a[span(cells)].any()
        ]
        static, weights = [], dict[str, list[tuple[Floats, Floats]]]()
        for bundle in (bundle for bundle in self._bundles if not bundle.pathway.learning):
            static.append(synapses := self._round(bundle))
            unit = self._per_weight[bundle.post]
            pair = bundle.sizes / unit, np.abs(synapses.weights) / self._gain[bundle.post] / unit
            weights.setdefault(bundle.pathway.name, []).append(pair)
        learners = tuple(map(self._learner, plan.plastic))
        for pathway, learner in zip(plan.plastic, learners, strict=True):
            found = np.asarray(learner.synapses.mantissa * learner.unit, float)
            if np.any(first := np.broadcast_to(pathway.wiring.weights, found.shape)):
                weights.setdefault(pathway.name, []).append((first, found))
            error = max(learner.rule.coefficient_error, learner.rule.tau_error)
            roundings.append(Rounding(f"projection {pathway.name!r}", "rule", error, error))
        roundings += [_rounding(f"projection {n!r}", "weights", w) for n, w in weights.items()]
        joined = Synapses.joined(static)
        return Image(
            plan=plan,
            weight_bits=self._bits,
            du=self._lost_u - 1,  # The chip adds 1 to this decay, and not to the other.
            dv=self._lost_v,
            vth=np.where(self._silent, MAX_THRESHOLD, vth),
            bias_mant=bias_mant,
            bias_exp=bias_exp,
            v_init=v_init,
            synapses=joined[joined.mantissa != 0],
            learners=learners,
            millivolts=1 / scale,
            picoamperes=np.divide(1 / scale, self._per_pa, out=0 * scale, where=self._per_pa > 0),
            roundings=tuple(roundings),
        )

    def _round(self, bundle: _Bundle) -> Synapses:
        exponent = self._exponents[bundle]
        sizes = bundle.sizes * self._gain[bundle.post] / 2.0**exponent
        sizes = np.minimum(sizes, (1 << self._bits) - 1)
        mantissa = bundle.sign * round_keeping_sums(sizes, bundle.pre, bundle.post)
        exponents = np.full_like(mantissa, exponent)
        return Synapses(bundle.pre, bundle.post, mantissa, exponents, bundle.delay)

    def _learner(self, pathway: Pathway) -> Learner:
        assert pathway.learning
        bound, synapses = learning.bound(pathway.learning), Synapses.joined([])
        unit, sign = abs(bound) / MAX_WEIGHT, int(np.sign(bound))
        for b in (bundle for bundle in self._bundles if bundle.pathway is pathway):
            sizes = np.broadcast_to(np.abs(pathway.wiring.weights) / unit, b.pre.shape)
            mantissa = sign * round_keeping_sums(np.minimum(sizes, MAX_WEIGHT), b.pre, b.post)
            exponents = np.full_like(mantissa, self._exponents[b])
            synapses = Synapses(b.pre, b.post, mantissa, exponents, b.delay)
        rule = learning.lower(pathway.learning, self._plan.dt, self._headroom)
        return Learner(synapses, unit, sign, rule)


def _rounding(subject: str, quantity: str, pairs: Sequence[tuple[Floats, Floats]]) -> Rounding:
    return Rounding.between(subject, quantity, *map(np.concatenate, zip(*pairs, strict=True)))

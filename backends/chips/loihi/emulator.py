"""The state and the kernel of the Loihi 2 emulator."""

from __future__ import annotations

import copy
import zlib
from collections.abc import Callable, Sequence
from itertools import accumulate, pairwise
from pathlib import Path
from typing import Any

import numpy as np

from neuromorph.arrays import Array, Bools, Floats, Ints
from neuromorph.backend import Engine, Inputs, Outputs
from neuromorph.support.jit import cached, inner

from .delivery import Wiring, deliver, wiring
from .image import STATE_LIMIT, TRACES, Image, Learner
from .learning import switches
from .overflow import Alarm
from .plastic import Tables, draws, learn, tables

_LIMITS = np.array([[1 << 15], [1 << 23], [1 << 23], [1 << 23]], float)


class LoihiEngine(Engine):
    """Steps an `Image`.

    The cells' integers are held as float64. That is exact, as no product reaches 53 bits, and a
    vector unit multiplies it much faster than int64.
    """

    def __init__(self, image: Image, strict: bool) -> None:
        self._image, self._alarm = image, Alarm(image.plan, strict)
        self.description = f"integer emulator, {image.weight_bits}-bit weights"
        bias = image.bias_mant << image.bias_exp
        self._cells = np.stack(
            [4095 - image.du, 4096 - image.dv, bias, image.vth << 6], dtype=float
        )
        self._cells[:2] /= 4096
        self._wiring = wiring(image)
        self._tables = tables(image) if image.learners else None
        self.reset()

    def reset(self) -> None:
        start = self._image.v_init
        self._state = np.zeros((2, len(start)))
        self._state[1] = start
        self._waiting = np.zeros((self._image.plan.max_delay + 1) * len(start), np.int32)
        plan, learners = self._image.plan, self._image.learners
        self._mantissas = np.concatenate([np.arange(0), *(x.synapses.mantissa for x in learners)])
        shape = len(learners), len(TRACES), plan.n_neurons + plan.n_sources
        self._traces = np.zeros(shape, np.int64)

    def _own_mantissas(self) -> list[tuple[Learner, Ints]]:
        """Pair each learner with a view of its mantissas."""
        learners = self._image.learners
        edges = pairwise(accumulate((len(x.synapses.pre) for x in learners), initial=0))
        return [(x, self._mantissas[a:b]) for x, (a, b) in zip(learners, edges, strict=True)]

    def weights(self) -> list[Floats]:
        return [np.asarray(own * learner.unit, float) for learner, own in self._own_mantissas()]

    def set_weights(self, weights: Sequence[Floats]) -> None:
        for (learner, own), given in zip(self._own_mantissas(), weights, strict=True):
            own[:] = learner.mantissas(given)

    def fork(self) -> Engine:
        twin = copy.copy(self)
        twin.reset()
        return twin

    def advance(self, inputs: Inputs) -> Outputs:
        image, n = self._image, self._image.plan.n_neurons
        fired = np.empty((len(inputs), n), bool)
        traces = np.empty((2, len(inputs), len(image.probed)), np.int64)
        extremes = np.zeros((4, n))
        counts = np.ascontiguousarray(inputs.counts)
        learning = None
        if self._tables:
            steps = switches(image.plan, inputs), draws(inputs.start, len(inputs))
            learning = (self._tables, self._mantissas, self._traces, np.zeros(n, np.int64), *steps)
        state = (self._state, self._waiting, learning)
        _run(self._cells, self._wiring, *state, counts, image.probed, fired, traces, extremes)
        self._alarm.check(extremes >= _LIMITS)
        return image.outputs(inputs.start, fired, traces, self._state)


def _cached(function: Callable[..., None]) -> Any:
    """Numba notices changes only in a kernel's own file, so name its cache after the others."""
    others = "delivery.py", "image.py", "plastic.py"
    sources = b"".join(Path(__file__).with_name(name).read_bytes() for name in others)
    function.__qualname__ += f"_{zlib.crc32(sources):x}"
    return cached(function)


@_cached
def _run(
    cells: Floats,
    synapses: Wiring,
    state: Floats,
    waiting: Array,
    learning: tuple[Tables, Ints, Ints, Ints, Bools, Floats] | None,
    counts: Array,
    probed: Ints,
    fired: Bools,
    traces: Ints,
    extremes: Floats,
) -> None:
    """Run a block. `waiting` holds a_in for this step, then for the next, and so on."""
    n, active = state.shape[1], np.empty(len(synapses.first_place), np.uint32)
    for t in range(len(fired)):
        _update_currents(state[0], cells[0], waiting, extremes[0], extremes[1])
        _update_voltages(state[1], state[0], cells[1], cells[2], extremes[2], extremes[3])
        _fire(state[1], cells[3], fired[t])
        for k in range(len(probed)):
            traces[0, t, k], traces[1, t, k] = state[0, probed[k]], state[1, probed[k]]
        for k in range(len(waiting) - n):
            waiting[k] = waiting[k + n]
        waiting[-n:] = 0
        deliver(synapses, synapses.of_neurons, 0, fired[t], active, waiting)
        deliver(synapses, synapses.of_sources, n, counts[t], active, waiting)
        if learning is not None:  # Numba compiles a kernel without this for static networks.
            table, mantissas, kept, sums, on, random = learning
            learn(table, mantissas, kept, sums, on[t], random[t], fired[t], counts[t], waiting)


@inner
def _update_currents(u: Floats, kept: Floats, a_in: Array, most_in: Floats, most: Floats) -> None:
    for i in range(len(u)):
        given = np.float64(a_in[i])
        new = np.trunc(u[i] * kept[i]) + 64 * given
        most_in[i] = _larger(most_in[i], _larger(given, -1 - given))
        most[i] = _larger(most[i], _larger(new - 1, -new))
        wrap = 2.0 * STATE_LIMIT if new <= -STATE_LIMIT else 0.0
        u[i] = new + (-2.0 * STATE_LIMIT if new > STATE_LIMIT else wrap)


@inner
def _update_voltages(
    v: Floats, u: Floats, kept: Floats, bias: Floats, most: Floats, least: Floats
) -> None:
    for i in range(len(v)):
        new = np.trunc(v[i] * kept[i]) + u[i] + bias[i]
        most[i], least[i] = _larger(most[i], new), _larger(least[i], -new)
        new = _larger(new, 1.0 - STATE_LIMIT)
        v[i] = new if new < STATE_LIMIT - 1.0 else STATE_LIMIT - 1.0


@inner
def _fire(v: Floats, threshold: Floats, fired: Bools) -> None:
    for i in range(len(v)):
        fired[i] = spike = v[i] > threshold[i]
        v[i] = 0.0 if spike else v[i]


@inner
def _larger(a: float, b: float) -> float:
    return a if a > b else b  # One instruction, where `max` would also look for NaN.

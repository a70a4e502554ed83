"""The state and the kernel of the Loihi 2 emulator."""

from __future__ import annotations

import copy
import zlib
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numba import njit

from neuromorph.arrays import Array, Bools, Floats, Ints
from neuromorph.backend import Engine, Inputs, Outputs
from neuromorph.support.jit import cached

from .image import TRACES, Image, Learner
from .learning import switches
from .overflow import Alarm
from .plastic import Tables, draws, learn, tables


class LoihiEngine(Engine):
    """Steps an `Image`."""

    def __init__(self, image: Image, strict: bool) -> None:
        self._image, self._alarm = image, Alarm(image.plan, strict)
        self.description = f"integer emulator, {image.weight_bits}-bit weights"
        plan, synapses = image.plan, image.synapses[np.argsort(image.synapses.pre, kind="stable")]
        bias = image.bias_mant << image.bias_exp
        self._cells = np.stack([4095 - image.du, 4096 - image.dv, bias, image.vth << 6])
        self._wiring = (
            np.searchsorted(synapses.pre, np.arange(plan.n_neurons + plan.n_sources + 1)),
            (synapses.delay * plan.n_neurons + synapses.post).astype(np.uint32),
            synapses.weights.astype(np.int32),
        )
        self._tables = tables(image) if image.learners else None
        self.reset()

    def reset(self) -> None:
        start = self._image.v_init
        self._state = np.stack([0 * start, start])
        self._waiting = np.zeros((self._image.plan.max_delay + 1) * len(start), np.int64)
        plan, learners = self._image.plan, self._image.learners
        self._mantissas = np.concatenate([np.arange(0), *(x.synapses.mantissa for x in learners)])
        shape = len(learners), len(TRACES), plan.n_neurons + plan.n_sources
        self._traces = np.zeros(shape, np.int64)

    def _own_mantissas(self) -> list[tuple[Learner, Ints]]:
        """Pair each learner with a view of its mantissas."""
        learners = self._image.learners
        ends = np.cumsum([len(learner.synapses.pre) for learner in learners], dtype=int)
        return list(zip(learners, np.split(self._mantissas, ends)[:-1], strict=True))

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
        extremes = np.zeros((4, n), np.int64)
        counts = np.ascontiguousarray(inputs.counts)
        learning = None
        if self._tables:
            steps = switches(image.plan, inputs), draws(inputs.start, len(inputs))
            learning = (self._tables, self._mantissas, self._traces, np.zeros(n, np.int64), *steps)
        state = (self._state, self._waiting, learning)
        _run(self._cells, *self._wiring, *state, counts, image.probed, fired, traces, extremes)
        limits = np.array([[1 << 15], [1 << 23], [1 << 23], [1 << 23]])
        self._alarm.check(extremes >= limits)
        return image.outputs(inputs.start, fired, traces, self._state)


def _cached(function: Callable[..., None]) -> Any:
    """Numba notices changes only in a kernel's own file, so name its cache after the others."""
    sources = b"".join(Path(__file__).with_name(x).read_bytes() for x in ("image.py", "plastic.py"))
    function.__qualname__ += f"_{zlib.crc32(sources):x}"
    return cached(function)


@_cached
def _run(
    cells: Ints,
    offsets: Ints,
    places: Array,
    weights: Array,
    state: Ints,
    waiting: Ints,
    learning: tuple[Tables, Ints, Ints, Ints, Bools, Floats] | None,
    counts: Array,
    probed: Ints,
    fired: Bools,
    traces: Ints,
    extremes: Ints,
) -> None:
    """Run a block. `waiting` holds a_in for this step, then for the next, and so on."""
    n, limit = state.shape[1], 1 << 23
    for t in range(len(fired)):
        for i in range(n):
            a_in = waiting[i]
            u = _decay(state[0, i], cells[0, i]) + (a_in << 6)
            extremes[0, i] = max(extremes[0, i], a_in, -a_in - 1)
            extremes[1, i] = max(extremes[1, i], u - 1, -u)
            u += 2 * limit * (int(u <= -limit) - int(u > limit))
            v = _decay(state[1, i], cells[1, i]) + u + cells[2, i]
            extremes[2, i] = max(extremes[2, i], v)
            extremes[3, i] = max(extremes[3, i], -v)
            v = min(max(v, 1 - limit), limit - 1)
            fired[t, i] = spike = v > cells[3, i]
            state[0, i], state[1, i] = u, 0 if spike else v
        for k in range(len(probed)):
            traces[0, t, k], traces[1, t, k] = state[0, probed[k]], state[1, probed[k]]
        for k in range(len(waiting) - n):
            waiting[k] = waiting[k + n]
        waiting[-n:] = 0
        for j in range(len(offsets) - 1):
            if count := np.int64(fired[t, j]) if j < n else np.int64(counts[t, j - n]):
                for k in range(offsets[j], offsets[j + 1]):
                    waiting[places[k]] += count * weights[k]
        if learning is not None:  # Numba compiles a kernel without this for static networks.
            table, mantissas, kept, sums, on, random = learning
            learn(table, mantissas, kept, sums, on[t], random[t], fired[t], counts[t], waiting)


@njit(inline="always")
def _decay(value: int, kept: int) -> int:
    """Multiply by ``kept/4096``, rounding towards zero."""
    return (value * kept + (4095 if value < 0 else 0)) >> 12

"""The state and the kernel of the Loihi 2 emulator."""

from __future__ import annotations

import copy
import zlib
from collections.abc import Callable, Sequence
from itertools import accumulate, pairwise
from pathlib import Path
from typing import Any

import numpy as np
from numba import intp, uint64
from numba.cpython.unsafe.numbers import trailing_zeros

from neuromorph.arrays import Array, Bools, Floats, Ints
from neuromorph.backend import Engine, Inputs, Outputs
from neuromorph.support.jit import cached, inner

from .delivery import Wiring, deliver_listed, deliver_sources, wiring
from .image import INPUT_LIMIT, STATE_LIMIT, TRACES, Image, Learner
from .learning import switches
from .overflow import CEILING, FLOOR, INPUT, WRAP, Alarm
from .plastic import Tables, draws, learn, tables

_INPUT_LIMIT, _LIMIT = float(INPUT_LIMIT), float(STATE_LIMIT)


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
        self._allocate()

    def _allocate(self) -> None:
        # Room for every neuron to fire in every step. Pages that stay unused cost nothing.
        plan = self._image.plan
        self._spikes = np.empty((2, self.block_steps(plan) * plan.n_neurons), np.int32)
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
        twin: LoihiEngine = copy.copy(self)
        twin._allocate()
        return twin

    def advance(self, inputs: Inputs) -> Outputs:
        image, n = self._image, self._image.plan.n_neurons
        traces = np.empty((2, len(inputs), len(image.probed)), np.int64)
        overflowed = np.zeros(n, np.int64)
        counts = np.ascontiguousarray(inputs.counts)
        learning = None
        if self._tables:
            steps = switches(image.plan, inputs), draws(inputs.start, len(inputs))
            learning = (self._tables, self._mantissas, self._traces, np.zeros(n, np.int64), *steps)
        state = (self._state, self._waiting, learning)
        log = (self._spikes, traces, overflowed)
        count = _run(self._cells, self._wiring, *state, counts, image.probed, inputs.start, *log)
        self._alarm.check(overflowed)
        spikes = self._spikes[:, :count].copy()
        return image.outputs(spikes[0], spikes[1], traces, self._state)


def _cached(function: Callable[..., int]) -> Any:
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
    start: int,
    spikes: Ints,
    traces: Ints,
    overflowed: Ints,
) -> int:
    """Run a block, and count its spikes. `waiting` holds a_in for this step, the next, and so on."""
    n, active = state.shape[1], np.empty(len(synapses.first_place), np.int32)
    padded, logged = np.zeros(n + -n % 8, np.bool_), 0
    fired, words = padded[:n], padded.view(np.uint64)
    for t in range(len(counts)):
        _update(state[0], state[1], cells, waiting, fired, overflowed)
        for k in range(len(probed)):
            traces[0, t, k], traces[1, t, k] = state[0, probed[k]], state[1, probed[k]]
        for k in range(len(waiting) - n):
            waiting[k] = waiting[k + n]
        for k in range(len(waiting) - n, len(waiting)):
            waiting[uint64(k)] = 0
        before, logged = logged, _log(words, start + t, spikes, logged)
        deliver_listed(synapses, 0, spikes[1, before:logged], fired, waiting)
        deliver_sources(synapses, n, counts[t], active, waiting)
        if learning is not None:  # Numba compiles a kernel without this for static networks.
            table, mantissas, kept, sums, on, random = learning
            learn(table, mantissas, kept, sums, on[t], random[t], fired, counts[t], waiting)
    return logged


@inner
def _update(u: Floats, v: Floats, cells: Floats, a_in: Array, fired: Bools, flags: Ints) -> None:
    """Take the cells through a step."""
    u_kept, v_kept, bias, threshold, large = cells[0], cells[1], cells[2], cells[3], 0
    for i in range(len(u)):
        given = np.float64(a_in[i])
        u[i] = current = np.trunc(u[i] * u_kept[i]) + 64 * given
        v[i] = new = np.trunc(v[i] * v_kept[i]) + current + bias[i]
        size = _larger(_larger(abs(current), abs(new)), abs(given) * (_LIMIT / _INPUT_LIMIT))
        large += size >= _LIMIT
    if large:
        _overflow(u, v, a_in, flags)
    for i in range(len(v)):
        fired[i] = spike = v[i] > threshold[i]
        v[i] = 0.0 if spike else v[i]


@inner
def _overflow(u: Floats, v: Floats, a_in: Array, flags: Ints) -> None:
    """Wrap the currents round and saturate the voltages. Each kind of overflow sets a bit."""
    for i in range(len(u)):
        wraps, too_large = abs(u[i] - 0.5) > _LIMIT, abs(a_in[i] + 0.5) > _INPUT_LIMIT
        lost = np.copysign(2 * _LIMIT, u[i]) if wraps else 0.0
        u[i], new = u[i] - lost, v[i] - lost
        saturates = (new >= _LIMIT) << CEILING | (new <= -_LIMIT) << FLOOR
        flags[i] |= too_large << INPUT | wraps << WRAP | saturates
        v[i] = -_larger(-_larger(new, 1 - _LIMIT), 1 - _LIMIT)


@inner
def _larger(a: float, b: float) -> float:
    return a if a > b else b  # One instruction, where `max` would also look for NaN.


@inner
def _log(words: Array, step: int, spikes: Ints, logged: int) -> int:
    """Append the cells that fired, of which each word holds eight, and return the new length."""
    for k in range(len(words)):
        word = words[k]
        while word:
            spikes[0, logged], spikes[1, logged] = step, 8 * k + (intp(trailing_zeros(word)) >> 3)
            word, logged = word & (word - uint64(1)), logged + 1
    return logged

"""The emulator's synapses that learn.

In each step a learner transmits with its present weights, updates its traces, and then adds its
products to the weights of the cells that spiked. Traces and weights are rounded at random. As in
Lava, one number in each step serves all presynaptic traces, one all postsynaptic traces, and one all
weights. We take them from the same places of the same NumPy streams, and so get the same bits.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from neuromorph.arrays import Array, Bools, Floats, Ints
from neuromorph.support.jit import inner

from .image import FRACTION_BITS, MAX_SUM, MAX_TRACE, MAX_WEIGHT, TRACE_SEED, TRACES, Image

_STREAMS = ((TRACE_SEED, 2), (TRACE_SEED + 2, 2), (2, 1))  # A seed, and its draws in each step.


class Tables(NamedTuple):
    """What never changes. The synapses of all learners lie end to end, as do their products."""

    learners: Ints
    """For each: the ends of its `pre` cells, `post` cells and products; its exponent and sign."""
    products: Ints
    """For each: whether it needs x0, whether it needs y0, its trace or -1, and its constant."""
    decays: Floats
    impulses: Ints
    """These two are (learners, `TRACES`), and 0 for a trace that is not used."""
    pre: Ints
    post: Ints
    outgoing: Ints
    """(learners, cells + 1): where the synapses from each cell begin."""
    incoming: Ints
    """The same for the synapses onto each cell, in `by_post`."""
    by_post: Ints


def tables(image: Image) -> Tables:
    """Lay out the learners of an image that has some."""
    cells = np.arange(image.plan.n_neurons + image.plan.n_sources + 1)
    rows, lists, first = [], [], 0
    products: list[list[int]] = []
    for pathway, learner in zip(image.plan.plastic, image.learners, strict=True):
        synapses, rule, begin = learner.synapses, learner.rule, len(products)
        for product in rule.products:
            trace = next((k for k, name in enumerate(TRACES) if name in product.factors), -1)
            needs = [spike in product.factors for spike in ("x0", "y0")]
            products.append([*needs, trace, product.constant])
        ends = [pathway.pre.start, pathway.pre.stop, pathway.post.start, pathway.post.stop]
        exponent = synapses.exponent[0] if len(synapses.pre) else 0
        order = np.argsort(synapses.post, kind="stable")
        starts = [first + np.searchsorted(x, cells) for x in (synapses.pre, synapses.post[order])]
        decays = [np.exp(-1 / rule.taus[name]) if name in rule.taus else 0.0 for name in TRACES]
        impulses = [rule.impulses.get(name, 0) for name in TRACES]
        head = [*ends, begin, len(products), exponent, learner.sign]
        rows.append((head, decays, impulses, *starts))
        lists.append((synapses.pre, synapses.post, first + order))
        first += len(order)
    learners, kept, added, outgoing, incoming = map(np.array, zip(*rows, strict=True))
    pre, post, by_post = map(np.concatenate, zip(*lists, strict=True))
    return Tables(learners, np.array(products), kept, added, pre, post, outgoing, incoming, by_post)


def draws(start: int, steps: int) -> Floats:
    """Return the three random numbers of each step. They depend on the step's number alone."""
    columns = []
    for seed, stride in _STREAMS:
        stream = np.random.Generator(np.random.PCG64(seed).advance(stride * (start + 1)))
        columns.append(stream.random(stride * steps)[::stride])
    return np.stack(columns, axis=1)


@inner
def learn(
    table: Tables,
    weights: Ints,
    traces: Ints,
    sums: Ints,
    switches: Bools,
    random: Floats,
    fired: Bools,
    counts: Array,
    a_in: Ints,
) -> None:
    """Run one step of all learners. `traces` is (learners, `TRACES`, cells); `sums` is scratch."""
    for number in range(len(switches)):
        own, row, on = traces[number], table.learners[number], switches[number]
        products, exponent, sign = table.products[row[4] : row[5]], row[6], row[7]
        for k in range(len(own)):
            side, decay, impulse = (
                min(k // 2, 1),
                table.decays[number, k],
                table.impulses[number, k],
            )
            if impulse:
                for cell in range(row[2 * side], row[2 * side + 1]):
                    added = impulse * min(_spikes(fired, counts, cell), 1)
                    if added or own[k, cell]:
                        kept = _whole(decay * own[k, cell], random[side])
                        own[k, cell] = min(kept + added, MAX_TRACE)
        for j in range(row[0], row[1]):
            count = _spikes(fired, counts, j)
            if count:
                for s in range(table.outgoing[number, j], table.outgoing[number, j + 1]):
                    i = table.post[s]
                    sums[i] += count * weights[s]
                    if on:
                        total = _summed(weights[s], products, own, j, i, True, fired[i])
                        weights[s] = _rounded(total, random[2], sign)
        for i in range(row[2], row[3]):
            a_in[i] += sums[i] << exponent if exponent > 0 else sums[i] >> -exponent
            sums[i] = 0
            if on and fired[i]:
                for s in table.by_post[table.incoming[number, i] : table.incoming[number, i + 1]]:
                    if not _spikes(fired, counts, table.pre[s]):
                        total = _summed(weights[s], products, own, table.pre[s], i, False, True)
                        weights[s] = _rounded(total, random[2], sign)


@inner
def _spikes(fired: Bools, counts: Array, cell: int) -> np.int64:
    return np.int64(fired[cell]) if cell < len(fired) else np.int64(counts[cell - len(fired)])


@inner
def _summed(weight: int, products: Ints, traces: Ints, j: int, i: int, x0: bool, y0: bool) -> int:
    """Add the products to the weight from j to i, in an accumulator that saturates."""
    total = weight << FRACTION_BITS
    for p in range(len(products)):
        if x0 >= products[p, 0] and y0 >= products[p, 1]:
            k, change = products[p, 2], products[p, 3]
            if k >= 0:
                change *= traces[k, i if k >= 2 else j]
            total = _saturated(total + _saturated(change))
    return total


@inner
def _saturated(value: int) -> int:
    return min(max(value, -MAX_SUM - 2), MAX_SUM)


@inner
def _rounded(total: int, chance: float, sign: int) -> int:
    return sign * min(max(sign * _whole(total / (1 << FRACTION_BITS), chance), 0), MAX_WEIGHT)


@inner
def _whole(value: float, chance: float) -> int:
    """Round up if `chance` lies below the fraction, and else down."""
    below = math.floor(value)
    return below + (chance < value - below)

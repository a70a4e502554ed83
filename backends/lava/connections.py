"""Choose, configure and wire the Processes for a plan's synapses."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from lava.proc.dense.process import Dense
from lava.proc.sparse.process import Sparse
from scipy import sparse

from neuromorph.arrays import Floats
from neuromorph.backend import Pathway, Plan, Pooled, span
from neuromorph.describe.synapses import NMDA, GapJunction

from ..lava_runtime.hosting import Part
from .parts import NeuronPart
from .processes.learning import PlasticSynapses
from .processes.synapses import EventSynapses, Gates, Pool, Table

_MAX_UNPOOLED = 1 << 18  # Up to this many synapses, a stock matrix is as fast as sums per pool.
_DENSE_FROM = 0.25  # The share of pairs connected.
_GRADED = 16  # Bits; with any at all, a stock connection passes counts and not just flags.


def connect(plan: Plan, host: Any, neurons: NeuronPart, weights: Sequence[Floats]) -> list[Part]:
    """Carry the spikes of the host and of the neurons to the neurons. `weights` are the plastic ones.

    Lava's connections with delays rebuild their matrix in every step, so we do not use them.
    """
    # The neurons' own Process holds the gap junctions, which carry no spikes.
    spiking = tuple(p for p in plan.pathways if not isinstance(p.synapse, GapJunction))
    plan = replace(plan, pathways=spiking)
    pooled = sum(p.wiring.n_synapses for p in plan.pathways if isinstance(p.wiring, Pooled))
    gated = any(isinstance(synapse, NMDA) for synapse in plan.synapses)
    if plan.plastic or plan.max_delay or gated or pooled > _MAX_UNPOOLED:
        parts = [_event_synapses(plan, host.counts, neurons)] if plan.static else []
    else:
        parts = _stock(plan, host.counts, neurons)
    if plan.plastic:
        parts.append(_plastic_synapses(plan, host, neurons, weights))
    # Lava adds what reaches a port in no fixed order. With two inputs at most, that changes nothing.
    for part in parts:
        part.process.a_out.connect(neurons.process.a_in)
    return parts


def _stock(plan: Plan, counts: Any, neurons: NeuronPart) -> list[Part]:
    table, n = _tabulate(plan, plan.pathways, neurons), plan.n_neurons
    shape = (neurons.process.a_in.size, n + plan.n_sources)
    matrix = sparse.csc_matrix((table.weights, table.rows, table.offsets), shape=shape)
    parts = []
    for port, weights in ((neurons.process.s_out, matrix[:, :n]), (counts, matrix[:, n:])):
        if not weights.nnz:
            continue
        if weights.nnz < _DENSE_FROM * np.prod(weights.shape):
            process = Sparse(weights=weights.tocsr(), num_message_bits=_GRADED)
        else:
            graded = port is counts or bool(plan.neurons.multiple.any())
            process = Dense(weights=weights.toarray(), num_message_bits=_GRADED * graded)
        port.connect(process.s_in)
        parts.append(Part(process, [process.a_buff]))
    return parts


def _event_synapses(plan: Plan, counts: Any, neurons: NeuronPart) -> Part:
    listed, pools = [], []
    gates: dict[tuple[range, NMDA, int], Gates] = {}
    for pathway in plan.static:
        synapse, senders, post = pathway.synapse, span(pathway.pre), pathway.post
        terminal = neurons.terminals[synapse]
        rows = slice(terminal.offset + post.start, terminal.offset + post.stop)
        if isinstance(synapse, NMDA):
            for part in pathway.wiring.by_delay():
                new = Gates(senders, int(part.delays), synapse, plan.dt, [], [])
                shared = gates.setdefault((pathway.pre, synapse, new.delay), new)
                if isinstance(part, Pooled):
                    shared.pools.append((rows, float(part.weights)))
                else:
                    shared.matrices.append((rows, replace(pathway, wiring=part).matrix().tocsr()))
        elif isinstance(pathway.wiring, Pooled):
            weights = pathway.wiring.weights * terminal.gain[span(post)]
            pools.append(Pool(senders, rows, weights, int(pathway.wiring.delays)))
        else:
            listed.append(pathway)
    process = EventSynapses(
        n_neurons=plan.n_neurons,
        n_sources=counts.size,
        n_outputs=neurons.process.a_in.size,
        max_delay=plan.max_delay,
        table=_tabulate(plan, listed, neurons),
        pools=pools,
        gates=list(gates.values()),
    )
    neurons.process.s_out.connect(process.spikes)
    counts.connect(process.counts)
    return Part(process, [process.restart])


def _plastic_synapses(
    plan: Plan, host: Any, neurons: NeuronPart, weights: Sequence[Floats]
) -> Part:
    rows = [neurons.terminals[p.synapse].offset + p.post.start for p in plan.plastic]
    process = PlasticSynapses(plan, neurons.process.a_in.size, rows, weights)
    neurons.process.s_out.connect(process.spikes)
    host.counts.connect(process.counts)
    host.teaching.connect(process.teaching)
    if any(
        local.kind == "input" for p in plan.plastic if p.learning for local in p.learning.locals
    ):
        neurons.process.i_syn.connect(process.i_syn)
    return Part(process, [process.restart])


def _tabulate(plan: Plan, pathways: Sequence[Pathway], neurons: NeuronPart) -> Table:
    """List the synapses of some pathways by sender, in terms of the neurons' input port."""
    parts = [[np.arange(0), np.arange(0), np.empty(0), np.arange(0)]]
    for pathway in pathways:
        listed, terminal = pathway.wiring.listed(), neurons.terminals[pathway.synapse]
        pre, post = listed.senders + pathway.pre.start, listed.targets + pathway.post.start
        weights = listed.weights * terminal.gain[post]
        parts.append(list(np.broadcast_arrays(pre, terminal.offset + post, weights, listed.delays)))
    senders, rows, weights, delays = map(np.concatenate, zip(*parts, strict=True))
    order = np.argsort(senders, kind="stable")
    offsets = np.searchsorted(senders[order], np.arange(plan.n_neurons + plan.n_sources + 1))
    return Table(offsets, rows[order], weights[order], delays[order])

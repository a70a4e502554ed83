"""Plan -> NIR graph.

In NIR a forward edge acts within the step and only the edge that closes a loop takes one, whereas
all our spikes take a step. So all populations become one CubaLIF node, and all projections between
neurons one loop around it. The input in step t is what the sources emitted in step t - 1.
"""

from __future__ import annotations

import json
from pathlib import Path

import nir
import numpy as np

from neuromorph.arrays import Floats
from neuromorph.backend import refuse
from neuromorph.compiler.plan import Plan, span
from neuromorph.graph.synapses import Current

from .obstacles import nir_obstacles

NEURONS = "neurons"


def write_nir(plan: Plan, path: Path) -> None:
    """Write a plan as a NIR file, or raise `UnsupportedError` with every obstacle."""
    refuse("NIR cannot express this network", nir_obstacles(plan))
    nir.write(path, _graph(plan))


def voltage_scale(plan: Plan) -> tuple[Floats, Floats]:
    """Return `origin` and `unit` in mV: a voltage x in the file is ``origin + unit * x``.

    NIR starts at 0, so that is where `v_init` goes. A cell that starts at its reset then has the
    reset 0 and the threshold 1, the form that most importers need.
    """
    return plan.neurons.v_init, plan.neurons.v_threshold - plan.neurons.v_reset


def _graph(plan: Plan) -> nir.NIRGraph:
    cells, dt, n = plan.neurons, plan.dt, plan.n_neurons
    origin, unit = voltage_scale(plan)
    # NIR requires an input, so a network without sources gets one channel that does nothing.
    weights = np.zeros((n, n + max(plan.n_sources, 1)))
    tau_syn = np.full(n, dt)  # A time constant of one step is a jump.
    for synapse, receiving in plan.receiving.items():
        if isinstance(synapse, Current):
            tau_syn[receiving] = synapse.tau
    for pathway in plan.pathways:
        post = span(pathway.post)
        gain = 1 / unit[post]
        if isinstance(pathway.synapse, Current):
            gain *= dt / cells.c_m[post]
        weights[post, span(pathway.pre)] += gain[:, None] * pathway.matrix().toarray()
    neurons = nir.CubaLIF(
        tau_syn=tau_syn / 1000,
        tau_mem=cells.tau_m / 1000,
        w_in=tau_syn / dt,
        r=cells.tau_m / dt,
        v_leak=(cells.v_rest + cells.current * cells.tau_m / cells.c_m - origin) / unit,
        v_threshold=(cells.v_threshold - origin) / unit,
        v_reset=(cells.v_reset - origin) / unit,
    )
    nodes = {
        "input": nir.Input(np.array([weights.shape[1] - n])),
        "input_weights": nir.Linear(weights[:, n:]),
        NEURONS: neurons,
        "output": nir.Output(np.array([n])),
    }
    edges = [("input", "input_weights"), ("input_weights", NEURONS), (NEURONS, "output")]
    if weights[:, :n].any():
        nodes["recurrent_weights"] = nir.Linear(weights[:, :n])
        edges += [(NEURONS, "recurrent_weights"), ("recurrent_weights", NEURONS)]
    return nir.NIRGraph(nodes, edges, metadata={"neuromorph": json.dumps(_notes(plan))})


def _notes(plan: Plan) -> dict[str, object]:
    """What NIR has no field for. A reader needs none of it but the step."""
    n = plan.n_neurons
    return {
        "format": 1,
        "dt_ms": plan.dt,
        "input": {name: [r.start - n, r.stop - n] for name, r in plan.sources.items()},
        "output": {name: [r.start, r.stop] for name, r in plan.populations.items()},
    }

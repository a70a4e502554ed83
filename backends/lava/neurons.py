"""Choose and configure the Process for a plan's neurons."""

from __future__ import annotations

import numpy as np
from lava.proc.lif.process import LIF, LIFRefractory

from neuromorph.arrays import Floats
from neuromorph.backend import Plan, Synapse
from neuromorph.describe.synapses import Current, Jump

from ..lava_runtime.hosting import shared
from .parts import NeuronPart, Readout, Terminal
from .processes.cells import GeneralLIF, rows_of


def make_neurons(plan: Plan) -> NeuronPart:
    """Use a stock Process if one follows the step rule for these neurons, and ours if not."""
    cells = plan.neurons
    one_synapse = np.max(sum(plan.receiving.values())) <= 1
    # LIFRefractory takes one period and, unlike LIF, one membrane time constant.
    one_period = not cells.refractory.any() or not (np.ptp(cells.refractory) or np.ptp(cells.tau_m))
    linear = all(isinstance(s, Current | Jump) for s in plan.synapses) and not plan.adaptations
    if (
        linear
        and one_synapse
        and one_period
        and not plan.plastic
        and not plan.driven
        and not plan.models
        and not cells.subtract.any()
        and np.isinf(cells.v_min).all()
    ):
        return _stock(plan)
    return _general(plan)


def _stock(plan: Plan) -> NeuronPart:
    """Lava's LIF is ``u = u (1 - du) + a_in; v = v (1 - dv) + u + bias``, and resets to 0.

    So its v is our voltage above the reset, and its u is the change of voltage that the synaptic
    current causes in a step. A jump is a u that is gone after one step.
    """
    cells, dt, n = plan.neurons, plan.dt, plan.n_neurons
    du, current_unit, terminals = np.ones(n), np.zeros(n), {}
    for synapse, receiving in plan.receiving.items():
        terminals[synapse] = Terminal(0, np.ones(n))
        if isinstance(synapse, Current):
            du[receiving] = dt / plan.time_constants(synapse)[receiving]
            current_unit[receiving] = cells.c_m[receiving] / dt
            terminals[synapse] = Terminal(0, dt / cells.c_m)
    parameters = {
        "shape": (n,),
        "v": cells.v_init - cells.v_reset,
        "du": du,
        "bias_mant": dt
        * ((cells.v_rest - cells.v_reset) / cells.tau_m + cells.current / cells.c_m),
        "vth": cells.v_threshold - cells.v_reset,
    }
    if refractory := int(cells.refractory[0]):
        process = LIFRefractory(**parameters, dv=dt / cells.tau_m[0], refractory_period=refractory)
        state = [process.u, process.v, process.refractory_period_end]
    else:
        process = LIF(**parameters, dv=dt / cells.tau_m)
        state = [process.u, process.v]
    units: dict[tuple[str, Synapse | None], Floats] = dict.fromkeys(rows_of(plan), 0 * du)
    units["i_syn", None] = current_unit
    units |= {("i_syn", s): current_unit * receiving for s, receiving in plan.receiving.items()}
    readouts = {row: Readout("flows", 0, np.zeros(n), unit) for row, unit in units.items()}
    readouts["v", None] = Readout("v", 0, cells.v_reset, np.ones(n))
    return NeuronPart(process, state, terminals, readouts, process.u, {})


def _general(plan: Plan) -> NeuronPart:
    n, models = plan.n_neurons, [model.dynamics for model in plan.models.values()]
    names = {"v", *(name for x in models for name in (*x.derivatives, *x.noise))}
    states = {name: shared((n,), float) for name in names}
    process = GeneralLIF(plan=plan, states=states)
    terminals = {synapse: Terminal(k * n, np.ones(n)) for k, synapse in enumerate(plan.synapses)}
    readouts = {
        row: Readout("flows", k * n, np.zeros(n), np.ones(n)) for k, row in enumerate(rows_of(plan))
    }
    readouts["v", None] = Readout("v", 0, np.zeros(n), np.ones(n))
    return NeuronPart(process, [process.restart], terminals, readouts, process.flows, states)

"""Choose and configure the Process for a plan's neurons."""

from __future__ import annotations

import numpy as np
from lava.proc.lif.process import LIF, LIFRefractory

from neuromorph.arrays import Floats
from neuromorph.backend import Plan, Synapse
from neuromorph.describe.synapses import Current, Jump

from .parts import NeuronPart, Readout, Terminal
from .processes.cells import SUMMARIES, GeneralLIF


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
            du[receiving] = dt / synapse.tau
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
    units: dict[str | Synapse, Floats] = {
        "i_syn": current_unit,
        "i_adapt": 0 * du,
        "g_peak": 0 * du,
    }
    units |= {synapse: current_unit * receiving for synapse, receiving in plan.receiving.items()}
    readouts = {name: Readout("flows", 0, np.zeros(n), unit) for name, unit in units.items()}
    readouts["v"] = Readout("v", 0, cells.v_reset, np.ones(n))
    return NeuronPart(process, state, terminals, readouts, flows=process.u)


def _general(plan: Plan) -> NeuronPart:
    process, n = GeneralLIF(plan=plan), plan.n_neurons
    terminals = {synapse: Terminal(k * n, np.ones(n)) for k, synapse in enumerate(plan.synapses)}
    rows: list[str | Synapse] = [*SUMMARIES, *plan.synapses]
    readouts = {row: Readout("flows", k * n, np.zeros(n), np.ones(n)) for k, row in enumerate(rows)}
    readouts["v"] = Readout("v", 0, np.zeros(n), np.ones(n))
    return NeuronPart(process, [process.restart], terminals, readouts, flows=process.flows)

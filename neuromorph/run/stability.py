"""Notice when a run has left the range in which the step rule means anything."""

from __future__ import annotations

import numpy as np

from neuromorph.compile.plan import Plan
from neuromorph.run.backend import Outputs

MAX_VOLTAGE = 1e9  # mV


def find_blow_up(plan: Plan, outputs: Outputs) -> tuple[int, str] | None:
    """Return a neuron that has blown up, with the evidence and a remedy."""
    per_step = plan.neurons.c_m / plan.dt  # The current, in pA, that moves v by 1 mV in a step.
    # Past this conductance the voltage swings ever wider, and the threshold makes spikes of that.
    if np.any(unstable := outputs.g_peak > 2 * per_step):
        cell = int(np.argmax(unstable))
        return cell, (
            f"a conductance reached {np.asarray(outputs.g_peak)[cell]:.4g} nS, but Euler's method is "
            f"stable only up to 2 c_m/dt, {2 * per_step[cell]:.4g} nS. "
            "Weaken the weights, or use a smaller dt."
        )
    # The reset hides an enormous current from the voltage, so we look at both.
    bounded = (np.abs(outputs.v) < MAX_VOLTAGE) & (np.abs(outputs.i_syn) < MAX_VOLTAGE * per_step)
    if not bounded.all():
        cell = int(np.argmin(bounded))
        return cell, (
            f"v is {outputs.v[cell]:g} mV and the synaptic current {outputs.i_syn[cell]:g} pA, but v "
            f"and its change in a step must stay below {MAX_VOLTAGE:g} mV. "
            "Check the size and the unit of the weights and currents that reach it."
        )
    return None

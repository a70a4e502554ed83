"""Notice when a run has left the range in which the step rule means anything."""

from __future__ import annotations

import numpy as np

from neuromorph.compile.plan import Plan
from neuromorph.run.backend import Engine, Outputs

MAX_VOLTAGE = 1e9  # mV
_OF_EQUATIONS = "Check its equations and its input, or use a smaller dt or another method."


def find_blow_up(plan: Plan, outputs: Outputs) -> tuple[int, str] | None:
    """Return a neuron that has blown up, with the evidence and a remedy."""
    # The threshold would make spikes of an unstable voltage.
    if np.count_nonzero(unstable := outputs.g_peak > plan.stable_conductance):
        cell = int(np.argmax(unstable))
        return cell, (
            f"its conductance reached {np.asarray(outputs.g_peak)[cell]:.4g} nS, but its method is "
            f"stable only up to {plan.stable_conductance[cell]:.4g} nS, which for Euler's is 2 c_m/dt. "
            "Weaken the weights, or use a smaller dt."
        )
    # The reset hides an enormous current from the voltage, so we look at both.
    largest = plan.neurons.c_m * (MAX_VOLTAGE / plan.dt)
    bounded = (np.abs(outputs.v) < MAX_VOLTAGE) & (np.abs(outputs.i_syn) < largest)
    if np.count_nonzero(bounded) < len(bounded):
        cell = int(np.argmin(bounded))
        if plan.locate(cell)[0] in plan.models:
            return cell, f"v is {outputs.v[cell]:g} mV. {_OF_EQUATIONS}"
        return cell, (
            f"v is {outputs.v[cell]:g} mV and the synaptic current {outputs.i_syn[cell]:g} pA, but v "
            f"and its change in a step must stay below {MAX_VOLTAGE:g} mV. "
            "Check the size and the unit of the weights and currents that reach it."
        )
    return None


def find_undefined(plan: Plan, engine: Engine) -> tuple[int, str] | None:
    """Return a neuron in which a state variable of its equations is no longer a number."""
    for population, model in plan.models.items():
        for variable in model.dynamics.derivatives:
            if not (finite := np.isfinite(values := engine.state(population, variable))).all():
                index = int(np.argmin(finite))
                return model.cells[index], f"{variable} is {values[index]:g}. {_OF_EQUATIONS}"
    return None

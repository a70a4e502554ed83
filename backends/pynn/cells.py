"""Choose PyNN's cell for a population, by its equations and by the synapses that it receives."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache

import numpy as np

from neuromorph.backend import Plan, Synapse, span
from neuromorph.describe.equations.dynamics import Dynamics
from neuromorph.describe.equations.models import AdEx, Izhikevich, TraubMiles
from neuromorph.describe.synapses import DoubleExponential

from .wiring import onto

# By our cell, and then by the `shape` of its synapses. A cell without any gets the first.
CELLS = {
    "LIF": {
        "Current": "IF_curr_exp",
        "Conductance": "IF_cond_exp",
        "Jump": "IF_curr_delta",
        "Alpha": "IF_curr_alpha",
        "Alpha with a reversal": "IF_cond_alpha",
    },
    "Izhikevich": {"Jump": "Izhikevich", "Current": "Izhikevich"},  # It depends on the simulator.
    "AdEx": {
        "Conductance": "EIF_cond_exp_isfa_ista",
        "Alpha with a reversal": "EIF_cond_alpha_isfa_ista",
    },
    "TraubMiles": {"Conductance": "HH_cond_exp"},
}


def family(plan: Plan, population: str) -> str | None:
    """Return the key in `CELLS` of a population's equations, however they were named."""
    if population not in plan.models:
        return "LIF"
    own = _trees(plan.models[population].dynamics)
    return next((name for name, trees in _ready_made().items() if trees == own), None)


def shape(synapse: Synapse) -> str:
    """Name what decides which cells of PyNN can take a synapse."""
    if not isinstance(synapse, DoubleExponential):
        return type(synapse).__name__
    if synapse.tau_rise != synapse.tau_decay:
        return "DoubleExponential"
    return "Alpha" if synapse.reversal is None else "Alpha with a reversal"


def shapes(plan: Plan, population: str) -> list[str]:
    """Return each `shape` that a population receives."""
    return sorted({shape(pathway.synapse) for pathway in onto(plan, population)})


def cell_type(plan: Plan, population: str) -> str | None:
    """Return the name of PyNN's cell, if it has one."""
    choices = CELLS.get(family(plan, population) or "", {})
    return next((choices[x] for x in (*shapes(plan, population), *choices) if x in choices), None)


def out_of_range(plan: Plan, population: str) -> Iterator[tuple[str, str]]:
    """Yield a problem and a remedy for each value that PyNN's form of the equations cannot take."""
    model, name = plan.models[population], family(plan, population)
    given = model.parameters
    if name == "Izhikevich" and plan.neurons.refractory[span(model.cells)].any():
        yield "PyNN's Izhikevich cell has no refractory period", "Remove it"
    if name == "AdEx":
        if any(np.any(given[x] <= 0) for x in ("g_l", "c_m", "tau_w", "delta_t")):
            yield "PyNN's AdEx cell needs g_l, c_m, tau_w and delta_t above 0", "Raise them"
        elif np.any(given["v_peak"] - given["v_t"] > 600 * given["delta_t"]):
            yield "its exponential would overflow on NEST", "Keep v_peak within 600 delta_t of v_t"
        if np.any((given["v_peak"] < given["v_t"]) | (given["v_peak"] <= given["v_reset"])):
            yield "NEST needs a v_peak of at least v_t, and above v_reset", "Raise v_peak"
    if name == "TraubMiles":
        threshold = given["v_threshold"]
        if np.any((threshold < given["v_t"] + 20) | (threshold > given["e_na"] - 30)):
            yield (
                "PyNN's cell has no v_threshold and counts action potentials, which this one may not",
                "Use a v_threshold from v_t + 20 mV to e_na - 30 mV",
            )


@cache
def _ready_made() -> dict[str, tuple[object, ...]]:
    return {cell.__name__: _trees(cell().dynamics) for cell in (Izhikevich, AdEx, TraubMiles)}


def _trees(x: Dynamics) -> tuple[object, ...]:
    """Leave out the method and the named expressions, which do not change the model."""
    return dict(x.derivatives), x.threshold, x.reset, x.refractory, set(x.frozen)

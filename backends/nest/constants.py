"""The constants with which NEST's exact integration computes the step rule.

NEST's clock counts our steps: one of its milliseconds is one step. So every `dt` lies on its grid.
Its voltages count from `v_rest`.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import special

from neuromorph.arrays import Floats
from neuromorph.backend import Plan, Synapse, span
from neuromorph.describe.synapses import Current

# NEST needs time constants above 0 and below infinity. These bounds on the share of a variable
# that outlasts a step differ from 0 and 1 by no more than a rounding error.
_LEAST, _MOST = 2.0**-60, 1 - 2.0**-53


def receptors(plan: Plan, cells: range) -> tuple[Synapse, ...]:
    """Return the synapses of a population in the order of NEST's ports; none if it has only jumps."""
    found = dict.fromkeys(p.synapse for p in plan.pathways if p.post.start in cells)
    return tuple(found) if any(isinstance(synapse, Current) for synapse in found) else ()


class Constants:
    """One population in NEST's terms.

    Cells with currents have no port for jumps. They take those as a current that lasts one step.

    Attributes:
        model: NEST's name for the cells.
        gains: For each of the `receptors`, NEST's weight for one of ours, in each cell.
    """

    def __init__(self, plan: Plan, cells: range) -> None:
        neurons, own = plan.neurons, span(cells)
        self.cells, self.receptors = cells, receptors(plan, cells)
        self.model = "iaf_psc_exp_multisynapse" if self.receptors else "iaf_psc_delta"
        kept, per_pa = _kept(plan.dt / neurons.tau_m[own]), plan.dt / neurons.c_m[own]
        tau_m, rest = -1 / np.log(kept), neurons.v_rest[own]
        c_m = tau_m * (1 - kept) / per_pa
        self._parameters = {
            "tau_m": tau_m,
            "C_m": c_m,
            "E_L": 0 * rest,
            "V_m": neurons.v_init[own] - rest,
            "V_reset": neurons.v_reset[own] - rest,
            # NEST fires at its threshold, and we only above ours.
            "V_th": np.nextafter(neurons.v_threshold[own] - rest, np.inf),
            "t_ref": neurons.refractory[own].astype(float),
            "I_e": neurons.current[own],
        }
        self.gains: dict[Synapse, Floats] = {}
        taus = []
        for synapse in self.receptors:
            lasting = isinstance(synapse, Current)
            lost = plan.dt / plan.time_constants(synapse)[own] if lasting else np.ones(len(cells))
            tau = -1 / np.log(_kept(lost))
            # NEST refuses two equal time constants, but is accurate for neighbouring numbers.
            taus.append(tau := np.where(tau == tau_m, np.nextafter(tau, 0), tau))
            moved = kept * special.exprel(1 / tau_m - 1 / tau) / c_m  # By 1 pA, in NEST's step.
            self.gains[synapse] = (per_pa if lasting else 1) / moved
        if taus:
            self._parameters["tau_syn"] = np.column_stack(taus)

    def parameters(self) -> list[dict[str, Any]]:
        """Return NEST's parameters for each cell."""
        columns = (values.tolist() for values in self._parameters.values())
        return [dict(zip(self._parameters, row, strict=True)) for row in zip(*columns, strict=True)]


def _kept(lost: Floats) -> Floats:
    return np.clip(1 - lost, _LEAST, _MOST)

"""A ring of cortical cells in which NMDA currents hold a cued angle (Compte et al. 2000)."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import neuromorph as nm
from neuromorph.values import not_negative, positive, require, scalar, whole

from .angles import directions, position, tuning

_CELLS = 2048  # The number of pyramidal cells for which the conductances are given.
_CUE_WIDTH = 18.0
_cell = partial(nm.LIF, v_rest=-70, v_reset=-60, v_threshold=-50)


@dataclass(frozen=True, eq=False)
class NMDARing:
    """The cells that `add_nmda_ring` adds. The excitatory ones prefer evenly spaced angles."""

    excitatory: nm.Population
    inhibitory: nm.Population

    def cue(
        self, angle: float, start: float = 0.0, stop: float = 250.0, current: float = 200.0
    ) -> dict[str, nm.Schedule]:
        """Return a `Condition`'s stimuli, which show an angle (degrees) from `start` to `stop` (ms).

        The cell that prefers the angle gets `current` (pA), and its neighbours get less.
        """
        angle = scalar(angle, "", "NMDARing.cue: angle")
        profile = tuning(directions(len(self.excitatory)), angle, _CUE_WIDTH)
        peak = scalar(current, "pA", "NMDARing.cue: current")
        return {self.excitatory.name: nm.Schedule.pulse(start, stop, peak * profile)}

    def angle(self, trial: nm.Trial, start: float = 0.0, stop: float | None = None) -> float:
        """Return the population vector's angle (degrees) from `start` to `stop` (ms)."""
        return float(position(trial.rates(self.excitatory.name, start, stop)))


def add_nmda_ring(
    network: nm.Network,
    name: str = "ring",
    *,
    cells: int = _CELLS,
    j_plus: float = 1.62,
    width: float = 14.4,
) -> NMDARing:
    """Add the ring of Compte et al. (2000) to a network, whose step must be at most 0.1 ms.

    Every pair of cells is connected, and all recurrent excitation passes through NMDA synapses.

    Args:
        network: The network to add to.
        name: The name of the excitatory population. The other is ``"NAME inhibitory"``, and each
            has a Poisson source whose name ends in ``" background"``.
        cells: The number of excitatory cells; there are a quarter as many inhibitory ones. Each
            cell's summed input is the same at any size, but a smaller ring drifts more.
        j_plus: The weight between cells that prefer the same angle, over the mean weight.
        width: The standard deviation, in degrees, of the Gaussian by which that weight falls off.
    """
    if not isinstance(network, nm.Network):
        raise nm.ModelError(f"add_nmda_ring: network is {network!r:.60}. Give an nm.Network.")
    size = whole(cells, "add_nmda_ring: cells", 16)
    recurrent = _tuned_weights(size, 0.381 * _CELLS / size, j_plus, width)
    rule = "at most 0.1 ms, as the ring forgets its angle at coarser steps"
    require(network.dt <= 0.1, network.dt, "add_nmda_ring: the network's dt", "ms", rule)
    pyramid, interneuron = (
        _cell(c_m=500, tau_m=20, refractory=2),
        _cell(c_m=200, tau_m=10, refractory=1),
    )
    excitatory = network.population(name, size, pyramid)
    inhibitory = network.population(f"{name} inhibitory", size // 4, interneuron)
    for post, external, nmda, gaba in (
        (excitatory, 3.1, recurrent, 1.336),
        (inhibitory, 2.38, 0.292 * _CELLS / size, 1.024),
    ):
        background = network.source(f"{post.name} background", len(post), nm.Poisson(1800))
        network.project(background, post, nm.Conductance(2, 0), external, nm.OneToOne())
        network.project(excitatory, post, nm.NMDA(), nmda)
        scaled = gaba * _CELLS / 4 / len(inhibitory)
        network.project(inhibitory, post, nm.Conductance(10, -70), scaled)
    return NMDARing(excitatory, inhibitory)


def _tuned_weights(cells: int, mean: float, j_plus: float, width: float) -> nm.Distance:
    """Return a Gaussian of the angle between two cells, on the floor that gives it this mean."""
    j_plus = not_negative(j_plus, "", "add_nmda_ring: j_plus")
    width = positive(width, "", "add_nmda_ring: width")
    require(width <= 180, width, "add_nmda_ring: width", "degrees", "at most 180")
    angles = directions(cells)
    share = float(tuning(angles, 0, width).mean())
    rule = f"at most {1 / share:.4g} at this width, or distant cells get negative weights"
    require(j_plus * share <= 1, j_plus, "add_nmda_ring: j_plus", "", rule)
    floor = mean * (1 - j_plus * share) / (1 - share)
    formula = f"{floor} + {mean * j_plus - floor}*exp(-d**2/{2 * width**2})"
    return nm.Distance(formula, angles, period=360)

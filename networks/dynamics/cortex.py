"""The cortical module of Brunel and Wang (2001), which the decision and memory networks share.

Excitatory cells form selective pools and one non-selective pool; all compete through one inhibitory
pool. Every pair of cells is connected, and every cell gets its own Poisson background. Cells start with
no NMDA current, so rates take about a second to rise to their resting level.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

import neuromorph as nm
from neuromorph.values import not_negative, require, whole

NONSELECTIVE, INHIBITORY = "nonselective", "inhibitory"
AMPA, NMDA = nm.Conductance(tau=2, reversal=0), nm.NMDA()
BACKGROUND = 2400.0
"""Hz: 800 outside cells that fire at 3 Hz."""

_SHARED: dict[str, Any] = {"v_rest": -70, "v_reset": -55, "v_threshold": -50}
_PYRAMID = nm.LIF(c_m=500, tau_m=20, refractory=2, **_SHARED)
_INTERNEURON = nm.LIF(c_m=200, tau_m=10, refractory=1, **_SHARED)


class Conductances(NamedTuple):
    """The conductance of one synapse of each kind, in nS."""

    external: float
    ampa: float
    nmda: float
    gaba: float


@dataclass(frozen=True)
class Cortex:
    """A published set of parameters, given for a module of `cells` cells."""

    cells: int
    onto_excitatory: Conductances
    onto_inhibitory: Conductances
    tau_gaba: float
    fraction: float
    """The share of the excitatory cells in each selective pool."""
    w_inhibitory: float = 1.0
    """Scales the inhibition of the excitatory cells."""
    delay: float = 0.5

    @property
    def gaba(self) -> nm.Conductance:
        """The inhibitory synapse."""
        return nm.Conductance(tau=self.tau_gaba, reversal=-70)

    @property
    def synapses(self) -> tuple[nm.Conductance, nm.NMDA, nm.Conductance]:
        """AMPA, external and recurrent alike, then NMDA and GABA."""
        return AMPA, NMDA, self.gaba

    def network(
        self,
        pools: Sequence[str],
        cells: int,
        w_plus: float,
        dt: float,
        *,
        stimulate_all: bool = False,
    ) -> nm.Network:
        """Build a module of any size; each cell's summed input stays as it is.

        Every population ``name`` has the source ``"background name"``. A selective pool also has
        ``"stimulus name"``, which is silent until a condition replaces it.

        Args:
            pools: The names of the selective pools.
            cells: The number of cells, of which a fifth are inhibitory.
            w_plus: The relative weight within a selective pool. Its other excitatory inputs are
                weakened, so that their mean stays 1.
            dt: The time step in ms.
            stimulate_all: Gives the other populations a stimulus source too.
        """
        excitatory = round(0.8 * whole(cells, "cells", minimum=50))
        sizes = dict.fromkeys(pools, round(self.fraction * excitatory))
        sizes |= {NONSELECTIVE: excitatory - sum(sizes.values()), INHIBITORY: cells - excitatory}
        rule = f"below {1 / self.fraction:g}"
        require(sizes[NONSELECTIVE] > 0, len(pools), "The number of pools", "", rule)
        fraction = sizes[pools[0]] / excitatory
        w_minus = 1 - fraction * (not_negative(w_plus, "", "w_plus") - 1) / (1 - fraction)
        require(w_minus >= 0, w_plus, "w_plus", "", f"at most {1 / fraction:.4g}")

        network = nm.Network(dt)
        for name, size in sizes.items():
            network.population(name, size, _INTERNEURON if name == INHIBITORY else _PYRAMID)
        for post, size in sizes.items():
            g = self.onto_inhibitory if post == INHIBITORY else self.onto_excitatory
            stimulus = {"stimulus": 0.0} if stimulate_all or post in pools else {}
            for kind, rate in ({"background": BACKGROUND} | stimulus).items():
                source = network.source(f"{kind} {post}", size, nm.Poisson(rate))
                network.project(source, post, AMPA, g.external, nm.OneToOne())
            for pre in (*pools, NONSELECTIVE):
                weight = (w_plus if pre == post else w_minus) if post in pools else 1
                weight *= 0.8 * self.cells / excitatory
                network.project(pre, post, AMPA, weight * g.ampa, delay=self.delay)
                network.project(pre, post, NMDA, weight * g.nmda, delay=self.delay)
            weight = 0.2 * self.cells / sizes[INHIBITORY]
            weight *= 1 if post == INHIBITORY else self.w_inhibitory
            network.project(INHIBITORY, post, self.gaba, weight * g.gaba, delay=self.delay)
        return network


BRUNEL_WANG = Cortex(
    cells=1000,
    onto_excitatory=Conductances(2.08, 0.104, 0.327, 1.25),
    onto_inhibitory=Conductances(1.62, 0.081, 0.258, 0.973),
    tau_gaba=10,
    fraction=0.1,
)
"""Brunel and Wang (2001), with five pools and w+ = 2.1."""

DECO_ROLLS = replace(BRUNEL_WANG, w_inhibitory=1.015)
"""Deco and Rolls (2006), with two pools and w+ = 2.2."""

WANG = Cortex(
    cells=2000,
    onto_excitatory=Conductances(2.1, 0.05, 0.165, 1.3),
    onto_inhibitory=Conductances(1.62, 0.04, 0.13, 1.0),
    tau_gaba=5,
    fraction=0.15,
)
"""Wang (2002), with two pools and w+ = 1.7."""


def mean_rate(trial: nm.Trial, groups: Sequence[str], start: float, stop: float) -> float | None:
    """Return the mean rate (Hz) of all the groups' cells, or None if the trial ends before `stop`."""
    if trial.duration < stop - trial.dt / 2:
        return None
    rates = [trial.rates(group, start, min(stop, trial.duration)) for group in groups]
    return float(np.concatenate(rates).mean())

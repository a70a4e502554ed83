"""A cortical pyramidal cell with adaptation and AMPA, NMDA and GABA synapses, under a current step."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

import neuromorph as nm
from neuromorph.values import not_negative, per_cell, whole

from ..arguments import at_least
from .cortex import AMPA, BRUNEL_WANG, NMDA

CELLS, ONSET, WINDOW = "cells", 100.0, 50.0
SYNAPSES = {"AMPA": AMPA, "NMDA": NMDA, "GABA": BRUNEL_WANG.gaba}
_WEIGHTS = {"AMPA": 2.08, "NMDA": 10.0, "GABA": 1.25}


def single_neuron(
    current: ArrayLike = (600.0, 1000.0),
    *,
    cells: int = 20,
    adaptation: float = 2.0,
    ampa: float = 1200.0,
    nmda: float = 20.0,
    gaba: float = 400.0,
    noise: float = 0.0,
    duration: float = 500.0,
) -> nm.Task:
    """Step the current of the unconnected ``"cells"`` at 100 ms, amid Poisson synaptic input.

    The measures are the mean ``rate`` during the step, and the ``early rate`` and ``late rate`` in its
    first and last 50 ms (Hz); ``adapted``, the late over the early; and the first cell's mean
    ``AMPA current``, ``NMDA current`` and ``GABA current`` (pA). That cell's ``"v"``, ``"i_adapt"``
    and ``"i_syn"`` of each synapse are recorded.

    With steps of 600 pA or more and adaptation of 2 nS or more, the goal is that the rate falls.

    Args:
        current: The heights of the step in pA, which the trials take in turn.
        cells: The number of copies of the cell, each with its own input.
        adaptation: What a spike adds, in nS, to a conductance that reverses at -80 mV and decays
            over 80 ms.
        ampa: The rate in Hz of the input to an AMPA synapse of 2.08 nS.
        nmda: The rate in Hz of the input to an NMDA synapse of 10 nS.
        gaba: The rate in Hz of the input to a GABA synapse of 1.25 nS.
        noise: The strength of a white-noise current, in pA ms^0.5.
        duration: The length of a trial in ms.
    """
    steps = np.atleast_1d(per_cell(current, "pA", "single_neuron: current"))
    whole(len(steps), "single_neuron: the number of currents", 1)
    cells = whole(cells, "single_neuron: cells", 1)
    adaptation = not_negative(adaptation, "nS", "single_neuron: adaptation")
    noise = not_negative(noise, "pA*ms**0.5", "single_neuron: noise")
    duration = at_least(
        duration, ONSET + 2 * WINDOW, "single_neuron: duration", "to leave time for the read-out"
    )

    def injected(height: float) -> nm.Schedule | nm.WhiteNoise:
        step = nm.Schedule([ONSET], [height])
        return nm.WhiteNoise(step, noise) if noise else step

    network = nm.Network(dt=0.1)
    potassium = nm.Adaptation(tau=80, increment=adaptation, reversal=-80)
    neuron = nm.LIF(
        c_m=500, v_reset=-55, refractory=2, current=injected(steps[0]), adaptation=potassium
    )
    population = network.population(CELLS, cells, neuron)
    for (name, synapse), rate in zip(SYNAPSES.items(), (ampa, nmda, gaba), strict=True):
        rate = not_negative(rate, "Hz", f"single_neuron: {name.lower()}")
        source = network.source(name, cells, nm.Poisson(rate))
        network.project(source, population, synapse, _WEIGHTS[name], nm.OneToOne())
        network.record(population[0], "i_syn", synapse)
    network.record(population[0], "v")
    network.record(population[0], "i_adapt")

    def read_out(trial: nm.Trial) -> dict[str, float | None]:
        early = trial.rates(CELLS, ONSET, ONSET + WINDOW).mean()
        late = trial.rates(CELLS, trial.duration - WINDOW).mean()
        return {
            "rate": trial.rates(CELLS, ONSET).mean(),
            "early rate": early,
            "late rate": late,
            "adapted": late / early if early else None,
        } | {
            f"{name} current": trial.trace(population[0], "i_syn", synapse).mean()
            for name, synapse in SYNAPSES.items()
        }

    # With a weaker step or weaker adaptation, the fall in rate hides in the noise.
    adapts = adaptation >= 2 and steps.min() >= 600
    return nm.Task(
        network,
        duration,
        conditions=[nm.Condition(f"{i:g} pA", {CELLS: injected(i)}, {"current": i}) for i in steps],
        readout=read_out,
        margins={"rate": nm.Margin(absolute=0.5, relative=0.05)},
        goals=[nm.Goal("adapted", at_most=0.9)] if adapts else [],
    )

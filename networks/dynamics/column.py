"""The cortical microcircuit of Potjans and Diesmann (2014): four layers under 1 mm² of cortex."""

from __future__ import annotations

import math
from typing import Literal

import numpy as np

import neuromorph as nm
from neuromorph.arrays import Floats
from neuromorph.errors import unknown_name
from neuromorph.values import positive, require, whole

POPULATIONS = ("L23E", "L23I", "L4E", "L4I", "L5E", "L5I", "L6E", "L6I")
RATES = np.array([0.903, 2.965, 4.414, 5.876, 7.569, 8.633, 1.105, 7.829])
"""The rates in Hz of the reference implementation, at full size."""

_CELLS = np.array([20683, 5834, 21915, 5479, 4850, 1065, 14395, 2948])
_EXTERNAL = np.array([1600, 1500, 2100, 1900, 2000, 1900, 2900, 2100])
_V_MEAN = (-68.28, -63.16, -63.33, -63.45, -63.11, -61.66, -66.72, -61.43)
_V_SD = (5.36, 4.57, 4.74, 4.94, 4.94, 4.55, 5.46, 4.48)
_CHANCES = np.array(  # That a pair has at least one synapse, as (post, pre).
    [
        [0.1009, 0.1689, 0.0437, 0.0818, 0.0323, 0, 0.0076, 0],
        [0.1346, 0.1371, 0.0316, 0.0515, 0.0755, 0, 0.0042, 0],
        [0.0077, 0.0059, 0.0497, 0.135, 0.0067, 0.0003, 0.0453, 0],
        [0.0691, 0.0029, 0.0794, 0.1597, 0.0033, 0, 0.1057, 0],
        [0.1004, 0.0622, 0.0505, 0.0057, 0.0831, 0.3726, 0.0204, 0],
        [0.0548, 0.0269, 0.0257, 0.0022, 0.06, 0.3158, 0.0086, 0],
        [0.0156, 0.0066, 0.0211, 0.0166, 0.0572, 0.0197, 0.0396, 0.2252],
        [0.0364, 0.001, 0.0034, 0.0005, 0.0277, 0.008, 0.0658, 0.1443],
    ]
)
_SYNAPSES = np.log1p(-_CHANCES) / np.log1p(-1 / np.outer(_CELLS, _CELLS))
_UNIT, _TAU, _BACKGROUND = 87.81, 0.5, 8.0  # pA for a potential of 0.15 mV, ms and Hz.
_WEIGHTS = _UNIT * np.tile([1.0, -4.0], (8, 4))
_WEIGHTS[0, 2] *= 2
_DRIVES = ("poisson", "constant")


def microcircuit(
    scale: float = 0.1,
    in_degree: float = 0.1,
    drive: Literal["poisson", "constant"] = "poisson",
    duration: float = 1000,
    seed: int = 0,
) -> nm.Task:
    """Return the microcircuit at rest. Its measures are the rates in the second half of a trial.

    Args:
        scale: The share of the 77,169 cells that is built.
        in_degree: The share of each cell's synapses. Stronger weights and a constant current keep the
            mean and the variance of its input (van Albada, Helias and Diesmann 2015).
        drive: Whether the input from outside is Poisson spikes, or their mean current. With few
            synapses, that current is too weak to start any activity.
        duration: The length of a trial in ms.
        seed: The seed of the wiring and the first voltages.
    """
    scale, share = (
        positive(value, "", f"microcircuit: {name}")
        for name, value in (("scale", scale), ("in_degree", in_degree))
    )
    require(scale >= 0.001, scale, "microcircuit: scale", "", "at least 0.001, to fill each layer")
    if drive not in _DRIVES:
        raise unknown_name("drive", drive, _DRIVES)
    net = nm.Network(dt=0.1, seed=whole(seed, "microcircuit: seed"), method="exact")
    synapse, gain, currents = nm.Current(_TAU), 1 / math.sqrt(share), _currents(share, drive)
    for k, name in enumerate(POPULATIONS):
        neuron = nm.LIF(
            c_m=250,
            tau_m=10,
            v_rest=-65,
            v_reset=-65,
            v_threshold=-50,
            refractory=2,
            current=currents[k],
        )
        cells = net.population(
            name, round(scale * _CELLS[k]), neuron, nm.Normal(_V_MEAN[k], _V_SD[k])
        )
        if drive == "poisson":
            noise = nm.Poisson(share * _EXTERNAL[k] * _BACKGROUND)
            source = net.source(f"{name} input", len(cells), noise)
            net.project(source, cells, synapse, gain * _UNIT, nm.OneToOne(), delay=1.5)
    for post, pre in np.argwhere(_CHANCES):
        mean, excites = gain * _WEIGHTS[post, pre], pre % 2 == 0
        weights = nm.Normal(mean, abs(mean) / 10, *((0, None) if excites else (None, 0)))
        delay = nm.Normal(1.5, 0.75, low=0.05) if excites else nm.Normal(0.75, 0.375, low=0.05)
        connect = nm.FixedTotal(round(scale * share * _SYNAPSES[post, pre]))
        net.project(POPULATIONS[pre], POPULATIONS[post], synapse, weights, connect, delay)
    return nm.Task(net, duration, readout=_rates)


def _currents(share: float, drive: str) -> Floats:
    """Return each population's constant current: the part of its mean input that spikes do not bring."""
    external = _UNIT * _EXTERNAL * _BACKGROUND * _TAU / 1000
    recurrent = (_WEIGHTS * _SYNAPSES / _CELLS[:, None]) @ RATES * _TAU / 1000
    spiking = recurrent + external * (drive == "poisson")
    return np.asarray(recurrent + external - math.sqrt(share) * spiking)


def _rates(trial: nm.Trial) -> dict[str, float]:
    return {f"{x} rate": float(trial.rates(x, trial.duration / 2).mean()) for x in POPULATIONS}

"""Spike pairing that follows the change of the postsynaptic rate (Xie and Seung 2000)."""

from __future__ import annotations

import numpy as np
from scipy import special

import neuromorph as nm
from neuromorph.arrays import Floats
from neuromorph.values import positive, require, scalar, whole

STEP, DURATION = 1000.0, 2000.0
_WIDTH = 1e6  # In pA: so wide that the weights leave the postsynaptic rate as prescribed.


def sine_window(amplitude: float, reach: float, phase: float = 0.0) -> nm.PairingWindow:
    """Let a pair add ``amplitude sin(pi u/reach + phase)``, for ``u = t_post - t_pre`` within `reach`."""
    shares = np.linspace(-1, 1, 201)
    return nm.PairingWindow(reach * shares, amplitude * np.sin(np.pi * shares + phase))


def pairing_rule(
    pre_rate: float = 50.0,
    before: float = 50.0,
    after: float = 200.0,
    *,
    amplitude: float = -1.0,
    reach: float = 100.0,
    synapses: int = 400,
    phase: float = 0.0,
) -> nm.Task:
    """Pair independent random spike trains for 2 s, with a step in the postsynaptic rate at 1 s.

    The measures are the mean ``change`` of the weights ``"pre->post"``, the ``predicted`` one,
    ``2 amplitude reach^2 pre_rate (after - before) / pi``, and their ``gap`` in standard errors.

    Args:
        pre_rate: The presynaptic rate in Hz.
        before: The postsynaptic rate before the step, in Hz.
        after: The postsynaptic rate after the step, in Hz.
        amplitude: The height of the sine window, from -1 to 1: Hebbian above 0, anti-Hebbian below.
        reach: The half-width of the window in ms.
        synapses: The number of independent pairs of cells.
        phase: Shifts the sine, in radians, which multiplies the predicted change by ``cos(phase)``.
            At pi/2 the window ignores which spike comes first.
    """
    pre_rate = positive(pre_rate, "Hz", "pairing_rule: pre_rate")
    rates = []
    for name, value in (("before", before), ("after", after)):
        rates.append(rate := positive(value, "Hz", f"pairing_rule: {name}"))
        require(rate < 1000, rate, f"pairing_rule: {name}", "Hz", "below 1000 Hz, a spike a step")
    amplitude = scalar(amplitude, "", "pairing_rule: amplitude")
    rule = "from -1 to 1, and not 0. For a larger amplitude, scale the measured change"
    require(0 < abs(amplitude) <= 1, amplitude, "pairing_rule: amplitude", "", rule)
    reach = scalar(reach, "ms", "pairing_rule: reach")
    rule = f"from 10 to {STEP / 2:g} ms, so that it spans several steps and fits in the trial"
    require(10 <= reach <= STEP / 2, reach, "pairing_rule: reach", "ms", rule)
    size = whole(synapses, "pairing_rule: synapses", 2)
    predicted = 2 * amplitude * (reach / 1000) ** 2 / np.pi * pre_rate * (rates[1] - rates[0])
    phase = scalar(phase, "", "pairing_rule: phase")
    predicted *= np.cos(phase)

    network = nm.Network(dt=1)
    drive = nm.Schedule([0, STEP], _WIDTH * special.logit(np.array(rates) / 1000))
    pre = network.source("pre", size, nm.Poisson(pre_rate))
    post = network.population("post", size, nm.PoissonNeuron(1000, 0, _WIDTH, drive))
    # The start of the trial is a step up from silence, so learning waits until no window covers it.
    settled = nm.Schedule([2 * reach], [1])
    window = sine_window(amplitude, reach, phase)
    network.project(pre, post, nm.Current(1), 0, nm.OneToOne(), plasticity=window, learning=settled)

    def read_out(trial: nm.Trial) -> dict[str, float]:
        changes = weight_changes(trial)
        gap = (changes.mean() - predicted) / changes.std(ddof=1) * np.sqrt(size)
        return {"change": changes.mean(), "predicted": predicted, "gap": gap}

    return nm.Task(network, DURATION, readout=read_out, goals=[nm.Goal("gap", -4, 4)])


def weight_changes(trial: nm.Trial) -> Floats:
    """Return the change of each synapse, all of which start at 0."""
    return trial.weights("pre->post", sparse=True).diagonal()

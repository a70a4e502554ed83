"""A slow, saturating synapse as a population of relay cells that any chip can run.

The relay cells hear the sender's spikes through a slow current, and so know its mean rate. Each fires
only below a rate of its own, so together they fire less and less, and ever more slowly less, as the
rate rises. That is the opening of the gates upside down. They inhibit the receivers through the
receivers' own fast synapse, against a constant current that stands for gates at their widest.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import optimize

from neuromorph.arrays import Floats
from neuromorph.describe.neurons import LIF
from neuromorph.describe.synapses import NMDA
from neuromorph.porting.draft import Cells
from neuromorph.theory.transfer import nmda_gate

SIZE = 96
_TAU = 10.0  # Of the membrane, in steps. The threshold is 1 mV, and 1 pA adds 1 mV in a step.
_FASTEST = 0.35  # The input of the most active cell when the sender is silent, in mV a step.
_ROOM = 1.3  # Times the highest rate that was seen.


def opening(synapse: NMDA, rate: Floats | float) -> Floats:
    """Return the mean opening of the gates at a rate in Hz."""
    return nmda_gate(np.asarray(rate) / 1000, synapse)


@dataclass(frozen=True)
class Relay:
    """Relay cells. The gates' opening is ``widest - slope r``, where r is their mean rate in Hz."""

    cells: Cells
    tau: float
    """Of their synapse, in ms."""
    per_hertz: float
    """The mean current in pA that 1 Hz of the sender must give them."""
    widest: float
    slope: float


def design(synapse: NMDA, sender: Cells, dt: float) -> Relay:
    """Choose the relay cells for the gates of one population."""
    top = _ROOM * max(sender.peak, 5.0)
    rates, limits = top * np.linspace(0, 1, 80) ** 2, top * np.linspace(0.02, 1, 50)
    wanted, gain = opening(synapse, rates), _FASTEST / top

    def curves(limits: Floats) -> Floats:
        return _rate(1 / _TAU + gain * (limits - rates[:, None]), dt)

    # The share of cells at each limit; a little smoothing keeps them from bunching.
    smooth = 0.03 * curves(limits).max() * np.diff(np.eye(len(limits) - 1, len(limits)), axis=0)
    target = np.append(wanted[-1] - wanted, np.zeros(len(smooth)))
    shares = np.cumsum(optimize.nnls(np.vstack([curves(limits), smooth]), target)[0])
    own = np.interp((np.arange(SIZE) + 0.5) / SIZE, shares / shares[-1], limits)
    slope, widest = np.polyfit(curves(own).mean(axis=1), wanted, 1)
    neuron = LIF(c_m=dt, tau_m=_TAU * dt, v_rest=0, v_threshold=1, current=1 / _TAU + gain * own)
    mean = float((opening(synapse, sender.rate) - widest) / slope)
    phases = np.arange(SIZE) * (5**0.5 - 1) / 2 % 1
    cells = Cells(SIZE, neuron, phases, rate=mean, kind=f"{sender.kind} gates", added=True)
    # Gates that are half open on average follow a change twice as fast.
    tau = synapse.tau_decay * (1 - float(opening(synapse, sender.rate))) - _TAU * dt / 2
    return Relay(cells, max(tau, 2 * dt), -gain, float(widest), float(-slope))


def _rate(drive: Floats, dt: float) -> Floats:
    """Return a relay cell's rate in Hz. A period ends with a whole step, half of one late on average."""
    above = np.maximum(drive * _TAU, 1 + 1e-12)
    steps = np.log(1 - 1 / above) / np.log(1 - 1 / _TAU) + 0.5
    return np.where(drive * _TAU > 1, 1000 / dt / steps, 0)


def inverse(relay: Relay, dt: float) -> Relay:
    """Return cells without a leak that the relay inhibits, and whose rate so rises with the opening."""
    silent = relay.widest / relay.slope  # The relay's rate at which the gates are shut.
    gain = _FASTEST / 3 / silent
    # Thresholds differ, so that the cells do not fall into step. A reset wastes half a step's input.
    gaps = np.linspace(0.7, 1.3, SIZE)
    neuron = LIF(c_m=dt, tau_m=2048 * dt, v_rest=0, v_threshold=gaps, current=gain * silent)
    drive = gain * (silent - relay.cells.rate)
    per_drive = float(np.mean(1000 / dt / (gaps + drive / 2)))
    cells = Cells(SIZE, neuron, gaps * relay.cells.v_init, rate=per_drive * drive, added=True)
    cells.kind = f"{relay.cells.kind}, open"
    return Relay(cells, 2 * dt, -gain, 0.0, -relay.slope / gain / per_drive)

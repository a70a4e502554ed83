"""A neuron that tunes its synapse onto itself until it holds whatever rate it is left at."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

import neuromorph as nm
from neuromorph.arrays import Floats
from neuromorph.values import not_negative, per_cell, positive, require, require_size, whole

from .pairing import sine_window

PERIOD, BURST, REACH = 1000.0, 100.0, 120.0
"""The time from burst to burst, a burst's length, and the half-width of the window, in ms."""

SWITCH = 35.0
"""A burst excites the memory cell if its rate is below this many Hz, and else inhibits it."""

_SLOW = nm.Conductance(tau=100, reversal=0)
PLASTIC = ("memory->memory", "tonic->memory")


def autapse(
    feedback: ArrayLike = 1.0,
    bias: ArrayLike = 3.5,
    *,
    bursts: int = 8,
    amplitude: float = 0.0015,
    dt: float = 0.5,
) -> nm.Task:
    """Move the rate of a ``"memory"`` cell with a burst each second, and let it learn in between.

    The measures are ``drift`` (Hz/s; see `drift`), the final ``feedback`` and ``bias``, ``tonic rate``
    and ``burst rate`` (Hz), each a mean over the circuits.

    Args:
        feedback: The initial weight of ``"memory->memory"`` in nS; a list makes independent circuits.
        bias: The initial weight of ``"tonic->memory"`` in nS, in the same form.
        bursts: The number of bursts, and so the length of the trial in seconds. Tuning takes about a
            thousand.
        amplitude: The height of the anti-Hebbian window in nS; with 0 the weights stay.
        dt: The time step in ms.
    """
    given = {"feedback": feedback, "bias": bias}
    first = {name: per_cell(w, "nS", f"autapse: {name}") for name, w in given.items()}
    size = whole(max(w.size for w in first.values()), "autapse: the number of circuits", 1)
    for name, w in first.items():
        require_size(w, size, f"autapse: {name}")
        require(w > 0, w, f"autapse: {name}", "nS", "above 0")
    onsets = PERIOD * np.arange(whole(bursts, "autapse: bursts", 1))
    rule = sine_window(-not_negative(amplitude, "nS", "autapse: amplitude"), REACH)
    dt = positive(dt, "ms", "autapse: dt")
    require(dt <= 1, dt, "autapse: dt", "ms", "at most 1 ms, to resolve the rates")

    network, each = nm.Network(dt=dt), nm.OneToOne()
    memory = network.population("memory", size, _cell(0))
    tonic = network.population("tonic", size, _cell(520.3))
    # A spike is applied REACH after it, so these times select those whose window misses the bursts.
    quiet = _repeated(onsets, BURST + 2 * REACH, 0, 1)
    for pre, w in zip((memory, tonic), first.values(), strict=True):
        learned = network.project(pre, memory, _SLOW, w, each, plasticity=rule, learning=quiet)
        network.record_weights(learned, every=10 * PERIOD)
    for name, sign, reversal, weight in (("excite", 1, 0, 20), ("inhibit", -1, -70, 10)):
        burster = network.population(name, size, _cell(_repeated(onsets, BURST, 950, 0)))
        network.project(burster, memory, nm.Conductance(5, reversal), weight, each)
        # Both bursters are driven each time. A cell without memory, whose voltage is the rate in Hz
        # for the first step of a burst, shunts the one that would move the rate the wrong way.
        look = _repeated(onsets, dt, -sign * SWITCH, -1e6)
        gauge = nm.LIF(c_m=dt, tau_m=dt, v_rest=0, v_reset=-1, v_threshold=0, current=look)
        veto = network.population(f"do not {name}", size, gauge)
        network.project(memory, veto, nm.Current(100), sign * 10, each)
        network.project(veto, burster, nm.Conductance(50, -70), 500, each)
    return nm.Task(
        network,
        PERIOD * len(onsets),
        readout=read_out,
        goals=[nm.Goal("tonic rate", 19, 21), nm.Goal("burst rate", 75, 90)],
    )


def _cell(current: Any) -> nm.LIF:
    return nm.LIF(c_m=1000, tau_m=40, v_rest=-70, v_reset=-59, v_threshold=-52, current=current)


def _repeated(onsets: Floats, length: float, during: float, after: float) -> nm.Schedule:
    times = np.add.outer(onsets, [0, length]).ravel()
    return nm.Schedule(times, np.resize([during, after], len(times)))


def spike_trains(trial: nm.Trial, name: str) -> list[Floats]:
    """Return the spike times of each cell of a population."""
    cells, times = trial.spikes(name)
    return [times[cells == cell] for cell in range(trial.size(name))]


def drift(trial: nm.Trial) -> Floats:
    """Return the speed in Hz/s at which the rate moves after each burst, as (bursts, circuits).

    It compares the rates 200 to 400 ms and 750 to 950 ms after the start of each burst.
    """
    edges = np.add.outer(PERIOD * np.arange(trial.duration // PERIOD), [200, 400, 750, 950])
    speeds = []
    for times in spike_trains(trial, "memory"):
        # Counting fractions of intervals gives the mean of 1/interval, free of rounding to spikes.
        count = np.interp(edges, times, np.arange(len(times))) if len(times) else edges * np.nan
        early, _, late = np.diff(count).T / 0.2
        speeds.append(np.abs(late - early) / 0.55)
    return np.transpose(speeds)


def _rate(trains: list[Floats]) -> float:
    intervals = np.concatenate([np.diff(times) for times in trains])
    return float(1000 / intervals[intervals < BURST].mean())


def learned_weights(trial: nm.Trial) -> list[Floats]:
    """Return each circuit's last feedback, and its last bias, in nS."""
    return [trial.weights(name, sparse=True).diagonal() for name in PLASTIC]


def read_out(trial: nm.Trial) -> dict[str, float]:
    """Return the measures of `autapse`."""
    feedback, bias = learned_weights(trial)
    return {
        "drift": drift(trial).mean(),
        "feedback": feedback.mean(),
        "bias": bias.mean(),
        "tonic rate": _rate(spike_trains(trial, "tonic")),
        "burst rate": _rate(spike_trains(trial, "excite") + spike_trains(trial, "inhibit")),
    }

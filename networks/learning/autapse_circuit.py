"""A neuron that tunes its synapse onto itself until it holds whatever rate it is left at."""

from __future__ import annotations

from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

import neuromorph as nm
from neuromorph.arrays import Floats
from neuromorph.errors import unknown_name
from neuromorph.values import not_negative, per_cell, positive, require, require_size, whole

from .pairing import sine_window

PERIOD, BURST, REACH = 1000.0, 100.0, 120.0
"""The time from burst to burst, a burst's length, and the half-width of the window, in ms."""

SWITCH = 35.0
"""The servo excites the memory cell if its rate is below this many Hz, and else inhibits it."""

_ORDERS = ("servo", "random")
_BURSTERS = (("excite", 1, 0, 20), ("inhibit", -1, -70, 10))  # With sign, reversal and weight.
_SLOW = nm.Conductance(tau=100, reversal=0)
PLASTIC = ("memory->memory", "tonic->memory")


def autapse(
    feedback: ArrayLike = 1.0,
    bias: ArrayLike = 3.5,
    *,
    bursts: int = 8,
    amplitude: float = 0.0015,
    dt: float = 0.5,
    order: Literal["servo", "random"] = "servo",
    reach: float = REACH,
    seed: int = 0,
) -> nm.Task:
    """Move the rate of a ``"memory"`` cell with a burst each second, and let it learn in between.

    The measures are ``drift`` (Hz/s; see `drift`), the final ``feedback`` and ``bias``, ``tonic rate``
    and ``burst rate`` (Hz), each a mean over the circuits.

    Args:
        feedback: The initial weight of ``"memory->memory"`` in nS; a list makes independent circuits.
        bias: The initial weight of ``"tonic->memory"`` in nS, in the same form.
        bursts: The number of bursts, and so the length of the trial in seconds. Tuning takes a few
            hundred.
        amplitude: The height of the anti-Hebbian window in nS; with 0 the weights stay.
        dt: The time step in ms. Weights that are tuned at one step are mistuned at another.
        order: With ``"servo"``, a burst excites the cell if it is below 35 Hz, and else inhibits it.
            With ``"random"``, each circuit gets its own `random_signs`, whatever its rate.
        reach: The half-width of the window in ms.
        seed: Decides the random order.
    """
    first, size = _first_weights(feedback, bias, "autapse")
    bursts = whole(bursts, "autapse: bursts", 1)
    amplitude = not_negative(amplitude, "nS", "autapse: amplitude")
    reach = positive(reach, "ms", "autapse: reach")
    longest = (PERIOD - BURST) / 2
    require(
        reach < longest, reach, "autapse: reach", "ms", f"below {longest:g}, to fit between bursts"
    )
    if order not in _ORDERS:
        raise unknown_name("autapse order", order, _ORDERS)
    rng = np.random.default_rng(whole(seed, "autapse: seed"))
    signs = np.ones((bursts, 1))
    if order == "random":
        signs = np.transpose([random_signs(bursts, each) for each in rng.spawn(size)])
    network = circuits(first, signs, amplitude, reach, _step(dt, "autapse"), servo=order == "servo")
    return nm.Task(
        network,
        PERIOD * bursts,
        readout=read_out,
        goals=[nm.Goal("tonic rate", 19, 21), nm.Goal("burst rate", 75, 90)],
    )


def _first_weights(feedback: ArrayLike, bias: ArrayLike, owner: str) -> tuple[Floats, int]:
    """Return the feedback and the bias as (2, circuits), and the number of circuits."""
    given = {"feedback": feedback, "bias": bias}
    first = {name: per_cell(w, "nS", f"{owner}: {name}") for name, w in given.items()}
    size = whole(max(w.size for w in first.values()), f"{owner}: the number of circuits", 1)
    for name, w in first.items():
        require_size(w, size, f"{owner}: {name}")
        require(w > 0, w, f"{owner}: {name}", "nS", "above 0")
    return np.array([np.broadcast_to(w, size) for w in first.values()]), size


def _step(dt: float, owner: str) -> float:
    dt = positive(dt, "ms", f"{owner}: dt")
    require(dt <= 1, dt, f"{owner}: dt", "ms", "at most 1 ms, to resolve the rates")
    return dt


def random_signs(bursts: int, rng: np.random.Generator) -> Floats:
    """Return runs of 2 or 3 excitatory bursts (1), and then of 9 to 12 times as many inhibitory (-1).

    An excitatory burst moves the rate about eight times as far as an inhibitory one. A cell that
    remembers adds them all up, so inhibition must prevail, or its rate would grow without bound.
    """
    signs: list[float] = []
    while len(signs) < bursts:
        up = int(rng.integers(2, 4))
        signs += [1.0] * up + [-1.0] * int(rng.integers(9 * up, 12 * up + 1))
    return np.array(signs[:bursts])


def circuits(
    weights: Floats, signs: Floats, amplitude: float, reach: float, dt: float, servo: bool = False
) -> nm.Network:
    """Build a circuit for each column of `weights`, its feedback and its bias.

    `signs` has a row for each second, and one column or one for each circuit: 1 for an excitatory
    burst, -1 for an inhibitory one and 0 for none. A `servo` picks the signs itself.
    """
    size, onsets = weights.shape[1], PERIOD * np.arange(len(signs))
    network, each = nm.Network(dt=dt), nm.OneToOne()
    memory = network.population("memory", size, _cell(0))
    tonic = network.population("tonic", size, _cell(520.3))
    # A spike is applied `reach` after it, so these times select those whose window misses the bursts.
    rule, quiet = sine_window(-amplitude, reach), _repeated(onsets, BURST + 2 * reach, 0, 1)
    for pre, w in zip((memory, tonic), weights, strict=True):
        learned = network.project(pre, memory, _SLOW, w, each, plasticity=rule, learning=quiet)
        network.record_weights(learned, every=10 * PERIOD)
    for name, sign, reversal, weight in _BURSTERS:
        drive = 950 if servo else np.broadcast_to(950 * (signs == sign), (len(signs), size))
        burster = network.population(name, size, _cell(_repeated(onsets, BURST, drive, 0)))
        network.project(burster, memory, nm.Conductance(5, reversal), weight, each)
        if servo:
            _add_veto(network, name, sign, onsets)
    return network


def _add_veto(network: nm.Network, burster: str, sign: int, onsets: Floats) -> None:
    """Shunt a burster whenever it would move the rate away from `SWITCH`.

    The veto is a cell without memory, whose voltage is the rate in Hz for the first step of a burst.
    """
    dt, each = network.dt, nm.OneToOne()
    look = _repeated(onsets, dt, -sign * SWITCH, -1e6)
    gauge = nm.LIF(c_m=dt, tau_m=dt, v_rest=0, v_reset=-1, v_threshold=0, current=look)
    veto = network.population(f"do not {burster}", len(network[burster]), gauge)
    network.project("memory", veto, nm.Current(100), sign * 10, each)
    network.project(veto, burster, nm.Conductance(50, -70), 500, each)


def held_rates(feedback: ArrayLike, bias: ArrayLike, *, dt: float = 0.5) -> Floats:
    """Set an autapse with fixed weights to 12 rates, and return each 0, 1 and 2 s later, in Hz.

    The rates are set by one to three excitatory bursts, followed by up to three inhibitory ones. They
    are read over 200 ms, first from 100 ms after the last burst. The result is (3, circuits, 12).

    Args:
        feedback: The weight of the autapse in nS, or one for each of several circuits.
        bias: The weight of the tonic input in nS, in the same form.
        dt: The time step in ms. Use the one at which the weights were learned.
    """
    weights, size = _first_weights(feedback, bias, "held_rates")
    probes = [
        [0] * (6 - up - down) + [1] * up + [-1] * down + [0, 0]
        for up in (1, 2, 3)
        for down in range(4)
    ]
    signs = np.tile(np.array(probes, float).T, size)
    network = circuits(weights.repeat(len(probes), 1), signs, 0, REACH, _step(dt, "held_rates"))
    trial = nm.simulate(network, PERIOD * len(signs)).trial()
    return _rates(trial, PERIOD * np.array([5, 6, 7]) + 200).reshape(3, size, -1)


def _cell(current: Any) -> nm.LIF:
    return nm.LIF(c_m=1000, tau_m=40, v_rest=-70, v_reset=-59, v_threshold=-52, current=current)


def _repeated(onsets: Floats, length: float, during: ArrayLike, after: float) -> nm.Schedule:
    """Return pulses; `during` is one value, or a row for each pulse."""
    values = np.full((2 * len(onsets), *np.shape(during)[1:]), after, float)
    values[::2] = during
    return nm.Schedule(np.add.outer(onsets, [0, length]).ravel(), values)


def spike_trains(trial: nm.Trial, name: str) -> list[Floats]:
    """Return the spike times of each cell of a population."""
    cells, times = trial.spikes(name)
    return [times[cells == cell] for cell in range(trial.size(name))]


def _rates(trial: nm.Trial, starts: Floats) -> Floats:
    """Return each memory cell's rate in Hz over the 200 ms from each of `starts`, in a last axis."""
    edges, rates = np.add.outer(starts, [0, 200]), []
    for times in spike_trains(trial, "memory"):
        # Counting fractions of intervals gives the mean of 1/interval, free of rounding to spikes.
        count = np.interp(edges, times, np.arange(len(times))) if len(times) else 0 * edges
        rates.append((count[..., 1] - count[..., 0]) / 0.2)
    return np.stack(rates, axis=-1)


def between_bursts(trial: nm.Trial) -> Floats:
    """Return the rates 200 to 400 and 750 to 950 ms after each burst starts: (2, bursts, circuits)."""
    return _rates(trial, np.add.outer([200, 750], PERIOD * np.arange(trial.duration // PERIOD)))


def drift(trial: nm.Trial) -> Floats:
    """Return the speed in Hz/s at which the rate moves `between_bursts`, as (bursts, circuits)."""
    early, late = between_bursts(trial)
    return np.where(trial.spike_counts("memory") > 0, np.abs(late - early) / 0.55, np.nan)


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

"""A neuron that tunes its synapse onto itself until it holds whatever rate it is left at."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

import neuromorph as nm
from neuromorph.arrays import Floats
from neuromorph.catalogue import Check, Entry, near, within
from neuromorph.graph.values import not_negative, per_cell, positive, require, require_size, whole

from .pairing import sine_window

if TYPE_CHECKING:
    from matplotlib.figure import FigureBase

PERIOD, BURST, REACH = 1000.0, 100.0, 120.0
"""The time from burst to burst, a burst's length, and the half-width of the window, in ms."""

SWITCH = 35.0
"""A burst excites the memory cell if its rate is below this many Hz, and else inhibits it."""

_SLOW = nm.Conductance(tau=100, reversal=0)
_PLASTIC = ("memory->memory", "tonic->memory")
_STARTS = np.array([[1, 1.25, 0.8, 0.5, 1], [3.5, 3, 4, 5, 4.2]])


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
        feedback: The first weight of ``"memory->memory"`` in nS; a list makes independent circuits.
        bias: The same for ``"tonic->memory"``.
        bursts: The length of the trial in seconds. Tuning takes about a thousand.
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
        readout=_read_out,
        goals=[nm.Goal("tonic rate", 19, 21), nm.Goal("burst rate", 75, 90)],
    )


def _cell(current: Any) -> nm.LIF:
    return nm.LIF(c_m=1000, tau_m=40, v_rest=-70, v_reset=-59, v_threshold=-52, current=current)


def _repeated(onsets: Floats, length: float, during: float, after: float) -> nm.Schedule:
    times = np.add.outer(onsets, [0, length]).ravel()
    return nm.Schedule(times, np.resize([during, after], len(times)))


def _trains(trial: nm.Trial, name: str) -> list[Floats]:
    cells, times = trial.spikes(name)
    return [times[cells == cell] for cell in range(trial.size(name))]


def drift(trial: nm.Trial) -> Floats:
    """Return the speed in Hz/s at which the rate moves after each burst, as (bursts, circuits).

    It compares the rates 200 to 400 ms and 750 to 950 ms after the start of each burst.
    """
    edges = np.add.outer(PERIOD * np.arange(trial.duration // PERIOD), [200, 400, 750, 950])
    speeds = []
    for times in _trains(trial, "memory"):
        # Counting fractions of intervals gives the mean of 1/interval, free of rounding to spikes.
        count = np.interp(edges, times, np.arange(len(times))) if len(times) else edges * np.nan
        early, _, late = np.diff(count).T / 0.2
        speeds.append(np.abs(late - early) / 0.55)
    return np.transpose(speeds)


def _rate(trains: list[Floats]) -> float:
    intervals = np.concatenate([np.diff(times) for times in trains])
    return float(1000 / intervals[intervals < BURST].mean())


def _weights(trial: nm.Trial) -> list[Floats]:
    return [trial.weights(name, sparse=True).diagonal() for name in _PLASTIC]


def _read_out(trial: nm.Trial) -> dict[str, float]:
    feedback, bias = _weights(trial)
    return {
        "drift": drift(trial).mean(),
        "feedback": feedback.mean(),
        "bias": bias.mean(),
        "tonic rate": _rate(_trains(trial, "tonic")),
        "burst rate": _rate(_trains(trial, "excite") + _trains(trial, "inhibit")),
    }


def _frozen(feedback: ArrayLike, bias: ArrayLike, bursts: int) -> nm.Trial:
    """Try weights at a finer step than they were learned at, so that no grid holds the rate still."""
    return nm.simulate(autapse(feedback, bias, bursts=bursts, amplitude=0, dt=0.1)).trial()


def _checks(quick: bool) -> Iterator[Check]:
    first, seconds = (_STARTS[:, :1], 600) if quick else (_STARTS[:, :3], 1500)
    trained = nm.simulate(autapse(*first, bursts=seconds)).trial()
    feedback, bias = np.hstack([first, _weights(trained)])
    trial = _frozen(feedback, bias, 30 if quick else 100)
    found, (before, after) = _read_out(trial), drift(trial).mean(axis=0).reshape(2, -1)
    yield near("Rate of the tonic cell (Hz)", found["tonic rate"], 20, 0.01, basis="published")
    yield near("Rate within a burst (Hz)", found["burst rate"], 83.3, 0.01, basis="derived")
    cut = before / after
    claim = f"Factor by which {seconds} s of learning cut the drift, from weights (1, 3.5) nS"
    yield within(claim, cut[0], low=3, basis="own")
    if not quick:
        going_on = nm.simulate(autapse(*_weights(trained), bursts=100, dt=0.1)).trial()
        claim = "Drift while learning goes on, as a share of that with the weights frozen"
        yield within(claim, drift(going_on).mean() / after.mean(), high=1, basis="published")


def _draw(figure: FigureBase) -> None:
    left, middle, right = figure.subplots(1, 3)
    trained = nm.simulate(autapse(*_STARTS, bursts=1500)).trial()
    feedback, bias = (trained.weight_history(p).diagonal(axis1=1, axis2=2) for p in _PLASTIC)
    trains = _trains(_frozen(feedback[[0, -1], 0], bias[[0, -1], 0], bursts=8), "memory")
    for ax, times, title in zip((left, middle), trains, ("Untuned", "Tuned"), strict=True):
        ax.plot(times[1:] / 1000, 1000 / np.diff(times), ".", markersize=3)
        ax.set(title=f"{title}, a burst each second", xlabel="time (s)", ylabel="1/interval (Hz)")
        ax.set(xlim=(0, 8), ylim=(0, 140))
    right.plot(feedback, bias)
    right.plot(*_STARTS, "ko", markersize=4)
    right.set(title="1,500 s of learning from each dot", xlabel="feedback (nS)", ylabel="bias (nS)")


ENTRY = Entry(
    summary="A neuron tunes its feedback onto itself, and then holds a graded rate for longer",
    source="Xie and Seung 2000",
    notes="""
        A conductance-based cell excites itself, and a tonic cell gives it a bias. Each second a burst
        moves its rate: up if that is below 35 Hz, and else down. Between bursts, both weights learn
        by the anti-Hebbian window of [pairing-rule](#pairing-rule), which opposes any drift. Nothing
        is random. The default task shows eight bursts; `bursts=1500` tunes it.

        The source gives no first weights, schedule or unit of weight. We read its weights as µS ms,
        so its 0.1 on a 100 ms synapse is 1 nS. The checks measure drift with the weights frozen, at a
        step of 0.1 ms. Learning is local and leaves some drift: of five starting points, it cuts the
        drift more than threefold from the default, but only two- to threefold from two others.
        At the other two the drift is small to begin with, and ends up larger. A tuned cell still
        relaxes to about 35 Hz within seconds.
    """,
    example="""
        import neuromorph as nm
        from neuromorph.networks.learning import autapse

        untuned, learning = autapse(amplitude=0), autapse(bursts=100)
        before, during = (t.measure(nm.simulate(t))["drift"][0] for t in (untuned, learning))
        assert during < before / 2
    """,
    checks=_checks,
    draw=_draw,
    task=autapse,
)

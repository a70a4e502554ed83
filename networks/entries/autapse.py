"""The checks, figure and text of ``autapse``."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

import neuromorph as nm
from neuromorph.arrays import Floats
from neuromorph.catalogue import Canvas, Check, Entry, near, within

from ..learning.autapse_circuit import (
    PERIOD,
    PLASTIC,
    REACH,
    autapse,
    between_bursts,
    circuits,
    held_rates,
    learned_weights,
    random_signs,
    read_out,
    spike_trains,
)

_SYSTEM = "Xie: self-tuning autapse"
_DT, _SECONDS, _AMPLITUDE = 0.1, 300, 0.0015
_LONG_DT, _LONG = 0.25, 2000

# First weights in nS, as (feedback and bias, circuit). None of them holds a rate.
_STARTS = np.array([[1, 1, 1.1, 1.1], [3.5, 3.5, 3.35, 3.35]])
_LOW_BIAS = np.array([[1, 1.25, 0.8, 1], [3.5, 3, 3.25, 3]])
_HIGH_BIAS = np.array([[0.8, 1, 0.5], [4, 4.2, 5]])
_NO_MEMORY = np.array([[0.01], [6]])


def _train(
    starts: Floats,
    seconds: int = _SECONDS,
    dt: float = _DT,
    reach: float = REACH,
) -> nm.Trial:
    feedback, bias = starts
    task = autapse(
        feedback, bias, bursts=seconds, amplitude=_AMPLITUDE, dt=dt, order="random", reach=reach
    )
    return nm.simulate(task).trial()


def _levels(first: Floats, later: Floats) -> int:
    """Count the rates that stay within 20% of their first value, and 5 Hz apart from each other."""
    count, last = 0, 0.0
    for rate in np.sort(later[np.abs(later - first) <= 0.2 * first]):
        if rate >= last + 5:
            count, last = count + 1, rate
    return count


def _persistence(first: Floats, last: Floats) -> float:
    """Return the time in s in which differences of rate shrink, or grow, by a factor of e."""
    firing = last > 5
    if not firing.any() or np.ptp(first[firing]) < 5:
        return 0.0
    kept = np.polyfit(first[firing], last[firing], 1)[0]
    return float(2 / abs(np.log(kept))) if kept > 0 else 0.0


def _holds(held: Floats) -> Check:
    claim = (
        f"After {_SECONDS} s of learning, twice each from (1, 3.5) and (1.1, 3.35) nS: how many rates, "
        "5 Hz apart, it holds within 20% for a second"
    )
    return within(claim, list(map(_levels, held[0], held[1])), low=5, basis="own").as_main(_SYSTEM)


def _without_learning(quick: bool, weights: Floats) -> Check:
    return _holds(held_rates(*weights, dt=_DT))


def _drift_by_rate(weights: Floats, amplitude: float, seconds: int, seed: int) -> Floats:
    """Return each circuit's drift in Hz/s, with equal weight on each 20 Hz from 40 to 120 Hz.

    It is infinite for a circuit that is never in one of those bands, as one without memory is not.
    """
    signs = random_signs(seconds, np.random.default_rng(seed))[:, None]
    network = circuits(weights, signs, amplitude, REACH, _DT)
    early, late = between_bursts(nm.simulate(network, PERIOD * len(signs)).trial())
    inside = np.array([(low <= early) & (early < low + 20) for low in range(40, 120, 20)])
    total, count = (inside * np.abs(late - early) / 0.55).sum(axis=1), inside.sum(axis=1)
    return np.asarray(np.where(count > 0, total / np.maximum(count, 1), np.inf).mean(axis=0))


def _against_optimum() -> Check:
    """Search the band of weights that hold a rate, and try the best on new bursts, fixed and not."""
    feedback, offset = np.meshgrid(np.linspace(1.21, 1.27, 5), np.linspace(-0.03, 0.03, 5))
    grid = np.array([feedback, 3.6 - 3.5 * (feedback - 1.21) + offset]).reshape(2, -1)
    best = grid[:, [_drift_by_rate(grid, 0, 150, seed=1).argmin()]]
    fixed, learning = (_drift_by_rate(best, each, 300, seed=2)[0] for each in (0, _AMPLITUDE))
    claim = (
        "Drift from 40 to 120 Hz while learning goes on, as a share of that with the best fixed "
        f"weights ({best[0, 0]:.3f} and {best[1, 0]:.3f} nS, {fixed:.2g} Hz/s)"
    )
    return within(claim, learning / fixed, high=1, basis="published").known_miss(
        "The best fixed weights leave little drift to remove, and correlations with the tonic spikes "
        "pull the weights away from them. The source does not say how it found its fixed weights."
    )


def _persistences(weights: Sequence[Floats]) -> Floats:
    first, _, last = held_rates(weights[0], weights[1], dt=_LONG_DT)
    return np.array(list(map(_persistence, first, last)))


def _listed(starts: Floats) -> str:
    return ", ".join(f"({feedback:g}, {bias:g})" for feedback, bias in starts.T) + " nS"


def _long_checks() -> Iterator[Check]:
    starts, low = np.hstack([_LOW_BIAS, _HIGH_BIAS]), _LOW_BIAS.shape[1]
    trial, wider = (_train(starts, _LONG, _LONG_DT, reach) for reach in (REACH, 125))
    times, longer = (_persistences(learned_weights(each)) for each in (trial, wider))
    claim = f"Persistence time (s) after {_LONG:,} s of learning from {_listed(_LOW_BIAS)}"
    yield within(claim, times[:low], low=1, basis="own")
    early = _persistences([_history(trial, name)[_SECONDS // 10, :low] for name in PLASTIC])
    yield within(f"The same after {_SECONDS} s", early, low=1, basis="own").known_miss(
        "With a low bias the cell is silent for much of the time, and so learns slowly."
    )
    claim = f"The same after {_LONG:,} s from {_listed(_HIGH_BIAS)}"
    yield within(claim, times[low:], low=1, basis="own").known_miss(
        "The source shows one run from weights that it calls arbitrary. With a high bias, the rate is "
        "back at rest before learning resumes, and correlations with the tonic spikes raise the bias."
    )
    claim = "Factor on those times with a window of ±125 ms, from all but the last of those weights"
    yield within(claim, longer[:-1] / times[:-1], low=1, basis="own")


def _history(trial: nm.Trial, name: str) -> Floats:
    """Return each circuit's weight every 10 s."""
    return trial.weight_history(name).diagonal(axis1=1, axis2=2)


def _checks(quick: bool) -> Iterator[Check]:
    trained = _train(_STARTS)
    found, held = read_out(trained), held_rates(*learned_weights(trained), dt=_DT)
    yield near("Rate of the tonic cell (Hz)", found["tonic rate"], 20, 0.01, basis="published")
    yield near("Rate within a burst (Hz)", found["burst rate"], 83.3, 0.01, basis="derived")
    yield _holds(held)
    claim = "Persistence time (s) of the differences between those rates; the synapse's is 0.1 s"
    times = list(map(_persistence, held[0], held[2]))
    yield within(claim, times, low=1, basis="own").as_main(_SYSTEM)
    if not quick:
        yield _against_optimum()
        yield from _long_checks()


def _draw(figure: Canvas) -> None:
    left, middle, right = figure.subplots(1, 3)
    trained = _train(_STARTS)
    feedback, bias = (_history(trained, name) for name in PLASTIC)
    signs = np.array([[0, 1, 0, 1, 0, -1, -1, -1, 0, -1, -1, 0]], float).T
    weights = np.array([feedback[[0, -1], -1], bias[[0, -1], -1]])
    shown = nm.simulate(circuits(weights, signs, 0, REACH, _DT), PERIOD * len(signs)).trial()
    titles = "Before learning", f"After {_SECONDS} s, weights fixed"
    for ax, times, title in zip((left, middle), spike_trains(shown, "memory"), titles, strict=True):
        ax.plot(times[1:] / 1000, 1000 / np.diff(times), ".", markersize=2)
        for sign, marker in ((1, "k^"), (-1, "kv")):
            seconds = np.flatnonzero(signs == sign)
            ax.plot(seconds, 0 * seconds + 192, marker, markersize=4, clip_on=False)
        ax.set(title=title, xlabel="time (s); triangles mark bursts", ylabel="1/interval (Hz)")
        ax.set(xlim=(0, len(signs)), ylim=(0, 200))
    right.plot(feedback, bias)
    right.plot(*_STARTS, "ko", markersize=4)
    right.set(title="Learning from each dot", xlabel="feedback (nS)", ylabel="bias (nS)")


ENTRY = Entry(
    summary="A neuron tunes its feedback onto itself, and then holds graded rates",
    source="Xie and Seung 2000",
    notes="""
        A conductance-based cell excites itself, and a tonic cell gives it a bias. Each second a burst
        moves its rate up or down. Between bursts, both weights learn by the anti-Hebbian window of
        [pairing-rule](#pairing-rule), which opposes any drift. With `order="random"` the bursts are
        pseudorandom, as in the source and in the checks. By default, a servo steers them towards 35 Hz,
        which spans too few rates to tune the cell well. `held_rates` tests fixed weights.

        The source gives no first weights, order of bursts or unit of weight. We read its weights as
        µS ms, so its 0.1 on a 100 ms synapse is 1 nS. Weights are written as (feedback, bias).
        Learning soon balances the two at the cell's usual rate, but moves along that balance only slowly,
        so the first weights decide how long the memory lasts. We chose (1.1, 3.35) for a long one. A
        tuned cell still creeps up or down by several Hz a second, and falls silent below about 30 Hz.

        Each tonic spike hastens the next spikes of the cell. With the source's window of ±120 ms, this
        correlation slowly raises the bias, and long training detunes the cell. With `reach=125`, the
        window spans five whole tonic periods, and the correlation cancels.
    """,
    example="""
        import neuromorph as nm
        from neuromorph.networks.learning import autapse, held_rates

        task = autapse(1.1, 3.35, bursts=300, order="random")
        learned = task.measure(nm.simulate(task))
        before = held_rates(1.1, 3.35)[-1]  # 12 rates, 2 s after they were set
        after = held_rates(learned["feedback"], learned["bias"])[-1]
        assert before.max() < 1 and len(set(after[after > 30] // 10)) >= 4
    """,
    checks=_checks,
    draw=_draw,
    task=autapse,
    controls={
        "no learning": partial(_without_learning, weights=_STARTS),
        "no memory": partial(_without_learning, weights=_NO_MEMORY),
    },
)

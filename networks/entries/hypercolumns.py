"""The checks, figure and text of ``hypercolumns``."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

import neuromorph as nm
from neuromorph.analysis import binned_spikes, correlogram, eeg_spectrum, unitary_events
from neuromorph.arrays import Floats, Ints
from neuromorph.catalogue import Canvas, Check, Entry, near, ordered, within

from ..memory.hypercolumn_circuit import ACTIVE, OFFSET, PYRAMIDS, hypercolumns, up_states
from ._measuring import pooled


def _free(seed: int, long_range_gain: float = 1.0, duration: float = 4000) -> nm.Trial:
    task = hypercolumns(
        cue_sizes=[[]],
        background=300,
        long_range_gain=long_range_gain,
        duration=duration,
        seed=seed,
    )
    task.network.record("pyramidal", "v", every=2)
    return nm.simulate(task, seed=seed).trial()


def _states(trial: nm.Trial) -> Ints:
    return up_states(trial, trial.condition.labels["cells"])


def _episodes(states: Ints) -> list[Ints]:
    """Return the times (ms) in each up state."""
    runs = np.split(np.arange(len(states)), np.flatnonzero(np.diff(states)) + 1)
    return [run for run in runs if states[run[0]] >= 0]


def _rhythm(trial: nm.Trial) -> float:
    frequencies, power = eeg_spectrum(trial, "pyramidal")
    band, above = (power[(a <= frequencies) & (frequencies <= b)] for a, b in ((15, 30), (50, 100)))
    return float(band.mean() / above.mean())


def _correlograms(trial: nm.Trial) -> Floats:
    """Return rows of lags, and the means within minicolumns and between those of a pattern."""
    columns = [trial.network["pyramidal"][k * PYRAMIDS : (k + 1) * PYRAMIDS] for k in range(24)]
    found = [
        [correlogram(trial, a, other, width=4, smooth=30) for other in (a, b)]
        for a, b in zip(columns, columns[8:] + columns[:8], strict=True)
    ]
    (lags, same), (_, between) = np.mean(found, axis=0)
    return np.array([lags, same, between])


def _cued_checks(seeds: range) -> Iterator[Check]:
    def run(cue: list[int], long_range_gain: float = 1.0) -> dict[str, Floats]:
        rows = []
        for seed in seeds:
            task = hypercolumns(cue_sizes=[cue], long_range_gain=long_range_gain, seed=seed)
            result = nm.simulate(task, trials=5, seed=seed)
            first = task.network["pyramidal"][task.conditions[0].labels["cells"][0]]
            late = [trial.rates(first, OFFSET + 40, OFFSET + 90).mean() for trial in result]
            rows.append(task.measure(result) | {"first": np.array(late)})
        return pooled(rows)

    claim = "Completion: share of trials in which 3 of 9 minicolumns recruit the rest"
    yield within(claim, run([3])["recalled"].mean(), 0.8, basis="own")
    claim = "That share with the long-range weights at a tenth"
    yield within(claim, run([3], 0.1)["recalled"].mean(), high=0.1, basis="own")
    rivalry = run([2, 4])
    claim = "Rivalry: share of trials in which 4 minicolumns beat 2 of another pattern"
    yield within(claim, rivalry["recalled"].mean(), 0.8, basis="own")
    claim = "The loser's rate 40 to 90 ms after the cue, over that of the same cue alone"
    yield within(claim, rivalry["first"].mean() / run([2])["first"].mean(), high=0.2, basis="own")


def _free_measures(trial: nm.Trial) -> dict[str, Floats]:
    states, patterns = _states(trial), trial.condition.labels["cells"]
    up, episodes = states >= 0, _episodes(states)
    rates, inside = 1000 * binned_spikes(trial, "pyramidal", 1)[0], patterns[states]
    v, sampled = trial.trace("pyramidal")[up[::2]], inside[::2][up[::2]]
    own = (rates * inside).sum(axis=1) / inside.sum(axis=1)
    active = rates.reshape(-1, 100, 9, 8, PYRAMIDS).mean(axis=(1, 4)) > ACTIVE
    cells = trial.network["pyramidal"][patterns[np.bincount(states[up]).argmax()]]
    windows = (unitary_events(trial, cells, window=w, surrogates=10) for w in (50, 1000))
    measures = {
        "time up": up.mean(),
        "patterns": len(set(states[up])),
        "rates": [own[up].mean(), rates[~inside & up[:, None]].mean()],
        "voltages": [v[sampled].mean(), v[~sampled].mean()],
        "course": np.mean([[own[e[:100]].mean(), own[e[-100:]].mean()] for e in episodes], axis=0),
        "shared": (active.sum(axis=2) > 1).mean(),
        "rhythm": _rhythm(trial),
        "events": [found.flagged.sum() for found in windows],
        "correlograms": _correlograms(trial),
    }
    return {name: np.array([value], float) for name, value in measures.items()}


def _checks(quick: bool) -> Iterator[Check]:
    seeds = range(2 if quick else 4)
    yield from _cued_checks(seeds)
    rows = pooled([_free_measures(_free(seed)) for seed in seeds])
    found = {name: values.mean(axis=0) for name, values in rows.items()}
    claim = "Unprompted, patterns take turns: how many come up in 4 s"
    yield within(claim, found["patterns"], 3, basis="own")
    claim = "Share of 100 ms in which two minicolumns of a hypercolumn are both above 2 Hz"
    yield within(claim, found["shared"], high=0.1, basis="own")
    claim = "The other patterns' rate meanwhile, over its own: at most 0.2 Hz over 8 Hz"
    yield within(claim, found["rates"][1] / found["rates"][0], high=0.2 / 8, basis="derived")
    claim = "Voltages (mV) in up and down states"
    yield near(claim, found["voltages"], [-57, -65], 0.04, basis="published")
    claim = "The rate (Hz) in the first and the last 100 ms of an up state"
    yield ordered(claim, list(found["course"]), "falling", basis="published")
    weak, half = ([_free(seed, scale, 2000) for seed in seeds] for scale in (0.1, 0.5))
    shares = [float(np.mean([_states(trial) >= 0 for trial in run])) for run in (weak, half)]
    claim = "Share of time in up states, with the long-range weights at 0.1, 0.5 and 1"
    yield ordered(claim, [*shares, found["time up"]], "rising", basis="published")
    yield within("That share at 0.1", shares[0], high=0, basis="published")

    claim = "The EEG has a rhythm: its power density at 15 to 30 Hz, over that at 50 to 100 Hz"
    yield within(claim, found["rhythm"], 2, basis="own")
    claim = "Unitary events in the busiest pattern in 4 s, with rates taken over 50 and 1,000 ms"
    yield ordered(claim, list(found["events"]), "rising", basis="published")
    lags, same, between = found["correlograms"]
    claim = "The correlogram at lag 0 between minicolumns of a pattern, over that within one"
    yield within(claim, between[lags == 0] / same.max(), -0.25, 0.25, basis="own")
    claim = "The lag (ms) of the side peak within a minicolumn"
    yield near(claim, lags[np.argmax(same * (lags > 10))], 40, 0.25, basis="published")


def _draw(figure: Canvas) -> None:
    left, middle, right = figure.subplots(1, 3, width_ratios=[2, 1, 1])
    trial = _free(0)
    cells, times = trial.spikes("pyramidal")
    rows = trial.condition.labels["cells"].argmax(axis=0).argsort(kind="stable").argsort()
    left.plot(times, rows[cells] / (9 * PYRAMIDS) - 0.5, ".", markersize=1.5, mew=0)
    left.set(title="Up states, unprompted", xlabel="time (ms)", ylabel="cells, by pattern")
    frequencies, power = eeg_spectrum(trial, "pyramidal")
    middle.plot(frequencies, power)
    middle.set(title="EEG", xlabel="frequency (Hz)", ylabel="power density", xlim=(0, 100))
    lags, same, between = _correlograms(trial)
    right.plot(lags, np.transpose([same, between]), label=["within", "between"])
    right.set(title="Minicolumn correlograms", xlabel="lag (ms)", ylabel="excess (Hz²)")
    right.legend(frameon=False, handlelength=1)


ENTRY = Entry(
    summary="Minicolumns compete within hypercolumns, and patterns of them come up in turn",
    source="after Rehn 2005; Lundqvist, Rehn, Djurfeldt and Lansner 2006",
    notes="""
        Pyramidal cells excite their own minicolumn and those of the same pattern elsewhere. Basket
        cells inhibit a whole hypercolumn, and regular-spiking interneurons carry the inhibition from
        distant rivals. Adaptation and depression end an up state, which `up_states` finds.
        `add_hypercolumns` puts the circuit into your own network.

        The source's cells have compartments, and it gives no parameters. Ours are adapting point neurons
        in the manner of Petrovici et al. (2014), with values that we chose while looking at the source's
        results. The model misses some of those results. Up states last about 550 ms at 5.5 Hz, not 700 ms
        at 8 Hz. Down states fire at 0.01 Hz, not 0.2 Hz. The EEG peaks at 22 Hz, not at 25 to 30 Hz, and
        has this peak even without up states. Halving the long-range weights makes the network work worse.
    """,
    example="""
        import neuromorph as nm
        from neuromorph.networks.memory import hypercolumns

        task = hypercolumns(cue_sizes=[[2, 4]])  # 2 minicolumns of pattern 0, and 4 of pattern 1
        measures = task.measure(nm.simulate(task))
        assert measures["rate"] > 10 * measures["rival rate"]
    """,
    checks=_checks,
    draw=_draw,
    task=hypercolumns,
    misprints=["The voltages of the up and down states are printed without their minus signs."],
)

"""EEG, correlograms, unitary events and information, against signals whose answer is known."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import neuromorph as nm
from neuromorph import analysis


def emit(stimulus, size, duration, trials=1, conditions=()):
    net = nm.Network(dt=1)
    net.source("s", size, stimulus)
    net.population("unused", 1, nm.LIF())
    return nm.simulate(nm.Task(net, duration, conditions=conditions), trials=trials)


def test_the_eeg_of_a_sine_has_its_frequency_and_the_power_of_its_derivative():
    net, times, omega = nm.Network(dt=0.25), np.arange(0, 2000, 0.25), 2 * np.pi * 0.026
    cells = net.population("c", 3, nm.LIF(current=nm.Schedule(times, 100 * np.sin(omega * times))))
    net.record(cells, "v", every=1)
    frequencies, power = analysis.eeg_spectrum(nm.simulate(net, 2000), cells)
    amplitude = 3 * omega * 100 / 200 / np.hypot(omega, 1 / 20)
    assert frequencies[power.argmax()] == 26
    assert power.sum() * frequencies[1] == pytest.approx(amplitude**2 / 2, rel=0.03)


def test_the_correlogram_counts_pairs_of_spikes_of_different_cells():
    trial = emit(nm.Poisson(80), 4, 300).trial()
    lags, found = analysis.correlogram(trial, "s", "s", width=1, max_lag=10)
    cells, times = trial.spikes("s")
    gaps = (times - times[:, None])[cells != cells[:, None]]
    expected = [np.sum(gaps == lag) * 1e6 / (12 * (300 - abs(lag))) for lag in lags]
    assert_allclose(found, expected, atol=1e-6)


def test_a_later_cell_peaks_at_a_positive_lag():
    result = emit(nm.SpikeTimes([0, 1], [20, 26]), 2, 100)
    source = result.trial().network["s"]
    lags, found = analysis.correlogram(result, source[0], source[1], max_lag=20)
    assert lags[found.argmax()] == 6


def test_smoothing_removes_a_slow_common_rate():
    result = emit(nm.Poisson(nm.Schedule.pulse(1000, 3000, 40)), 100, 4000)
    assert analysis.correlogram(result, "s")[1].mean() == pytest.approx(800, rel=0.1)
    assert abs(analysis.correlogram(result, "s", smooth=30)[1].mean()) < 20


@pytest.mark.parametrize("rate", [0.2, 8, nm.Schedule([0, 500, 1000], [4, 8, 12])])
def test_independent_cells_raise_under_one_false_alarm_a_trial(rate):
    result = emit(nm.Poisson(rate), 30, 1500, trials=12)
    assert analysis.unitary_events(result, "s", surrogates=10).flagged.sum(axis=1).mean() < 1


def test_a_planted_volley_is_flagged():
    rate = nm.Schedule([0, 700, 705], [8, np.where(np.arange(100) < 25, 1000, 8), 8])
    events = analysis.unitary_events(emit(nm.Poisson(rate), 100, 2000), "s")
    assert events.times[events.score.argmax()] == 700
    assert events.flagged[0, 140]


@given(st.lists(st.integers(1, 50), min_size=6, max_size=6))
def test_mutual_information_is_a_difference_of_entropies(counts):
    table = np.reshape(counts, (2, 3))
    rows, columns, both = (stats.entropy(x, base=2) for x in (table.sum(1), table.sum(0), counts))
    assert analysis.mutual_information(table) == pytest.approx(rows + columns - both, abs=1e-9)


def test_decoding_finds_nothing_before_a_stimulus_and_everything_during_it():
    conditions = [
        nm.Condition(str(k), {"s": nm.Poisson(nm.Schedule([0, 60], [50, 500 * row]))})
        for k, row in enumerate(np.eye(4).repeat(5, axis=1))
    ]
    result = emit(nm.Poisson(0), 20, 120, 200, conditions)
    times, bits = analysis.decoded_information(result, "s", step=30)
    assert_allclose(times, [15, 45, 75, 105])
    assert bits[:2].max() < 0.1
    assert_allclose(bits[2:], 2)
    single = analysis.decoded_information(result, "s", step=30, sample=1)[1]
    assert 0.05 < single[-1] < stats.entropy([1, 3], base=2)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda r: analysis.eeg(r, "unused"), "was not recorded"),
        (lambda r: analysis.binned_spikes([1, 2], "s", 5), "a trial or a result"),
        (lambda r: analysis.binned_spikes(r, "s", 500), "trial's length"),
        (lambda r: analysis.correlogram(r, "unused", max_lag=10), "number of pairs"),
        (lambda r: analysis.unitary_events(r, "s", window=10), "at least 3 bins"),
        (lambda r: analysis.decoded_information(r, "s"), "different labels"),
        (lambda r: analysis.decoded_information(r, "s", [0, 1]), "rarest label"),
        (lambda r: analysis.mutual_information([[1, -1], [1, 1]]), "0 or more"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(nm.ModelError, match=message):
        call(emit(nm.Poisson(10), 2, 100, trials=2))


def test_the_eeg_has_the_times_of_the_most_frequent_recording():
    net = nm.Network(dt=1)
    cell = net.population("cell", 1, nm.LIF(tau_m=1e9, current=20))
    net.record(cell, every=10)
    net.record(cell, every=2)
    times, slope = nm.analysis.eeg(nm.simulate(net, 40), cell)
    assert times[0] == 2
    assert slope == pytest.approx(20 / 200)

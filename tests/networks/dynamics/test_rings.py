"""The rings: their geometry and their guards."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import neuromorph as nm
from neuromorph.networks.dynamics import (
    ContinuousAttractor,
    PathIntegrator,
    add_nmda_ring,
    add_ring,
    associate,
    head_direction,
    path_integration,
    ring_attractor,
)
from neuromorph.networks.dynamics.angles import directions, position, speed, tuning, wrapped
from neuromorph.networks.dynamics.continuous_attractor import traced
from neuromorph.networks.dynamics.ring import cue


@given(st.floats(-720, 720))
def test_the_population_vector_undoes_the_tuning(heading):
    assert abs(wrapped(position(tuning(directions(60), heading)) - heading)) < 1e-6


def test_speed_unwraps_and_silence_has_no_position():
    times = np.arange(100.0)
    assert_allclose(speed(times, -20 * times % 360), -20_000)
    assert np.isnan(position(np.zeros(10)))


def test_the_trace_is_that_of_a_tour_made_many_times():
    rates, trace = np.random.default_rng(0).random((7, 3)), 0
    for row in np.tile(rates, (30, 1)):
        trace = 0.2 * row + 0.8 * trace
    assert_allclose(traced(rates, 0.8)[-1], trace)


def test_one_ring_cues_another():
    net = nm.Network(dt=0.5)
    first, second = add_ring(net, "first"), add_ring(net, "second")
    net.project(first.population, second.population, nm.Current(50), 50, nm.OneToOne())
    stimuli = first.stimuli(cue(200, 64), 200) | second.stimuli(cue(150, 64), 200)
    trial = nm.simulate(nm.Task(net, 1500, conditions=[nm.Condition("a", stimuli)])).trial()
    assert abs(position(second.rates(trial, 1300)) - 200) < 10


@pytest.mark.parametrize("units", [48, 96])
def test_the_spiking_packet_turns_by_the_rotation_at_any_size(units):
    task = path_integration([0, 0.5, -1], heading=350, units=units)
    found = task.measure(nm.simulate(task))
    assert_allclose(found["turned"], [0, 55, -110], rtol=0.1, atol=3)
    assert np.isnan(found["gain"][0])


def test_the_spiking_packet_counts_whole_turns_and_a_short_trial_has_no_measures():
    task = path_integration(1, turn_duration=4000)
    assert task.measure(nm.simulate(task))["turned"] > 360
    assert np.isnan(task.measure(nm.simulate(task, 500))["turned"])


@pytest.mark.parametrize(("cells", "j_plus", "width"), [(64, 1.62, 14.4), (250, 3, 30)])
def test_the_nmda_ring_keeps_its_summed_weights_at_any_size_and_tuning(cells, j_plus, width):
    net = nm.Network(dt=0.1)
    add_nmda_ring(net, cells=cells, j_plus=j_plus, width=width)
    _, tuned, inhibition, _, excitation, _ = (p.weights for p in net.projections.values())
    row = tuned.between(np.zeros(cells, int), np.arange(cells))
    assert_allclose([row.sum(), row[0] / row.mean()], [2048 * 0.381, j_plus])
    assert_allclose([cells // 4 * inhibition, cells * excitation], [512 * 1.336, 2048 * 0.292])


def test_two_nmda_rings_in_one_network_hold_their_own_cues():
    net = nm.Network(dt=0.1)
    rings = {0: add_nmda_ring(net, "a", cells=512), 200: add_nmda_ring(net, "b", cells=512)}
    cued = nm.Condition("both", rings[0].cue(0) | rings[200].cue(200))
    trial = nm.simulate(nm.Task(net, 750, conditions=[cued])).trial()
    for angle, ring in rings.items():
        assert abs(wrapped(ring.angle(trial, 500) - angle)) < 30


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: tuning(np.zeros((5, 2)), [1, 2, 3]), "same number of angles"),
        (lambda: associate(np.eye(3), gate=2), "Lower the gate"),
        (lambda: associate(np.eye(3), trace=1), "below 1"),
        (lambda: ContinuousAttractor(np.eye(3)).run([1, 0], 10), "rows of 3"),
        (lambda: PathIntegrator(mechanism="sigma"), "sigma-pi"),
        (lambda: PathIntegrator().run(0, 2, 10), "from -1 to 1"),
        (lambda: ring_attractor(units=4), "at least 16"),
        (lambda: head_direction([0, 0.1], [1, 2, 3]), "as many of both"),
        (lambda: path_integration(2), "from -1 to 1"),
        (lambda: path_integration([]), "number of rotations"),
        (lambda: path_integration(trace=1), "below 1"),
        (lambda: path_integration(turn_duration=100), "at least 400"),
        (lambda: add_nmda_ring("ring"), "Give an nm.Network"),
        (lambda: add_nmda_ring(nm.Network(dt=0.5)), "at most 0.1 ms"),
        (lambda: add_nmda_ring(nm.Network(), cells=8), "at least 16"),
        (lambda: add_nmda_ring(nm.Network(), j_plus=20), "negative weights"),
        (lambda: head_direction(2), "from -1 to 1"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(nm.ModelError, match=message):
        call()

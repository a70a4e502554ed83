"""Times and schedules on the grid of steps."""

import brian2
import numpy as np
import pytest

import neuromorph as nm
from neuromorph.compile.timing import first_step_from, to_steps
from neuromorph.values import numbers

STEPS = np.random.default_rng(0).integers(0, 800_000, 300)
SINGLES = {
    "rounded": np.float32(STEPS * 0.1),
    "multiplied": np.float32(STEPS) * np.float32(0.1),
    "listed": np.float32(STEPS * 0.1).tolist(),
    "in ms": np.float32(STEPS * 0.1) * brian2.ms,
    "in seconds": np.float32(STEPS * 1e-4) * brian2.second,
}


@pytest.mark.parametrize("form", SINGLES)
def test_a_float32_time_is_in_its_step_without_a_warning(form):
    times = numbers(SINGLES[form], "ms", "times")
    assert np.array_equal(to_steps(times, 0.1, "times"), STEPS)
    assert np.array_equal([first_step_from(time, 0.1) for time in times], STEPS)


def test_a_float64_as_near_to_the_grid_is_off_it():
    assert first_step_from(100.30001, 0.1) == 1004
    with pytest.warns(nm.GridWarning):
        to_steps(100.30001, 0.1, "time")


def test_a_float32_step_is_the_decimal_that_it_stands_for():
    assert nm.Network(dt=np.float32(0.1)).dt == 0.1
    nm.Network(dt=0.7).population("c", 1, nm.LIF(tau_m=np.float32(0.7)))


def test_a_finely_sampled_current_is_averaged_over_each_step():
    rng = np.random.default_rng(1)
    ticks = np.sort(rng.choice(np.r_[13:60, 140:170], 40, replace=False))  # Tenths of a step.
    values = rng.uniform(-100, 100, (40, 2))
    net = nm.Network(dt=0.5)
    current = nm.Schedule(ticks * 0.05, values)
    net.record(
        net.population(
            "c", 2, nm.LIF(c_m=0.5, tau_m=0.5, v_rest=0, v_threshold=1e3, current=current)
        )
    )
    with pytest.warns(nm.GridWarning, match="mean over that step"):
        v = nm.simulate(net, 10).trace("c")  # This cell's voltage is its input.
    fine = np.zeros((200, 2))
    for tick, value in zip(ticks, values, strict=True):
        fine[tick:] = value
    np.testing.assert_allclose(v, fine.reshape(20, 10, 2).mean(axis=1), atol=1e-9)

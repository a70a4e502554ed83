"""The single cell with adaptation and noise."""

import pytest

import neuromorph as nm
from neuromorph.networks.dynamics import single_neuron


def test_the_rate_falls_only_with_adaptation():
    task, control = single_neuron(), single_neuron(adaptation=0)
    found = task.measure(nm.simulate(task, trials=6))
    assert task.goals[0].met_by(found["adapted"].max())
    assert control.measure(nm.simulate(control))["adapted"].min() > 0.95
    assert found["GABA current"].max() < 0 < found["NMDA current"].min()


def test_noise_fires_a_cell_that_is_below_threshold():
    tasks = [single_neuron(480, ampa=0, nmda=0, gaba=0, noise=noise) for noise in (0, 300)]
    quiet, noisy = (task.measure(nm.simulate(task))["rate"] for task in tasks)
    assert quiet == 0 < noisy


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: single_neuron([]), "number of currents"),
        (lambda: single_neuron(gaba=-1), "gaba is -1 Hz"),
        (lambda: single_neuron(duration=150), "at least 200"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(nm.ModelError, match=message):
        call()

"""Fit reports."""

from dataclasses import replace

import pytest

import neuromorph as nm
from neuromorph.backends.chips.loihi.limits import LOIHI2
from neuromorph.networks.decision import decision

SMALL = {"pool_size": 8, "trains": 4, "dt": 1.25, "reset": "subtract"}
SETTINGS = [f"--set={key}={value}" for key, value in SMALL.items()]


def chain(steps, weight=5000, tau_m=16):
    net = nm.Network(dt=1)
    lif = nm.LIF(c_m=200, tau_m=tau_m, v_rest=-70, v_threshold=-50)
    first, second = net.population("first", 3, lif), net.population("second", 5, lif)
    source = net.source("in", 1, nm.SpikeTimes([0] * len(steps), steps))
    net.project(source, first, nm.Current(2), weight)
    net.project(first, second, nm.Current(2), 1)
    return net


def test_counts():
    report = nm.fit(chain([2, 50], 3000), "spinnaker2", 100)
    assert (report.used["synapses"], report.used["fan-out of a neuron"]) == (18, 5)
    assert (report.activity.input_spikes, report.activity.spikes) == (2, 6)
    assert report.activity.synaptic_events == 2 * 3 + 6 * 5
    assert report.passed
    assert "behaviour is unchecked" in repr(report)


def test_too_many_input_spikes_do_not_fit():
    net = chain([2])
    net.project(net.source("loud", 1, nm.Poisson(20_000)), net["first"], nm.Current(2), 1)
    report = nm.fit(net, "xylo", 50)
    assert [obstacle.subject for obstacle in report.obstacles] == ["input spikes in a step"]
    assert report.behaviour is None


def test_overflow_reaches_the_report():
    report = nm.fit(chain(list(range(40)), -5000), "xylo", 50, trials=2)
    assert "Overflow on Xylo in 'first'" in report.warnings[0]
    assert not report.passed


def test_loihi_s_cores_and_delays():
    net = nm.Network(dt=1)
    cells = net.population("cells", 3000, nm.LIF(c_m=200, tau_m=16, v_rest=-70, v_threshold=-50))
    net.project(cells, cells, nm.Current(2), 1, delay=63)
    report = nm.fit(net, replace(LOIHI2, backend="native"), 5)
    assert report.used["cores (estimate)"] == 206  # 27 million bytes, 128 KB a core
    assert [o.subject for o in report.obstacles] == ["delay in steps", "cores (estimate)"]


def test_the_command(cli):
    status, data, _ = cli("fit", "decision", "--chip", "xylo")
    assert (status, data["fits"]) == (1, False)
    assert [o["subject"] for o in data["obstacles"]] == ["inputs", "fan-out of a neuron"]
    status, data, _ = cli("fit", "decision", "--chip", "xylo", "--trials", 6, *SETTINGS)
    assert (status, data["fits"], data["behaviour"]["verdict"]) == (1, True, "inconclusive")
    assert cli("fit", "decision", "--chip", "spinnaker2")[0] == 0
    status, _, error = cli("fit", "decision", "--chip", "xylo2")
    assert (status, "Did you mean 'xylo'" in error) == (2, True)


@pytest.mark.slow
def test_a_small_decision_keeps_its_behaviour_on_xylo():
    report = nm.fit(decision(**SMALL), "xylo")
    assert (report.fits, report.behaviour.verdict) == (True, "equivalent")
    assert not report.behaviour.missed_goals
    assert not report.warnings


@pytest.mark.slow
def test_time_constants_far_from_a_power_of_two_change_it():
    report = nm.fit(decision(**SMALL | {"dt": 1 / 1.12}, hold=0), "xylo")
    assert (report.fits, report.behaviour.verdict) == (True, "different")

"""Porting: each rewriting step against what it stands for, the search, and whole ports."""

import nir
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import neuromorph as nm
from neuromorph.networks.decision import decision, deco_rolls_decision
from neuromorph.porting.abilities import Abilities
from neuromorph.porting.draft import draft_of
from neuromorph.porting.knobs import find_knobs, turned
from neuromorph.porting.search import Search
from neuromorph.porting.settling import settled
from neuromorph.porting.steps import rewrite
from neuromorph.run.backend import get_backend
from neuromorph.support import registry

pytestmark = pytest.mark.filterwarnings("ignore::neuromorph.errors.ImportNote")


def rewritten(task, chip="loihi2"):
    draft = draft_of(task, nm.simulate(task, trials=2))
    return draft, rewrite(draft, Abilities(registry.load("chip", chip)))


def driven(synapse, weight, rate=2400, **neuron):
    net = nm.Network(dt=0.1)
    cells = net.population("cells", 60, nm.LIF(c_m=500, v_reset=-55, **neuron))
    net.project(net.source("in", 60, nm.Poisson(rate)), cells, synapse, weight, nm.OneToOne())
    return net


def test_a_cell_with_conductances_and_a_refractory_period_keeps_its_rate_untuned():
    task = nm.Task(driven(nm.Conductance(2, 0), 2.3, refractory=2), 1000)
    draft, changes = rewritten(task)
    before = nm.simulate(task).rates("cells", 200).mean()
    assert before > 20
    assert len(changes) == 3
    after = nm.simulate(draft.task(), backend="loihi2").rates("cells", 200).mean()
    assert after == pytest.approx(before, rel=0.15)


@pytest.mark.parametrize("chip", ["loihi2", "spinnaker"])
def test_relay_cells_follow_the_saturation_of_nmda(chip):
    net = nm.Network(dt=0.1)
    currents = (190, 215, 300)
    net.population("pre", 40, nm.LIF())
    net.project(
        net.source("noise", 40, nm.Poisson(1000)), "pre", nm.Conductance(2, 0), 1.2, nm.OneToOne()
    )
    net.population("post", 1, nm.LIF(v_threshold=0))
    net.project("pre", "post", nm.NMDA(mg=0), 0.02)
    net.record("post")
    levels = [nm.Condition(str(r), {"noise": nm.Poisson(5.5 * r)}) for r in currents]
    task = nm.Task(net, 1000, conditions=levels[::-1])
    ported = rewritten(task, chip)[0].task()
    a, b = (
        np.array(
            [trial.trace("post")[len(trial.times) // 2 :].mean() + 70 for trial in nm.simulate(x)]
        )
        for x in (task, ported)
    )
    rates = np.array([trial.rates("pre").mean() for trial in nm.simulate(task)])
    assert a[0] / rates[0] < a[-1] / rates[-1] / 1.5  # The gates do saturate.
    assert_allclose(b, a, atol=0.2 * a.max())


def test_a_subtractive_reset_becomes_a_synapse_exactly():
    rng, net = np.random.default_rng(0), nm.Network(dt=1)
    cells = net.population("cells", 8, nm.LIF(reset="subtract"))
    net.project(net.source("in", 5, nm.Poisson(300)), cells, nm.Jump(), rng.normal(2, 4, (8, 5)))
    task = nm.Task(net, 300)
    ported = rewritten(task)[0].task()
    assert ported.network["cells"].neuron.reset == "value"
    events = nm.simulate(task).trial().events()
    assert np.size(events) > 100
    assert_array_equal(nm.simulate(ported).trial().events(), events)


def test_a_scheduled_current_becomes_spikes_with_its_charge():
    net = nm.Network(dt=1)
    current = nm.Schedule([0, 20, 50], [[0, 90], [120, -60], [30, 0]])
    net.record(net.population("cells", 2, nm.LIF(current=current)))
    task = nm.Task(net, 100)
    before, after = (nm.simulate(x).trace("cells") for x in (task, rewritten(task)[0].task()))
    assert np.ptp(before) > 10
    assert_allclose(after[1:], before[1:], atol=0.1)


@pytest.mark.parametrize("tau", [None, 5])
def test_white_noise_becomes_spikes_with_its_variance(tau):
    net = nm.Network(dt=0.5)
    cells = net.population("cells", 100, nm.LIF(c_m=200, tau_m=20, v_threshold=0))
    if tau:
        net.project(cells, cells, nm.Current(tau), 1)
    net.record(cells)
    given = [nm.Condition(str(x), {"cells": nm.WhiteNoise(50, x)}) for x in (60, 180)]
    ported = rewritten(nm.Task(net, 600, conditions=given))[0].task()
    assert nm.fit(ported, "loihi2", trials=1).fits
    for trial, sigma in zip(nm.simulate(ported), (60, 180), strict=True):
        v = trial.trace("cells")[200:]
        assert v.std() == pytest.approx(sigma * np.sqrt(20 / 2) / 200, rel=0.06)
        assert v.mean() == pytest.approx(-70 + 50 * 20 / 200, abs=0.3)


def test_a_long_delay_passes_through_cells_that_repeat_its_spikes():
    net = nm.Network(dt=1)
    first = net.population("first", 6, nm.LIF(current=np.linspace(300, 900, 6)))
    second = net.population("second", 6, nm.LIF())
    for delay, weight in (63, 4), (150, 25), (20, -3):
        net.project(first[1:], second[:5], nm.Jump(), weight, nm.OneToOne(), delay=delay)
    task = nm.Task(net, 400)
    ported = rewritten(task)[0].task()
    assert (len(ported.network.populations), nm.fit(ported, "loihi2", trials=1).fits) == (4, True)
    spikes = nm.simulate(task).spikes("second")
    assert np.size(spikes) > 40
    assert_array_equal(nm.simulate(ported).spikes("second"), spikes)


def test_a_settled_port_gets_the_same_mean_input_on_the_chip():
    net = nm.Network(dt=1)
    cells = net.population("cells", 20, nm.LIF(v_rest=-120, v_threshold=-60))
    for k, weight in enumerate([61.3, -17.1, 7.7]):
        source = net.source(f"in {k}", 20, nm.Poisson(2000))
        net.project(source, cells, nm.Current(4), weight, nm.OneToOne())
    net.record(cells)

    def mean_voltage(draft, backend):
        return nm.simulate(draft.task(), backend=backend).trace("cells")[200:].mean()

    draft = rewritten(nm.Task(net, 3000))[0]
    held, wanted = settled(draft, get_backend("loihi2")), mean_voltage(draft, "native")
    assert abs(mean_voltage(draft, "loihi2") - wanted) > 0.02
    assert mean_voltage(held, "loihi2") == pytest.approx(wanted, abs=0.005)
    assert mean_voltage(held, "native") == pytest.approx(wanted, abs=0.005)


def test_a_read_out_that_needs_a_lost_synapse_is_an_obstacle():
    net = driven(ampa := nm.Conductance(2, 0), 2.3)
    net.record("cells", "i_syn", ampa)
    task = nm.Task(net, 50, readout=lambda t: {"i": t.trace("cells", "i_syn", ampa).mean()})
    report = nm.port(task, "loihi2")
    assert [obstacle.subject for obstacle in report.obstacles] == ["the task's read-out"]
    assert "A recording of 'i_syn' of 'cells' was removed" in report.changes[-1]


def test_a_read_out_of_a_cell_that_is_gone_is_an_obstacle():
    task = nm.Task(driven(nm.Current(4), 50), 50, readout=lambda t: {"r": t.rates("cells")[35]})
    assert [x.subject for x in nm.port(task, "xylo").obstacles] == ["the task's read-out"]


@pytest.mark.parametrize("chip", ["xylo", "spinnaker2", "spinnaker"])
def test_a_cell_with_conductances_fits_each_chip(chip):
    net = driven(nm.Conductance(2, 0), 2.3, refractory=2)
    ported = rewritten(nm.Task(net, 200), chip)[0].task()
    assert not nm.fit(ported, chip, trials=1).obstacles


def test_a_search_that_the_budget_cannot_pay_for_is_left_out():
    net = nm.Network(dt=1)
    net.population("cells", 4, nm.LIF(refractory=5))
    given = [nm.Condition(str(k), {"cells": 900 + k}) for k in range(60)]
    report = nm.port(nm.Task(net, 100, conditions=given), "loihi2", budget=0.2)
    assert "Nothing was tuned" in " ".join(report.changes)
    assert not report.passed


def test_a_mirror_keeps_a_floor():
    net, times = nm.Network(dt=1), np.arange(60)
    cell = nm.LIF(c_m=1, tau_m=1e9, v_rest=0, v_threshold=1, v_min=-1, reset="subtract")
    source = net.source("in", 2, nm.SpikeTimes(times // 30, times))
    net.project(source, net.population("cell", 1, cell), nm.Jump(), [[-0.31, 0.31]])
    task = nm.Task(net, 62)
    counts = [nm.simulate(x).spike_counts("cell")[0] for x in (task, rewritten(task)[0].task())]
    assert counts == [8, 8]  # Without a floor it would not spike at all.


def test_tuning_keeps_like_pools_alike():
    draft, _ = rewritten(deco_rolls_decision(cells=200, viewing=500))
    knobs = find_knobs(draft)
    net = turned(draft, knobs, np.random.default_rng(0).normal(size=len(knobs))).task().network
    assert net["A"].neuron.v_rest == pytest.approx(net["B"].neuron.v_rest)
    weights = {name: projection.weights for name, projection in net.projections.items()}
    assert weights["A->A #2"] == pytest.approx(weights["B->B #2"])
    assert weights["A->B #2"] == pytest.approx(weights["B->A #2"])


def test_the_search_finds_the_least_squares_of_a_noisy_function():
    rng = np.random.default_rng(0)
    slopes, best = rng.normal(size=(6, 40)) * np.geomspace(30, 1, 6)[:, None], rng.normal(size=6)
    search = Search(np.zeros(6), 0.4, seed=0)
    for reach in [1] * 20 + [0.3] * 5:
        tried = search.ask()
        search.tell(
            tried,
            np.tanh((tried - best) / 3) @ slopes * 3 + rng.normal(size=(len(tried), 40)),
            reach,
        )
    assert_allclose(search.centre, best, atol=0.15)


def classifier():
    rng, one = np.random.default_rng(0), np.ones(4)
    graph = nir.NIRGraph.from_list(
        nir.Linear(rng.normal(0.1, 0.4, (4, 8))), nir.LIF(1e-3 * one, 10 * one, 0 * one, one)
    )
    x = rng.random((240, 20, 8)) < rng.random((240, 1, 8)) / 2
    return nm.task_from_nir(
        graph, x, nm.run_nir(graph, x, source="snntorch").classes, source="snntorch"
    )


def test_a_classifier_is_judged_on_samples_that_did_not_tune_it(tmp_path):
    task = classifier()
    assert "nm.port" in str(nm.fit(task, "loihi2", trials=1))
    report = nm.port(task, "loihi2", budget=2)
    assert report.passed
    judged = [int(trial.condition.name.split()[1]) for trial in report.behaviour.result]
    assert len(set(judged)) == 160
    assert np.bincount(np.mod(judged, 3)).min() > 40  # Classes may take turns.
    assert nm.fit(report.task, "loihi2", trials=1).fits
    assert "Changes" in report.to_html(tmp_path / "port.html").read_text()


def test_a_port_that_falls_short_says_so():
    adapting = driven(nm.Current(5), 60, adaptation=nm.Adaptation(100, 20))
    report = nm.port(adapting, "loihi2", 50, budget=1)
    assert not report
    assert "adaptation" in str(report)
    assert "falls short" in report.conclusion
    held = nm.port(classifier(), "loihi2", budget=1, slack=0.01)
    assert (held.passed, held.obstacles) == (False, [])


@pytest.mark.slow
def test_the_decision_reaches_xylo_and_a_seed_gives_one_port(cli, tmp_path):
    status, data, _ = cli("port", "decision", "--chip", "xylo", "--budget", 6, "--out", "a.npz")
    assert np.load(tmp_path / "a.npz")["weights_in"].shape[0] == 16
    assert status == int(not data["passed"])
    assert data["behaviour"]["verdict"] != "different"
    assert data["behaviour"]["measures"]["held"] > 0.9
    assert nm.port(decision(), "xylo", budget=6).changes == data["changes"]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::neuromorph.errors.OverflowWarning")
def test_a_small_cortical_decision_decides_on_loihi(tmp_path):
    task = deco_rolls_decision(100, cells=400, viewing=1000)
    report = nm.port(task, "loihi2", budget=25)
    before, after = task.measure(report.original), report.behaviour.measures
    assert (after["chose A"] == 1).mean() > 0.9  # A trial without a decision counts against it.
    rates = (np.nanmean(measures["winner rate"]) for measures in (after, before))
    assert next(rates) == pytest.approx(next(rates), abs=6)
    nm.export(report.task, tmp_path / "port.nir")
    runs = [nm.simulate(report.task, 60, backend=x).trial() for x in ("loihi2", "lava-fixed")]
    assert np.size(runs[0].events())
    assert_array_equal(runs[0].events(), runs[1].events())


def test_a_wrong_name_is_refused_before_the_work(cli):
    status, data, _ = cli("port", "wang-decision", "--chip", "loihi2", "--out", "a.txt")
    assert (status, ".py" in data["error"]) == (2, True)

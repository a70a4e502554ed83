"""The harness can fail, and does not fail without cause."""

import json
from dataclasses import replace

import numpy as np
import pytest

import neuromorph as nm
from neuromorph.conformance import CASES
from neuromorph.networks.decision import decision
from neuromorph.networks.memory import completion
from tests import faults
from tests.faults import Faulty

FAULTS = {  # With the step and cell at which each first shows in `chain`, and who fires there.
    "late": (faults.late, 11, 0, (True, False)),
    "no refractoriness": (faults.no_refractoriness, 12, 0, (False, True)),
    "transposed": (faults.transposed("chain->chain"), 17, 1, (True, False)),
    "weak": (faults.scaled(0.7, "chain->chain"), 17, 1, (True, False)),
    "silent": (faults.silent, 11, 0, (True, False)),
}


def chain():
    net = nm.Network(dt=1)
    net.population("bystander", 2, nm.LIF())
    cells = net.population("chain", 3, nm.LIF(refractory=3))
    net.project(net.source("start", 1, nm.SpikeTimes([0, 0], [10, 11])), cells[0], nm.Jump(), 25)
    net.project(cells, cells, nm.Jump(), 25 * np.eye(3, k=-1), delay=5)
    return net


def noisy():
    net = nm.Network(dt=0.5)
    cells = net.population("cells", 60, nm.LIF(refractory=2))
    net.project(net.source("noise", 60, nm.Poisson(2000)), cells, nm.Current(5), 25, nm.OneToOne())
    net.project(cells, cells, nm.Current(5), -10, nm.Random(0.2), delay=1)
    return net


def judge(network, duration, backend, reference="native", **options):
    report = nm.validate(network, duration, backends=[reference, backend], **options)
    json.dumps(report.to_dict(), allow_nan=False)
    return report, report.backends[backend.name]


@pytest.mark.parametrize("name", FAULTS)
def test_a_planted_fault_is_caught_and_located(name):
    fault, step, cell, fired = FAULTS[name]
    report, found = judge(chain(), 40, Faulty(fault))
    where = found.divergence
    assert (found.verdict, report.passed, bool(report)) == ("different", False, False)
    assert (where.step, where.population, where.cell, where.fired) == (step, "chain", cell, fired)
    assert f"step {step} ({step} ms), population 'chain', cell {cell}" in " ".join(
        str(report).split()
    )


@pytest.mark.parametrize("name", FAULTS)
def test_a_planted_fault_is_caught_in_a_noisy_network(name):
    fault = {"transposed": faults.transposed("cells->cells"), "weak": faults.scaled(0.7)}
    _, found = judge(noisy(), 200, Faulty(fault.get(name, FAULTS[name][0])))
    assert found.verdict == "different"
    assert not found.divergence.rounding


def test_both_voltages_are_given_against_lava():
    _, found = judge(chain(), 40, Faulty(FAULTS["weak"][0]), reference="lava")
    assert found.divergence.backends == ("lava", "faulty")
    assert found.divergence.v_after == pytest.approx((-70, -70 + 0.7 * 25))


@pytest.mark.parametrize(
    ("fault", "case"),
    [
        (faults.late, "delay_steps"),
        (faults.no_refractoriness, "refractory_steps"),
        (faults.transposed("source->cells[0:2]"), "response_to_one_spike"),
        (faults.scaled(0.7), "first_order_convergence"),
        (faults.silent, "rate_against_current"),
    ],
)
def test_the_conformance_suite_catches_faults_too(fault, case):
    with pytest.raises(AssertionError):
        CASES[case](Faulty(fault))


def test_an_exact_backend_fails_however_alike_it_behaves():
    slight = faults.scaled(1 + 1e-4)
    _, exact = judge(noisy(), 300, Faulty(slight), trials=100)
    report, inexact = judge(noisy(), 300, Faulty(slight, exact=False), trials=100)
    assert (exact.verdict, inexact.verdict, report.passed) == ("different", "equivalent", True)
    assert exact.divergence.parted_at < exact.divergence.step


def tied(**learning):
    """In its first step one cell lands exactly on its threshold."""
    net = noisy()
    cell = net.population("tied", 1, nm.LIF())
    net.project(net.source("kick", 1, nm.SpikeTimes([0], [0])), cell, nm.Jump(), 20)
    out = net.population("out", 1, nm.LIF(v_threshold=1e4))
    net.project("cells", out, nm.Current(5), 1, name="read", **learning)
    net.project(cell, net.population("after", 1, nm.LIF()), nm.Jump(), 30, name="onward")
    net.record(out)
    return nm.Task(net, 100, readout=lambda t: {"rate": t.rates("cells").mean()})


def with_tie(fault):
    return Faulty(lambda plan: faults.scaled(1 + 1e-14, "kick")(fault(plan)))


def test_a_tie_with_the_threshold_is_put_down_to_rounding():
    _, found = judge(tied(), None, with_tie(faults.none), trials=100)
    assert (found.verdict, found.divergence.rounding) == ("equivalent", True)
    assert found.divergence.population == "tied"
    assert judge(tied(), None, with_tie(faults.none), trials=5)[1].verdict == "inconclusive"


@pytest.mark.parametrize(
    ("fault", "learning", "evidence"),
    [
        (faults.transposed("cells->cells"), {}, "population 'cells'"),
        (faults.scaled(1.001, "read"), {}, "v of cell 0 in population 'out'"),
        (faults.scaled(0, "onward"), {}, "population 'after'"),  # Only the tied spike shows it.
        (faults.unlearning, {"plasticity": nm.Rule(1e-6 * nm.terms.pre)}, "projection 'read'"),
    ],
    ids=["wiring", "recording", "downstream", "learning"],
)
def test_a_tie_excuses_nothing_else(fault, learning, evidence):
    _, found = judge(tied(**learning), None, with_tie(fault), trials=2)
    assert (found.verdict, found.divergence.rounding) == ("different", True)
    assert evidence in found.reason


def test_a_recording_that_differs_is_a_fault_though_the_spikes_agree():
    _, found = judge(tied(), None, Faulty(faults.scaled(1 + 1e-6, "read")))
    assert found.verdict == "different"
    assert "The spikes are the same" in found.reason


def test_a_model_without_spikes_is_judged_by_its_voltages():
    net = nm.Network(dt=0.5)
    cell = net.population("cell", 1, nm.LIF())
    net.project(net.source("once", 1, nm.SpikeTimes([0], [1])), cell, nm.Current(3), 50)
    net.record(cell)
    report = nm.validate(net, 20, backends=["native", "nir", "loihi2"])
    assert [c.verdict for c in report.backends.values()] == ["identical", "identical", "equivalent"]
    assert judge(net, 20, Faulty(faults.scaled(1.2), exact=False))[1].verdict == "different"


def test_silence_is_not_agreement():
    net = nm.Network()
    net.population("cells", 3, nm.LIF())
    report = nm.validate(net, 10, backends=["native", "nir"])
    assert {c.verdict for c in report.backends.values()} == {"inconclusive"}
    assert not report


def test_backends_that_agree_on_failing_do_not_pass():
    report = nm.validate(completion(recurrent_gain=0), backends=["native", "nir"], trials=3)
    assert {c.verdict for c in report.backends.values()} == {"identical"}
    assert report.failures == ["the goal recalled >= 0.9 is missed on native, nir"]


def test_an_unsupported_backend_fails_only_if_it_was_asked_for():
    report = nm.validate(chain(), 40)
    verdicts = {name: c.verdict for name, c in report.backends.items()}
    assert verdicts == dict.fromkeys(["lava", "brian2", "native"], "identical") | {
        "nir": "unsupported"
    }
    assert report.passed
    assert "Set refractory=0" in report.backends["nir"].reason
    asked = nm.validate(chain(), 40, backends=["native", "nir"])
    assert asked.failures == ["native is inconclusive", "nir is unsupported"]


def test_a_missing_backend_is_unavailable_with_its_remedy(monkeypatch):
    monkeypatch.setattr("neuromorph.backends.lava_runtime.REQUIRED", "lava-nc 9")
    report = nm.validate(chain(), 40)
    assert (report.backends["lava"].verdict, report.reference) == ("unavailable", "brian2")
    assert "--no-deps" in report.backends["lava"].reason


def test_a_backend_that_alone_blows_up_is_different():
    assert judge(noisy(), 20, Faulty(faults.scaled(-1e300)))[1].verdict == "different"


@pytest.mark.parametrize("make", [decision, completion, lambda: nm.Task(noisy(), 300)])
def test_independent_noise_is_never_called_different(make):
    task = make()
    results = [nm.simulate(task, trials=18, seed=seed) for seed in range(8)]
    verdicts = {nm.compare(task, a, b).verdict for a in results for b in results if a is not b}
    assert verdicts <= {"equivalent", "inconclusive"}


def test_the_number_of_trials_asked_for_is_enough():
    task = replace(decision(0.512, hold=0), margins={"decided": 0.03})

    def compared(trials):
        return nm.compare(task, *(nm.simulate(task, trials=trials, seed=s) for s in (0, 1)))

    few = compared(10)
    assert few.verdict == "inconclusive"
    assert f"About {few.trials_needed:,} trials" in few.reason
    assert compared(few.trials_needed).verdict == "equivalent"


def test_a_change_of_behaviour_is_different_by_its_measures_alone():
    task = decision(0.512)
    slow = nm.simulate(decision(0.512, excitation=0.2), trials=100, seed=1)
    found = nm.compare(task, nm.simulate(task, trials=100), slow)
    assert found.verdict == "different"
    assert "reaction time differs" in found.reason


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"readout": lambda trial: 3}, "must return a dict"),
        ({"readout": lambda trial: {"x": [1, 2]}}, "single numbers"),
        ({"margins": {"chain cell rate": 1}}, "Did you mean 'chain cell rates'"),
        ({"goals": [nm.Goal("chain rat", at_least=1)]}, "Did you mean 'chain rate'"),
    ],
)
def test_mistakes_in_a_task(options, message):
    task = nm.Task(chain(), 20, **options)
    with pytest.raises(nm.ModelError, match=message):
        nm.validate(task, backends=["native", "nir"])

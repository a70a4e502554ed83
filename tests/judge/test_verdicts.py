"""`equivalent` is said only of what was shown, and `different` only of what differs."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import neuromorph as nm
from neuromorph.compile.program import Program
from neuromorph.judge.statistics import judge_sampled
from tests import faults
from tests.faults import Faulty


def cell(rate):
    net = nm.Network(dt=1)
    target = net.population("cell", 1, nm.LIF(current=2000))
    net.project(net.source("in", 1, nm.Poisson(rate)), target, nm.Jump(), 0.1)
    return net


def compared(a, b, conditions=1, noise=500, **options):
    """Compare two runs whose measure "x" has the given values, trial by trial."""
    values = np.array([a, b], float)

    def task(side):
        each = [
            nm.Condition(f"c{k}", labels={"side": side, "odd": k % 2}) for k in range(conditions)
        ]
        return nm.Task(
            cell(noise), 5, conditions=each, readout=read, **{"margins": {"x": 0.1}} | options
        )

    def read(trial):
        return {"x": values[trial.condition.labels["side"], trial.number]}

    results = [nm.simulate(task(side), trials=values.shape[1], threads=1) for side in (0, 1)]
    return nm.compare(task(0), *results)


def verdict(gaps, margin, worst):
    return judge_sampled(gaps[:, None], np.full(len(gaps), margin), worst, 1)


@pytest.mark.parametrize(
    "draw",
    [
        lambda rng, n: 1.0 * (rng.random(n) < 0.1),
        lambda rng, n: rng.choice([-1.0, 1.0], n, p=[0.45, 0.55]),
        lambda rng, n: rng.uniform(-0.7, 0.9, n),
    ],
    ids=["rare", "coin", "even"],
)
def test_looking_again_and_again_does_not_find_a_false_agreement(draw):
    rng, looks, errors = np.random.default_rng(0), (30, 45, 70, 100, 200, 400, 800), 0
    for _ in range(200):
        gaps = draw(rng, looks[-1])  # The true mean is the margin.
        errors += any(verdict(gaps[:n], 0.1, 1).verdict == "equivalent" for n in looks)
    assert errors <= 10


@given(st.integers(1, 300), st.floats(0.01, 0.4))
def test_trials_without_a_gap_prove_no_more_than_the_binomial_allows(trials, margin):
    """A failure in the share `margin` of trials goes unseen with the probability (1 - margin)^n."""
    found = verdict(np.zeros(trials), margin, 1)
    assert (1 - found.high) ** trials <= 0.05
    assert (found.verdict == "equivalent") == (found.high <= margin)
    assert found.low == pytest.approx(-found.high)


def test_a_relative_margin_allows_for_the_error_of_the_reference_s_mean():
    rng = np.random.default_rng(0)
    sizes = [rng.choice([0.0, 2.0], 20_000) for _ in range(20)]
    found = [judge_sampled(np.full((len(a), 1), 0.1), 0.1 * a, 0.2, 1).verdict for a in sizes]
    assert found.count("equivalent") <= 1


def test_no_spread_is_not_certainty():
    assert compared([0.98] * 20, [0.981] * 20).verdict == "inconclusive"
    assert compared([0.98] * 80, [0.981] * 80).verdict == "equivalent"


def test_a_declared_worst_case_takes_more_trials():
    margins = {"x": nm.Margin(0.1, worst=50)}
    found = compared([0.98] * 80, [0.981] * 80, margins=margins)
    assert (found.verdict, found.trials_needed > 1500) == ("inconclusive", True)


def test_levels_that_cancel_are_different_and_samples_are_not():
    a, b = np.zeros(400), np.tile([0.5, -0.5], 200)
    found = compared(a, b, conditions=4)
    assert (found.verdict, {d.level for d in found.differences}) == (
        "different",
        {"c0", "c1", "c2", "c3"},
    )
    assert compared(a, b, conditions=4, samples=True).verdict == "equivalent"
    found = compared(a, b, conditions=4, levels="odd")
    assert [(d.level, d.mean) for d in found.differences] == [("odd 0", 0.5), ("odd 1", -0.5)]


def test_half_a_round_of_samples_does_not_tilt_their_mean():
    b = np.tile(np.repeat([0.0, 0.24], 300), 2)[:900]
    (found,) = compared(0 * b, b, conditions=600, samples=True).differences
    assert (found.trials, found.mean) == (600, pytest.approx(0.12))


@pytest.mark.parametrize("samples", [False, True])
def test_conditions_that_never_ran_are_named(samples):
    found = compared([1] * 150, [1.01] * 150, conditions=151, noise=0, samples=samples)
    assert (found.verdict, found.trials_needed) == ("inconclusive", 151)
    assert "1 condition never ran: 'c150'" in found.reason
    same = compared([1], [1], conditions=2)
    assert (same.verdict, same.not_shown) == ("identical", ["1 condition never ran: 'c1'."])


def test_without_noise_one_trial_settles_a_level():
    assert [compared([1], [x], noise=0).verdict for x in (1.05, 1.1)] == ["equivalent", "different"]


def test_without_noise_a_repeated_sample_is_no_evidence():
    found = compared([1] * 500, [1.01] * 500, conditions=5, noise=0, samples=True)
    assert (found.verdict, found.trials_needed, found.differences[0].trials) == (
        "inconclusive",
        None,
        5,
    )
    assert "add more of them" in found.reason


def test_repeats_that_differ_are_noise_whatever_the_input():
    assert compared([1] * 3, [1.01, 1.01, 0], noise=0).verdict == "inconclusive"


def test_a_measure_that_stays_at_zero_can_pass_but_only_if_it_does():
    task = nm.Task(cell(500), 5, readout=lambda t: {"x": 1.0 * (t.number in odd and t in b.trials)})
    a = nm.simulate(task, trials=200)
    b = nm.simulate(replace(task, network=cell(90_000)), trials=200)
    for odd, expected in ((), "equivalent"), ((7,), "inconclusive"), (range(100), "different"):  # noqa: B007
        assert nm.compare(task, a, b).verdict == expected


def test_a_measure_must_be_defined_somewhere_and_equally_often():
    never, half = np.full(200, np.nan), np.tile([1.0, np.nan], 100)
    nowhere = replace(nm.Task(cell(500), 5), readout=lambda t: {"x": None, "y": 1})
    results = [nm.simulate(replace(nowhere, network=cell(r)), trials=200) for r in (1, 90_000)]
    found = nm.compare(nowhere, *results)
    assert (found.verdict, found.reason) == ("inconclusive", "No trial has a value for 'x'.")
    found = compared(np.ones(200), half)
    assert {d.measure: d.verdict for d in found.differences}["x defined"] == "different"
    assert compared(never, np.where(np.arange(200) == 0, 1, never)).verdict == "inconclusive"
    found = compared(half, half + 0.01, conditions=2)
    assert (found.verdict, found.not_shown[0]) == (
        "equivalent",
        "Neither run has a value for 'x' in 'c1'.",
    )


def test_trials_that_one_run_leaves_undefined_still_count_in_the_other_s_mean():
    a = np.where(np.arange(3000) % 50 == 0, 11.0, 1.0)
    found = compared(a, np.where(a > 1, np.nan, a))
    assert (found.verdict != "equivalent", found.differences[1].mean) == (True, pytest.approx(-0.2))


def graded():
    net = nm.Network(dt=1)
    cells = net.population("cells", 4, nm.LIF(current=[300, 400, 500, 600]))
    out = net.population("out", 1, nm.LIF(v_threshold=1e4))
    net.project(cells, out, nm.Current(5), 30, name="read")
    net.record(out)
    quiet = net.population("quiet", 1, nm.LIF())
    net.project(cells, quiet, nm.Jump(), 0.1, name="rule", plasticity=nm.Rule(1e-4 * nm.terms.pre))
    return net


@pytest.mark.parametrize(
    ("fault", "measure"),
    [
        (faults.retune(current=lambda i: i[[3, 2, 1, 0, 4, 5]]), "cells cell rates"),
        (faults.scaled(0, "read"), "out recorded v"),
        (faults.unlearning, "rule weights"),
    ],
)
def test_a_fixed_point_verdict_covers_cells_recordings_and_weights(fault, measure):
    def failing(task):
        report = nm.validate(task, backends=[Faulty(fault, exact=False)])
        return {
            d.measure for d in report.backends["faulty"].differences if d.verdict != "equivalent"
        }

    task = nm.Task(graded(), 500)
    assert measure in failing(task)
    assert measure not in failing(replace(task, margins={measure: nm.Margin(relative=3)}))


def test_learned_weights_count_whatever_the_read_out():
    task = nm.Task(graded(), 500, readout=lambda t: {"rate": t.rates("cells").mean()})
    found = nm.validate(task, backends=[Faulty(faults.unlearning, exact=False)]).backends["faulty"]
    assert (found.verdict, "rule weights (from cell 3 to cell 0)" in found.reason) == (
        "different",
        True,
    )
    assert "'out recorded v'" in found.not_shown[-1]


def test_fit_runs_a_trial_without_noise_once_and_holds_the_chip_to_the_goals():
    net = nm.Network(dt=1)
    net.population("cells", 3, nm.LIF(current=[300, 400, 500]))
    report = nm.fit(net, "loihi2", 500)
    assert (report.passed, report.trials) == (True, 1)
    report = nm.fit(nm.Task(net, 500, goals=[nm.Goal("cells rate", at_most=1)]), "loihi2")
    assert (report.passed, "is missed" in report.conclusion) == (False, True)


def potential(dt):
    net = nm.Network(dt=dt)
    target = net.population("cell", 1, nm.LIF(tau_m=10, v_rest=0, v_threshold=20))
    net.project(net.source("once", 1, nm.SpikeTimes([0], [1])), target, nm.Current(1), 100)
    net.record(target)
    return nm.Task(net, 20, readout=lambda t: {"peak": t.trace("cell").max()})


def test_half_step_tells_a_coarse_step_from_a_fine_one(tmp_path):
    coarse, fine = (nm.validate(potential(dt), half_step=True) for dt in (1, 0.1))
    assert (coarse.passed, "depends on the time step" in coarse.conclusion) == (False, True)
    assert (fine.passed, list(fine.backends)) == (True, ["dt 0.1 ms", "dt 0.05 ms"])
    direct = potential(0.5).measure(nm.simulate(potential(0.5)))
    assert coarse.backends["dt 0.5 ms"].measures["peak"] == direct["peak"]
    assert "depends on the time step" in coarse.to_html(tmp_path / "step.html").read_text()
    with pytest.raises(nm.ModelError, match="one backend"):
        nm.validate(potential(1), backends=["native", "nir"], half_step=True)


def test_half_step_from_the_command_line(cli):
    status, data, _ = cli("validate", "completion", "--half-step")
    assert (status, data["backends"]["dt 0.5 ms"]["verdict"]) == (0, "equivalent")


def test_both_steps_get_the_same_wiring_and_the_same_noise():
    net = nm.Network(dt=1, seed=3)
    cells = net.population("cells", 20, nm.LIF(current=nm.WhiteNoise(100, 40)))
    net.project(net.source("in", 20, nm.Poisson(700)), cells, nm.Current(5), 3, nm.Random(0.3))
    whole, half = Program.compile(net, noise_substeps=2), Program.compile(net.with_dt(0.5))
    assert (whole.plan.pathways[0].matrix() != half.plan.pathways[0].matrix()).nnz == 0
    coarse = whole.stimulation(0).inputs(range(5, 2005), 1, 2)
    fine = half.stimulation(0).inputs(range(10, 4010), 1, 2)
    assert np.array_equal(coarse.counts, fine.counts[::2] + fine.counts[1::2])
    assert np.allclose(coarse.currents, (fine.currents[::2] + fine.currents[1::2]) / 2)
    assert (coarse.counts.var(), coarse.currents.std()) == pytest.approx((0.7, 40), rel=0.03)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: nm.Task(cell(1), 5, samples="yes"), "True or False"),
        (
            lambda: nm.Task(cell(1), 5, levels="size"),
            "no label of condition 'default' called 'size'",
        ),
        (
            lambda: nm.Task(cell(1), 5, conditions=[nm.Condition(labels={"k": [1]})], levels="k"),
            "one number",
        ),
        (lambda: nm.Margin(1, worst=0), "worst is 0"),
        (lambda: nm.Margin(-1, 0.1), "absolute is -1"),
    ],
)
def test_mistakes(make, message):
    with pytest.raises(nm.ModelError, match=message):
        make()


def two_cells(names="ab", currents=(300, 900), **recording):
    net = nm.Network(dt=1)
    for name, current in zip(names, currents, strict=True):
        net.population(name, 1, nm.LIF(current=current))
    if recording:
        net.record("a", **recording)
    return net


def variants_compared(task, *variants):
    return nm.compare(task, *(nm.simulate(replace(task, network=net)) for net in variants))


def test_spikes_are_the_same_only_in_the_same_population():
    found = variants_compared(nm.Task(two_cells(), 300), two_cells(), two_cells("ba"))
    assert found.verdict == "different"
    assert not found
    total = nm.Task(two_cells(), 300, readout=lambda trial: {"n": len(trial.events()[0])})
    assert variants_compared(total, two_cells(), two_cells("ba")).verdict != "identical"
    assert variants_compared(total, two_cells(), two_cells())


def test_recordings_at_other_intervals_are_compared_too():
    a, b = two_cells(currents=(100, 900), every=1), two_cells(currents=(0, 900), every=5)
    assert variants_compared(nm.Task(a, 200), a, b).verdict == "different"


def test_results_must_have_the_tasks_conditions_and_say_if_they_are_shorter():
    net = two_cells()
    short = nm.simulate(net, 50)
    task = nm.Task(net, 50, conditions=[nm.Condition("strong", {"a": 600})])
    assert nm.compare(task, short, short).verdict == "inconclusive"
    assert "lasted 50 ms" in str(nm.compare(nm.Task(net, 500), short, short))


def test_an_infinite_value_misses_a_goal_and_keeps_its_sign():
    goal = nm.Goal("latency", at_most=90)
    task = nm.Task(
        two_cells(),
        100,
        readout=lambda trial: {"latency": np.inf if trial.number else 1},
        goals=goal,
        trials=2,
    )
    assert nm.validate(task, backends=["native", "nir"]).backends["nir"].missed_goals == [goal]
    signed = nm.Task(
        two_cells(), 100, readout=lambda t: {"x": np.inf * np.sign(t.rates("a")[0] - 100)}
    )
    assert (
        variants_compared(signed, two_cells(), two_cells(currents=(900, 900))).verdict
        == "different"
    )


@pytest.mark.parametrize(
    ("measures", "note"),
    [({"x": None}, "has a value for 'x'"), ({"x": 0}, "other than 0"), ({}, "no measure")],
)
def test_a_dead_read_out_is_named_even_if_all_is_identical(measures, note):
    task = nm.Task(two_cells(), 50, readout=lambda trial: measures)
    assert note in str(variants_compared(task, two_cells(), two_cells()))


def test_swapped_cells_do_not_cancel_over_samples():
    def results(order):
        net = nm.Network(dt=1)
        net.population("out", 2, nm.LIF())
        currents = [np.roll([300 + k, 0], k + order) for k in range(200)]
        conditions = [nm.Condition(str(k), {"out": i}) for k, i in enumerate(currents)]
        task = nm.Task(net, 200, conditions=conditions, samples=True)
        return task, nm.simulate(task)

    (task, a), (_, b) = results(0), results(1)
    assert nm.compare(task, a, b).verdict == "different"


def test_the_grid_of_steps_is_no_irregularity():
    net = nm.Network(dt=0.1)
    net.population("cell", 1, nm.LIF(current=300, adaptation=nm.Adaptation(tau=50, increment=1)))
    assert nm.validate(net, 1000, half_step=True)


def test_a_read_out_may_hold_the_population_itself_at_half_the_step():
    net = two_cells()
    cells = net["a"]
    task = nm.Task(net, 500, readout=lambda t: {"n": t.rates(cells)[0] + t.rates(cells[:1])[0]})
    assert nm.validate(task, half_step=True)

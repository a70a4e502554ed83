"""Exported scripts on sPyNNaker's virtual board, on NEST and on Brian2.

The simulators are imported inside functions, so that the default run can collect this file.
"""

import os
import re
import runpy
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import neuromorph as nm
from neuromorph.backends.chips.spinnaker.virtual import isolated
from neuromorph.networks.decision import decision
from neuromorph.networks.memory import completion
from neuromorph.run.task import interval_cv
from neuromorph.run.trial import Trial, contents

pytestmark = pytest.mark.spinnaker

DOCS = Path(__file__).parents[2] / "docs"


@pytest.fixture(autouse=True)
def own_home(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(os, "environ", isolated(tmp_path))


@pytest.fixture
def board():
    import pyNN.spiNNaker

    return pyNN.spiNNaker


@pytest.fixture
def nest():
    import pyNN.nest

    return pyNN.nest


@pytest.fixture
def brian():
    import brian2
    import pyNN.brian2

    brian2.prefs.codegen.target = "numpy"
    return pyNN.brian2


def exported(target):
    return runpy.run_path(str(nm.export(target, "model.py", consumer="pynn")))["build"]


def run(sim, task, build=None, **options):
    model = (build or exported(task))(sim, **options)
    for name in task.network.sources:
        model[name].record("spikes")
    sim.run(task.duration)
    return model


def events(model, name):
    """Return the steps and cells of a group's spikes, dated as we date them."""
    group = model[name]
    ids, times = group.get_data("spikes").segments[0].spiketrains.multiplexed
    steps = np.rint(np.asarray(times) / model.dt).astype(int) - ("nest" in model.sim.__name__)
    cells = np.asarray(ids, int) - int(group.first_id)
    order = np.lexsort((cells, steps))
    order = order[steps[order] < round(model.duration / model.dt)]
    return steps[order], cells[order]


def as_trial(model, like):
    """Put a simulator's spikes into a trial, for the task's own read-out."""
    known = contents(like)
    parts = [(*events(model, n), r.start) for n, r in known.program.plan.populations.items()]
    steps, cells = np.hstack([(steps, cells + first) for steps, cells, first in parts])
    order = np.lexsort((cells, steps))
    return Trial(*known._replace(steps=steps[order], cells=cells[order]))


def paired(sim, task, trials):
    """Yield trials of a simulator, each with a task whose sources emit the same spikes."""
    build = exported(task)
    for k in range(trials):
        number = k % len(task.conditions)
        model = run(sim, task, build, condition=number, seed=k)
        emitted = {name: events(model, name) for name in task.network.sources}
        fed = {n: nm.SpikeTimes(cells, steps * model.dt) for n, (steps, cells) in emitted.items()}
        yield model, replace(task, conditions=[replace(task.conditions[number], stimuli=fed)])


def assert_same_behaviour(nest, task, trials):
    """Hold NEST to the task's goals and margins, and to our spikes once no delay is 0."""
    ours, theirs = [], []
    delayed = rebuilt(task.network, lambda name: first_weights(task, name), task.network.dt)
    for model, same in paired(nest, task, trials):
        ours.append(nm.simulate(same, trials=1).trial())
        theirs.append(as_trial(model, ours[-1]))
        expected = nm.simulate(replace(same, network=delayed), trials=1).trial()
        assert_array_equal(theirs[-1].events(), expected.events())
    ours, theirs = ({k: np.nanmean(v) for k, v in task.measure(x).items()} for x in (ours, theirs))
    assert all(goal.met_by(theirs[goal.measure]) for goal in task.goals)
    for name in task.margins:
        assert abs(ours[name] - theirs[name]) <= task.margin(name).around(ours[name]), name


def coba(cells=4000):
    """Vogels and Abbott's network with conductances, as in the benchmarks."""
    net, split = nm.Network(dt=0.1), cells * 4 // 5
    neuron = nm.LIF(v_rest=-60, v_reset=-60, v_threshold=-50, refractory=5, current=200)
    group = net.population(
        "cells", cells, neuron, np.random.default_rng(0).uniform(-60, -50, cells)
    )
    wiring = nm.Random(80 / cells)
    net.project(group[:split], group, nm.Conductance(5, 0), 4, wiring, delay=0.1)
    net.project(group[split:], group, nm.Conductance(10, -80), 51, wiring, delay=0.1)
    return nm.Task(net, 500)


def trains(rng, rates, duration, dt):
    fired = rng.random((round(duration / dt), len(rates))) < np.asarray(rates) * dt / 1000
    steps, cells = np.nonzero(fired[:-1])
    return nm.SpikeTimes(cells, (steps + 1) * dt)


def stdp(w_max, multiplicative, depression=0.8):
    rate = 0.02 if multiplicative else 0.02 * w_max
    return nm.STDP(15, 25, rate, depression * rate, 0, w_max, multiplicative=multiplicative)


def forced(synapse, w_max, multiplicative=False, dt=0.1, blank=False, **options):
    """Pulses fire the cells in even milliseconds, and inputs too weak to do so come in odd ones."""
    net, rng = nm.Network(dt=dt), np.random.default_rng(0)
    own = trains(rng, [30] * 10, 500, 2)
    # A last spike of each input brings its weights up to date.
    spikes = nm.SpikeTimes([*own.indices, *range(10)], [*own.times + 1, *[511] * 10])
    starts = np.sort(rng.choice(np.arange(4, 500, 4), 15, replace=False))
    pulses = nm.Schedule(np.add.outer(starts, [0, dt]).ravel(), [6000 / dt, 0] * 15)
    cells, rule = (
        net.population("cells", 2, nm.LIF(current=pulses)),
        stdp(w_max, multiplicative, **options),
    )
    first = 0 if blank else rng.uniform(0.03, 0.97, (2, 10)) * w_max
    net.project(net.source("inputs", 10, spikes), cells, synapse, first, plasticity=rule, name="w")
    return nm.Task(net, 520)


def selecting(cells=100):
    """Cells that their inputs drive: 20 that partly fire together, and 80 that do not."""
    net, rng = nm.Network(dt=0.1), np.random.default_rng(0)
    own, common = trains(rng, [8] * 20 + [20] * 80, 3000, 0.1), trains(rng, [12], 3000, 0.1).times
    senders = [*own.indices, *np.repeat(np.arange(20), len(common)), *range(100)]
    times = [*own.times, *np.tile(common, 20), *[3190] * 100]
    inputs = net.source("inputs", 100, nm.SpikeTimes(senders, times))
    group = net.population(
        "cells", cells, nm.LIF(current=np.linspace(60, 140, cells), refractory=2)
    )
    net.project(
        inputs, group, nm.Current(5), 30, nm.Random(0.4), plasticity=stdp(60, False), name="w"
    )
    return nm.Task(net, 3190.2)  # It ends before the cells answer those last spikes.


def circuit(dt, least_delay, jumps=True):
    """A deterministic recurrent network with all that can match spike for spike."""
    net, rng = nm.Network(dt=dt), np.random.default_rng(1)
    source = net.source("source", 8, trains(rng, [40] * 8, 200, dt))
    drive = nm.Schedule([0, 60, 130], [rng.uniform(200, 400, 12), 150, [500] * 6 + [250] * 6])
    varied = {"c_m": rng.uniform(150, 250, 12), "tau_m": [20, 15] * 6, "v_reset": -65}
    a = net.population(
        "a", 12, nm.LIF(**varied, refractory=2, current=drive), rng.uniform(-70, -55, 12)
    )
    b = net.population("b", 6, nm.LIF(current=rng.uniform(190, 260, 6)))
    silent, single = (
        net.source("silent", 2, nm.SpikeTimes([], [])),
        net.source("single", 1, nm.SpikeTimes([0], [30])),
    )
    fast, slow, delay = nm.Current(4), nm.Current(20), least_delay * dt
    net.project(
        source, a, fast, 90, nm.Random(0.5), delay=rng.integers(least_delay, 9, (12, 8)) * dt
    )
    net.project(a[2:9], a[4:], slow, -9, nm.AllToAll(self_connections=False), delay=delay)
    net.project(b, a[::2], fast, rng.uniform(0, 60, (6, 6)), delay=3 * dt)
    for other in (silent, single):
        net.project(other, a, fast, 100, delay=delay)
    kind, spread = (nm.Jump(), 1.5) if jumps else (fast, 40)
    net.project(a, b, kind, rng.normal(0.3, 1, (6, 12)) * spread, delay=0 if jumps else delay)
    return nm.Task(net, 200)


def assert_same_spikes(sim, task):
    ours, model = nm.simulate(task).trial(), run(sim, task)
    assert all(ours.spike_counts(name).sum() > 15 for name in ours.populations)
    assert_array_equal(as_trial(model, ours).events(), ours.events())
    return model


def first_weights(task, name):
    """Return a projection's weights over its whole groups."""
    projection = task.network.projection(name)
    matrix = np.zeros((projection.post.group.size, projection.pre.group.size))
    own = nm.simulate(task, duration=task.network.dt, trials=1).weights(name)
    matrix[np.ix_(projection.post.indices, projection.pre.indices)] = own
    return matrix


MAPPED = {
    "decision": decision,
    "completion": completion,
    "coba": lambda: coba(1000),
    "stdp": selecting,
    "multiplicative": lambda: forced(nm.Conductance(5, 0), 1, multiplicative=True),
    "circuit": lambda: circuit(0.1, 0),
}


@pytest.mark.parametrize("name", MAPPED)
def test_the_virtual_board_maps_it_and_gives_its_weights_back(board, name):
    task = MAPPED[name]()
    board.setup(timestep=2)
    model = run(board, task)
    assert board.get_time_step() == task.network.dt
    for key, parts in model.projections.items():
        sent, back = first_weights(task, key), model.weights(key)
        # sPyNNaker chooses a scale for each receptor, and should round to the nearest multiple.
        quantum = 0
        for receptor, projection in parts.items():
            vertex = projection.post._vertex
            scales = vertex.get_weight_scales(vertex.get_ring_buffer_shifts())
            unit = np.abs(model._units[key, receptor]).min()
            quantum = max(quantum, 1 / scales[vertex.get_synapse_id_by_target(receptor)] / unit)
        assert_allclose(back, sent, rtol=0, atol=0.5001 * quantum)
    if task.goals:
        rounded = replace(task, network=rebuilt(task.network, model.weights))
        measures = task.measure(nm.simulate(rounded, trials=36))
        assert all(goal.met_by(np.nanmean(measures[goal.measure])) for goal in task.goals)
    board.end()


def rebuilt(network, weights, delay=0):
    net = nm.Network(dt=network.dt)
    for name, group in network.populations.items():
        net.population(name, group.size, group.neuron)
    for name, group in network.sources.items():
        net.source(name, group.size, group.stimulus)
    for name, old in network.projections.items():
        net.project(
            net[old.pre.group.name],
            net[old.post.group.name],
            old.synapse,
            weights(name),
            delay=delay,
        )
    return net


def one_synapse(cells, delay, name="cells"):
    net = nm.Network(dt=1)
    source = net.source(f"to {name}", cells, nm.Poisson(5))
    net.project(
        source, net.population(name, cells, nm.LIF()), nm.Current(5), 9, nm.OneToOne(), delay=delay
    )
    return nm.Task(net, 10)


def test_the_longest_delay_is_the_vendors(board):
    model = run(board, one_synapse(256, 287, "../'\"%s{}\n\u03b1"))
    (projection,) = next(iter(model.projections.values())).values()
    assert {row[2] for row in projection.get("delay", "list")} == {288}
    board.end()
    assert "takes 287" in str(nm.fit(one_synapse(256, 288), "spinnaker").obstacles[0])
    with pytest.raises(Exception, match="max delay"):
        run(board, one_synapse(256, 288))


def test_fit_asks_the_virtual_board_and_leaves_the_users_files_alone(tmp_path):
    (tmp_path / ".spynnaker.cfg").write_text("This is no configuration, and must not be read.")
    before = set(tmp_path.iterdir())
    report = nm.fit(one_synapse(600, 0), "spinnaker")
    # Three cores for 600 neurons at 256 each, and at least two for the sources at 500.
    assert report.fits
    assert re.search("onto [56] cores of 1 chip", report.remarks[0])
    assert float(re.search(r"up to (\S+)%", report.remarks[1])[1]) < 0.1
    assert set(tmp_path.iterdir()) == before


def test_fit_reports_the_vendors_refusal():
    net = nm.Network(dt=1)
    net.population("cells", 2, nm.LIF(tau_m=1e6))  # Beyond the board's fixed point.
    (obstacle,) = nm.fit(net, "spinnaker", 10).obstacles
    assert "sPyNNaker could not map it" in obstacle.problem


@pytest.mark.parametrize("dt", [1, 0.1])
def test_nest_gives_our_spikes(nest, dt):
    nest.setup(timestep=0.5)
    task = circuit(dt, least_delay=1)
    model = assert_same_spikes(nest, task)
    for name in task.network.projections:
        assert_allclose(model.weights(name), first_weights(task, name), rtol=1e-12)


def test_brian2_gives_our_spikes(brian):
    assert_same_spikes(brian, circuit(1, least_delay=0, jumps=False))


@pytest.mark.parametrize("simulator", ["nest", "brian"])
def test_a_jump_fires_only_above_the_threshold(simulator, request):
    net = nm.Network(dt=1)
    source = net.source("source", 1, nm.SpikeTimes([0] * 20, np.arange(20) * 5 + 3))
    cells = net.population("cells", 2, nm.LIF(tau_m=1))
    net.project(source, cells, nm.Jump(), [[20], [20.01]], delay=2)
    assert_same_spikes(request.getfixturevalue(simulator), nm.Task(net, 110))


def test_nest_makes_our_decisions(nest):
    assert_same_behaviour(nest, decision(), 27)


def test_nest_recalls_our_patterns(nest):
    assert_same_behaviour(nest, completion(), 3)


def test_nest_keeps_the_rate_and_irregularity_of_coba(nest):
    task = coba()
    ours, (steps, cells) = nm.simulate(task).trial(), events(run(nest, task), "cells")
    rate, cv = len(steps) / 4000 / 0.5, interval_cv(cells, steps * 0.1)
    # The default margin of a task.
    assert rate == pytest.approx(ours.rates("cells").mean(), rel=0.1)
    assert cv == pytest.approx(interval_cv(*ours.spikes("cells")), rel=0.1)


def changes(sim, task):
    first = first_weights(task, "w")
    return nm.simulate(task).weights("w") - first, run(sim, task).weights("w") - first


@pytest.mark.parametrize(
    "case",
    [
        {"synapse": nm.Current(5), "w_max": 20},
        {"synapse": nm.Jump(), "w_max": 0.5},
        {"synapse": nm.Conductance(5, 0), "w_max": 0.2, "multiplicative": True},
        {"synapse": nm.Conductance(5, -80), "w_max": 1, "multiplicative": True, "blank": True},
    ],
)
def test_nest_changes_each_weight_as_we_do_but_for_the_listed_shift(nest, case):
    ours, theirs = changes(nest, forced(**case))
    # A window that moves by a step makes each depression that much larger.
    shifted = forced(**case, depression=0.8 * np.exp(0.1 / 25))
    expected = nm.simulate(shifted).weights("w") - first_weights(shifted, "w")
    assert np.linalg.norm(theirs - expected) < 1e-9 * np.linalg.norm(ours)


def test_brian2_changes_each_weight_as_we_do(brian):
    ours, theirs = changes(brian, forced(nm.Current(5), 20, dt=1))
    assert np.linalg.norm(theirs - ours) < 1e-9 * np.linalg.norm(ours)


def test_nest_learns_to_prefer_the_same_inputs(nest):
    """Free cells soon fire at other times than ours, so only means can agree."""
    task = selecting()
    present = first_weights(task, "w") > 0
    groups = present & (np.arange(100) < 20), present & (np.arange(100) >= 20)
    ours, theirs = ([each[group].mean() for group in groups] for each in changes(nest, task))
    assert ours[0] > 0 > ours[1]
    assert_allclose(theirs, ours, rtol=0.1)


@pytest.mark.parametrize("tau_facilitation", [0, 300])
def test_nest_depresses_and_facilitates_as_we_do(nest, tau_facilitation):
    net = nm.Network(dt=0.1)
    source = net.source("source", 1, trains(np.random.default_rng(0), [30], 1000, 0.1))
    cells = net.population("cells", 3, nm.LIF(v_threshold=0))
    short_term = nm.ShortTerm([[0.1], [0.3], [0.6]], 100, tau_facilitation)
    net.project(
        source, cells, nm.Current(5), [[200], [-200], [200]], delay=1, short_term=short_term
    )
    net.record(cells, "v")
    ours, model = nm.simulate(net, 1000).trace(cells) + 70, exported(net)(nest)
    model["cells"].record("v")
    nest.run(1000)
    theirs = np.asarray(model["cells"].get_data("v").segments[0].analogsignals[0])[1:] + 70
    assert (np.abs(theirs - ours).max(axis=0) < 0.03 * np.abs(ours).max(axis=0)).all()
    assert_allclose(theirs.mean(axis=0), ours.mean(axis=0), rtol=0.01)


@pytest.mark.parametrize("simulator", ["nest", "brian"])
def test_sources_keep_their_rates_and_follow_the_seed(simulator, request):
    net, sim = nm.Network(dt=1), request.getfixturevalue(simulator)
    net.population("cell", 1, nm.LIF())
    net.source("steady", 100, nm.Poisson([50] * 50 + [300] * 50))
    net.source("pulse", 100, nm.Poisson(nm.Schedule.pulse(50, 150, [50] * 50 + [300] * 50)))
    task, seen = nm.Task(net, 200), []
    for seed in (0, 0, 1):
        model = run(sim, task, seed=seed)
        seen.append([events(model, name) for name in net.sources])
    for (steps, cells), same, other, seconds in zip(*seen, (0.2, 0.1), strict=True):
        expected = 50 * np.array([50, 300]) * seconds
        assert (np.abs(np.bincount(cells // 50) - expected) < 4 * np.sqrt(expected)).all()
        assert np.array_equal(steps, same[0])
        assert not np.array_equal(steps, other[0])


@pytest.mark.parametrize("simulator", ["board", "nest", "brian"])
def test_groups_of_one_cell_and_a_rate_of_0_build(simulator, request):
    net = nm.Network(dt=1)
    cell = net.population("cell", 1, nm.LIF(current=nm.Schedule([2], [[9]])))
    for name, rate in (("off", 0), ("on", 5)):
        net.project(net.source(name, 1, nm.Poisson(rate)), cell, nm.Current(5), 7, name=f"{name}!")
    model = run(request.getfixturevalue(simulator), nm.Task(net, 5))
    assert_allclose(model.weights("off!"), [[7]], rtol=0.001)


def test_cells_with_jumps_keep_their_first_voltage(nest):
    net = nm.Network(dt=1)
    source = net.source("in", 1, nm.SpikeTimes([0] * 8, np.arange(5, 45, 5)))
    cells = net.population("cells", 2, nm.LIF(v_rest=0, v_threshold=1), v_init=[0, -2])
    net.project(source, cells, nm.Jump(), 1.5, delay=1)
    task = nm.Task(net, 60)
    counts = np.bincount(events(run(nest, task), "cells")[1], minlength=2)
    assert counts.tolist() == nm.simulate(task).spike_counts("cells").tolist() == [8, 7]


def fed(neuron, synapses, dt, v_init=None, method="euler", duration=150):
    """Three cells that get an excitatory and an inhibitory synapse, each with its weight."""
    net, rng = nm.Network(dt=dt, method=method), np.random.default_rng(0)
    cells = net.population("cells", 3, neuron, v_init)
    for k, (synapse, weight) in enumerate(synapses):
        source = net.source(f"in {k}", 4, trains(rng, [40] * 4, duration, 1))
        weights = weight * rng.uniform(0.5, 1.5, (3, 4))
        net.project(source, cells, synapse, weights, delay=1, name=f"w{k}")
    return nm.Task(net, duration)


def stepping(*currents):
    return nm.Schedule([0, 70], [currents, np.multiply(currents, 1.3)])


def izhikevich(synapses, dt=0.1, **options):
    varied = {"a": [0.02, 0.1, 0.03], "b": [0.2, 0.25, 0.2], "c": [-65, -60, -50], "d": [8, 2, 3]}
    neuron = nm.Izhikevich(**varied, current=stepping(14, 6, 9))
    return fed(neuron, synapses, dt, [-70, -60, -65], **options)


def adex(synapses):
    varied = {"c_m": [281, 200, 150], "g_l": [30, 12, 18], "e_l": [-70, -65, -60], "a": [4, 2, -1]}
    varied |= {"v_t": [-50, -52, -48], "delta_t": [2, 1.5, 2.5], "v_peak": [-40, -42, -30]}
    varied |= {"v_reset": [-70, -58, -55], "tau_w": [144, 60, 30], "b": [80, 40, 100]}
    made = nm.AdEx(**varied)
    neuron = nm.Neuron(  # The same trees, with a first w.
        made.equations,
        threshold=made.threshold,
        reset=made.reset,
        refractory=[0, 2, 5],
        parameters=made.parameters,
        initial={"v": [-70, -55, -62], "w": [0, 150, 60]},
        current=stepping(1100, 550, 500),
        method="rk4",
    )
    return fed(neuron, synapses, 0.002)


def traub_miles(synapses):
    varied = {"c_m": [200, 150, 250], "g_na": [20000, 18000, 24000], "g_k": [6000, 5000, 7000]}
    varied |= {"g_l": [10, 14, 8], "e_na": [50, 55, 45], "e_k": [-90, -85, -95]}
    varied |= {"e_l": [-60, -65, -62], "v_t": [-63, -60, -58]}
    neuron = nm.TraubMiles(**varied, current=stepping(200, 300, 400), method="rk4")
    return fed(neuron, synapses, 0.01, [-60, -72, -50])


def leaky(synapses, dt=0.1, **options):
    varied = {"tau_m": [20, 10, 5], "c_m": [200, 100, 60], "refractory": 2}
    neuron = nm.LIF(**varied, current=stepping(300, 250, 280))
    return fed(neuron, synapses, dt, [-70, -60, -55], **options)


CURRENTS = [(nm.Current([2, 5, 9]), 60), (nm.Current(10), -20)]
CONDUCTANCES = [(nm.Conductance([2, 5, 3], 0), 3), (nm.Conductance(8, -80), 4)]
ALPHA_CURRENTS = [(nm.Alpha(2), 60), (nm.Alpha(5), -20)]
ALPHA_CONDUCTANCES = [(nm.Alpha(2, 0), 2), (nm.Alpha(4, -80), 2)]
# Each with the most by which a spike may differ, in ms. NEST dates those of TraubMiles at the peak.
ON_NEST = {
    "Izhikevich": (lambda: izhikevich([(nm.Jump(), 3), (nm.Jump(), -2)]), 0),
    "AdEx": (lambda: adex(CONDUCTANCES), 0.2),
    "AdEx with alpha": (lambda: adex(ALPHA_CONDUCTANCES), 0.2),
    "TraubMiles": (lambda: traub_miles(CONDUCTANCES), 0.4),
    "alpha currents": (lambda: leaky(ALPHA_CURRENTS, 0.01), 0.2),
    "alpha conductances": (lambda: leaky(ALPHA_CONDUCTANCES, 0.01), 0.2),
    "a tau for each cell": (lambda: leaky(CURRENTS), 0),
}


@pytest.mark.parametrize("name", ON_NEST)
def test_nest_fires_each_kind_of_cell_as_we_do(nest, name):
    make, bound = ON_NEST[name]
    task = make()
    model, ours = run(nest, task), nm.simulate(task).trial()
    (steps, cells), (our_steps, our_cells) = events(model, "cells"), ours.events()
    for cell in range(3):
        theirs, expected = steps[cells == cell], our_steps[our_cells == cell]
        assert len(theirs) == len(expected) >= 4
        assert np.abs(theirs - expected).max() * model.dt <= bound
    assert_allclose(model.weights("w1"), first_weights(task, "w1"), rtol=1e-12)


@pytest.mark.parametrize("synapses", [CURRENTS, ALPHA_CURRENTS])
def test_an_exact_network_is_the_same_model_on_nest(nest, synapses):
    task = leaky(synapses, dt=1, method="exact")
    task.network.record(task.network["cells"], "v")
    ours, model = nm.simulate(task).trial(), exported(task)(nest)
    model["cells"].record("v")
    nest.run(task.duration)
    theirs = np.asarray(model["cells"].get_data("v").segments[0].analogsignals[0])[1:]
    assert ours.spike_counts("cells").min() >= 4
    assert_allclose(theirs, ours.trace("cells"), rtol=0, atol=1e-9)
    assert_allclose(model["cells"].get("tau_m"), [20, 10, 5], rtol=1e-12)
    assert_allclose(model.weights("w0"), first_weights(task, "w0"), rtol=1e-12)


def test_an_exact_network_with_jumps_gives_our_spikes(nest):
    """PyNN cannot record the voltage of these cells on NEST."""
    assert_same_spikes(nest, leaky([(nm.Jump(), 2)], dt=1, method="exact"))


def test_brian2_takes_a_tau_for_each_cell(brian):
    assert_same_spikes(brian, leaky(CURRENTS, dt=1))


def test_the_board_has_the_cells_that_we_say(board):
    from neuromorph.backends.pynn.cells import CELLS

    lacking = {x for kinds in CELLS.values() for x in kinds.values() if not hasattr(board, x)}
    assert lacking == {*CELLS["AdEx"].values(), "HH_cond_exp", "IF_cond_alpha"}
    task = izhikevich([(nm.Current([2, 5, 9]), 3), (nm.Current(10), -2)], method="exact")
    model = exported(task)(board)
    assert_allclose(list(model["cells"].get("i_offset")), [14, 6, 9])
    assert_allclose(list(model["cells"].get("tau_syn_E")), [2, 5, 9])
    assert_allclose(list(model["cells"].initial_values["u"]), [-14, -15, -13])
    board.run(task.duration)
    for name in model.projections:
        assert_allclose(model.weights(name), first_weights(task, name), rtol=0.002)
    board.end()


def test_the_manuals_lines_run(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "exported", raising=False)
    text = (DOCS / "hardware/spinnaker.md").read_text()
    scope = {}
    for code in re.findall(r"^```py(?:thon)?\n(.*?)^```", text, re.DOTALL | re.MULTILINE):
        exec(code, scope)
    assert sum(map(len, scope["trains"])) > 0

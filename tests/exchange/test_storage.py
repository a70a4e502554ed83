"""Saved networks, results and running trials, and the limit on memory."""

import csv
import dataclasses
import inspect
import json
import subprocess
import sys
import warnings
from collections.abc import Mapping
from pathlib import Path

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

import neuromorph as nm
from neuromorph.backends.native.engine import LAYOUT
from neuromorph.compile.footprint import Footprint
from neuromorph.conformance.generate import random_network
from neuromorph.describe.connectors import Connector
from neuromorph.describe.synapses import Synapse
from neuromorph.exchange.storage import codec, container

FIXTURES = Path(__file__).parents[1] / "fixtures"
NAMES = ["<script>", "=1+1", "a/b", "two words", "神经元\0"]
LABELS = {"type": "array", 1: (None, True, -np.inf), "x": np.eye(2), "w": np.array(["a", "β"])}


def assert_same(a, b):
    """Compare descriptions all the way down."""
    assert type(a) is type(b)
    if sparse.issparse(a):
        assert_array_equal(a.toarray(), b.toarray())
    elif isinstance(a, Mapping):
        assert list(a) == list(b)
        assert_same(list(a.values()), list(b.values()))
    elif isinstance(a, list | tuple):
        for x, y in zip(a, b, strict=True):
            assert_same(x, y)
    elif isinstance(a, nm.Network):
        for part in ("dt", "seed", "populations", "sources", "projections", "recordings"):
            assert_same(getattr(a, part), getattr(b, part))
        assert a.weight_recordings == b.weight_recordings
    elif dataclasses.is_dataclass(a):
        assert_same(dict(sorted(vars(a).items())), dict(sorted(vars(b).items())))
    else:
        assert_array_equal(a, b)


def answers(trial):
    """Everything that a trial can be asked."""
    net = trial.network
    found = [trial.number, trial.duration, trial.condition.name, trial.condition.labels]
    found += [trial.spikes(name) for name in (*net.populations, *net.sources)]
    found += [trial.trace(r.cells, r.variable, r.synapse) for r in net.recordings]
    found += [trial.weights(name) for name in net.projections]
    return found + [trial.weight_history(name) for name in net.weight_recordings]


def generated(seed):
    net = random_network(seed, plastic=True)
    learners = [p for p in net.projections.values() if p.plasticity]
    net.record_weights(learners[0], every=20 * net.dt)
    return net


def learner():
    net = nm.Network(dt=1, seed=2)
    noise = net.source("noise", 6, nm.Poisson([20, 100, 400, 900, 3000, 20000]))
    cells = net.population("cells", 4, nm.LIF(refractory=2, current=nm.WhiteNoise(100, 50)))
    rule = nm.STDP(w_min=0, w_max=9)
    net.project(noise, cells, nm.Current(5), 4, nm.Random(0.7), 3, "learned", plasticity=rule)
    net.project(cells[[3, 0, 1]], cells, nm.Jump(), -1, nm.FixedInDegree(2), name="fixed")
    net.record(cells[:2], every=2)
    net.record_weights("learned", every=25)
    return net


@pytest.fixture
def path(tmp_path):
    return tmp_path / "saved.h5"


def rewrite(path, change):
    contents = container.read(path)
    change(contents)
    container.write(path, contents)


@pytest.mark.parametrize("seed", [1, *(pytest.param(k, marks=pytest.mark.slow) for k in (0, 2, 3))])
def test_networks_and_results_come_back_whole(seed, path):
    net = generated(seed)
    assert_same(nm.load(nm.save(net, path)), net)
    result = nm.simulate(net, 100 * net.dt, trials=[5, 2], seed=7)
    loaded = nm.load(nm.save(result, path))
    assert (loaded.backend, loaded.seed) == ("native", 7)
    assert_same([answers(t) for t in loaded], [answers(t) for t in result])


def test_the_table_has_every_field_of_every_type_of_the_graph():
    for kind, fields in codec.TYPES.values():
        names = [field.name for field in dataclasses.fields(kind) if field.init]
        inherits = "__dataclass_fields__" not in vars(kind)
        assert fields.split() == (list(inspect.signature(kind).parameters) if inherits else names)
    kinds = {*Synapse.__subclasses__(), *Connector.__subclasses__()}
    ours = {kind for kind in kinds if kind.__module__.startswith("neuromorph.")}
    assert ours <= {kind for kind, _ in codec.TYPES.values()}


def test_names_conditions_and_provenance(path):
    net = nm.Network(dt=1, seed=2**70)
    for name in NAMES:
        net.population(name, 2, nm.LIF())
    drive = nm.Schedule([0, 5], [0, [500, 900]])
    conditions = [nm.Condition(name, {name: drive}, LABELS) for name in NAMES]
    result = nm.simulate(nm.Task(net, 30, conditions=conditions), seed=4)
    loaded = nm.load(nm.save(result, path, parameters={"gain": np.float32(2), "in": Path("p")}))
    assert_same([answers(t) for t in loaded], [answers(t) for t in result])
    assert_same(
        answers(nm.load(nm.save(loaded.trial(3), path.with_stem("t")))), answers(result.trial(3))
    )
    origin = nm.provenance(path)
    assert origin["seeds"] == {"wiring": 2**70, "noise": 4}
    assert origin["parameters"] == {"gain": 2, "in": "p"}
    assert (origin["backend"], origin["versions"]["numpy"]) == ("native", np.__version__)
    with h5py.File(path) as file:
        assert_array_equal(file["trials/1/spike_neurons"], result.trial(1).events()[1])


def test_an_imported_network_is_saved_as_a_plain_one(path):
    net = nm.from_nir(nm.export(random_network(0, portable=True), path.with_suffix(".nir")))
    assert_same(nm.load(nm.save(net, path)), net.copy())


@pytest.mark.parametrize(
    ("seed", "steps"),
    [
        (0, 0),
        (3, 101),
        *(pytest.param(*c, marks=pytest.mark.slow) for c in [(1, 1), (2, 37), (4, 64)]),
    ],
)
def test_a_resumed_run_equals_an_unbroken_one(seed, steps, path):
    net = generated(seed)

    def second_trial():
        simulator = nm.Simulator(net, seed=3)
        simulator.run(80 * net.dt)
        simulator.reset(1, keep_weights=True)
        return simulator

    with second_trial() as unbroken, second_trial() as broken, warnings.catch_warnings():
        warnings.simplefilter("error", nm.LoadNote)
        if steps:
            broken.run(steps * net.dt)
        with nm.load(nm.save(broken, path)) as resumed:
            rest = resumed.run((200 - steps) * net.dt)
            assert_same(answers(rest), answers(unbroken.run(200 * net.dt)))
            for simulator in (resumed, unbroken):
                simulator.reset(2)
            assert_same(answers(resumed.run(9 * net.dt)), answers(unbroken.run(9 * net.dt)))


@pytest.mark.parametrize(
    "backend", ["native", *(pytest.param(b, marks=pytest.mark.slow) for b in ("brian2", "lava"))]
)
def test_without_a_fitting_snapshot_the_trial_is_replayed(backend, path):
    with nm.Simulator(learner(), backend) as simulator:
        simulator.run(60)
        simulator.reset(1, keep_weights=True)
        simulator.run(33)
        nm.save(simulator, path)
        unbroken = simulator.run(40)
    if backend == "native":
        rewrite(path, lambda c: c.document["snapshot"].update(layout="another"))
    with pytest.warns(nm.LoadNote, match="first 33 ms of trial 1"):
        resumed = nm.load(path)
    with resumed:
        assert_same(answers(resumed.run(40)), answers(unbroken))


def test_a_replay_with_other_spikes_is_refused(path):
    with nm.Simulator(learner()) as simulator:
        simulator.run(50)
        nm.save(simulator, path)
    rewrite(path, lambda c: c.document.update(snapshot=None))
    rewrite(path, lambda c: c.arrays["trials/0/spike_steps"].__iadd__(1))
    with pytest.warns(nm.LoadNote), pytest.raises(nm.SimulationError, match="Cannot resume"):
        nm.load(path)


def test_weights_are_found_by_their_cells_and_other_draws_are_reported(path):
    result = nm.simulate(learner(), 50)

    def reverse(contents):
        for name, array in contents.arrays.items():
            if name.startswith(("columns/weights", "trials/0/weights", "trials/0/histories")):
                contents.arrays[name] = array[..., ::-1]

    rewrite(nm.save(result, path), reverse)
    assert_same(answers(nm.load(path).trial()), answers(result.trial()))
    rewrite(path, lambda c: c.document["trials"][0].update(seed=1))
    with pytest.warns(nm.LoadNote, match=r"sources \['noise'\] are drawn differently"):
        nm.load(path)


def test_files_of_format_1_still_open():
    """If this fails, users' files have changed meaning. Add a migration; never rewrite a fixture."""
    expected = json.loads((FIXTURES / "format-1.json").read_text())
    with warnings.catch_warnings():
        warnings.simplefilter("error", nm.LoadNote)
        trial = nm.load(FIXTURES / "format-1-result.h5").trial(1)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", nm.LoadNote)
        with nm.load(FIXTURES / "format-1-simulator.h5") as simulator:
            resumed = simulator.run(30)
    assert_same(trial.condition.labels, LABELS)
    for each in (trial, resumed):
        for name, counts in expected["spike_counts"].items():
            assert each.spike_counts(name).tolist() == counts
        for name, weights in expected["weights"].items():
            assert_allclose(each.weights(name), weights, rtol=1e-9)
        assert_allclose(each.weight_history("learned")[1], expected["history"], rtol=1e-9)
        assert_allclose(each.trace(each.network["cells"][:2])[-1], expected["v"], rtol=1e-9)
    assert len(nm.load(FIXTURES / "format-1-network.h5").projections) == expected["projections"]


def test_a_stored_snapshot_still_means_what_it_meant():
    """If this fails, the native engine's state has changed meaning. Raise its LAYOUT."""
    with warnings.catch_warnings(record=True) as notes, nm.Simulator(learner()) as unbroken:
        warnings.simplefilter("always", nm.LoadNote)
        with nm.load(FIXTURES / "native-layout-1.h5") as resumed:
            assert_same(answers(resumed.run(40)), answers(unbroken.run(73)))
    assert bool(notes) == (LAYOUT != 1)  # Another layout resumes by a replay, and says so.


def test_earlier_formats_pass_through_the_migrations(path, monkeypatch):
    assert list(container.MIGRATIONS) == list(range(1, container.FORMAT))
    nm.save(learner(), path)

    def migrate(contents):
        contents.document["network"]["seed"] = 99
        return contents

    monkeypatch.setitem(container.MIGRATIONS, container.FORMAT, migrate)
    monkeypatch.setattr(container, "FORMAT", container.FORMAT + 1)
    assert nm.load(path).seed == 99


def test_a_kill_during_a_save_leaves_the_earlier_file_whole(path):
    before = nm.save(learner(), path).read_bytes()
    script = """
import sys, time, h5py, neuromorph as nm
def stall(file, *args, create=h5py.File.create_dataset, **options):
    create(file, *args, **options)
    file.flush()
    print("writing", flush=True)
    time.sleep(60)
h5py.File.create_dataset = stall
nm.save(nm.Network(), sys.argv[1])
"""
    with subprocess.Popen([sys.executable, "-c", script, path], stdout=subprocess.PIPE) as child:
        said = child.stdout.readline()
        child.kill()
    assert said.strip() == b"writing"
    assert path.read_bytes() == before
    assert_same(nm.load(path), learner())


def test_any_damage_is_noticed(path):
    whole = nm.save(learner(), path).read_bytes()
    for at in [*range(0, 520, 7), *np.random.default_rng(0).integers(len(whole), size=30)]:
        for damaged in (whole[:at], whole[:at] + bytes([whole[at] ^ 0x40]) + whole[at + 1 :]):
            path.write_bytes(damaged)
            with pytest.raises(nm.ModelError, match="damaged"):
                nm.load(path)


def test_newer_foreign_and_absent_files(path):
    path.write_bytes(nm.save(learner(), path).read_bytes().replace(b"format 2", b"format 9", 1))
    with pytest.raises(nm.ModelError, match=r"format 9, which is newer.*Upgrade"):
        nm.load(path)
    rewrite(nm.save(learner(), path), lambda c: c.document.update(kind={"type": "os.system"}))
    with pytest.raises(nm.ModelError, match=r"does not hold what nm\.save writes"):
        nm.load(path)
    h5py.File(path, "w").close()
    for bad, message in [
        (path, "not written by"),
        (path.parent, "not a file"),
        ("no.h5", "No such"),
    ]:
        with pytest.raises(nm.ModelError, match=message):
            nm.load(bad)


def test_code_is_not_saved(path):
    task = nm.Task(learner(), 5, conditions=[nm.Condition(labels={"f": len})])
    for obj, message in [(task, "read-out is code"), (nm.simulate(task), "conditions/0/labels")]:
        with pytest.raises(nm.ModelError, match=message):
            nm.save(obj, path)
    assert not list(path.parent.iterdir())


def test_the_commands_save_and_take_saved_files(cli):
    status, first, _ = cli(
        "run", "decision", "--set", "evidence=0.2", "--trials", 2, "--out", "r.h5"
    )
    assert (status, len(nm.load("r.h5"))) == (0, 2)
    assert nm.provenance("r.h5")["parameters"] == {"target": "decision", "set": {"evidence": 0.2}}
    assert cli("run", "r.h5", "--trials", 2)[1]["spike_counts"] == first["spike_counts"]
    assert "read-out is code" in cli("export", "decision", "--out", "n.hdf5")[1]["notes"][-1]
    assert cli("run", "n.hdf5", "--duration", 10)[0] == 0
    for command in ("run r.h5 --set a=1", "export r.h5 --out x.h5 --for norse", "run absent.h5"):
        assert cli(*command.split())[0] == 2


@pytest.mark.parametrize("current", [0, 1e5])
def test_names_stay_text_in_csv(cli, current):
    net = nm.Network(dt=1)
    for name in ("=1+1", "a,b"):
        net.population(name, 1, nm.LIF(current=current))
    assert cli("run", nm.save(net, "n.h5"), "--duration", 1, "--out", "s.csv")[0] == 0
    rows = csv.DictReader(Path("s.csv").read_text().splitlines())
    assert [row["population"] for row in rows] == ["'=1+1", "a,b"] * bool(current)


def test_runs_that_cannot_fit_are_refused(cli, monkeypatch):
    monkeypatch.delenv("NEUROMORPH_MEMORY_GB", raising=False)
    huge = nm.Network()
    cells = huge.population("cells", 2 * 10**6, nm.LIF())
    huge.project(cells, cells, nm.Jump(), 1)
    assert sum(Footprint(huge).parts().values()) < 1e9  # A pool lists no synapse.
    huge.project(cells, cells, nm.Jump(), 1, nm.Random(0.5))
    with pytest.raises(nm.ModelError, match="12,000 GB for 2,000,000,000,000 synapses"):
        nm.Simulator(huge)
    status, data, _ = cli("run", nm.save(huge, "huge.h5"))
    assert (status, "needs about 12,000 GB" in data["error"]) == (2, True)
    monkeypatch.setenv("NEUROMORPH_MEMORY_GB", "0.001")
    with pytest.raises(nm.ModelError, match=r"for recordings.*for weight histories.*0\.001 GB"):
        nm.simulate(learner(), 1000, trials=100)
    with nm.Simulator(learner()) as simulator:
        with pytest.raises(nm.ModelError, match="for recordings"):
            simulator.run(1e6)
        assert simulator.run(5).duration == 5
    monkeypatch.setenv("NEUROMORPH_MEMORY_GB", "lots")
    with pytest.raises(nm.ModelError, match="NEUROMORPH_MEMORY_GB is 'lots'"):
        nm.simulate(learner(), 5)


def test_the_estimate_of_recordings_is_what_a_run_keeps():
    net = learner()
    rule = nm.STDP(w_min=0, w_max=1)
    net.project("noise", "cells", nm.Jump(), 0, nm.FixedInDegree(2), name="more", plasticity=rule)
    before = Footprint(net).parts(100, 3)["weight histories"]
    net.record_weights("more", every=30)
    parts, result = Footprint(net).parts(100, 3), nm.simulate(net, 100, trials=3)
    assert parts["recordings"] == 4 * result.trace(net["cells"][:2]).nbytes
    kept = sum(w.nbytes for trial in result for w in trial._histories[1])
    assert parts["weight histories"] - before == pytest.approx(kept)

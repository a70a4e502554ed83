"""Files of other frameworks, against each framework's own equations; test sets and NIRData."""

import nir
import numpy as np
import pytest

import neuromorph as nm

pytestmark = pytest.mark.filterwarnings("ignore::neuromorph.errors.ImportNote")
RNG, ONE = np.random.default_rng(0), np.ones(4)
W, X = RNG.normal(0.3, 0.8, (4, 5)), RNG.poisson(0.3, (12, 25, 5))


def snntorch(x, i, v, z):
    i = 0.5 * i + x
    v = 0.8 * v + i - z
    return i, v, 1.0 * (v > 1)


def snntorch_zero(x, i, v, z):
    i = 0.5 * i + x
    v = (0.8 * v + i) * (1 - z)
    return i, v, 1.0 * (v > 1)


def norse(x, i, v, z):
    v = v + 0.25 * (i + x - v)
    return 0.8 * (i + x), v * (v <= 1), 1.0 * (v > 1)


def rockpool(x, i, v, z):
    i = (i + x) * np.exp(-2 / 5)
    z = np.floor(np.maximum(v := v * np.exp(-2 / 20) + i, 0))
    return i, v - z, z


def sinabs(x, i, v, z):
    z = np.floor(np.maximum(v := v + x, 0))
    return i, np.maximum(v - z, -1), z


SNNTORCH = nir.CubaLIF(2e-4 * ONE, 5e-4 * ONE, 5 * ONE, 0 * ONE, ONE, w_in=2 * ONE)
CASES = {
    "snntorch": (snntorch, SNNTORCH, None),
    "snntorch zero": (snntorch_zero, SNNTORCH, "zero"),
    "norse": (norse, nir.CubaLIF(5e-6 * ONE, 4e-6 * ONE, ONE, 0 * ONE, ONE), None),
    "rockpool": (
        rockpool,
        nir.CubaLIF(5e-3 * ONE, 0.02 * ONE, 10 * np.exp(-0.1) * ONE, 0 * ONE, ONE),
        None,
    ),
    "sinabs": (sinabs, nir.IF(ONE, ONE), None),
}


def model(case="sinabs"):
    return nir.NIRGraph.from_list(nir.Affine(W, 0.07 * ONE), CASES[case][1])


def by_hand(rule, inputs):
    state, rows = np.zeros((3, len(inputs), 4)), []
    for x in inputs.swapaxes(0, 1):
        state = rule(x @ W.T + 0.07, *state)
        rows.append(state[2])
    return np.stack(rows, axis=1)


@pytest.mark.parametrize("analog", [False, True])
@pytest.mark.parametrize("case", CASES)
def test_a_file_runs_as_in_its_framework(case, analog):
    (rule, _, reset), inputs = CASES[case], X * 0.731 if analog else X
    options, expected = {"source": case.split()[0], "reset": reset}, by_hand(rule, inputs)
    assert expected.any()
    assert np.array_equal(nm.run_nir(model(case), inputs, **options)["output"], expected)
    task = nm.task_from_nir(model(case), inputs, np.zeros(len(inputs)), **options)
    found = [task.network.output(trial, "output") for trial in nm.simulate(task)]
    assert np.array_equal(found, expected)


@pytest.mark.parametrize("case", ["snntorch", "sinabs"])
def test_without_a_source_a_note_suggests_it(case):
    with pytest.warns(nm.ImportNote, match=f"--source {case}"):
        nm.run_nir(model(case), X[0])


def test_times_in_ms_get_a_note():
    graph = nir.NIRGraph.from_list(nir.Linear(W), nir.LIF(10 * ONE, 3 * ONE, 0 * ONE, ONE))
    with pytest.warns(nm.ImportNote, match="give dt = 1000 for a step of 1 ms"):
        nm.run_nir(graph, X[0], dt=1)


@pytest.fixture
def files(tmp_path):
    output = by_hand(sinabs, X)
    labels = output.sum(axis=1).argmax(axis=1)
    labels[:3] = (labels[:3] + 1) % 4
    output[-1] = np.roll(output[-1], 1, axis=-1)
    nir.write(tmp_path / "m.nir", model())
    np.savez(tmp_path / "set.npz", input=X, labels=labels, output=output)
    np.save(tmp_path / "x.npy", X)
    np.savetxt(tmp_path / "labels.csv", labels, "%d", header="label", comments="")


@pytest.mark.usefixtures("files")
@pytest.mark.parametrize("backend", ["nir", "native"])
def test_run_gives_the_accuracy_and_the_changed_classes(cli, backend):
    flags = ["run", "m.nir", "--source", "sinabs", "--backend", backend, "--input"]
    status, data, _ = cli(*flags, "set.npz")
    assert (status, data["accuracy"], data["changed_class"], data["trials"]) == (0, 0.75, 1, 12)
    assert cli(*flags, "x.npy", "--labels", "labels.csv")[1]["accuracy"] == 0.75


@pytest.mark.usefixtures("files")
def test_validate_and_fit_count_changed_classes(cli):
    flags = ["m.nir", "--source", "sinabs", "--input", "set.npz"]
    found = cli("validate", *flags, "--backends", "xylo")[1]["backends"]
    assert found["native"]["measures"]["accuracy"] == 0.75
    task = nm.task_from_nir("m.nir", "set.npz", source="sinabs")
    a, b = (task.measure(nm.simulate(task, backend=x))["class"] for x in ("native", "xylo"))
    assert found["xylo"]["changed_class"] == (a != b).sum()
    assert cli("fit", *flags, "--chip", "xylo")[1]["behaviour"]["changed_class"] == (a != b).sum()


@pytest.mark.parametrize(
    ("inputs", "labels", "message"),
    [
        (X, None, "needs the class of each sample"),
        (X, np.zeros(25), "25 labels, but the input has 12 samples"),
        (X, np.full(12, 4), "from 0 to 3"),
        (X, np.eye(12), "one number for each sample"),
        (X[..., :4], np.zeros(12), r"\(samples, steps, 5\)"),
    ],
)
def test_mistakes_in_a_test_set(inputs, labels, message):
    with pytest.raises(nm.ModelError, match=message):
        nm.task_from_nir(model(), inputs, labels, source="sinabs")


def test_nir_data(tmp_path):
    x = X[:1] > 0
    expected, grid = by_hand(sinabs, x)[0], nir.TimeGriddedData(x, 1e-3)
    events = nir.NIRGraphData({"input": nir.NIRNodeData({"spikes": grid.to_event(200)})})
    nir.write_data(tmp_path / "x.h5", events)
    for given in (grid, events, tmp_path / "x.h5"):
        net = nm.from_nir(model(), input=given, source="sinabs")
        assert np.array_equal(
            net.output(nm.simulate(net, net.duration).trial(), "output"), expected
        )
    with pytest.raises(nm.ModelError, match=r"step of 0\.001 s, but the model's is 0\.002"):
        nm.run_nir(model(), grid, source="sinabs", dt=2)


def test_spinnaker2_takes_what_its_importer_takes():
    def fit(*nodes):
        graph = nir.NIRGraph.from_list(nir.Linear(W), nir.IF(ONE, ONE), *nodes)
        net = nm.from_nir(graph, reset="subtract", input=X[0])
        return nm.fit(net, "spinnaker2", net.duration)

    assert "ResetMethod.SUBTRACT" in " ".join(fit().remarks)
    assert "no LI node" in str(fit(nir.I(ONE)).obstacles)
    assert "no Delay node" in str(fit(nir.Delay(3 * ONE), nir.IF(ONE, ONE)).obstacles)


@pytest.mark.usefixtures("files")
def test_no_command_writes_over_what_it_reads(cli, tmp_path):
    before = (tmp_path / "set.npz").read_bytes()
    target = ["m.nir", "--source", "sinabs", "--input", "set.npz"]
    for words in (
        ["run", *target, "--out", "set.npz"],
        ["export", *target, "--for", "xylo", "--out", "set.npz"],
        ["export", *target, "--for", "pynn", "--out", "set.py"],
        ["export", "completion", "--for", "pynn", "--out", "set.py"],
    ):
        status, data, _ = cli(*words)
        assert (status, "set.npz" in data["error"]) == (2, True)
    assert (tmp_path / "set.npz").read_bytes() == before


@pytest.mark.usefixtures("files")
def test_an_export_needs_no_input(cli):
    assert cli("export", "m.nir", "--source", "sinabs", "--for", "xylo", "--out", "a.npz")[0] == 0


@pytest.mark.usefixtures("files")
def test_the_whole_output_is_compared_or_a_note_says_why_not(cli):
    assert cli("run", "m.nir", "--source", "sinabs", "--input", "set.npz")[1]["changed_output"] == 1
    with pytest.warns(nm.ImportNote, match="nothing is compared"):
        nm.run_nir(model(), {"input": X, "output": np.zeros((25, 12, 4))}, source="sinabs")

"""Our files in Rockpool's own Xylo simulator and mapper. These need Rockpool 2.8."""

import importlib
import os
import re
from pathlib import Path

import nir
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import neuromorph as nm
from neuromorph.networks.decision import decision

from .test_trained import in_rockpool

pytestmark = [
    pytest.mark.xylo,
    pytest.mark.filterwarnings("ignore::neuromorph.errors.ImportNote", "ignore:Overflow on Xylo"),
]
MODULES = {"xylo": "syns61201", "xylo-imu": "syns63300", "xylo-audio3": "syns63300"}


def small_decision():
    return decision(pool_size=8, trains=4, dt=1.25, reset="subtract")


def assert_same_as_vendor(folder, task, chip, trials):
    """Hold the vendor's spikes to the file's `output`, and to what the backend itself gives."""
    nm.export(task, folder / "spec.npz", consumer=chip, inputs=folder / "in.npz", trials=trials)
    vendor = importlib.import_module(f"rockpool.devices.xylo.{MODULES[chip]}").XyloSim
    arrays = np.load(folder / "in.npz")
    assert arrays["output"].any()
    ours = nm.simulate(task, backend=chip, trials=trials)
    for fed, expected, trial in zip(arrays["input"], arrays["output"], ours, strict=True):
        output, _, record = vendor.from_specification(**np.load(folder / "spec.npz"))(
            fed, record=True
        )
        assert_array_equal(output, expected)
        raster = np.zeros((len(fed), n_cells(trial)), int)
        np.add.at(raster, trial.events(), 1)
        theirs = {column.tobytes() for column in np.hstack([record["Spikes"], output]).T.copy()}
        assert all(column.tobytes() in theirs for column in raster.T.copy())
    return arrays["output"]


def n_cells(trial):
    return sum(map(trial.size, trial.populations))


@pytest.mark.parametrize("chip", MODULES)
def test_the_small_decision(tmp_path, chip):
    assert_same_as_vendor(tmp_path, small_decision(), chip, 3)


@pytest.mark.parametrize("chip", MODULES)
@pytest.mark.parametrize("classes", [7, 10])
def test_a_trained_classifier(tmp_path, chip, classes):
    graph, x, labels, _ = in_rockpool(classes=classes)
    task = nm.task_from_nir(graph, x, labels, source="rockpool")
    output = assert_same_as_vendor(tmp_path, task, chip, 10)
    assert output.shape[-1] == min(classes, 8 if chip == "xylo" else 16)


def test_the_braille_network(tmp_path):
    stem = Path(os.environ["NEUROMORPH_NIR_SAMPLES"], "braille", "braille_noDelay_bias_zero")
    net = nm.from_nir(f"{stem}.nir", input=f"{stem}_sample0.npz", dt=0.1, reset="zero")
    assert assert_same_as_vendor(tmp_path, nm.Task(net, net.duration), "xylo", 2).shape[-1] == 7


def test_the_guide_s_lines_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    guide = (Path(__file__).parents[2] / "docs/hardware/index.md").read_text()
    part = guide.partition("### Xylo")[2].partition("###")[0]
    ours, theirs = re.findall(r"^```py(?:thon)?\n(.*?)^```", part, re.DOTALL | re.MULTILINE)
    exec(ours + theirs.partition("config, valid")[0], scope := {"nm": nm, "numpy": np})
    assert_array_equal(scope["spikes"], np.load("trials.npz")["output"][0])


def test_the_loading_lines_name_the_vendor_s_arguments():
    """Its board function needs samna to import, so we read its signature from its source."""
    import ast

    import rockpool

    source = Path(rockpool.__file__).parent / "devices/xylo/syns61201/xylo_samna.py"
    nodes = ast.walk(ast.parse(source.read_text()))
    (found,) = (n for n in nodes if getattr(n, "name", "") == "config_from_specification")
    names = {argument.arg for argument in found.args.args}
    assert "bias_hidden" in names
    assert "bias" not in names
    assert found.args.kwarg


@pytest.mark.parametrize(("consumer", "outputs"), [("rockpool", 16), ("rockpool-xylo", 2)])
def test_the_nir_export_passes_the_mapper(tmp_path, consumer, outputs):
    import torch
    from rockpool.devices.xylo.syns61201 import mapper
    from rockpool.nn.modules.torch.nir import from_nir

    path, inputs = tmp_path / "a.nir", tmp_path / "a.npz"
    nm.export(small_decision(), path, consumer=consumer, inputs=inputs, duration=600, trials=2)
    model, arrays = from_nir(nir.read(path)), np.load(inputs)
    spec = mapper(model.as_graph(), max_output_neurons=max(outputs, 8))
    assert spec["weights_out"].shape == (16, outputs)
    model.neurons.max_spikes_per_dt = torch.tensor(1.0)
    assert arrays["output"].any()
    assert_array_equal(model(torch.from_numpy(arrays["input"]))[0].detach(), arrays["output"])

"""The API page is complete, the notebooks run, and what we say of Brian2 is true."""

import json
import re
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

import neuromorph as nm

ROOT = Path(__file__).parent.parent
NOTEBOOKS = sorted(ROOT.glob("notebooks/*.ipynb"))


def test_the_api_page_has_each_public_name_once():
    listed = re.findall(r"^\| `(\w+)` \|", (ROOT / "docs/api.md").read_text(), re.MULTILINE)
    assert sorted(listed) == sorted(nm.__all__)


@pytest.mark.parametrize("page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), *NOTEBOOKS])
def test_examples_import_only_what_the_api_page_calls_public(page):
    table = (ROOT / "docs/api.md").read_text().partition("## Other modules")[2]
    for module, names in re.findall(r"from (neuromorph[\w.]+) import ([\w, ]+)", page.read_text()):
        (row,) = (row for row in table.splitlines() if f"`{module}`" in row)
        listed = getattr(import_module(module), "__all__", []) + re.findall(r"`(\w+)`", row)
        assert [
            n for n in names.split(", ") if n not in listed and f"`{module}.{n}`" not in row
        ] == []


def test_notebooks_are_in_the_tutorial_and_hold_no_output():
    assert NOTEBOOKS
    for path in NOTEBOOKS:
        assert path.name in (ROOT / "docs/tutorial.md").read_text()
        assert not any(cell.get("outputs") for cell in json.loads(path.read_text())["cells"])


@pytest.mark.slow
@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_runs_and_draws(path, tmp_path, monkeypatch):
    import nbclient
    import nbformat

    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = nbformat.read(path, as_version=4)
    nbformat.validate(notebook)
    nbclient.execute(notebook, cwd=str(tmp_path), timeout=300)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any("image/png" in output.get("data", {}) for output in outputs)


@pytest.mark.slow
def test_how_an_ordinary_brian2_script_differs(monkeypatch):
    import brian2 as b2

    monkeypatch.setitem(b2.prefs, "codegen.target", "numpy")
    ms = b2.ms
    model = "dv/dt = -v/(10*ms) + s/(100*ms) : 1 (unless refractory)\nds/dt = -s/(5*ms) : 1"
    firing = {"threshold": "v > 20", "reset": "v = 0", "refractory": 3 * ms}
    group = b2.NeuronGroup(2, model, method="euler", dt=ms, **firing)
    kick = b2.SpikeGeneratorGroup(1, [0], [2] * ms, dt=ms)
    current, jump = (b2.Synapses(kick, group, on_pre=x, dt=ms) for x in ("s += 3000", "v += 5"))
    current.connect(i=0, j=0)
    jump.connect(i=0, j=1)
    monitor = b2.StateMonitor(group, "v", True, dt=ms)
    b2.Network(group, kick, current, jump, monitor).run(21 * ms, namespace={})

    net = nm.Network(dt=1)
    source = net.source("kick", 1, nm.SpikeTimes([0], [2]))
    neuron = nm.LIF(c_m=100, tau_m=10, v_rest=0, v_threshold=20, refractory=3 - 1)
    cells = net.population("cells", 2, neuron)
    net.project(source, cells[:1], nm.Current(tau=5), 3000)
    net.project(source, cells[1:], nm.Jump(), 5)
    net.record(cells, "v")
    result = nm.simulate(net, duration=20)
    ours, theirs = result.trace(cells), monitor.v[:].T[1:]
    assert result.spike_counts(cells)[0] >= 2
    assert np.allclose(ours[:, 0], theirs[:, 0])
    assert np.allclose(ours[1:, 1], theirs[:-1, 1])
    assert ours[3, 1] == 5

"""The API pages are complete, the notebooks run, and what we say of Brian2 is true."""

import ast
import json
import re
from pathlib import Path
from pkgutil import resolve_name
from types import ModuleType

import numpy as np
import pytest

import neuromorph as nm

ROOT = Path(__file__).parent.parent
PAGES = sorted(ROOT.glob("docs/**/*.md"))
NOTEBOOKS = sorted(ROOT.glob("notebooks/*.ipynb"))
PUBLIC_BEYOND_ALL = (
    "analysis.plots",
    "backend",
    "backends.chips.loihi.Loihi2Backend",
    "backends.lava.LavaBackend",
    "backends.lava.loihi",
    "catalogue",
    "conformance",
    "networks.datasets",
    "networks.decision",
    "networks.dynamics",
    "networks.learning",
    "networks.memory",
    "theory",
    "values",
)


def with_members(path):
    """Yield a dotted name and, if it is a module, all the public names within it."""
    yield path
    if isinstance(module := resolve_name(path), ModuleType):
        defined = [n for n, x in vars(module).items() if getattr(x, "__module__", "") == path]
        for name in getattr(module, "__all__", [n for n in defined if not n.startswith("_")]):
            yield from with_members(f"{path}.{name}")


@pytest.fixture(scope="module")
def documented():
    """What the API pages ask for. The build of the site checks that each name is then shown."""
    paths = [path for page in PAGES for path in re.findall(r"(?m)^::: (\S+)", page.read_text())]
    return [name for path in paths for name in with_members(path)]


def examples(path):
    if path.suffix == ".md":
        return re.findall(r"(?ms)^```python\n(.*?)^```", path.read_text())
    cells = json.loads(path.read_text())["cells"]
    return ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"]


def test_the_api_pages_have_each_public_name_once(documented):
    public = [f"neuromorph.{name}" for name in (*nm.__all__, *PUBLIC_BEYOND_ALL)]
    assert [name for name in public if name not in documented] == []
    assert [name for name in documented if documented.count(name) > 1] == []


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *PAGES, *NOTEBOOKS], ids=lambda p: p.relative_to(ROOT).as_posix()
)
def test_examples_import_only_what_the_api_pages_call_public(page, documented):
    imported = [
        f"{node.module}.{alias.name}" if isinstance(node, ast.ImportFrom) else alias.name
        for code in examples(page)
        for node in ast.walk(ast.parse(code))
        if isinstance(node, ast.Import | ast.ImportFrom)
        for alias in node.names
    ]
    assert [n for n in imported if n.startswith("neuromorph.") and n not in documented] == []


def test_notebooks_are_in_the_manual_and_hold_no_output():
    assert NOTEBOOKS
    for path in NOTEBOOKS:
        assert path.name in (ROOT / "docs/start/notebooks.md").read_text()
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

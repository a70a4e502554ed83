"""HTML reports, notebook displays and the assertion; users' names stay text in all outputs."""

import json
import os
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import nir
import numpy as np
import pytest
from matplotlib.image import imread

import neuromorph as nm
from neuromorph.catalogue import within
from neuromorph.support import registry
from tests import faults
from tests.faults import Faulty
from tests.pages import Parsed, read

NAMES = [
    "<script>document.title='ran'</script>",
    "=1+1",
    "a/b",
    " two  words ",
    "ЖΩ 神经元 عصب",
    r"$\nosuch$ & {{ 7*7 }}",
    '_"quoted"',
]
MODEL = """
import neuromorph as nm
net = nm.Network(dt=1)
cells = net.population("cells", 3, nm.LIF(v_rest=0, v_reset=0, v_threshold=20))
net.project(net.source("in", 3, nm.Poisson(2000)), cells, nm.Current(5), 30, nm.OneToOne())
"""


def named_task(**options):
    net = nm.Network(dt=1)
    for name in NAMES:
        source = net.source(f"{name}!", 1, nm.SpikeTimes([0], [10]))
        net.project(source, net.population(name, 2, nm.LIF()), nm.Jump(), 25, name=name, **options)
    return nm.Task(
        net,
        30,
        conditions=[nm.Condition(NAMES[0], {f"{NAMES[0]}!": nm.SpikeTimes([0], [5])})],
        readout=lambda trial: {name: trial.spike_counts(name).sum() for name in NAMES},
        goals=[nm.Goal(NAMES[0], at_least=1)],
    )


@pytest.fixture(scope="module")
def failing(tmp_path_factory):
    report = nm.validate(named_task(), backends=["native", Faulty(faults.late)])
    return report.to_html(tmp_path_factory.mktemp("report") / "failing.html", title=NAMES[0])


def test_a_failing_report_gives_the_verdict_first_and_the_divergence_last(failing):
    page = read(failing)
    assert page.text["p"][0] == "Not passed: faulty is different."
    assert page.text["h2"] == ["Behaviour", "Overlaid rasters", "First divergence"]
    assert any(f"step 6 (6 ms), population {NAMES[0]!r}, cell 0" in p for p in page.text["p"])
    assert {"both: 0", "only native: 14", "only faulty: 14"} <= set(page.drawn)


def test_names_stay_text_in_reports_and_displays(failing):
    page, task = read(failing), named_task()
    assert page.text["title"] == [NAMES[0]]
    assert NAMES[0] in page.text["figcaption"][0]
    for each in (page, *(Parsed(x._repr_html_()) for x in (task.network, nm.simulate(task)))):
        assert set(NAMES) <= set(each.text["td"])
        assert set(NAMES) <= set(each.drawn) or not each.images  # 14 groups get no graph.


def test_names_stay_text_in_nir(tmp_path):
    task = named_task()
    graph = nir.read(nm.export(task, tmp_path / "named.nir"))
    assert set(graph.nodes) == {"input", "input_weights", "neurons", "output"}
    notes = json.loads(graph.metadata["neuromorph"])
    assert (list(notes["output"]), list(notes["input"])) == (NAMES, [f"{n}!" for n in NAMES])
    assert nm.validate(task, backends=["native", "nir"]).backends["nir"].verdict == "identical"


@pytest.mark.slow
def test_names_stay_out_of_brian2_s_code_and_run_on_lava(monkeypatch):
    task, code = named_task(plasticity=nm.STDP()), []
    nm.simulate(nm.Task(named_task().network, 1), backend="brian2")  # Imports it our way.
    from brian2.codegen.codeobject import CodeObject

    compile_ = CodeObject.compile
    monkeypatch.setattr(CodeObject, "compile", lambda o: code.append(str(o.code)) or compile_(o))
    nm.assert_valid(task, backends=["lava", "brian2", "native"])
    assert len(code) > len(NAMES)
    assert not [name for name in NAMES if name in "".join(code)]


def test_a_report_in_which_nothing_ran_is_shown():
    net = nm.Network(dt=1)
    net.population("cells", 1, nm.LIF(adaptation=nm.Adaptation(tau=50, increment=1)))
    page = Parsed(nm.validate(net, 5, backends=["nir", "xylo"])._repr_html_())
    assert (page.text["td"].count("unsupported"), page.images) == (2, 0)


def test_the_assertion_shows_the_report(tmp_path):
    task, path = named_task(), tmp_path / "found.html"
    assert nm.assert_valid(task, backends=["native", "nir"]).passed
    with pytest.raises(AssertionError, match=r"(?s)^faulty is different.*Spikes first differ"):
        nm.assert_valid(task, backends=["native", Faulty(faults.late)])
    with pytest.raises(AssertionError, match=r"(?s)goal =1\+1 >= 9 is missed.*found\.html"):
        nm.assert_valid(
            replace(task, goals=[nm.Goal("=1+1", 9)]), backends=["native", "nir"], report=path
        )
    assert "is missed on native, nir" in read(path).text["p"][0]


@pytest.mark.slow
def test_validate_and_fit_write_reports(cli):
    Path("m.py").write_text(MODEL)
    options = ["m.py", "--duration", 50, "--report", "out/r.html"]
    assert cli("validate", *options, "--backends", "native,nir")[0] == 0
    page = read("out/r.html")
    assert page.text["p"][0].startswith("Passed")
    assert "only nir: 0" in page.drawn
    data = cli("fit", *options, "--chip", "loihi2", "--trials", 6)[1]
    page = read("out/r.html")
    assert page.text["p"][0].endswith(f"in 6 trials: {data['behaviour']['verdict']}.")
    assert page.text["h2"][:2] == ["Behaviour", "Overlaid rasters"]


def test_a_network_that_does_not_fit_shows_why():
    net = nm.Network(dt=1)
    net.population(NAMES[0], 1, nm.LIF(refractory=2))
    page = Parsed(nm.fit(net, "xylo", 5)._repr_html_())
    assert page.text["p"][0].startswith("It does not fit")
    assert any(NAMES[0] in cell for cell in page.text["td"])


def test_reproduce_reports_failed_checks_and_the_figure(cli, monkeypatch):
    checks = [within(name, k, high=0, basis="own") for k, name in enumerate(NAMES[:2])]
    entry = replace(
        registry.load("network", "decision"), checks=lambda _: checks, draw=lambda f: f.subplots()
    )
    monkeypatch.setattr(registry, "load", lambda *_: entry)
    assert cli("reproduce", "mine", "--report", "r.html")[0] == 1
    page = read("r.html")
    assert (page.text["p"][0], page.images) == ("1 of 2 checks passed.", 1)
    assert page.text["td"][:2] == ["mine", "=1+1"]


@pytest.mark.parametrize(
    "command", ["validate absent.py", "fit absent.py --chip xylo", "reproduce x"]
)
def test_a_report_s_name_is_checked_before_any_work(cli, command):
    status, data, _ = cli(*command.split(), "--report", "model.py")
    assert (status, "End the name with .html" in data["error"]) == (2, True)


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("chromium"), reason="needs chromium on the PATH")
def test_chromium_shows_the_report_and_runs_nothing(failing, tmp_path):
    flags = [
        "--headless",
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
        "--window-size=1100,1800",
        "--dump-dom",
    ]
    flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    flags += [f"--user-data-dir={tmp_path / 'profile'}", f"--screenshot={tmp_path / 'page.png'}"]
    shown = subprocess.run(
        ["chromium", *flags, failing.as_uri()], capture_output=True, check=True, timeout=120
    )
    assert Parsed(shown.stdout.decode()).text["title"] == [NAMES[0]]
    pixels = imread(tmp_path / "page.png")[..., :3] * 255

    def count(colour, rows=slice(None)):
        return (np.abs(pixels[rows] - list(bytes.fromhex(colour))).max(axis=-1) < 12).sum()

    assert count("a01818", slice(200)) > 100  # The verdict, in red and at the top.
    assert min(count("0072b2"), count("d55e00")) > 10  # Each backend's own spikes.

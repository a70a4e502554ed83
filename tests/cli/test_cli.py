"""The commands, as a user would type them."""

import csv
import subprocess
import sys
from pathlib import Path

import nir
import numpy as np
import pytest
from matplotlib.image import imread

from neuromorph.cli import main

BACKENDS = ["lava", "brian2", "native", "nir"]
MODEL = """
import neuromorph as nm

def build(current=400, name="cells"):
    print("building")
    net = nm.Network(dt=1)
    net.population(name, 2, nm.LIF(current=[0, current]))
    return net
"""


def verdicts(data):
    return {name: backend["verdict"] for name, backend in data["backends"].items()}


@pytest.mark.slow
def test_demo(cli):
    status, data, _ = cli("demo")
    assert status == 0
    for name in ("digit-memory", "completion", "decision"):
        fixed = {"loihi2": "equivalent", "lava-fixed": "identical"}
        assert verdicts(data["tasks"][name]) == dict.fromkeys(BACKENDS, "identical") | fixed
        stock = data["tasks"][name]["backends"]["lava-fixed"]
        assert (stock["against"], stock["trials"]) == ("loihi2", 1)
        assert "never ran" in stock["not_shown"][0]
        processes = data["tasks"][name]["backends"]["lava"]["engine"].split(", ")
        assert all(process.startswith("stock ") for process in processes)
        assert "neurons" in nir.read(f"neuromorph-demo/{name}.nir").nodes
    assert imread("neuromorph-demo/demo.png").std() > 0.1
    page = Path("neuromorph-demo/report.html").read_text("utf-8")
    order = ["Passed", "<table", "<h2>digit-memory", "<img", "<h2>completion", "<h2>decision"]
    assert sorted(order, key=page.index) == order


def test_list_and_doctor(cli):
    assert {"completion", "decision"} <= set(cli("list")[1]["networks"])
    status, data, _ = cli("doctor")
    assert (status, {data["backends"][name]["status"] for name in BACKENDS}) == (0, {"works"})


def test_run_a_file_with_settings(cli):
    Path("model.py").write_text(MODEL)
    assert cli("run", "model.py", "--duration", 100)[1]["spike_counts"] == {"cells": [0, 7]}
    options = "--set current=1e5 --set name=x --duration 2 --trials 2 --out spikes.csv"
    assert cli("run", "model.py:build", *options.split())[1]["spike_counts"] == {"x": [0, 4]}
    rows = list(csv.reader(Path("spikes.csv").read_text().splitlines()))
    assert rows[0::4] == [["trial", "population", "cell", "time_ms"], ["1", "x", "1", "1.0"]]
    cli("run", "model.py", "--duration", 30, "--out", "spikes.npz")
    assert list(np.load("spikes.npz")["time_ms"]) == [13, 27]


def test_validate_a_user_s_file(cli):
    Path("model.py").write_text(MODEL + "net = build()")
    status, data, _ = cli("validate", "model.py")
    assert (status, verdicts(data)) == (0, dict.fromkeys(BACKENDS, "identical"))


def test_validate_a_user_s_patterns(cli):
    np.savetxt("mine.csv", np.random.default_rng(0).random((4, 150)) < 0.15, "%d", ",")
    status, data, _ = cli("validate", "completion", "--patterns", "mine.csv")
    assert (status, verdicts(data)) == (0, dict.fromkeys(BACKENDS, "identical"))
    assert data["backends"]["lava"]["measures"]["recalled"] == 1


def test_a_failed_validation_exits_with_1(cli):
    options = "--set recurrent_gain=0 --backends native,nir --trials 2"
    assert cli("validate", "completion", *options.split())[0] == 1


def test_tables_show_names_as_they_are(tmp_path, capsys):
    (tmp_path / "model.py").write_text(MODEL)
    for command in (["run"], ["validate", "--backends", "native,nir"]):
        assert main([*command, str(tmp_path / "model.py"), "--set", "name=[/bold]x"]) == 0
        assert "[/bold]x" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("command", "source", "message"),
    [
        ("run complition", "", "Did you mean 'completion'"),
        ("run decision --backend lavas", "", "Did you mean 'lava'"),
        ("run decision --set evidenc=1", "", "Did you mean 'evidence'"),
        ("run decision --set evidence=much", "", "evidence is 'much'"),
        ("run decision --set evidence", "", "KEY=VALUE"),
        ("run decision --patterns p.csv", "", "no parameter of decision called 'patterns'"),
        ("run decision --duration nan", "", "duration is nan"),
        ("run decision --out spikes.txt", "", "must end in"),
        ("run completion --patterns p.csv", "", "No such file"),
        ("run completion --duration 50", "", "run for longer"),
        ("run absent.py", "", "no file 'absent.py'"),
        ("run m.py", "x = 1", "defines no nm.Network"),
        ("run m.py", "x = (", "line 1: SyntaxError"),
        ("run m.py", "import neuromorph as nm\nnm.LIF(tau=1)", "m.py, line 2: TypeError"),
        ("run m.py", MODEL + "a, b = build(), build()", "defines a, b"),
        ("run m.py:bild", MODEL, "Did you mean 'build'"),
        ("run m.py", "def f(size): pass", "Give it with --set"),
        ("run m.py", "def f(): pass", "gives None"),
        ("validate m.py", MODEL + "build(float('nan'))", "m.py, line 7: LIF: current is nan"),
        ("run m.py --set current=-1e300", MODEL, "blew up"),
        ("export m.py --out m.nir", MODEL.replace("LIF(", "LIF(refractory=2, "), "refractory"),
        ("export decision --out d.txt", "", "End the name with .nir"),
        ("export decision --out m.py/d.nir", "", "Cannot write"),
        ("reproduce decisions", "", "Did you mean 'decision'"),
    ],
)
def test_bad_input_gets_a_message_and_status_2(cli, command, source, message):
    Path("m.py").write_text(source)
    status, data, errors = cli(*command.split())
    assert status == 2
    assert message in data["error"]
    assert message in errors
    assert "Traceback" not in errors


def test_help_and_import_load_nothing_heavy():
    script = """
import sys, neuromorph.cli
neuromorph.cli.make_parser().format_help()
assert not {"numpy", "scipy", "rich"} & set(sys.modules)
neuromorph.Network, neuromorph.simulate, neuromorph.validate
assert not {"numba", "brian2", "lava", "nir", "matplotlib"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], check=True, timeout=120)

"""No command loses work: not its inputs, not its files, and not its results."""

import io
import json
import os
import py_compile
import sys
from contextlib import redirect_stdout
from pathlib import Path

import numpy as np
import pytest
from rich.console import Console

import neuromorph as nm
from neuromorph.cli import main
from neuromorph.support.formatting import make_table

MODEL = """
import pathlib, numpy as np, neuromorph as nm

def build(name="cells", current=400, data=None, fail=False):
    pathlib.Path("built").touch()
    net = nm.Network(dt=1)
    cells = net.population(name, 2, nm.LIF(current=current))
    net.project(net.source("noise", 2, nm.Poisson(100)), cells, nm.Current(tau=5), 1)
    def readout(trial):
        print("measuring")
        return {"inverse": 1 / (not fail)}
    return nm.Task(net, 50, readout=readout)
"""


@pytest.fixture(autouse=True)
def model(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [*sys.path])
    Path("m.py").write_text(MODEL)


def files():
    return {path: path.read_bytes() for path in Path().iterdir() if path.is_file()}


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("run m.py --out m.py/r.h5", "Cannot write"),
        ("run m.py --out folder.csv", "it is a folder"),
        ("run m.nir --input d.npz --out r.txt", "must end in"),
        ("validate m.py --report m.py/r.html", "Cannot write"),
        ("fit m.py --chip xylo --report r.pdf", "End the name with .html"),
        ("port m.py --chip loihi2 --out m.py/p.py", "Cannot write"),
        ("port m.py --chip loihi2 --out d.py", "no earlier script"),
        ("export m.py --out n.nir --inputs m.py/i.npz", "Cannot write"),
        ("sweep m.py --plot m.py/p.png", "Cannot write"),
        ("reproduce decision --report m.py/r.html", "Cannot write"),
        ("demo --out m.py", "Cannot write"),
        ("sweep m.py --out t.csv --store folder.csv/../t.csv", "both need"),
        ("sweep m.py --out t.csv --plot t.csv/p.png", "both need"),
        ("export m.py --for pynn --out s.py --inputs ./s.npz", "itself writes"),
        ("export m.py:build --for pynn --out m.py", "would write over"),
        ("run m.nir --input d.npz --out link.npz", "would write over"),
        ("run m.nir --input ~/d.npz --out hard.npz", "would write over"),
        ("run m.py --set data=d.npz --out=~/d.npz", "would write over"),
        ("sweep m.py --over data=x,p.csv --out p.csv", "would write over"),
        ("export m.nir --input s2.npz --for loihi2 --out s2.py", "would write over"),
    ],
)
def test_outputs_are_checked_before_anything_is_built(cli, monkeypatch, tmp_path, command, message):
    monkeypatch.setenv("HOME", str(tmp_path))
    for name in ("d.npz", "m.nir", "p.csv", "s2.py", "s2.npz"):
        Path(name).write_text("mine")
    Path("folder.csv").mkdir()
    Path("link.npz").symlink_to("d.npz")
    os.link("d.npz", "hard.npz")
    before = files()
    status, data, _ = cli(*command.split())
    assert (status, message in data["error"]) == (2, True), data
    assert files() == before


@pytest.mark.parametrize(
    ("reading", "command"),
    [
        ("np.load('d.npz')", "run m.py --out d.npz"),
        ("try: np.load('d.npz')\n    except ValueError: pass", "run m.py --out d.npz"),
        ("nm.from_nir('n.nir')", "export m.py --out n.nir"),
        ("import helper_of_m", "export m.py --for pynn --out helper_of_m.py"),
        ("np.loadtxt('p.csv')", "sweep m.py --over current=1,2 --no-store --out p.csv"),
    ],
)
def test_a_file_that_the_user_s_code_reads_is_an_input_too(cli, reading, command):
    np.savez("d.npz", x=[1])
    np.savetxt("p.csv", [1])
    Path("helper_of_m.py").write_text("x = 1")
    py_compile.compile("helper_of_m.py")
    for _ in range(2):  # An earlier output that is not read may be replaced.
        assert cli("export", "m.py", "--out", "n.nir")[0] == 0
    Path("m.py").write_text(MODEL.replace("    net = ", f"    {reading}\n    net = "))
    before = files()
    status, data, _ = cli(*command.split())
    assert (status, "would write over" in data["error"]) == (2, True)
    assert files() == before


def test_a_failing_readout_does_not_cost_the_file(cli):
    status, data, _ = cli("run", "m.py", "--set", "fail=true", "--out", "r.h5")
    assert (status, data["written"], "ZeroDivisionError" in data["error"]) == (2, ["r.h5"], True)
    assert nm.load("r.h5").spike_counts("cells").all()


def test_a_failing_file_costs_neither_the_next_nor_the_results(cli):
    Path("m.py").write_text(MODEL.replace('print("measuring")', 'pathlib.Path("gone").touch()'))
    status, data, _ = cli("sweep", "m.py", "--no-store", "--out", "gone/t.csv", "--plot", "p.svg")
    assert (status, data["written"], data["rows"][0]["inverse"]) == (2, ["p.svg"], 1)
    assert "Cannot write 'gone/t.csv'" in data["error"]


@pytest.mark.filterwarnings("always:This figure could not be drawn")
def test_a_failing_figure_does_not_cost_the_report(cli, monkeypatch):
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda *a, **k: 1 / 0)
    status, _, errors = cli("validate", "m.py", "--backends", "native,nir", "--report", "r.html")
    page = Path("r.html").read_text("utf-8")
    assert (status, "identical" in page, "could not be drawn" in page) == (0, True, True)
    assert "ZeroDivisionError" in errors


@pytest.mark.parametrize("flags", [[], ["--json"]])
def test_a_closed_pipe_costs_nothing(flags, monkeypatch):
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer, "w", buffering=1) as pipe, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", pipe)
        patch.setattr(sys, "stderr", pipe)
        assert main(["sweep", "m.py", "--no-store", "--out", "t.csv", *flags]) == 0
    assert Path("t.csv").read_text().splitlines()[1].endswith(",1.0,")


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="It needs a device that is full.")
def test_output_that_was_lost_is_an_error(capsys):
    with Path("/dev/full").open("w") as full, redirect_stdout(full):
        assert main(["run", "m.py", "--out", "r.h5"]) == 2
    assert "No space left" in capsys.readouterr().err
    assert len(nm.load("r.h5")) == 1


def test_a_narrow_encoding_gets_escapes():
    with redirect_stdout(io.TextIOWrapper(raw := io.BytesIO(), "cp1252")) as kept:
        assert main(["run", "m.py", "--set", "name=\u03c4"]) == 0
    assert (kept.closed, b"\\u03c4" in raw.getvalue()) == (False, True)


def test_the_archive_holds_the_spikes_of_the_result(cli, monkeypatch):
    monkeypatch.setattr("neuromorph.run.trial._PIECE", 3)
    net = nm.Network(dt=0.5)
    for name, current in [("a", [300, 900]), ("silent", [0, 0]), ("long name", [500, 0])]:
        net.population(name, 2, nm.LIF(current=current))
    assert cli("run", nm.save(net, "n.h5"), "--trials", 2, "--out", "s.NPZ")[0] == 0
    expected = nm.simulate(net, 1000, trials=2).to_pandas().drop(columns="condition")
    with np.load("s.NPZ") as found:
        assert {name: found[name].tolist() for name in found} == expected.to_dict("list")


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("validate quits.py", "quits.py, line 1: it called sys.exit(0)"),
        ("sweep n.h5 --over current=1,2", "already built"),
        ("sweep m.py --over name=a,b --set current=abc --no-store", "current is 'abc'"),
        ("sweep m.py --seeds 1000000000 --no-store", "1,000,000,000 rows"),
    ],
)
def test_more_bad_input(cli, command, message):
    Path("quits.py").write_text("raise SystemExit(0)")
    status, data, _ = cli(*command.split())
    assert (status, message in data["error"]) == (2, True)


def test_a_mistake_in_the_flags_is_json_too(capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["run", "m.py", "--trials", "abc", "--json"])
    assert "--trials" in json.loads(capsys.readouterr().out)["error"]


@pytest.mark.parametrize("width", range(36, 130, 7))
def test_a_table_cuts_and_loses_no_word(width):
    headers = ["evidence", "condition", *(f"decision time of pool{k}" for k in range(7))]
    row = [0.125, "a rather weak stimulus", *(1_000_000 + k for k in range(7))]
    Console(file=(out := io.StringIO()), width=width).print(make_table(headers, [row], keys=2))
    words = {*" ".join(headers).split(), *row[1].split(), "0.125", *(f"{n:,}" for n in row[2:])}
    assert {word for word in out.getvalue().split() if word.strip("─")} == words


@pytest.mark.parametrize("where", ["def build", '    print("measuring")'])
@pytest.mark.parametrize(
    ("command", "made"),
    [
        ("run m.py --out r.csv", ["r.csv"]),
        ("sweep m.py --over current=1,2 --out r.csv", ["r.csv", "r.sqlite"]),
        ("export m.py --out n.nir --inputs i.npz", ["n.nir", "i.npz"]),
        ("export m.py --out n.h5", ["n.h5"]),
    ],
)
def test_outputs_stay_where_the_command_started(cli, tmp_path, where, command, made):
    (away := tmp_path / "away").mkdir()
    move = f"import os; os.chdir({str(away)!r})\n"
    moved = move + where if where == "def build" else f"    {move}    {where}"
    Path("m.py").write_text(MODEL.replace(where, moved))
    Path(made[0]).write_text("earlier")
    assert cli(*command.split())[0] == 0
    assert all((tmp_path / name).stat().st_size > len("earlier") for name in made)
    assert {path.name for path in away.iterdir()} <= {"built"}
    assert not list(tmp_path.glob("r-*"))


@pytest.mark.parametrize("command", ["run", "sweep --over current=1 --no-store"])
def test_inputs_are_found_and_guarded_after_a_change_of_folder(cli, tmp_path, command):
    Path("away").mkdir()
    Path("p.csv").write_text("1")
    model = MODEL.replace("data=None", "patterns=None").replace(
        "    net = ", "    np.loadtxt(patterns or '../p.csv')\n    net = "
    )
    Path("m.py").write_text(f"import os; os.chdir('away'){model}")
    assert cli(*command.split(), "m.py", "--patterns", "p.csv")[0] == 0
    os.chdir(tmp_path)
    assert "would write over" in cli(*command.split(), "m.py", "--out", "p.csv")[1]["error"]


@pytest.mark.parametrize(
    ("action", "kept"),
    [
        ("1 / 0", "r.csv"),
        ("np.loadtxt('r.csv')", "r-2.csv"),
        ("try: np.loadtxt('r.csv')\n        except ValueError: pass", "r-2.csv"),
    ],
)
def test_a_readout_costs_neither_its_input_nor_the_results(cli, action, kept):
    Path("m.py").write_text(MODEL.replace('print("measuring")', action))
    earlier = {"r.csv": "40", "r-1.csv": "40"}
    for name, text in earlier.items():
        Path(name).write_text(text)
    status, data, _ = cli("run", "m.py", "--out", "r.csv")
    assert (status, data["written"]) == (2, [kept])
    assert ("results are in r-2.csv" in data["error"]) == (kept != "r.csv")
    found = {path.name: path.read_text() for path in Path().glob("*.csv")}
    assert "time_ms" in found.pop(kept)
    assert found == {name: text for name, text in earlier.items() if name != kept}

import csv
import itertools
import linecache
import sqlite3
import sys
import threading
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure
from pandas.testing import assert_frame_equal

import neuromorph as nm
from neuromorph import sweeping
from neuromorph.sweeping.fingerprint import DoubtError, fingerprint
from neuromorph.sweeping.store import Store

FIXTURE = Path(__file__).parents[1] / "fixtures" / "sweep-store-1.sql"


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))


def count(trial):
    return {"spikes": trial.spike_counts("cells").sum(), "never": None}


def circuit(weight=40, rate=3000, duration=50, readout=count, seed=0, label="weak"):
    net = nm.Network(dt=0.5, seed=seed)
    noise = net.source("noise", 10, nm.Poisson(rate))
    cells = net.population("cells", 10, nm.LIF(tau_m=20))
    net.project(noise, cells, nm.Current(tau=5), weight, nm.OneToOne())
    net.project(cells, cells, nm.Current(tau=5), -20, nm.Random(0.5))
    conditions = [nm.Condition(label), nm.Condition("strong", {"noise": nm.Poisson(2 * rate)})]
    return nm.Task(net, duration, conditions=conditions, readout=readout)


def test_rows_are_the_trials_of_simulate_on_any_number_of_cores():
    options = {"over": {"weight": [40, 60]}, "seeds": [5, 2], "trials": 3, "store": False}
    table = nm.sweep(circuit, workers=1, **options)
    assert list(table) == ["weight", "condition", "seed", "trial", "spikes", "never", "error"]
    expected = [
        [weight, trial.condition.name, seed, trial.number, count(trial)["spikes"]]
        for weight in (40, 60)
        for seed in (5, 2)
        for trial in nm.simulate(circuit(weight), trials=3, seed=seed)
    ]
    assert table.iloc[:, :5].to_numpy().tolist() == expected
    assert table["spikes"].nunique() > 4
    assert_frame_equal(nm.sweep(circuit, workers=2, **options), table, check_exact=True)


def test_a_wider_sweep_runs_only_what_is_new():
    nm.sweep(circuit, {"weight": [40]})
    wider = nm.sweep(circuit, {"weight": [60, 40]}, seeds=2)
    assert wider.attrs["reused"] == 2
    assert_frame_equal(wider, nm.sweep(circuit, {"weight": [60, 40]}, seeds=2, store=False))


def test_an_interrupted_sweep_resumes():
    def interrupt(name, share):
        if share > 0.3:
            raise KeyboardInterrupt

    threads = threading.active_count()
    with pytest.raises(KeyboardInterrupt):
        nm.sweep(circuit, trials=20, workers=2, progress=interrupt)
    assert threading.active_count() == threads
    resumed = nm.sweep(circuit, trials=20)
    assert 6 <= resumed.attrs["reused"] < 20
    assert_frame_equal(resumed, nm.sweep(circuit, trials=20, store=False))


@pytest.mark.parametrize(
    "change",
    [{"weight": 41}, {"rate": 3001}, {"duration": 51}, {"seed": 1}, {"readout": lambda trial: {}}],
)
def test_a_changed_model_is_run_again(change):
    assert [nm.sweep(circuit()).attrs["reused"] for _ in range(2)] == [0, 2]
    assert nm.sweep(circuit(**change)).attrs["reused"] == 0


def test_another_version_is_run_again(monkeypatch):
    nm.sweep(circuit)
    monkeypatch.setattr(nm, "__version__", "99")
    assert nm.sweep(circuit).attrs["reused"] == 0


READOUT = """
import dataclasses, functools
import numpy as np
from numpy import mean as average
LIMIT, TABLE, NAMES = 10, {"a": np.array([11.0])}, {"x", "y12"}
@functools.cache
def cached(): return 13
def helper(x, by=14): return helper(x - 1) if x else [by * LIMIT for _ in NAMES]
@dataclasses.dataclass
class Scale:
    factor: float
    @property
    def twice(self): return self.factor * 15
scale = Scale(16)
def make(offset):
    return lambda trial: {"m": average(helper(cached())) + TABLE["a"] + scale.twice + offset}
readout = functools.partial(make(17))
"""


def digest(source):
    exec(source, scope := {"__name__": "__main__"})
    return fingerprint(scope["readout"])


@pytest.mark.parametrize("old", [*map(str, range(10, 18)), "mean"])
def test_every_helper_and_value_of_a_readout_counts(old):
    assert digest(READOUT) == digest("# A comment.\nunused = 1\n" + READOUT)
    assert digest(READOUT) != digest(READOUT.replace(old, "median" if old == "mean" else "99"))


VALUES = st.recursive(
    st.none() | st.integers() | st.text("a;()1", max_size=3),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.text("a;()1", max_size=2), inner)
    ),
    max_leaves=5,
)


@given(VALUES, VALUES)
def test_different_values_have_different_digests(a, b):
    assert a == b or fingerprint(a) != fingerprint(b)


@pytest.mark.parametrize(
    "source",
    [
        "import numpy as np\ndef readout(trial): return np.load('x.npy')",
        "from numpy import loadtxt as get\ndef readout(trial): return get('x.txt')",
        "def readout(trial):\n    import my_helpers",
        "import pandas as pd\ndef readout(trial): return pd.ExcelFile('x.xlsx')",
        "from h5py import File as get\ndef readout(trial): return get('x.h5')",
        "import os\ndef readout(trial): return os.environ['X']",
        "import threading\nlock = threading.Lock()\ndef readout(trial): return lock",
    ],
)
def test_what_cannot_be_compared_is_doubted(source):
    with pytest.raises(DoubtError):
        digest(source)


def test_in_doubt_nothing_is_reused(tmp_path):
    file = tmp_path / "value"
    task = circuit(readout=lambda trial: {"value": float(file.read_text())})
    for value in (1, 2):
        file.write_text(str(value))
        with pytest.warns(nm.SweepWarning, match="not kept.*read_text"):
            assert list(nm.sweep(task)["value"]) == [value, value]


def test_a_file_that_a_library_reads_for_the_readout_is_noticed(tmp_path):
    name = str(tmp_path / "value")
    task = circuit(readout=lambda trial: {"value": float(linecache.updatecache(name)[0])})
    for value in (1, 2):
        Path(name).write_text(str(value))
        with pytest.warns(nm.SweepWarning, match="not kept.*the read-out reads .*value"):
            assert list(nm.sweep(task)["value"]) == [value, value]


def test_a_store_that_fails_does_not_cost_the_table(monkeypatch):
    def full(store, trials):
        with store._explained():
            raise sqlite3.OperationalError("database or disk is full")

    monkeypatch.setattr(Store, "add", full)
    with pytest.warns(nm.SweepWarning, match="without its store.*disk is full"):
        table = nm.sweep(circuit, {"weight": [30, 40]})
    assert table.equals(nm.sweep(circuit, {"weight": [30, 40]}, store=False))


@pytest.mark.parametrize(
    "options",
    [
        {"seeds": range(10**9)},
        {"trials": 10**5},
        {"over": {"weight": range(10**9)}},
        {"over": {"weight": itertools.count()}},
        {"over": dict.fromkeys(["weight", "rate", "seed"], range(1000))},
        {"build": lambda: nm.Task(circuit().network, 1, trials=10**9)},
    ],
)
def test_a_sweep_that_cannot_fit_is_refused(monkeypatch, options):
    monkeypatch.setenv("NEUROMORPH_MEMORY_GB", "0.01")
    with pytest.raises(nm.ModelError, match=r"A sweep of [\d,]+ rows.*fewer values"):
        nm.sweep(**{"build": circuit} | options)


def test_a_build_may_set_what_its_readout_uses():
    shared = {}

    def build(gain):
        shared["gain"] = gain
        return circuit(readout=lambda trial: {"seen": shared["gain"]})

    for _ in range(2):
        assert list(nm.sweep(build, {"gain": [1, 2, 3]}, workers=2)["seen"]) == [1, 1, 2, 2, 3, 3]


def fussy(trial):
    return {"inverse": 1 / (trial.number - 1)}


@pytest.mark.parametrize("backend", ["native", pytest.param("brian2", marks=pytest.mark.slow)])
def test_failures_lose_no_other_trial_and_are_tried_again(backend):
    over = {"rate": [-1, 3000], "readout": [fussy]}
    for reused in (0, 2):
        with pytest.warns(nm.SweepWarning, match="4 of 6"):
            table = nm.sweep(circuit, over, trials=3, backend=backend)
        assert table.attrs["reused"] == reused
        assert table["error"][:3].str.match("ModelError.*rate").all()
        assert table["error"][4].startswith("ZeroDivisionError")
        assert list(table["inverse"].dropna()) == [-1, 1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"over": {"wieght": [1]}}, "Did you mean 'weight'"),
        ({"over": {"weight": 1}}, "list of values"),
        ({"over": {"weight": []}}, "at least one"),
        ({"over": {"weight": [1, 1]}}, "none twice"),
        ({"seeds": 0}, "number of seeds"),
        ({"workers": 0}, "workers"),
        ({"workers": 2, "client": object()}, "either workers or client"),
        ({"backend": "natve"}, "native"),
    ],
)
def test_bad_input_is_refused_at_once(options, message):
    with pytest.raises(nm.ModelError, match=message):
        nm.sweep(circuit, **options)


def test_the_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(nm.UnavailableError, match=r"neuromorph\[dask\]"):
        nm.sweep(circuit, scheduler="never used")


def database(path, script):
    with closing(sqlite3.connect(path)) as db:
        db.executescript(script)
    return path


def test_the_store_keeps_its_format(tmp_path):
    old, new = database(tmp_path / "old", FIXTURE.read_text()), tmp_path / "new"
    with closing(Store(old)) as store:
        found = store.read("abc")
    expected = {(3, 0): {"rate": 12.5, "latency": np.inf}, (3, 1): {"rate": 0.1, "latency": np.nan}}
    np.testing.assert_equal(found, expected)
    with closing(Store(new)) as store:
        store.add(("abc", *key, measures) for key, measures in expected.items())
    with closing(sqlite3.connect(old)) as a, closing(sqlite3.connect(new)) as b:
        assert list(a.iterdump()) == list(b.iterdump())


def test_other_files_are_refused_and_left_whole(tmp_path):
    (tmp_path / "notes").write_text("my notes " * 50)
    database(tmp_path / "newer", FIXTURE.read_text() + "PRAGMA user_version = 2;")
    database(tmp_path / "other", "CREATE TABLE mine (x);")
    for name, message in {
        "notes": "not a database",
        "newer": "format 2",
        "other": "another",
    }.items():
        before = (tmp_path / name).read_bytes()
        with pytest.raises(nm.ModelError, match=message):
            nm.sweep(circuit, store=tmp_path / name)
        assert (tmp_path / name).read_bytes() == before


def test_names_stay_text_and_never_collide(tmp_path):
    def build(label, weight, seed):
        return circuit(weight, label=label, readout=lambda trial: {"@m": -1, "weight": 2})

    table = nm.sweep(build, {"label": ["=1+1"], "weight": [-3], "seed": {"細胞": 1}}, trials=1)
    sweeping.write_csv(table, tmp_path / "t.csv")
    with (tmp_path / "t.csv").open(encoding="utf-8", newline="") as file:
        (row,) = csv.DictReader(file)
    assert row == {
        "label": "'=1+1",
        "weight": "-3",
        "seed (parameter)": "細胞",
        "condition": "'=1+1",
        "seed": "0",
        "trial": "0",
        "'@m": "-1.0",
        "weight (measure)": "2.0",
        "error": "",
    }


def test_the_plot_has_a_line_of_means_for_each_condition():
    table = nm.sweep(lambda weight: circuit(weight, label=r"$\x$"), {"weight": [60, 40]}, seeds=2)
    ax = Figure().add_subplot()
    assert sweeping.plot(table, ax=ax) is ax
    strong = table[table["condition"] == "strong"]
    means = [[w, strong["spikes"][strong["weight"] == w].mean()] for w in (40, 60)]
    assert len(ax.containers) == 2
    assert ax.containers[1][0].get_xydata().tolist() == means
    ax.figure.draw_without_rendering()


def test_the_command_writes_its_files_and_reports_failures(cli):
    flags = "--over pool_size=0,8 --over reset=value,subtract --set evidence=0.5 --duration 250"
    command = ["sweep", "decision", *flags.split(), "--seeds", "4,7", "--out", "t.csv"]
    status, data, err = cli(*command, "--plot", "t.png")
    assert (status, data["failed"], data["reused"]) == (1, 4, 0)
    assert "pool_size" in err
    assert [row["seed"] for row in data["rows"]] == [4, 7] * 4
    assert list(pd.read_csv("t.csv")["error"].isna()) == [False] * 4 + [True] * 4
    assert Path("t.png").exists()
    assert Path("t.sqlite").exists()
    assert cli(*command)[1] == data | {"reused": 4}
    for bad in ("--over x", "--over x=1", "--seeds a", "--out t.txt", "--over dt=1 --set dt=1"):
        assert cli("sweep", "decision", *bad.split())[0] == 2


def test_the_means_pool_many_conditions(capsys):
    from neuromorph.cli import main

    over = ["--over", "recurrent_gain=0,1", "--set", "stored=20", "--trials", "20", "--no-store"]
    assert main(["sweep", "completion", *over]) == 0
    rows = [line.split() for line in capsys.readouterr().out.splitlines()]
    means = [(row[0], row[1], row[-1]) for row in rows if row[:1] in (["0"], ["1"])]
    assert means == [("0", "20", "0"), ("1", "20", "1")]

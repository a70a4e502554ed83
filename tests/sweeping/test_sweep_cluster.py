"""Real processes: a Dask scheduler and two workers, all on loopback, and sweeps that get killed."""

import json
import socket
import sqlite3
import subprocess
import sys
import time
from concurrent.futures import Future
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

import psutil
import pytest

import neuromorph as nm
from neuromorph.sweeping import cluster
from neuromorph.sweeping.jobs import Outcome

pytestmark = pytest.mark.slow

MODEL = """
import time

import neuromorph as nm
from counting import count

def _read_out(trial):
    time.sleep(0.03)
    if trial.number == 3:
        raise ValueError("unlucky")
    return {"spikes": count(trial)}

def model(weight):
    net = nm.Network(dt=0.5)
    noise = net.source("noise", 10, nm.Poisson(3000))
    cells = net.population("cells", 10, nm.LIF())
    net.project(noise, cells, nm.Current(tau=5), weight, nm.OneToOne())
    return nm.Task(net, 50, readout=_read_out)
"""
HELPER = """
import functools

@functools.cache
def scale():
    return 1

def count(trial):
    return scale() * trial.spike_counts("cells").sum()
"""
SWEEP = ["sweep", "model.py", "--over", "weight=40,50,60", "--seeds", "2", "--trials", "8"]
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@contextmanager
def started(*arguments, cwd=None):
    process = subprocess.Popen([sys.executable, "-m", *map(str, arguments)], cwd=cwd)
    try:
        yield process
    finally:
        process.kill()
        process.wait()


def until(ready):
    deadline = time.monotonic() + 120
    while not (found := ready()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return found


def kept(path):
    with suppress(sqlite3.Error), closing(sqlite3.connect(path)) as db:
        return db.execute("SELECT count(*) FROM trials").fetchone()[0]
    return 0


def listening(process):
    found = psutil.Process(process.pid).net_connections()
    return {each.laddr.ip for each in found if each.status == psutil.CONN_LISTEN}


def address_in(file):
    with suppress(OSError, ValueError):
        return json.loads(file.read_text())["address"]


@pytest.fixture
def expected(cli, monkeypatch):
    """Writes the user's files, and gives the table from one core."""
    Path("model.py").write_text(MODEL)
    Path("counting.py").write_text(HELPER)
    monkeypatch.setattr(sys, "path", [*sys.path])
    status, data, _ = cli(*SWEEP, "--workers", 1, "--no-store", "--out", "one.csv")
    assert (status, data["failed"], len(data["rows"])) == (1, 6, 48)
    yield Path("one.csv").read_text()
    del sys.modules["counting"]


def test_a_killed_sweep_resumes_until_a_helper_changes(cli, expected):
    with started("neuromorph", *SWEEP, "--workers", 2, "--out", "two.csv") as sweep:
        until(lambda: kept("two.sqlite") >= 5)
        assert not listening(sweep)
    assert 5 <= cli(*SWEEP, "--workers", 2, "--out", "two.csv")[1]["reused"] < 42
    assert Path("two.csv").read_text() == expected
    Path("counting.py").write_text(HELPER.replace("return 1", "return 100"))
    del sys.modules["counting"]
    assert cli(*SWEEP, "--trials", 1, "--out", "two.csv")[1]["reused"] == 0


def test_dask_gives_the_same_table_whatever_is_killed(cli, expected, tmp_path_factory):
    from distributed import Client

    elsewhere = tmp_path_factory.mktemp("workers")  # They do not have the user's files.
    with ExitStack() as stack:

        def dask(*arguments):
            return stack.enter_context(started("dask", *arguments, *LOOPBACK, cwd=elsewhere))

        scheduler = dask("scheduler", "--port", 0, "--scheduler-file", "scheduler.json")
        address = until(lambda: address_in(elsewhere / "scheduler.json"))
        command = [*SWEEP, "--scheduler", address, "--out"]
        status, data, _ = cli(*command, "none.csv", "--wait", 0.3)
        assert (status, "no workers for 0.3 s" in data["error"]) == (2, True)

        workers = [dask("worker", address, "--nthreads", 1, "--no-nanny") for _ in range(2)]
        client = stack.enter_context(Client(address, set_as_default=False))
        client.wait_for_workers(2, timeout=120)
        assert all(listening(process) == {"127.0.0.1"} for process in (scheduler, *workers))
        cli(*command, "whole.csv")
        assert Path("whole.csv").read_text() == expected

        with started("neuromorph", *command, "resumed.csv") as sweep:
            until(lambda: kept("resumed.sqlite") >= 3)
            assert not listening(sweep)
        assert 3 <= cli(*command, "resumed.csv")[1]["reused"] < 42
        assert Path("resumed.csv").read_text() == expected

        def kill_worker(name, share):
            if share > 0.2:
                workers[0].kill()

        exec(MODEL, scope := {"__name__": "__main__"})
        options = {"over": {"weight": [40, 50, 60]}, "seeds": 2, "trials": 8, "store": False}
        with pytest.warns(nm.SweepWarning, match="6 of 48"):
            table = nm.sweep(scope["model"], client=client, progress=kill_worker, **options)
        assert len(client.nthreads()) == 1
        nm.sweeping.write_csv(table, "bereft.csv")
        assert Path("bereft.csv").read_text() == expected

        on_brian2 = nm.sweep(scope["model"](40), backend="brian2", client=client, store=False)
        assert on_brian2["spikes"][0] == table["spikes"][0] > 0

        with pytest.raises(nm.SimulationError, match="scheduler"):
            nm.sweep(
                scope["model"], scheduler=address, progress=lambda *_: scheduler.kill(), **options
            )


def test_only_the_trial_that_kills_its_worker_is_lost(expected):
    """With a stand-in for Dask that, like it, blames every task that a dying worker held."""

    class Blaming:
        def __init__(self):
            self.held = []

        def nthreads(self):
            return {"worker": 1}

        def submit(self, work, point, parcel, trials, pure):
            self.held.append((future := Future(), point, trials))
            future.done, future.release = self.run, lambda: None
            return future

        def run(self):
            dies = any((0, 2) in trials for *_, trials in self.held)
            for future, point, trials in self.held:
                if dies:
                    future.set_exception(RuntimeError("killed"))
                else:
                    future.set_result([Outcome(point, *trial, {"m": 1}) for trial in trials])
            self.held = []
            return True

    exec(MODEL, scope := {"__name__": "__main__"})
    with pytest.warns(nm.SweepWarning, match="1 of 8"):
        table = nm.sweep(scope["model"](40), trials=8, client=Blaming(), store=False)
    assert list(table["trial"][table["m"].isna()]) == [2]


def test_an_unreachable_scheduler_is_a_clear_error(cli, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_TIMEOUT", 0.5)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # Bound, but not listening.
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        status, data, _ = cli("sweep", "decision", "--scheduler", address, "--no-store")
    assert status == 2
    assert f"No Dask scheduler answers at '{address}'" in data["error"]

"""Lava never hangs and never leaves a process behind. Only processes started here are signalled."""

import os
import signal
import subprocess
import sys
import threading
import time
import uuid
from contextlib import suppress
from dataclasses import replace

import numpy as np
import psutil
import pytest

import neuromorph as nm
from neuromorph.backends.lava import LavaBackend

ENDLESS = """
import neuromorph as nm
net = nm.Network(dt=1)
cells = net.population("cells", 5, nm.LIF(current=300))
net.project(cells, cells, nm.Jump(), 1)
"""
MARK = "NEUROMORPH_TEST_MARK"


def network():
    exec(ENDLESS, scope := {})
    return scope["net"]


@pytest.fixture
def started(monkeypatch):
    """Lists the live processes that this test started, orphans too; requires none at its end."""
    monkeypatch.setenv(MARK, mark := uuid.uuid4().hex)

    def find():
        found = []
        for process in psutil.process_iter():
            with suppress(psutil.Error):
                if process.environ().get(MARK) == mark and process.pid != os.getpid():
                    found.append(process)
        return found

    yield find
    wait_until(lambda: not find(), 10)


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def shared_memory(processes):
    paths = {m.path for process in processes for m in process.memory_maps()}
    return {path for path in paths if path.startswith("/dev/shm/psm_")}


def test_a_finished_run_leaves_nothing(started, tmp_path_factory, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(folder := tmp_path_factory.mktemp("t")))
    with nm.Simulator(network(), "lava") as simulator:
        simulator.run(10)
        assert len(started()) > 4
        memory = shared_memory(started()) if sys.platform == "linux" else set()
    assert not any(map(os.path.exists, memory))
    assert not list(folder.iterdir())
    assert not started()


def test_a_simulator_that_is_dropped_takes_its_worker_along(started):
    nm.Simulator(network(), "lava").run(10)


@pytest.mark.parametrize(
    ("field", "cause"),
    [
        ("v_threshold", r"(?s)Processes raised an error.*cells.py.*ValueError"),
        ("v_init", "broadcast"),
    ],
)
def test_an_error_in_a_model_is_reported(started, field, cause):
    class Broken(LavaBackend):
        def build(self, plan):
            wrong = replace(plan.neurons, subtract=~plan.neurons.subtract, **{field: np.zeros(3)})
            return super().build(replace(plan, neurons=wrong))

    with pytest.raises(nm.SimulationError, match=cause):
        nm.simulate(network(), 10, backend=Broken())
    assert not started()


def run_while_signalling(started, victim, number, patience=60):
    with nm.Simulator(network(), LavaBackend(patience)) as simulator:
        (process,) = set(psutil.Process().children()) & set(started())
        for _ in range(["guardian", "worker", "model"].index(victim)):
            process = sorted(process.children(), key=lambda child: child.pid)[-1]
        threading.Timer(0.3, process.send_signal, [number]).start()
        simulator.run(10**7)


@pytest.mark.parametrize("victim", ["guardian", "worker", "model"])
def test_a_killed_process_is_reported(started, victim):
    with pytest.raises(nm.SimulationError, match="killed by signal 9"):
        run_while_signalling(started, victim, signal.SIGKILL)


@pytest.mark.parametrize("victim", ["worker", "model"])
def test_a_frozen_process_is_given_up_on(started, victim):
    with pytest.raises(nm.SimulationError, match="finished no step in 2 s"):
        run_while_signalling(started, victim, signal.SIGSTOP, patience=2)


def test_a_long_block_is_no_hang_while_steps_get_done(started):
    assert (
        nm.simulate(network(), 5000, backend=LavaBackend(patience=1.5)).spike_counts("cells").all()
    )


@pytest.mark.parametrize("processes", [2, 8], ids=["starting", "running"])
@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGTERM, signal.SIGINT])
def test_the_end_of_the_parent_ends_lava(started, tmp_path, number, processes):
    (tmp_path / "endless.py").write_text(ENDLESS)
    command = "-m neuromorph run endless.py --backend lava --duration 1e7"
    with subprocess.Popen(
        [sys.executable, *command.split()],
        cwd=tmp_path,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as parent:
        wait_until(lambda: len(started()) >= processes)
        parent.send_signal(number)
        errors = parent.communicate(timeout=20)[1]
    if number == signal.SIGINT:
        assert (parent.returncode, errors) == (130, "error: Interrupted.\n")

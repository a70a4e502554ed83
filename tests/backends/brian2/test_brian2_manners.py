"""The brian2 backend and a program's own use of Brian2 leave each other alone."""

import signal
import subprocess
import sys

import brian2
import pytest

import neuromorph as nm
from neuromorph.conformance import CASES


def test_it_runs_while_the_user_has_another_device_and_precision():
    brian2.set_device("cpp_standalone", build_on_run=False)
    brian2.prefs.core.default_float_dtype = brian2.float32
    try:
        CASES["response_to_one_spike"]("brian2")
        assert type(brian2.get_device()).__name__ == "CPPStandaloneDevice"
        assert brian2.prefs.core.default_float_dtype is brian2.float32
    finally:
        brian2.set_device("runtime")
        brian2.prefs.core.default_float_dtype = brian2.float64


def test_it_runs_under_the_users_own_schedule_and_integers(monkeypatch):
    theirs = {
        "core.network.default_schedule": [
            "start",
            "synapses",
            "groups",
            "thresholds",
            "resets",
            "end",
        ],
        "core.default_integer_dtype": brian2.int8,
    }
    for name, value in theirs.items():
        monkeypatch.setitem(brian2.prefs, name, value)
    net = nm.Network(dt=1)
    source = net.source("source", 1, nm.SpikeTimes([0], [0]))
    net.project(source, net.population("cell", 1, nm.LIF()), nm.Jump(), 30, delay=130)
    assert nm.simulate(net, 135, backend="brian2").spikes("cell")[1].tolist() == [131]
    assert {name: brian2.prefs[name] for name in theirs} == theirs


def test_threads_can_be_its_first_users_and_it_leaves_no_handlers_or_preferences():
    script = """
import signal, sys
from concurrent.futures import ThreadPoolExecutor
import neuromorph as nm
before = sys.excepthook, signal.getsignal(signal.SIGINT), signal.signal
net = nm.Network(dt=1)
net.population("c", 1, nm.LIF(current=400))
with ThreadPoolExecutor(3) as pool:
    results = pool.map(lambda ms: nm.simulate(net, ms, backend="brian2"), [20, 30, 50])
assert [result.spike_counts("c")[0] for result in results] == [1, 2, 3]
assert before == (sys.excepthook, signal.getsignal(signal.SIGINT), signal.signal)
assert sys.modules["brian2"].prefs.codegen.target == "auto"
"""
    subprocess.run([sys.executable, "-c", script], check=True, timeout=120)


def test_validation_fails_without_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "brian2", None)
    monkeypatch.setattr("neuromorph.backends.lava_runtime.REQUIRED", "lava-nc 9")
    net = nm.Network(dt=1)
    net.population("cells", 1, nm.LIF(current=400))
    assert nm.validate(net, 20).failures == ["brian2 is unavailable"]


def test_an_interrupt_is_raised_and_the_half_done_trial_cannot_be_continued():
    net = nm.Network(dt=1)
    net.population("cells", 1, nm.LIF())
    with nm.Simulator(net, "brian2") as simulator:
        with pytest.raises(KeyboardInterrupt):
            simulator.run(5, progress=lambda _: signal.default_int_handler(signal.SIGINT, None))
        with pytest.raises(nm.SimulationError, match="Make a new one"):
            simulator.run(5)

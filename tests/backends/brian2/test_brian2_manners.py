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


def test_it_installs_no_handlers():
    script = """
import signal, sys
from neuromorph.run.backend import get_backend
before = sys.excepthook, signal.getsignal(signal.SIGINT)
get_backend("brian2").version()
assert before == (sys.excepthook, signal.getsignal(signal.SIGINT))
"""
    subprocess.run([sys.executable, "-c", script], check=True, timeout=120)


def test_an_interrupt_is_raised_and_the_half_done_trial_cannot_be_continued():
    net = nm.Network(dt=1)
    net.population("cells", 1, nm.LIF())
    with nm.Simulator(net, "brian2") as simulator:
        with pytest.raises(KeyboardInterrupt):
            simulator.run(5, progress=lambda _: signal.default_int_handler(signal.SIGINT, None))
        with pytest.raises(nm.SimulationError, match="Make a new one"):
            simulator.run(5)

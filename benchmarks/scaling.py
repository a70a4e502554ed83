"""How neuromorph's own costs grow. Each measurement is a fresh process."""

import json
import os
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

_SCRIPT = """
import json, re, time
import neuromorph as nm
from ours import *

def megabytes():
    # getrusage would count the peak of the process that started this one.
    return int(re.search("VmHWM:(.*)kB", open("/proc/self/status").read())[1]) / 1024

def task(network, duration):
    network, conditions = network if isinstance(network, tuple) else (network, [])
    return nm.Task(network, duration, conditions=conditions)

nm.simulate(task(wang(100), 1))
before, started = megabytes(), time.perf_counter()
{}
print(json.dumps([time.perf_counter() - started, megabytes(), megabytes() - before]))
"""
_FOLDER = Path(__file__).parent / "contestants"


def _measure(statement: str, repeats: int) -> np.ndarray:
    """Return the median seconds, peak megabytes, and megabytes beyond those of an idle process."""
    command = [sys.executable, "-c", _SCRIPT.format(statement)]
    return np.median(
        [json.loads(subprocess.check_output(command, cwd=_FOLDER)) for _ in range(repeats)], 0
    )


def threads(repeats: int) -> None:
    """Two cores against one, for many trials and for one."""
    run = "nm.simulate(task(wang(), 1000), trials=24, threads={})"
    ratios = [_measure(run.format(1), 1)[0] / _measure(run.format(2), 1)[0] for _ in range(repeats)]
    print(f"24 trials of Wang, two cores against one: {np.median(ratios):.2f}x")
    run = "s = nm.Simulator(brunel(False), threads={}); started = time.perf_counter(); s.run(3000)"
    ratios = [_measure(run.format(1), 1)[0] / _measure(run.format(2), 1)[0] for _ in range(repeats)]
    print(f"One trial of Brunel, two cores against one: {np.median(ratios):.2f}x")


def tenfold(repeats: int) -> None:
    """Ten times the work, with the build."""
    cases = {
        "cells of Wang": "nm.simulate(task(wang(2000 * {}), 3000), threads=1)",
        "cells of CUBA": "nm.simulate(vogels_abbott(False, 4000 * {}), 3000, threads=1)",
        "duration of CUBA": "nm.simulate(vogels_abbott(False), 5000 * {})",
        "trials of CUBA": "nm.simulate(vogels_abbott(False), 1000, trials=5 * {}, threads=1)",
    }
    for name, statement in cases.items():
        small, large = (_measure(statement.format(factor), 1) for factor in (1, 10))
        print(f"Ten times the {name}: {large[0] / small[0]:.1f}x the time, ", end="")
        print(
            f"peak {small[1]:.0f} to {large[1]:.0f} MB (the run's own {small[2]:.0f} to {large[2]:.0f})"
        )


def large(repeats: int) -> None:
    """100,000 cells with 100 million synapses."""
    build = "simulator = nm.Simulator(vogels_abbott(False, 100_000, 1000))"
    seconds, megabytes = _measure(build, 1)[0], _measure(f"{build}; simulator.run(200)", 1)[1]
    print(f"100 million synapses: built in {seconds:.1f} s, run in {megabytes:.0f} MB")


def start_up(repeats: int) -> None:
    """Importing, asking for help, compiling for the first time, and stopping."""

    def seconds(arguments: str, **options: object) -> float:
        started = time.perf_counter()
        subprocess.run(
            [sys.executable, *arguments.split(" ", 1)], check=True, capture_output=True, **options
        )
        return time.perf_counter() - started

    for name, arguments in (("import", "-c import neuromorph"), ("--help", "-mneuromorph --help")):
        print(f"{name}: {np.median([seconds(arguments) for _ in range(repeats)]):.2f} s")
    for name, network in (("First run", "wang()[0]"), ("First run, if plastic", "brunel(True)")):
        with tempfile.TemporaryDirectory() as cache:
            options = {"cwd": _FOLDER, "env": os.environ | {"NUMBA_CACHE_DIR": cache}}
            script = f"-c from ours import *; nm.simulate({network}, 1)"
            print(f"{name}: {seconds(script, **options) - seconds(script, **options):.1f} s more")
    tick = "lambda *_: print(flush=True)"
    script = f"from ours import *; nm.simulate(brunel(False), 1e5, trials=2, progress={tick})"
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([sys.executable, "-c", script], cwd=_FOLDER, **pipes) as process:
        process.stdout.read(20)
        started = time.perf_counter()
        process.send_signal(signal.SIGINT)
        process.communicate()
    print(f"Ctrl-C to exit: {time.perf_counter() - started:.2f} s")


BENCHMARKS = {"threads": threads, "tenfold": tenfold, "large": large, "start-up": start_up}

"""Run neuromorph and its peers in turn, and print the median ratios.

    uv run --group benchmarks python benchmarks/run.py [NAME ...] [--repeats N] [--without-nest]

Close other programs first. It needs Linux, for the memory figures, a C++ compiler, and FFTW.
"""

import json
import os
import platform
import subprocess
import sys
import time
from argparse import ArgumentParser
from contextlib import ExitStack
from importlib.metadata import version
from pathlib import Path

import latency
import numpy as np
import scaling

FOLDER = Path(__file__).parent / "contestants"
PEERS = {"standalone": "Brian2 standalone", "nest_peer": "NEST", "stock_lava": "stock Lava"}
DURATIONS = {
    "wang": 1000,
    "compte": 1000,
    "cuba": 2000,
    "coba": 1000,
    "brunel": 200,
    "brunel-stdp": 150,
    "izhikevich": 1000,
    "adex": 500,
    "hodgkin-huxley": 200,
    "delays": 80,
}
WITHOUT_NEST = {"compte", "izhikevich", "adex", "hodgkin-huxley"}
RUN_ONCE = {"nest_peer", "stock_lava"}  # They take minutes, and are far from any close call.
RATE_TOLERANCE = 0.2


def start(contestant: str, network: str, duration: float) -> "subprocess.Popen[str]":
    """Start a contestant, and wait until it has built its network."""
    process = subprocess.Popen(
        [sys.executable, FOLDER / f"{contestant}.py", network, str(duration)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        text=True,
        env=os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "PYNEST_QUIET": "1"},
    )
    process.stdout.readline()
    return process


def ask(process: "subprocess.Popen[str]") -> list[float]:
    """Have a contestant run once; return its seconds, rate and peak megabytes."""
    print(file=process.stdin, flush=True)
    if not (reply := process.stdout.readline()):
        raise SystemExit(
            f"A contestant failed. To see why: echo | {' '.join(map(str, process.args))}"
        )
    return json.loads(reply)


def race(network: str, peers: list[str], repeats: int) -> bool:
    """Print a row for each contestant; return whether all rates agreed."""
    # Fills the cache, or the compiler's memory would count as ours.
    with start("ours", network, 1):
        pass
    with ExitStack() as stack:
        processes = [
            stack.enter_context(start(c, network, DURATIONS[network])) for c in ("ours", *peers)
        ]
        rounds = np.full((repeats, len(processes), 3), np.nan)
        for row, column in np.ndindex(repeats, len(processes)):
            if row == 0 or ("ours", *peers)[column] not in RUN_ONCE:
                rounds[row, column] = ask(processes[column])
    seconds, rates, megabytes = np.moveaxis(rounds, -1, 0)
    agree = np.abs(rates[0] / rates[0, 0] - 1) <= RATE_TOLERANCE
    for k, name in enumerate(["neuromorph", *map(PEERS.get, peers)]):
        ratio = (
            f"{np.nanmedian(seconds[:, k] / seconds[:, 0]):.1f}x" if agree[k] else "rates differ"
        )
        cost = np.nanmedian(seconds[:, k]) * 1000 / DURATIONS[network]
        print(
            f"{network:14} {name:18} {cost:9.3f} {rates[0, k]:8.2f} {megabytes[0, k]:8.0f}",
            end="",
        )
        print(f" {ratio if k else '':>12}", flush=True)
    return bool(agree.all())


def new_network(repeats: int) -> None:
    """Time whole processes that describe CUBA, build it and run it for a second."""

    def whole(contestant: str) -> float:
        started = time.perf_counter()
        with start(contestant, "cuba", 1000) as process:
            ask(process)
        return time.perf_counter() - started

    whole("ours")
    ours, theirs = np.array(
        [[whole("ours"), whole("standalone")] for _ in range(repeats // 2 + 1)]
    ).T
    print(
        f"New network to result: {np.median(ours):.2f} s against {np.median(theirs):.1f} s, ",
        end="",
    )
    print(f"{np.median(theirs / ours):.1f}x")


def main() -> None:
    """Run the chosen benchmarks."""
    others = {"new-network": new_network, **latency.BENCHMARKS, **scaling.BENCHMARKS}
    parser = ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join([*DURATIONS, *others]))
    parser.add_argument("--repeats", type=int, default=7)
    parser.add_argument("--without-nest", action="store_true")
    arguments = parser.parse_args()
    names, agreed = arguments.names or [*DURATIONS, *others], True
    if unknown := set(names) - {*DURATIONS, *others}:
        parser.error(f"unknown benchmarks: {', '.join(unknown)}")
    packages = ["numba", "brian2", "lava-nc"] + ["nest-simulator"] * (not arguments.without_nest)
    model = [
        line for line in Path("/proc/cpuinfo").read_text().splitlines() if "model name" in line
    ]
    print(
        f"{len(model)} x{model[0].partition(':')[2]}, Python {platform.python_version()},", end=" "
    )
    print(", ".join(f"{package} {version(package)}" for package in packages))
    print(
        f"{'network':14} {'simulator':18} {'s per s':>9} {'Hz':>8} {'peak MB':>8} {'our speed-up':>12}"
    )
    for name in names:
        if name in others:
            others[name](arguments.repeats)
        else:
            peers = ["standalone"] + ["nest_peer"] * (
                not arguments.without_nest and name not in WITHOUT_NEST
            )
            agreed &= race(name, ["stock_lava"] if name == "delays" else peers, arguments.repeats)
    sys.exit(not agreed)


if __name__ == "__main__":
    main()

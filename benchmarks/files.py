"""What it costs to read and write files, at two sizes. Each measurement is a fresh process.

Run ``python benchmarks/files.py [WORD ...]``; the words choose among the cases. The exit status is 1
if a case misses a limit. It needs Linux, where it can read a process's peak memory.
"""

import json
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from importlib import import_module
from pathlib import Path

import numpy as np

import neuromorph as nm

SPIKES, SECONDS, MEGABYTES = 2_000_000, 3, 250
GROWTH = 13  # The most that we call "about ten times".
SMALLEST = np.array([0.1, 10])  # Seconds and megabytes. Ratios to less than these are noise.


def _result(spikes: int) -> nm.Result:
    net = nm.Network(dt=0.1)
    net.population("cells", 1000, nm.LIF(current=np.linspace(2e3, 2e4, 1000)))
    rate = nm.simulate(net, 1000).spikes("cells")[0].size / 1000
    return nm.simulate(net, round(spikes / rate, 1))


def _write(path: Path, result: nm.Result) -> None:
    from neuromorph.exchange.spike_csv import write_csv

    write_csv(path, result)


def _spikes(path: Path, rows: int, line: str = "", header: str = "cell,time_ms") -> None:
    rng = np.random.default_rng(0)
    cells, times = rng.integers(1000, size=rows), np.sort(rng.random(rows)) * 1e4
    if path.suffix == ".npz":
        np.savez(path, cell=cells, time_ms=times)
    elif path.suffix == ".xlsx":
        import pandas as pd

        pd.DataFrame({"cell": cells, "time_ms": times}).to_excel(path, index=False)
    else:
        text = "".join(map(line.format, cells.tolist(), times.tolist()))
        path.write_text(f"{header}\n{text.replace('.', ',') if ';' in line else text}")


def _bits(path: Path, rows: int, width: int = 100, spell: Callable[..., str] | None = None) -> None:
    bits = np.random.default_rng(0).random((rows, width)).argsort(axis=1) < max(width // 5, 1)
    if path.suffix:
        spell = spell or (lambda row: ",".join(map(str, row)))
        path.write_text("\n".join(map(spell, (bits * 1).tolist())))
        return
    from PIL import Image

    path.mkdir()
    for k, row in enumerate(bits):
        Image.fromarray(row.reshape(10, -1)).save(path / f"{k}.png")


def _samples(path: Path, labels: bool = False) -> object:
    from neuromorph.exchange.reading.inputs import read_samples

    if labels:
        return read_samples(
            np.ones((path.read_bytes().count(b"\n") + 1, 1, 1)), {"x": (1,)}, 1, path
        )
    return read_samples(path, {"x": (100,)}, 1)


# The file, the larger number of rows, what makes the file, and the work to measure.
CASES = {
    "write spikes, CSV": (
        "r.h5",
        SPIKES,
        lambda p, n: nm.save(_result(n), p),
        lambda p: _write(p.with_suffix(".csv"), nm.load(p)),
    ),
    "read spikes, CSV of run": (
        "s.csv",
        SPIKES,
        lambda p, n: _write(p, _result(n)),
        nm.read_spikes,
    ),
    "read spikes, CSV with 17 digits": (
        "s.csv",
        SPIKES,
        partial(_spikes, line="{},{}\n"),
        nm.read_spikes,
    ),
    "read spikes, decimal commas": (
        "s.csv",
        SPIKES,
        partial(_spikes, line="{};{:.4f}\n", header="cell;time_ms"),
        nm.read_spikes,
    ),
    "read spikes, a comment in each row": (
        "s.csv",
        200_000,
        partial(_spikes, line="{},{:.4f} # ok\n"),
        nm.read_spikes,
    ),
    "read spikes, .npz": ("s.npz", SPIKES, _spikes, nm.read_spikes),
    "read spikes, .xlsx": ("s.xlsx", 100_000, _spikes, nm.read_spikes),
    "read patterns, CSV": ("p.csv", 100_000, _bits, nm.read_patterns),
    "read patterns, long rows": ("p.csv", 200, partial(_bits, width=20_000), nm.read_patterns),
    "read patterns, lists": ("p.txt", 20_000, partial(_bits, spell=str), nm.read_patterns),
    "read patterns, images": ("images", 5000, _bits, nm.read_patterns),
    "read input, CSV": ("x.csv", 100_000, _bits, _samples),
    "read labels, CSV": (
        "y.csv",
        1_000_000,
        partial(_bits, width=1),
        partial(_samples, labels=True),
    ),
}


def _megabytes(field: str) -> float:
    return (
        int(re.findall(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[0]) * 1024 / 1e6
    )


def _measure(case: str, path: Path) -> None:
    """Print the work's CPU seconds and added megabytes, then both with the import of libraries."""
    started = time.process_time()
    if path.suffix in (".csv", ".txt"):
        import_module("pandas")  # A fixed cost would hide how the work grows.
    before, imported = _megabytes("VmRSS"), time.process_time()
    CASES[case][3](path)
    peak, ended = _megabytes("VmHWM"), time.process_time()
    print(json.dumps([ended - imported, peak - before, ended - started, peak]))


def main(words: list[str]) -> bool:
    """Print a table, and say whether every case keeps its limits."""
    print("| Case | Rows | CPU s | Peak MB | Time, memory against a tenth of the rows |")
    print("|---|--:|--:|--:|--:|")
    passed = True
    for case, (name, most, make, _) in CASES.items():
        if not all(word in case for word in words):
            continue
        costs = []
        for rows in (most // 10, most):
            with tempfile.TemporaryDirectory() as folder:
                make(Path(folder, name), rows)
                command = [
                    sys.executable,
                    "-Wignore",
                    __file__,
                    "--measure",
                    case,
                    f"{folder}/{name}",
                ]
                costs.append(np.array(json.loads(subprocess.check_output(command))))
        growth = costs[1][:2] / np.maximum(costs[0][:2], SMALLEST)
        seconds, peak = costs[1][2:]
        good = growth.max() <= GROWTH and (
            most != SPIKES or (seconds < SECONDS and peak < MEGABYTES)
        )
        passed &= bool(good)
        print(
            f"| {case} | {most:,} | {seconds:.1f} | {peak:.0f} | "
            f"{growth[0]:.1f}, {growth[1]:.1f}{'' if good else ' (too much)'} |",
            flush=True,
        )
    return passed


if __name__ == "__main__":
    if sys.argv[1:2] == ["--measure"]:
        _measure(sys.argv[2], Path(sys.argv[3]))
    else:
        sys.exit(not main(sys.argv[1:]))

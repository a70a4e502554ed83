"""Ask sPyNNaker's virtual board, in a process that has its own home and no network."""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from neuromorph.backend import Obstacle
from neuromorph.compile.program import Program
from neuromorph.support.formatting import counted

from ...pynn.obstacles import input_obstacles
from ...pynn.wiring import projections, scales, synapse_rows
from ...pynn.writer import write_pynn

PATIENCE = 600  # Seconds.

_UNCHECKED = "The vendor's tool, sPyNNaker, did not check it"
_CONFIGURATION = """\
[Machine]
virtual_board = True
version = 5
width = 8
height = 8
machine_name = None
spalloc_server = None
remote_spinnaker_url = None
"""


def inspect(program: Program) -> Iterator[Obstacle | str]:
    """Yield what sPyNNaker makes of the export's first condition, or why it was not asked."""
    if obstacles := list(input_obstacles(program)):
        yield from obstacles
    elif not find_spec("spynnaker"):
        yield f"{_UNCHECKED}. To map it on a virtual board, install that: pip install sPyNNaker"
    else:
        with tempfile.TemporaryDirectory(prefix="neuromorph-") as folder:
            yield from _map(program, Path(folder))


def isolated(home: Path) -> dict[str, str]:
    """Set a folder up as a home whose board is virtual, and return the environment that uses it."""
    (home / ".spynnaker.cfg").write_text(_CONFIGURATION)
    kept = {k: v for k, v in os.environ.items() if not k.startswith(("SPALLOC", "GLOBAL_REPORTS"))}
    homes = dict.fromkeys(("HOME", "USERPROFILE", "TMPDIR"), str(home))
    others = dict.fromkeys(("XDG_CONFIG_HOME", "XDG_CONFIG_DIRS"), str(home / "config"))
    # Packages in the user's own home must still be found.
    return kept | homes | others | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}


def _map(program: Program, home: Path) -> Iterator[Obstacle | str]:
    write_pynn(program, home / "model.py")
    command = [sys.executable, str(Path(__file__).with_name("mapping.py"))]
    try:
        done = subprocess.run(
            command, cwd=home, env=isolated(home), input=b"", capture_output=True, timeout=PATIENCE
        )
    except subprocess.TimeoutExpired:
        yield f"{_UNCHECKED}: it had not finished after {PATIENCE} s."
        return
    if done.returncode:
        last = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        yield f"{_UNCHECKED}: it ended with status {done.returncode}. {last}"
        return
    answer = json.loads((home / "answer.json").read_text())
    if "refusal" in answer:
        problem = f"sPyNNaker could not map it on a virtual board ({answer['refusal']})"
        yield Obstacle("the network", problem, "Change what it names, or use a smaller network")
        return
    used = f"{counted(answer['cores'], 'core')} of {counted(answer['chips'], 'chip')}"
    yield f"sPyNNaker {answer['version']} mapped the first condition onto {used} of a virtual board."
    plan = program.plan
    parts = [
        [rows[:, 2] / scales(plan, p)[rows[:, 1].astype(int)] for _, rows in synapse_rows(plan, p)]
        for p in projections(plan)
    ]
    with np.load(home / "weights.npz") as back:
        # Rounding keeps the weights' order, so sorting pairs them.
        pairs = zip((np.sort(np.hstack(p)) for p in parts if p), back.values(), strict=True)
        errors = [
            np.abs(got - sent).max() / np.abs(sent).max() for sent, got in pairs if sent.any()
        ]
    if errors:
        yield f"Its rounding moved weights by up to {100 * max(errors):.2g}% of a projection's largest."

"""A program: map the model.py of this folder with sPyNNaker, and leave the answer beside it."""

from __future__ import annotations

import importlib
import json
import runpy
import sys
from pathlib import Path
from typing import Any

import numpy as np


def _stay_offline(event: str, arguments: tuple[Any, ...]) -> None:
    if event in ("socket.connect", "socket.sendto", "socket.sendmsg", "socket.getaddrinfo"):
        raise SystemExit("It tried to use the network, which a virtual board does not need.")


def _answer() -> dict[str, Any]:
    sim, script = importlib.import_module("spynnaker.pyNN"), runpy.run_path("model.py")
    duration = script["DURATION"] or 1000 * script["DT"]
    try:
        model = script["build"](sim, duration=duration)
        sim.run(duration)
    except Exception as error:  # The vendor's errors have no common base.
        return {"refusal": " ".join(f"{type(error).__name__}: {error}".split())[:400]}
    view = sim.SpynnakerDataView
    # The cores that the system keeps for itself belong to no population.
    places = [(p.x, p.y) for p in view.iterate_placemements() if p.vertex.app_vertex]
    np.savez("weights.npz", *(np.sort(model.synapses(name)[:, 2]) for name in model.projections))
    sim.end()
    return {
        "version": sim.__version__.split("!")[-1],
        "cores": len(places),
        "chips": len(set(places)),
    }


if __name__ == "__main__":
    sys.addaudithook(_stay_offline)
    Path("answer.json").write_text(json.dumps(_answer()))

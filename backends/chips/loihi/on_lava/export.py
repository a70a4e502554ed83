"""Write the stock Processes as a script for Lava, with the emulator's integers beside it."""

from __future__ import annotations

import shutil
from pathlib import Path

import numpy as np

from neuromorph.arrays import Array
from neuromorph.backend import Inputs
from neuromorph.compile.program import Program
from neuromorph.exchange.exporting import Exporter, Usage

from ..emulator import LoihiEngine
from . import LavaFixedBackend, stock_blueprint

_LOADING = """Load it with:
    import runpy
    from lava.magma.core.run_conditions import RunSteps
    from lava.magma.core.run_configs import Loihi2SimCfg
    graph = runpy.run_path({file!r})["build"]()
    my_source.s_out.connect(graph.inputs)
    graph.output.connect(my_sink.a_in)
    graph.neurons.run(RunSteps(steps), Loihi2SimCfg(select_tag="fixed_pt"))
Keep {data} beside the script. It needs no neuromorph, but Lava alone imports only on Python 3.10.
On later versions, get the same graph from neuromorph.backends.lava.loihi.lava_processes."""

_SWITCHING = """Learning starts switched on, and the script holds no schedule for it.
Before or between runs, switch it with:
    graph.set_learning({name!r}, False)"""


def write(program: Program, path: Path, consumer: str | None) -> Usage:
    """Write a copy of `graph.py`, and the blueprint that it reads."""
    plan, backend = program.plan, LavaFixedBackend()
    made = stock_blueprint(program, backend)
    arrays = {
        f"{kind}/{number}/{name}": value
        for kind in ("neurons", "connections")
        for number, part in enumerate(made[kind])
        for name, value in part.items()
    }
    shutil.copyfile(Path(__file__).with_name("graph.py"), path)
    np.savez_compressed(path.with_suffix(".npz"), groups=made["groups"], **arrays)

    def answer(counts: Array) -> Array:
        raster, nothing = np.zeros((len(counts), plan.n_neurons), bool), np.empty((len(counts), 0))
        found = LoihiEngine(backend.image(plan), True).advance(Inputs(0, counts, nothing, nothing))
        raster[found.steps, found.cells] = True
        return raster

    sizes = f"{len(made['neurons'])} of LIF and {len(made['connections'])} of connections"
    notes = [f"The step is {plan.dt:g} ms. The Processes are {sizes}."]
    notes.append(_LOADING.format(file=path.name, data=path.with_suffix(".npz").name))
    if plan.plastic:
        notes.append(_SWITCHING.format(name=plan.plastic[0].name))
    return Usage(notes, answer=None if plan.plastic else answer)


EXPORTER = Exporter(".py", write, ["loihi2"], data_suffix=".npz")

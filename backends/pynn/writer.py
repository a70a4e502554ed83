"""Program -> a PyNN script, and its arrays in a file beside it.

Users' names reach the script only as string literals, and never name a variable or an array.
"""

from __future__ import annotations

import inspect
import keyword
import textwrap
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from neuromorph.arrays import Array
from neuromorph.backend import Pathway, refuse, span
from neuromorph.compile.program import Program
from neuromorph.describe.equations.trees import names_in
from neuromorph.exchange.exporting import Exporter, Usage

from . import builder
from .cells import cell_type
from .losses import losses
from .obstacles import input_obstacles, plan_obstacles
from .rules import pair_rule, time_constant
from .stimuli import arrays, inputs_of
from .wiring import projections, receptors, scales, synapse_rows

_SCRIPT = '''\
"""A network for PyNN, exported by neuromorph. Keep its .npz file beside it.

{notes}
"""

import re
from pathlib import Path
from typing import Any

import numpy as np

DT = {dt!r}  # ms
DURATION = {duration!r}  # ms
{conditions}


def build(sim, condition=0, seed=0, duration=DURATION, **options):
    """Set up a new simulation in `sim`, build the network, and return it as a `Model`.

    What `sim` held before is discarded. `condition` is one of CONDITIONS, or its number. `seed`
    decides the Poisson spikes, and those with scheduled rates end at `duration` (ms). Further
    options go to ``sim.setup``.
    """
    condition = number_of(condition, CONDITIONS)
    model = Model(sim, DT, duration, seed=[seed, condition])
    model.setup(longest_delay={delay}, **options)
    with np.load(Path(__file__).with_suffix(".npz")) as data:
{body}
    return model


{builder}'''


def write_pynn(program: Program, path: Path, consumer: str | None = None) -> Usage:
    """Write the script and its data, or raise `UnsupportedError` with every obstacle."""
    plan = program.plan
    refuse("PyNN cannot express this network", [*plan_obstacles(plan), *input_obstacles(program)])
    draft, source = _Draft(program), inspect.getsource(builder)
    lost = ["What is lost or changed:", *(f"- {loss}" for loss in losses(program))]
    usage = _usage(program, path)
    wrapped = (textwrap.fill(line, 100, subsequent_indent="  ") for line in lost)
    script = _SCRIPT.format(
        notes="\n".join([usage, "", *wrapped]).replace("\\", "\\\\").replace('"""', r"\"\"\""),
        dt=float(plan.dt),
        duration=program.duration and float(program.duration),
        conditions=_wrap("CONDITIONS = [", (repr(str(c.name)) for c in program.conditions), "]", 0),
        delay=plan.max_delay,
        body="\n".join(draft.lines()),
        builder=source[source.index("class Model") :],
    )
    path.write_text(script, encoding="utf-8")
    np.savez_compressed(path.with_suffix(".npz"), **draft.data)
    return Usage([f"Its data is in {path.with_suffix('.npz').name}. Load it with:", usage, *lost])


EXPORTER = Exporter(".py", write_pynn, ["pynn", "spinnaker"], data_suffix=".npz")


def _usage(program: Program, path: Path) -> str:
    load = f"from {path.stem} import build"
    if not path.stem.isidentifier() or keyword.iskeyword(path.stem) or path.suffix != ".py":
        load = f"import runpy; build = runpy.run_path({path.name!r})['build']"
    duration = f"{program.duration or 1000:.12g}"
    lines = (
        "import pyNN.spiNNaker as sim  # or pyNN.nest, or pyNN.brian2",
        load,
        f"groups = build(sim, condition=0, seed=0, duration={duration})  # This calls sim.setup.",
        f"sim.run({duration})",
        f"spikes = groups[{str(next(iter(program.plan.populations)))!r}].get_data('spikes')",
        "sim.end()",
    )
    return "\n".join(f"    {line}" for line in lines)


def _wrap(head: str, items: Iterable[str], tail: str, indent: int = 8) -> str:
    """Lay out a call or a list, on one line if that is short enough."""
    margin, items = " " * indent, list(items)
    if len(line := f"{margin}{head}{', '.join(items)}{tail}") <= 100:
        return line
    rows = [f"{margin}   "]
    for item in items:
        if len(rows[-1]) + len(item) > 98 and rows[-1].strip():
            rows.append(f"{margin}   ")
        rows[-1] += f" {item},"
    return "\n".join([margin + head, *rows, margin + tail])


class _Draft:
    """The body of `build`, and the arrays that it reads."""

    def __init__(self, program: Program) -> None:
        self._program, self._plan = program, program.plan
        self.data: dict[str, Any] = {}

    def lines(self) -> Iterator[str]:
        for number, (name, cells) in enumerate(self._plan.groups.items()):
            key, head = f"group{number}", [repr(str(name)), str(len(cells))]
            if name in self._plan.sources:
                yield _wrap("model.source(", [*head, *self._input(name, key, "rates")], ")")
            else:
                arguments = [*head, *self._cell(name, key), *self._input(name, key, "current")]
                yield _wrap("model.population(", arguments, ")")
        for number, pathway in enumerate(projections(self._plan)):
            ends = (self._plan.locate(cells.start)[0] for cells in (pathway.pre, pathway.post))
            head = [repr(str(name)) for name in (pathway.name, *ends)]
            for receptor, rows in synapse_rows(self._plan, pathway):
                key = f"projection{number}_{receptor}"
                arguments = [*head, repr(receptor), self._stored(key, rows)]
                if np.any(pathway.gain != 1):
                    arguments += self._keywords(key, {"scale": scales(self._plan, pathway)})
                yield _wrap(
                    "model.connect(", [*arguments, *self._plastic(pathway, key, receptor)], ")"
                )

    def _cell(self, name: str, key: str) -> list[str]:
        plan, own = self._plan, span(self._plan.populations[name])
        if model := plan.models.get(name):
            dynamics = model.dynamics
            used = names_in(*dynamics.derivatives.values(), *(x for _, x in dynamics.reset))
            values: dict[str, Any] = {k: v for k, v in model.parameters.items() if k in used}
            values |= {f"{k}_init": v for k, v in model.initial.items()}
        else:
            fields = ("c_m", "tau_m", "v_rest", "v_reset", "v_threshold", "v_init")
            values = {field: getattr(plan.neurons, field)[own] for field in fields}
        values["refractory"] = (plan.neurons.refractory[own] * plan.dt).round(9)
        for receptor, synapses in receptors(plan, name).items():
            for each in synapses:
                given = dict(vars(each))
                if rise := plan.rises.get(each):
                    peak = given["tau_rise"]
                    given = {"tau": rise.tau_rise, "peak": peak, "reversal": given["reversal"]}
                values |= {f"{k}_{receptor}": v for k, v in given.items() if v is not None}
        return [repr(cell_type(plan, name)), *self._keywords(key, values)]

    def _input(self, name: str, key: str, quantity: str) -> list[str]:
        each = [arrays(given, quantity, self._plan.dt) for given in inputs_of(self._program, name)]
        if len(each) > 1:
            self.data |= {f"{key}_{k}_{n}": a for k, one in enumerate(each) for n, a in one.items()}
            return [f"**stimulus(data, {key!r}, condition)"]
        if "steps" in each[0]:
            return [f"{n}={self._stored(f'{key}_{n}', a)}" for n, a in each[0].items()]
        return self._keywords(key, each[0])

    def _plastic(self, pathway: Pathway, key: str, receptor: str) -> list[str]:
        dt = self._plan.dt
        if pathway.learning and (rule := pair_rule(pathway.learning, dt)):
            return [_wrap("stdp=dict(", self._keywords(key, rule._asdict()), ")", 12).lstrip()]
        if not (release := pathway.release):
            return []
        negative = pathway.wiring.weights < 0
        chosen = negative == (receptor == "inhibitory") if negative.any() else slice(None)
        values = {
            "release": release.fraction[chosen],
            "tau_recovery": time_constant(release.recovery_decay, dt),
            "tau_facilitation": time_constant(release.facilitation_decay, dt),
        }
        return [_wrap("short_term=dict(", self._keywords(key, values), ")", 12).lstrip()]

    def _keywords(self, key: str, values: Mapping[str, Any]) -> list[str]:
        """Write a number that all cells share, and store any other array."""
        return [
            f"{name}={array.flat[0].item()!r}"
            if (array == array.flat[0]).all()
            else f"{name}={self._stored(f'{key}_{name}', array)}"
            for name, array in zip(values, map(np.asarray, values.values()), strict=True)
        ]

    def _stored(self, key: str, array: Array) -> str:
        self.data[key] = array
        return f"data[{key!r}]"

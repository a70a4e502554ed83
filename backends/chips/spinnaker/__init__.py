"""SpiNNaker 1: its limits, with their source. We do not emulate it."""

from __future__ import annotations

from collections.abc import Iterator

from neuromorph.backend import Backend, Chip, Core, Engine, Limit, Obstacle, Plan
from neuromorph.errors import UnavailableError

from ...pynn.cells import cell_type, family, shapes
from ...pynn.obstacles import EXTRAS, plan_obstacles
from ...pynn.rules import pair_rule
from ...pynn.wiring import onto
from .virtual import inspect

_NEURONS_A_CORE = 256


class _Board(Backend):
    """Knows what sPyNNaker cannot express, and runs nothing."""

    name = "spinnaker"
    extras = EXTRAS

    def version(self) -> str:
        raise UnavailableError("We do not run SpiNNaker. Export the network for pynn instead.")

    def obstacles(self, plan: Plan) -> list[Obstacle]:
        return [*plan_obstacles(plan), *_lacking(plan)]

    def build(self, plan: Plan) -> Engine:
        raise UnavailableError(self.version())


def _lacking(plan: Plan) -> Iterator[Obstacle]:
    if abs(plan.dt * 1000 - round(plan.dt * 1000)) > 1e-6:
        yield Obstacle("the step", "SpiNNaker's is a whole number of microseconds", "Round dt")
    for name, cells in plan.populations.items():
        pathways = onto(plan, name)
        yield from (Obstacle(f"population {name!r}", *x) for x in _of_cell(plan, name))
        if len({pair_rule(p.learning, plan.dt) for p in pathways if p.learning} - {None}) > 1:
            problem = "sPyNNaker takes one STDP rule for all projections onto a population"
            yield Obstacle(f"population {name!r}", problem, "Give them the same rule")
        # A core has 2^14 slots for its cells, two receptors and delays. Relays add 8 times as many.
        bits = max((min(len(cells), _NEURONS_A_CORE) - 1).bit_length(), 1)
        longest = 9 * 2 ** (13 - bits) - 1
        for pathway in pathways:
            subject = f"projection {pathway.name!r}"
            if pathway.release:
                yield Obstacle(
                    subject, "sPyNNaker has no short-term plasticity", "Remove short_term"
                )
            if (steps := pathway.wiring.delays.max()) > longest:
                problem = f"its delay is {steps:,} steps, and sPyNNaker takes {longest:,} here"
                yield Obstacle(subject, problem, "Shorten it, or use a larger dt")


def _of_cell(plan: Plan, name: str) -> Iterator[tuple[str, str]]:
    cell, kind = family(plan, name), cell_type(plan, name)
    if cell in ("AdEx", "TraubMiles"):
        yield f"sPyNNaker has no {cell} cell", "Use nm.LIF or nm.Izhikevich, or run it on NEST"
    elif cell == "Izhikevich" and "Jump" in shapes(plan, name):
        yield "sPyNNaker's Izhikevich cell takes currents, and no jumps", "Use nm.Current"
    elif kind == "IF_cond_alpha":
        yield "sPyNNaker has no alpha conductance", "Use nm.Conductance"
    elif kind == "IF_curr_alpha":
        yield "sPyNNaker's alpha currents do not add up as ours do", "Use nm.Current"


SPINNAKER = Chip(
    "SpiNNaker",
    [
        Limit(
            "cores (estimate)",
            48 * 17,
            "SpiNNMachine 7.4.1: a SpiNN-5 board has 48 chips of 18 cores, one of them a monitor",
            "Use fewer cells or sparser projections, or export it for a machine of several boards",
        )
    ],
    backend=_Board(),
    emulated=False,
    core=Core(123_469_792 // 17, neuron_bytes=64, synapse_bytes=4, neurons=_NEURONS_A_CORE),
    notes=[
        f"A core takes {_NEURONS_A_CORE} neurons and a 17th of its chip's memory. Sources and long "
        "delays need further cores.",
        "Obstacles are those of PyNN export and of sPyNNaker 7.4.1. Your own C code can do more.",
    ],
    inspect=inspect,
)

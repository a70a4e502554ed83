"""What an exported network does otherwise than ours."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from neuromorph.backend import Pathway
from neuromorph.compile.program import Program
from neuromorph.describe.signals import Schedule
from neuromorph.describe.stimuli import SpikeTimes
from neuromorph.describe.synapses import Jump

from .cells import family, shapes
from .stimuli import inputs_of
from .wiring import conducts, projections


def losses(program: Program) -> Iterator[str]:
    """Yield a sentence or two for each difference that concerns this network."""
    plan, dt, pathways = program.plan, program.plan.dt, projections(program.plan)
    fed = [each for name in plan.sources for each in inputs_of(program, name)]
    cells = {name: family(plan, name) for name in plan.populations}
    if program.network.method == "euler":
        yield (
            "PyNN integrates leaky cells and synapses exactly, not by Euler's rule. Time constants, "
            "capacitances and weights are converted, which keeps the decay in a step, the steady "
            "state and a spike's charge."
        )
    if any(conducts(p.synapse) for p in pathways):
        yield "No conversion is exact for conductances: expect the same rates, not the same spikes."
    if plan.rises:
        yield "Alpha synapses run on NEST only."
        if program.network.method == "euler":
            yield 'An alpha pulse keeps its charge, but not quite its shape. method="exact" keeps both.'
    if izhikevich := [name for name, cell in cells.items() if cell == "Izhikevich"]:
        yield (
            "Whatever their method here, NEST integrates Izhikevich cells by Euler's rule, and "
            "SpiNNaker by the midpoint rule with a longer step after a spike. Brian2 is refused."
        )
        received = {x for name in izhikevich for x in shapes(plan, name)}
        if "Jump" in received:
            yield "Jumps onto Izhikevich cells run on NEST only."
        if "Current" in received:
            yield "Current synapses onto Izhikevich cells run on SpiNNaker only."
    if adaptive := sorted({cell for cell in cells.values() if cell in ("AdEx", "TraubMiles")}):
        yield (
            f"{' and '.join(adaptive)} cells run on NEST only, which integrates them with an adaptive "
            "step. Their spikes drift from ours by our own error, which shrinks with dt."
        )
    if "TraubMiles" in adaptive:
        yield (
            "NEST ignores the v_threshold of TraubMiles cells. It sends a spike just after each peak "
            "above v_t + 30 mV, so later than we do, and at most one in 2 ms."
        )
    yield (
        "SpiNNaker rounds weights to 16 bits, and other values to multiples of 1/32768. So that less "
        "is lost, leaky cells without conductances get a larger capacitance there, and currents to "
        "match. The board may also saturate, or drop spikes under load."
    )
    yield f"NEST dates every spike {dt:g} ms later, at the end of its step."
    if late := [p for p in pathways if not (isinstance(p.synapse, Jump) or p.wiring.delays.all())]:
        yield f"On NEST a delay of 0 becomes {dt:g} ms, in {_names(late)}."
    if any(isinstance(p.synapse, Jump) for p in pathways):
        yield "Brian2 drops a jump that arrives in the first step in which a cell is free after a spike."
    if np.any([np.ptp(plan.neurons.refractory[own]) for own in plan.populations.values()]):
        yield "Brian2 refuses refractory periods that differ within a population."
    if any(isinstance(x, Schedule) for name in plan.driven for x in inputs_of(program, name)):
        yield f"On NEST a change of current at {dt:g} ms comes a step late."
    if not all(isinstance(each, SpikeTimes) for each in fed):
        yield "Poisson spikes have the same rates, but other random numbers than in neuromorph."
    if any(isinstance(each, Schedule) for each in fed):
        yield "PyNN has no scheduled rate, so build draws those spikes in advance, up to its duration."
    if fed:
        yield (
            "On NEST a source's spike in the first step comes in the second, and a constant rate "
            "starts 1 ms and a step late. Brian2 emits at most one spike of a cell in a step, so "
            "fast sources are more regular there, and it refuses rates of a spike a step or more."
        )
    if learning := [p for p in pathways if p.learning]:
        shift = (2 * max(int(p.wiring.delays.max()) for p in learning) + 1) * dt
        yield (
            f"NEST and SpiNNaker count delays as dendritic, so the STDP window of {_names(learning)} "
            f"moves by up to {shift:g} ms towards potentiation; its areas are kept. They update a "
            "weight only at its sender's spikes, so one that is read back lacks the pairs since then."
        )
        yield (
            "A spike transmits the weight after its own depression, not before. NEST refuses a w_min "
            "above 0, Brian2 multiplicative STDP, and SpiNNaker two rules onto one population."
        )
    if releasing := [p for p in pathways if p.release]:
        yield (
            f"The short-term plasticity of {_names(releasing)} runs on NEST only. Resources recover "
            "there only once the synapse has decayed, so tau_recovery is shortened by its tau, which "
            "keeps their mean time away."
        )
    if any(p.pre.start >= plan.n_neurons for p in plan.plastic):
        yield "For plasticity on NEST, several spikes of a source cell in one step count as one."
    if plan.probes or program.weight_strides:
        yield "Only spikes are recorded. Ask PyNN for voltages with a population's record method."


def _names(pathways: list[Pathway]) -> str:
    more = f" and {len(pathways) - 3} more" * (len(pathways) > 3)
    return ", ".join(repr(p.name) for p in pathways[:3]) + more

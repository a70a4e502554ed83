"""The rewriting steps for what a cell does at a spike, and for the floor of its voltage."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from neuromorph.describe.connectors import OneToOne
from neuromorph.describe.neurons import LIF
from neuromorph.describe.synapses import Current, Jump
from neuromorph.porting.abilities import Abilities
from neuromorph.porting.draft import Cells, Draft, Link, named

_BUSIEST = 0.8  # Spikes in a step.


def refractory_period(draft: Draft, chip: Abilities) -> Iterator[str]:
    """Lower the reset by as far as a cell that is driven to its threshold climbs in that time."""
    found = {name: c for name, c in draft.leaky.items() if c.neuron.refractory.any()}
    if not found:
        return
    if chip.takes(refractory=2):
        for cells in found.values():
            cells.change(refractory=np.rint(cells.neuron.refractory / draft.dt) * draft.dt)
        return
    for cells in found.values():
        cell = cells.neuron
        depth = (cell.v_threshold - cell.v_reset) * np.exp(
            np.minimum(cell.refractory / cell.tau_m, 3)
        )
        cells.change(refractory=0, v_reset=cell.v_threshold - depth)
    yield f"The refractory period of {named(found)} became a lower reset, which takes as long."


def several_spikes(draft: Draft, chip: Abilities) -> Iterator[str]:
    """Let one spike stand for several, until even the busiest cells need only one in a step."""
    found = {name: c for name, c in draft.leaky.items() if c.neuron.reset == "multiple"}
    for name, cells in found.items() if found and not chip.takes(reset="multiple") else ():
        cell, factor = cells.neuron, max(cells.busiest * draft.dt / 1000 / _BUSIEST, 1)
        top = cell.v_reset + factor * (cell.v_threshold - cell.v_reset)
        cells.change(reset="subtract", v_threshold=top)
        cells.rate /= factor
        for link in (link for link in draft.links if link.pre == name):
            link.scale(factor)
        yield f"The cells of {name!r} spike at most once in a step, and a spike stands for {factor:.2g}."


def reset(draft: Draft, chip: Abilities) -> Iterator[str]:
    """Give each cell the kind of reset that the chip has."""
    cells = draft.leaky
    if chip.always_subtracts:
        if found := [name for name, c in cells.items() if c.neuron.reset == "value"]:
            for name in found:
                cells[name].change(reset="subtract")
            yield f"The reset of {named(found)} now subtracts, as the chip's always does."
    elif not chip.takes(reset="subtract"):
        for name in (found := [n for n, c in cells.items() if c.neuron.reset != "value"]):
            _subtract_by_synapse(draft, name)
        if found:
            yield (
                f"The cells of {named(found)} keep their voltage in their synaptic current, and "
                "subtract the threshold from it through a synapse onto themselves. Their input "
                "acts at once, with the same charge."
            )


def start(draft: Draft, chip: Abilities) -> Iterator[str]:
    """Start cells at their reset, on a chip that can start them nowhere else."""
    found = {name: c for name, c in draft.leaky.items() if np.any(c.v_init != c.neuron.v_reset)}
    if found and not chip.takes(v_reset=-55):
        for cells in found.values():
            cells.v_init = cells.neuron.v_reset
        yield f"The cells of {named(found)} now start at their reset."


def _subtract_by_synapse(draft: Draft, name: str) -> None:
    """A reset clears the voltage but not the current. So the current becomes what integrates."""
    cells, dt = draft.populations[name], draft.dt
    cell, links = cells.neuron, draft.onto(name)
    if any(x.plasticity or not isinstance(x.synapse, Current | Jump) for x in links):
        cells.change(reset="value")
        return
    tau, c_m = min(float(np.mean(cell.tau_m)), 2048 * dt), float(np.mean(cell.c_m))
    for link in links:
        draft.as_current(link, dt)
        link.synapse = Current(tau)
    steady = (
        cell.current * np.minimum(cell.tau_m, tau) / cell.c_m
        if isinstance(cell.current, np.ndarray)
        else 0
    )
    changing = 0 if isinstance(cell.current, np.ndarray) else cell.current
    cells.change(tau_m=dt, c_m=c_m, v_rest=cell.v_rest + steady, current=changing, reset="value")
    gap = np.broadcast_to(cell.v_threshold - cell.v_reset, cells.size)
    weights = -gap * (1 - dt / tau) * c_m / dt
    own = Link(
        draft.unused(f"{name} reset"), name, name, Current(tau), weights, weights.mean(), OneToOne()
    )
    draft.links.append(replace(own, tuned=False))


def floor(draft: Draft, chip: Abilities) -> Iterator[str]:
    """Give cells that integrate in their current a mirror image, which lifts them when they sink."""
    found = {name: c for name, c in draft.leaky.items() if c.neuron.v_min is not None}
    for name, cells in found.items() if found and not chip.takes(v_min=-90) else ():
        cell, links = cells.neuron, draft.onto(name)
        cells.change(v_min=None)
        if not (links and np.all(cell.tau_m == draft.dt) and not any(x.plasticity for x in links)):
            yield f"The voltage of {name!r} has no floor any more."
            continue
        mirror, lift = (
            draft.unused(f"{name} floor"),
            (cell.v_reset - cell.v_min) / 2 + np.zeros(cells.size),
        )
        lift = np.maximum(lift, (cell.v_threshold - cell.v_reset) / 4)
        top = cell.v_reset - cell.v_min + lift / 2
        neuron = LIF(
            c_m=cell.c_m,
            tau_m=draft.dt,
            v_rest=cell.v_reset - cell.v_rest,
            v_reset=0,
            v_threshold=top,
        )
        draft.populations[mirror] = Cells(cells.size, neuron, 0, kind=mirror, added=True)
        weights = lift * cell.c_m / draft.dt
        lifting = Link(
            draft.unused(f"{mirror}->{name}"),
            mirror,
            name,
            links[0].synapse,
            weights,
            0,
            OneToOne(),
        )
        draft.links.append(lifting)
        for link in (*links, lifting):
            link.tuned = False  # The two must stay each other's image.
            draft.links.append(image := replace(link, name=draft.unused(link.name), post=mirror))
            image.scale(-1)
        yield (
            f"The floor of {name!r} became the cells {mirror!r}, "
            "which lift a voltage that sinks below it."
        )

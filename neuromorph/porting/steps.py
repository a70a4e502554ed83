"""The rewriting steps. Each removes one kind of obstacle from a draft, and says what it changed."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from neuromorph.describe.connectors import OneToOne
from neuromorph.describe.synapses import NMDA, Conductance, Current, Jump, Synapse
from neuromorph.porting import currents, delays, relays, resets, sizes
from neuromorph.porting.abilities import Abilities
from neuromorph.porting.draft import Cells, Draft, Link, named

Step = Callable[[Draft, Abilities], Iterator[str]]


def rewrite(draft: Draft, chip: Abilities) -> list[str]:
    """Apply every step, and return the changes in words."""
    steps: list[Step] = [
        currents.white_noise,
        currents.changing,
        sizes.coarser_step,
        sizes.smaller_pools,
        _conductances,
        _one_time_constant,
        _nmda,
        resets.refractory_period,
        resets.several_spikes,
        resets.reset,
        resets.floor,
        resets.start,
        delays.too_long,
        sizes.step_that_rounds_well,
        _recordings,
    ]
    return [change for step in steps for change in step(draft, chip)]


def _shunt(cells: Cells, conductance: float, dt: float) -> None:
    """Add a constant conductance in nS, whose reversal is the mean voltage, to the leak."""
    cell = cells.neuron
    leak = cell.c_m / cell.tau_m
    total = np.clip(leak + conductance, leak / 4, cell.c_m / dt)
    cells.change(tau_m=cell.c_m / total, v_rest=cells.v + (cell.v_rest - cells.v) * leak / total)


def _conductances(draft: Draft, chip: Abilities) -> Iterator[str]:
    """Linearise ``g (E - v)`` around the mean voltage and the mean conductance."""
    found = [x for x in draft.links if isinstance(x.synapse, Conductance) and not x.plasticity]
    if not found or chip.conductances:
        return
    for link in found:
        cells, synapse = draft.populations[link.post], link.synapse
        assert isinstance(synapse, Conductance)
        _shunt(cells, link.total * synapse.tau * draft.group(link.pre).rate / 1000, draft.dt)
        link.synapse = Current(synapse.tau)
        link.scale(synapse.reversal - cells.v)
    yield (
        f"The conductances onto {named(x.post for x in found)} became currents at each "
        "population's mean voltage, and their mean was added to the leak."
    )


def _lasting(synapse: Synapse, dt: float) -> float:
    return synapse.tau if isinstance(synapse, Current) else dt


def _one_time_constant(draft: Draft, chip: Abilities) -> Iterator[str]:
    """Keep the time constant of the fastest strong fluctuations, which set how a cell responds."""
    for name in draft.leaky:
        links = [x for x in draft.onto(name) if isinstance(x.synapse, Current | Jump)]
        kinds = {link.synapse for link in links}
        several = len(kinds) > 1 and not (len(kinds) == 2 and chip.several_currents)
        if not (several or (Jump() in kinds and not chip.takes(Jump()))):
            continue

        def variance(link: Link) -> float:
            senders = 1 if link.connect == OneToOne() else draft.group(link.pre).size
            rate = senders * max(draft.group(link.pre).rate, 1e-9)
            return np.inf if link.plasticity else draft.drive(link) ** 2 / rate

        noisy = [x for x in links if variance(x) >= max(map(variance, links)) / 10]
        tau = min(_lasting(link.synapse, draft.dt) for link in noisy)
        for link in links:
            draft.as_current(link, tau)
        yield f"All synapses onto {name!r} became currents of {tau:g} ms with the same charge."


def _nmda(draft: Draft, chip: Abilities) -> Iterator[str]:
    found = [x for x in draft.links if isinstance(x.synapse, NMDA)]
    found = [
        x for x in found if x.uniform and x.connect != OneToOne() and x.pre in draft.populations
    ]
    if not found or chip.nmda:
        return
    made: dict[tuple[str, NMDA], tuple[str, relays.Relay]] = {}
    for link in found:
        synapse, sender, cells = (
            link.synapse,
            draft.populations[link.pre],
            draft.populations[link.post],
        )
        assert isinstance(synapse, NMDA)
        if (link.pre, synapse) not in made:
            made[link.pre, synapse] = _add_relay(
                draft, link.pre, synapse, inverted=chip.conductances
            )
        name, relay = made[link.pre, synapse]

        def unblocked(v: float, synapse: NMDA = synapse) -> float:
            block = synapse.mg * np.exp(-NMDA.BLOCK_SLOPE * v) / NMDA.BLOCK_MG
            return float((synapse.reversal - v) / (1 + block))

        current = link.total * unblocked(cells.v)  # With all gates open.
        shunt = link.total * (unblocked(cells.v - 0.5) - unblocked(cells.v + 0.5))
        _shunt(cells, shunt * float(relays.opening(synapse, sender.rate)), draft.dt)
        cells.inject(current * relay.widest)
        draft.links.remove(link)
        fast = _fastest(draft, link.post)
        force = fast.reversal - cells.v if isinstance(fast, Conductance) else 1
        total = -current * relay.slope * 1000 / fast.tau / force
        if isinstance(fast, Conductance):  # The original had no such shunt.
            _shunt(cells, -total * fast.tau * relay.cells.rate / 1000, draft.dt)
        draft.links.append(
            Link(
                link.name,
                name,
                link.post,
                fast,
                total / relay.cells.size,
                total,
                own=link.pre == link.post,
            )
        )
    yield (
        f"The NMDA synapses became relay populations ({named(name for name, _ in made.values())}), "
        "whose rates follow the slow and saturating gates."
    )


def _fastest(draft: Draft, name: str) -> Current | Conductance:
    """Return the synapse onto a population through which a relay can excite it most directly."""
    kinds = [x.synapse for x in draft.onto(name)]
    v = draft.populations[name].v
    usable = [
        s
        for s in kinds
        if isinstance(s, Current) or (isinstance(s, Conductance) and s.reversal > v)
    ]
    return min(usable, key=lambda s: s.tau, default=Current(2 * draft.dt))


def _add_relay(draft: Draft, pre: str, synapse: NMDA, inverted: bool) -> tuple[str, relays.Relay]:
    sender = draft.populations[pre]
    relay, name = relays.design(synapse, sender, draft.dt), draft.unused(f"{pre} gates")
    draft.populations[name], total = relay.cells, relay.per_hertz * 1000 / relay.tau
    own = Link(
        draft.unused(f"{pre}->{name}"), pre, name, Current(relay.tau), total / sender.size, total
    )
    draft.links.append(own)
    if not inverted:
        return name, relay
    # A conductance cannot be negative, so a second stage turns the relay's rate the right way up.
    stage, second = relays.inverse(relay, draft.dt), draft.unused(f"{pre} open gates")
    draft.populations[second], total = stage.cells, stage.per_hertz * 1000 / stage.tau
    link = Link(
        draft.unused(f"{name}->{second}"),
        name,
        second,
        Current(stage.tau),
        total / relays.SIZE,
        total,
    )
    draft.links.append(replace(link, tuned=False))
    return second, stage


def _recordings(draft: Draft, chip: Abilities) -> Iterator[str]:
    for asked in draft.original.network.recordings:
        if not draft.can_record(asked):
            what = f"{asked.variable!r} of {asked.cells.group.name!r}"
            gone = f"{asked.synapse} is" if asked.synapse else "those cells are"
            yield f"A recording of {what} was removed, as {gone} gone."

"""The rewriting step for delays that a chip cannot hold."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterator

import numpy as np

from neuromorph.describe.connectors import OneToOne
from neuromorph.describe.neurons import LIF
from neuromorph.describe.stimuli import Poisson
from neuromorph.describe.synapses import Current
from neuromorph.porting.abilities import Abilities
from neuromorph.porting.draft import Cells, Draft, Link, named


def too_long(draft: Draft, chip: Abilities) -> Iterator[str]:
    """Pass spikes through cells that repeat them later; or, if the chip has no delays, remove those."""
    found, dt = [x for x in draft.links if np.max(x.delay) > 0], draft.dt
    needed = max((round(np.max(x.delay) / dt) for x in found), default=0)
    if not needed or chip.takes(Current(4), delay=needed):
        return
    most = bisect_left(range(1, needed), True, key=lambda k: not chip.takes(Current(4), delay=k))
    if not most:
        for link in found:
            link.delay = 0.0
        yield f"The delays of {named(x.name for x in found)} were removed."
        return
    relayed, echoes = [], dict[str, str]()
    for link in (x for x in found if _can_be_repeated(draft, x)):
        link.own |= link.pre == link.post
        while round(link.delay / dt) > most:
            if link.pre not in echoes:
                echoes[link.pre] = _add_echo(draft, link.pre, most * dt)
            link.pre, link.delay = echoes[link.pre], max(link.delay - (most + 1) * dt, 0.0)
            relayed.append(link.name)
    if relayed:
        yield (
            f"The delays of {named(relayed)} now pass through cells that repeat each spike "
            f"{(most + 1) * dt:g} ms later ({named(echoes.values())})."
        )


def _can_be_repeated(draft: Draft, link: Link) -> bool:
    """A cell fires once in a step at most, and a rule needs the times at which spikes were sent."""
    stimuli = draft.sources[link.pre].stimuli if link.pre in draft.sources else []
    several = any(
        isinstance(x, Poisson)
        or len({*zip(x.indices, np.rint(x.times / draft.dt), strict=True)}) < len(x.times)
        for x in stimuli
        if x
    )
    return isinstance(link.delay, float) and not (several or link.plasticity)


def _add_echo(draft: Draft, pre: str, delay: float) -> str:
    """Add cells that fire in the step in which a spike of `pre` reaches them."""
    name, sender, dt = draft.unused(f"{pre} echo"), draft.group(pre), draft.dt
    neuron = LIF(c_m=dt, tau_m=dt, v_rest=0, v_threshold=1)
    draft.populations[name] = Cells(
        sender.size, neuron, 0, rate=sender.rate, kind=f"{sender.kind} echo", added=True
    )
    own = draft.unused(f"{pre}->{name}")
    draft.links.append(Link(own, pre, name, Current(dt), 2.0, 2.0, OneToOne(), delay, tuned=False))
    return name

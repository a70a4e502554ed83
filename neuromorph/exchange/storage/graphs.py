"""A network and its conditions as records: the arguments of the calls that would build them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from neuromorph.describe.conditions import Condition
from neuromorph.describe.network import Network
from neuromorph.describe.signals import signal
from neuromorph.exchange.storage.codec import Decoder, Record
from neuromorph.exchange.storage.container import Contents

_PROJECTION = (
    "name pre post synapse weights connect delay plasticity learning reward short_term keep_zeros "
    "release_probability"
)


def describe_network(network: Network) -> Record:
    """Return all that makes a network."""
    return Record(
        dt=network.dt,
        seed=network.seed,
        method=network.method,
        populations=[
            Record(
                name=p.name,
                size=p.size,
                neuron=p.stochastic or p.neuron,
                v_init=p.v_drawn or p.v_init,
            )
            for p in network.populations.values()
        ],
        sources=[_fields(s, "name size stimulus") for s in network.sources.values()],
        projections=[_fields(p, _PROJECTION) for p in network.projections.values()],
        recordings=[_fields(r, "cells variable synapse every") for r in network.recordings],
        weight_recordings=[
            Record(projection=name, every=every)
            for name, every in network.weight_recordings.items()
        ],
    )


def describe_conditions(network: Network, conditions: Sequence[Condition]) -> list[Condition]:
    """Return the conditions with their currents, which may carry units, as plain numbers."""

    def plain(name: str, given: Any) -> Any:
        return signal(given, "pA", f"{name}: current") if name in network.populations else given

    return [
        replace(c, stimuli={name: plain(name, given) for name, given in c.stimuli.items()})
        for c in conditions
    ]


def rebuild(contents: Contents) -> dict[str, Any]:
    """Decode a file's document. Its network is built, and so checked, as a user's would be."""
    rest = dict(contents.document)
    described = rest.pop("network")
    network = Network(described["dt"], described["seed"], method=described["method"])
    decode = Decoder(contents.arrays, network).decode
    calls: dict[str, Any] = {
        "populations": network.population,
        "sources": network.source,
        "projections": network.project,
        "recordings": network.record,
        "weight_recordings": network.record_weights,
    }
    for part, add in calls.items():
        for arguments in described[part]:
            add(**decode(arguments))
    return {"network": network, **decode(rest)}


def _fields(item: object, names: str) -> Record:
    return Record({name: getattr(item, name) for name in names.split()})

"""Reads spikes, voltages and currents out of NEST, in our units and our numbering of steps."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from neuromorph.arrays import Array, Floats
from neuromorph.backend import Outputs, Plan, Probe, indices
from neuromorph.describe.synapses import Current

from .circuit import Circuit
from .constants import Constants
from .ranks import Ranks


class Meters:
    """NEST's recording devices for one circuit.

    NEST's voltage at the time t is ours of step t - 1, and its current then acts in our step t. A
    multimeter delivers the time t only in the next step, so the last voltage is read from the cells.
    """

    def __init__(
        self,
        nest: Any,
        plan: Plan,
        populations: Sequence[Constants],
        circuit: Circuit,
        ranks: Ranks,
    ) -> None:
        self._plan, self._ranks = plan, ranks
        self._local = np.flatnonzero(circuit.local)
        self._nodes = nest.NodeCollection((self._local + 1).tolist())
        self._spikes = nest.Create("spike_recorder")
        nest.Connect(circuit.neurons, self._spikes)
        self._probes = [_Meter(nest, probe, populations) for probe in plan.probes]
        self._last = _Meter(nest, Probe("i_syn", indices(range(plan.n_neurons))), populations)

    def expect(self, steps: range) -> None:
        """Get ready for a block."""
        self._last.skip_to(steps[-1])

    def read(self, steps: range) -> Outputs:
        """Return what happened in the block that has just run."""
        plan, ranks, traces = self._plan, self._ranks, []
        found = self._nodes.get("V_m") if len(self._local) else []
        final = ranks.gather({"cells": self._local, "v": np.atleast_1d(found)})
        v = final["v"][np.argsort(final["cells"])] + plan.neurons.v_rest
        for probe, meter in zip(plan.probes, self._probes, strict=True):
            trace = meter.read(steps, ranks)
            if probe.variable == "v":
                trace = np.vstack([trace[1:] + plan.neurons.v_rest[probe.cells], v[probe.cells]])
            traces.append(trace)
        spikes = _take(self._spikes, (), ranks)
        when, cells = (spikes[key].astype(np.int64) - 1 for key in ("times", "senders"))
        order = np.lexsort((cells, when))
        return Outputs(
            steps=when[order].astype(np.int32),
            cells=cells[order].astype(np.int32),
            traces=traces,
            v=v,
            i_syn=self._last.read(steps[-1:], ranks)[0],
        )


class _Meter:
    """One probe, as a multimeter for each population that has something to add to it."""

    def __init__(self, nest: Any, probe: Probe, populations: Sequence[Constants]) -> None:
        self._cells = probe.cells
        self._devices: list[tuple[Any, int, Mapping[str, Floats]]] = []
        for population in populations:
            first, stop = population.cells.start, population.cells.stop
            cells = probe.cells[(probe.cells >= first) & (probe.cells < stop)]
            if len(cells) and (units := _units(probe, population)):
                device = nest.Create("multimeter", {"interval": 1.0, "record_from": list(units)})
                nest.Connect(device, nest.NodeCollection((cells + 1).tolist()))
                self._devices.append((device, first, units))

    def skip_to(self, time: int) -> None:
        for device, _, _ in self._devices:
            device.set(start=max(time - 1.0, 0.0))

    def read(self, times: range, ranks: Ranks) -> Floats:
        """Return a row for each of NEST's times. That of the time 0 holds zeros."""
        trace = np.zeros((len(times), len(self._cells)))
        for device, first, units in self._devices:
            events = _take(device, tuple(units), ranks)
            cells = events["senders"].astype(np.int64) - 1
            at = events["times"].astype(np.int64) - times.start, np.searchsorted(self._cells, cells)
            trace[at] = sum(events[name] / unit[cells - first] for name, unit in units.items())
        return trace


def _units(probe: Probe, population: Constants) -> dict[str, Floats]:
    """Return NEST's variables that sum to a probe's, with their value for one of ours in each cell."""
    if probe.variable == "v":
        return {"V_m": np.ones(len(population.cells))}
    return {
        f"I_syn_{port}": population.gains[synapse]
        for port, synapse in enumerate(population.receptors, 1)
        if isinstance(synapse, Current) and probe.synapse in (None, synapse)
    }


def _take(device: Any, variables: Sequence[str], ranks: Ranks) -> dict[str, Array]:
    """Empty a device, in all processes."""
    events = device.get("events")
    device.set(n_events=0)
    return ranks.gather({key: events.get(key, ()) for key in ("times", "senders", *variables)})

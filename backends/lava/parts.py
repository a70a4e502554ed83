"""What the circuit must know about the Process that holds the neurons."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from neuromorph.arrays import Floats, Ints
from neuromorph.backend import Synapse

from ..lava_runtime.hosting import Part


@dataclass(frozen=True)
class Readout:
    """Where a variable is: ``origin + unit * value``, from `offset` on in the Var "v" or "flows"."""

    var: str
    offset: int
    origin: Floats
    unit: Floats

    def convert(self, values: Floats, cells: Ints | slice = slice(None)) -> Floats:
        """Express the values of some neurons in our units."""
        return self.origin[cells] + self.unit[cells] * values


@dataclass(frozen=True)
class Terminal:
    """Where one kind of synapse enters the neurons' port `a_in`."""

    offset: int
    """The entry of the port for neuron 0."""
    gain: Floats
    """For each neuron, what a weight of 1 becomes."""


@dataclass(frozen=True)
class NeuronPart(Part):
    """The Process that holds all neurons."""

    terminals: Mapping[Synapse, Terminal]
    readouts: Mapping[tuple[str, Synapse | None], Readout]
    """For "v", "i_syn" and "g_peak", and for the variable and the synapse of each probe."""
    flows: Any
    """The Var that holds the currents."""
    states: Mapping[str, Floats]
    """The state variables, if the Process keeps them in shared memory."""

"""What a chip can run. We find out by offering its backend tiny networks, so no chip is known by name."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from neuromorph.compile.program import Program
from neuromorph.describe.network import Network
from neuromorph.describe.neurons import LIF
from neuromorph.describe.synapses import NMDA, Conductance, Current, Synapse
from neuromorph.judge.chips.chip import Chip
from neuromorph.run.backend import get_backend
from neuromorph.run.simulation import simulate


@dataclass(frozen=True)
class Abilities:
    """Asks one chip."""

    chip: Chip

    def takes(self, *synapses: Synapse, delay: float = 0, **neuron: Any) -> bool:
        """Say whether the chip runs a cell with these synapses and these arguments of `LIF`."""
        net = _cell(**neuron)
        for synapse in synapses:
            net.project("cell", "cell", synapse, 1, delay=delay)
        return not get_backend(self.chip.backend).all_obstacles(Program.compile(net).plan)

    @property
    def conductances(self) -> bool:
        """Whether a cell can have an excitatory and an inhibitory conductance."""
        return self.takes(Conductance(2, 0), Conductance(8, -70))

    @property
    def nmda(self) -> bool:
        """Whether it has NMDA synapses."""
        return self.takes(NMDA())

    @property
    def several_currents(self) -> bool:
        """Whether a cell can have currents with two time constants."""
        return self.takes(Current(2), Current(8))

    @property
    def always_subtracts(self) -> bool:
        """Whether its emulator treats both kinds of reset alike."""
        if not (self.chip.emulated and self.takes(reset="subtract")):
            return False
        cells = (_cell(current=2500, reset=reset) for reset in ("value", "subtract"))
        runs = (simulate(net, 100, backend=self.chip.backend) for net in cells)
        return len({int(run.spike_counts("cell")[0]) for run in runs}) == 1


def _cell(**neuron: Any) -> Network:
    net = Network(dt=1)
    net.population("cell", 1, LIF(**neuron))
    return net

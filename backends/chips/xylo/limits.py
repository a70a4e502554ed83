"""The members of the Xylo family and their limits, with the source of each."""

from __future__ import annotations

from dataclasses import dataclass

from neuromorph.backend import Limit

_SMALLER = "Use fewer cells or sparser projections"
_ROCKPOOL = "SynSense, Rockpool's Xylo overview"


@dataclass(frozen=True)
class Model:
    """One member of the family. All compute alike."""

    title: str
    module: str
    """Its package in ``rockpool.devices.xylo``."""
    hidden: int
    outputs: int
    states: int
    """The synaptic states of a hidden neuron."""
    fan_out: int
    wired: int
    """Inputs reach only this many of the first hidden neurons, and outputs hear as many of the last."""

    @property
    def limits(self) -> list[Limit]:
        """The limits that can be counted on any network."""
        rows = [
            ("neurons", self.hidden, "Use fewer cells"),
            ("inputs", 16, "Use fewer source cells, and let neurons share them"),
            ("fan-out of a neuron", self.fan_out, _SMALLER),
            ("recurrent synapses of one kind", 64 // self.states * self.hidden, _SMALLER),
            ("kinds of synapse on a neuron", self.states, "Give projections the same synapse"),
            ("input spikes in a step", 15, "Lower the rates, or use a smaller dt"),
        ]
        return [Limit(quantity, most, _ROCKPOOL, remedy) for quantity, most, remedy in rows]


MODELS = {
    "xylo": Model("Xylo Audio 2", "syns61201", 1000, 8, states=2, fan_out=64, wired=1000),
    "xylo-audio3": Model("Xylo Audio 3", "syns65302", 992, 32, states=2, fan_out=1024, wired=128),
    "xylo-imu": Model("Xylo IMU", "syns63300", 496, 16, states=1, fan_out=512, wired=128),
}

"""The limits of Xylo, with the source of each."""

from neuromorph.backend import Chip, Limit

_SMALLER = "Use fewer cells or sparser projections"
_ROCKPOOL = "SynSense, Rockpool's Xylo overview"
XYLO = Chip(
    "Xylo Audio 2",
    [
        Limit("neurons", 1000, _ROCKPOOL, "Use fewer cells"),
        Limit("inputs", 16, _ROCKPOOL, "Use fewer source cells, and let neurons share them"),
        Limit("fan-out of a neuron", 64, _ROCKPOOL, _SMALLER),
        Limit("recurrent synapses of one kind", 32 * 1000, _ROCKPOOL, _SMALLER),
        Limit("kinds of synapse on a neuron", 2, _ROCKPOOL, "Give projections the same synapse"),
        Limit("input spikes in a step", 15, _ROCKPOOL, "Lower the rates, or use a smaller dt"),
    ],
    backend="xylo",
    emulated=True,
    notes=[
        "Xylo's reset always subtracts, and a neuron may spike up to 31 times in a step.",
        "Time constants become dt times a power of 2.",
        "All neurons are hidden ones; the chip's 8 read-out neurons are left to you.",
    ],
)

"""The chips that `fit` knows, with the source of each limit."""

from __future__ import annotations

from neuromorph.fitting.chip import Chip, Core, Limit

_KB = 1024
_SMALLER = "Use fewer cells or sparser projections"

_INTEL = "Intel, Loihi 2 technology brief (2021)"
LOIHI2 = Chip(
    "Loihi 2",
    [
        Limit("neurons", 128 * 8192, _INTEL, "Use fewer cells"),
        Limit("synapses", 120_000_000, _INTEL, _SMALLER),
        Limit("delay in steps", 62, "lava-dl #226", "Shorten the delays, or use a larger dt"),
        Limit("cores (estimate)", 128, _INTEL, _SMALLER),
    ],
    backend="loihi2",
    emulated=True,
    core=Core(192 * _KB, neuron_bytes=16, synapse_bytes=3, synapse_memory=128 * _KB, neurons=8192),
    notes=["The limits are maxima that share memory. Only Intel's compiler can confirm a fit."],
)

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

SPINNAKER2 = Chip(
    "SpiNNaker2",
    [Limit("cores (estimate)", 152, "SpiNNaker2 datasheet 0.03", _SMALLER)],
    backend="nir",
    emulated=False,
    core=Core(96 * _KB, neuron_bytes=32, synapse_bytes=4),
    notes=[
        "A core has 128 KB, of which we leave 32 for its program.",
        "Obstacles are those of NIR export, which py-spinnaker2 imports. Your own C code can do more.",
    ],
)

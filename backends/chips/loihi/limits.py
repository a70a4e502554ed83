"""The limits of Loihi 2, with the source of each."""

from neuromorph.backend import Chip, Core, Limit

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
    core=Core(
        192 * 1024, neuron_bytes=16, synapse_bytes=3, synapse_memory=128 * 1024, neurons=8192
    ),
    notes=[
        "The limits share the chip's memory, so a network may not reach all of "
        "them at once. Only Intel's compiler can confirm a fit."
    ],
)

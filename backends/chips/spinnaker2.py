"""The limits of SpiNNaker2, with their source. We do not emulate it."""

from neuromorph.backend import Chip, Core, Limit

SPINNAKER2 = Chip(
    "SpiNNaker2",
    [
        Limit(
            "cores (estimate)",
            152,
            "SpiNNaker2 datasheet 0.03",
            "Use fewer cells or sparser projections",
        )
    ],
    backend="nir",
    emulated=False,
    core=Core(96 * 1024, neuron_bytes=32, synapse_bytes=4),
    notes=[
        "A core has 128 KB, of which we leave 32 for its program.",
        "Obstacles are those of NIR export, which py-spinnaker2 imports. Your own C code can do more.",
    ],
)

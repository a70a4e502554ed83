"""The frameworks that we export for, and how each importer departs from NIR's equations."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from neuromorph.errors import unknown_name


@dataclass(frozen=True)
class Consumer:
    """What one importer needs of a file. None of them runs a Delay or an LI, or reads `v_reset`."""

    title: str
    resets: tuple[str, ...]
    """The values of `LIF.reset` that it can run, one for the whole file."""
    usage: str
    """How to load and run the file. It may hold ``{dt}``, in seconds, and ``{options}``."""
    options: tuple[str, str] = ("", "")
    """The `options` for a reset to a value, and for a subtractive one."""
    dt: float | None = None
    """The step in ms that it assumes, to which all times are scaled."""
    misreads_leak: bool = False
    """Whether `v_leak` must be 0, so that a constant current has to pass through the synapse."""
    fails_on_short_loop: bool = False
    """Whether a loop needs a second Linear."""
    exact_decay: bool = False
    """Whether it decays by exp(-dt/tau), and takes the loop as a nested graph."""
    outputs: float | None = None
    """If it wants a last layer without a loop, the most neurons that this may have."""
    needs_spikes: bool = False
    """Whether it rounds the weights of all cells alike, and so cannot keep a read-out's."""


_ROCKPOOL = Consumer(
    "Rockpool",
    resets=("subtract",),
    usage="Load it with rockpool.nn.modules.torch.nir.from_nir(nir.read(file)), and set "
    "model.neurons.max_spikes_per_dt = torch.tensor(1.0). Call it with a whole trial. "
    "Other frameworks would misread the file.",
    exact_decay=True,
    outputs=math.inf,
)
CONSUMERS = {
    "norse": Consumer(
        "Norse",
        resets=("value", "subtract"),
        usage="Load it with norse.torch.from_nir(nir.read(file), dt={dt:g}{options}). "
        "Call it once a step, and hand the state back.",
        options=("", ", reset_method=norse.torch.functional.reset.reset_subtract"),
        misreads_leak=True,
    ),
    "snntorch": Consumer(
        "snnTorch",
        resets=("value",),
        usage="Load it with snntorch.import_nir.import_from_nir(nir.read(file)). "
        "Call it once a step, and hand the state back.",
        dt=0.1,
        misreads_leak=True,
        fails_on_short_loop=True,
    ),
    "rockpool": _ROCKPOOL,
    "rockpool-xylo": replace(_ROCKPOOL, outputs=8),
    "spinnaker2": Consumer(
        "py-spinnaker2",
        resets=("value", "subtract"),
        usage="""Load it with:
    from spinnaker2 import s2_nir
    config = s2_nir.ConversionConfig(
        dt={dt:g}, conn_delay=0, scale_weights=True, integrator=s2_nir.IntegratorMethod.FORWARD,
        reset=s2_nir.ResetMethod.{options},
    )
    net, inputs, outputs = s2_nir.from_nir(nir.read(file), config)
Its defaults differ in all of these. It rounds all weights to 8 bits on one scale.""",
        options=("ZERO", "SUBTRACT"),
        needs_spikes=True,
    ),
}


def find_consumer(name: str) -> Consumer:
    """Return the consumer with this name."""
    if not isinstance(name, str) or name.lower() not in CONSUMERS:
        raise unknown_name("consumer", name, CONSUMERS)
    return CONSUMERS[name.lower()]

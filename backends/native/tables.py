"""The form in which the kernels take a network: flat arrays, and tables of records that index them.

All synaptic variables share the array `State.synaptic`; an offset is a position in it.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from neuromorph.arrays import Array, Bools, Floats, Ints

TILE_SIZE = 640
"""Neurons updated together; their arrays stay in the first-level cache from pass to pass."""

NARROW = 1 << 16
"""A route with no more targets than this lists them in 16 bits, which halves its memory traffic."""

# How a route delivers.
SCATTER = 0  # Synapse by synapse.
SCATTER_EQUAL = 1  # The same, with one weight for all.
POOL = 2  # One sum for all its targets.
RELAY = 3  # Sender k to target k.
RELAY_COUNTS = 4  # The same from a source, as one vector addition.

FUSED = 2
"""Synaptic variables that the pass over the voltages handles itself; any others get their own."""

# The shapes of a tile. All but the first have the same parameters in every cell.
GENERAL, UNIFORM, JUMPS_ONLY, FUSED_ONLY, ONE_FUSED = range(5)

BLOCK_CENTRE, BLOCK_REACH, BLOCK_TERMS = -57.0, 7.5, 12
"""Within this reach of this voltage, a polynomial gives an NMDA current to one part in 1e13."""

# What a column of the recording holds, if not the current of the synapse with that number.
ALL_SYNAPSES, ADAPTATION, VOLTAGE = -1, -2, -3


# The phases of learning, and the kinds of a rule's locals, as in `neuromorph.compile.learning`.
PRE, POST, STEP, UPKEEP = range(4)
SPIKES, TRACE, NEAREST, RESPONSE, WINDOW, INPUT = range(6)


def _record(**fields: Any) -> np.dtype[Any]:
    return np.dtype(list(fields.items()), align=True)


GROUP = _record(start=int, stop=int, listed=bool)  # Whether a route needs a list of its spikes.
TILE = _record(
    start=int,
    stop=int,
    group=int,
    first_tap=int,  # Its synaptic variables are taps[first_tap:last_tap].
    last_tap=int,
    n_passes=int,  # So many of them get a pass of their own; then come the fused, then the shared.
    jumps=int,  # The offset at which its jumps gather, or -1.
    adaptations=int,  # How many layers of `Adaptations` it uses.
    shape=int,
    keeps_i_syn=bool,  # Whether a rule reads its synaptic currents.
    g_notable=float,  # Conductances above this are reported.
)
TAP = _record(  # A synaptic variable s of a tile, which gives the current s (pull - shunt v).
    synapse=int,
    offset=int,
    shared=bool,  # Whether one value serves the whole tile.
    watched=bool,  # Whether it is a conductance that could make Euler unstable.
    decay=float,
    pull=float,
    shunt=float,
    block=float,  # Blocked channels for each open one at `BLOCK_CENTRE`.
    polynomial=(float, BLOCK_TERMS),  # The blocked current for s = 1, in v - BLOCK_CENTRE.
)
ROUTE = _record(
    kind=int,
    group=int,  # The senders are the cells first:last of this group,
    first=int,  # or, for a graded route, the gates at these offsets.
    last=int,
    delay=int,
    offset=int,  # Its targets' variables are the `width` ones from here.
    width=int,
    rows=int,  # Where its part of `Synapses.offsets`, `targets` and `weights` begins.
    targets=int,
    weights=int,
    weight=float,
)
GATES = (
    _record(  # The NMDA gates of some senders: `size` of alpha dt x, `size` of s, and the sum of s.
        offset=int,
        size=int,
        x_decay=float,
        s_decay=float,
    )
)
LINK = _record(sum=int, shared=int, weight=float)  # From a pool's sum to a shared variable.
COLUMN = _record(what=int, cell=int, tile=int)
PROJECTION = _record(
    first=int,  # Its synapses are the `n_synapses` from here, sorted by axon.
    n_synapses=int,
    n_axons=int,
    group=int,  # Its targets are the `n_post` neurons from `post`, of this group.
    post=int,
    n_post=int,
    rows=int,  # Where in `Plastic.offsets` its axons' synapses are indexed, and its neurons'.
    columns=int,
    out=int,  # The offset of its targets' variable,
    arrived=int,  # of the spikes that each axon transmits,
    seen=int,  # of those that learning sees,
    fired=int,  # and of its targets' spikes.
    depresses=bool,
    facilitates=bool,
    fractions=int,  # Where its part of `Plastic.fractions` and `releases` begins.
    recovery_decay=float,
    facilitation_decay=float,
    learns=bool,
    stages=(int, 9),  # terms[stages[k]:stages[k + 1]] change e, then w, in each phase in turn.
    first_local=int,
    last_local=int,
    rewarded=int,
    n_rewarded=int,
    has_eligibility=bool,
    eligibility_decay=float,
    w_min=float,
    w_max=float,
    total=float,  # 0 for no normalisation.
    norm=int,
    period=int,
)
LOCAL = _record(
    kind=int,
    is_pre=bool,
    offset=int,
    size=int,
    decay=float,
    ring=int,  # The offset of a window's values in the coming steps.
    points=int,  # Where in `Plastic.points` its y begins; x follows.
    n_points=int,
)
TERM = _record(
    coefficient=float,
    first_pre=int,  # Into `Plastic.factors`.
    first_post=int,
    last_post=int,
    weight=int,  # Three powers.
    eligibility=int,
    reward=int,
)
RELEASE = _record(spent=float, u=float, last=int)  # As the last spike left them.


class Cells(NamedTuple):
    """Per-neuron constants."""

    leak: Floats  # dt / tau_m
    gain: Floats  # dt / c_m
    v_rest: Floats
    v_threshold: Floats
    v_reset: Floats
    refractory: Ints
    subtract: Bools
    multiple: Bools
    v_min: Floats  # Empty if no neuron has a floor.


class Adaptations(NamedTuple):
    """Constants of shape (layers, neurons). A variable w gives the current ``w (pull - shunt v)``."""

    rate: Floats  # dt / tau
    coupling: Floats
    increment: Floats
    pull: Floats
    shunt: Floats


class Synapses(NamedTuple):
    """The listed synapses of all routes, end to end."""

    offsets: Ints
    narrow_targets: Ints
    wide_targets: Ints
    weights: Floats


class Plastic(NamedTuple):
    """All plastic pathways: their constants, then the state of their synapses."""

    projections: Array
    routes: Array  # They bring spikes to the axons' ends, without the step that transmission adds.
    locals: Array
    terms: Array
    factors: Ints  # The offsets of locals.
    offsets: Ints
    targets: Ints
    axons: Ints  # These two list the synapses neuron by neuron.
    positions: Ints
    fractions: Floats
    points: Floats
    rewarded: Ints
    weights: Floats
    eligibility: Floats
    scales: Floats  # For each projection, the factor that its stored eligibility lacks.
    releases: Array
    active: Ints  # Room for a list of axons.
    scratch: Floats


class Layout(NamedTuple):
    """All that is constant during a run."""

    cells: Cells
    adaptations: Adaptations
    groups: Array  # Populations, then sources.
    n_populations: int
    tiles: Array
    taps: Array
    shared_decay: Floats  # The shared variables are the first of `State.synaptic`.
    routes: Array  # They carry spikes.
    gates: Array
    graded_routes: Array  # They carry the gates' values, in every step.
    links: Array
    synapses: Synapses
    n_variables: int
    driven: Ints
    columns: Array


class State(NamedTuple):
    """All that changes during a run. Step t uses row ``t % len(fired)`` of the rings."""

    v: Floats
    current: Floats
    adaptation: Floats
    free_from: Ints  # The first step in which the neuron is not refractory.
    synaptic: Floats
    fired: Ints  # Ring: the cells of a group that fired, listed from the group's own start.
    n_fired: Ints  # Ring: the length of each group's list, or 1 for a group without one.
    bursts: Array  # Ring: how often each neuron in `fired` did; without columns if always once.
    counts: Array  # Ring: the last steps of source spikes before this block.
    scratch: Floats
    zeros: Floats


class Log(NamedTuple):
    """Where the kernels write what happens in a block."""

    spikes: Ints
    bursts: Array  # How often each of `spikes` counts; empty if always once.
    n_spikes: Ints
    traces: Floats
    i_syn: Floats  # In the block's last step, and in every step where a rule reads it.
    g_peak: Floats

"""The form in which the kernels take a network: flat arrays, and tables of records that index them.

All variables of cells and synapses share the array `State.values`; an offset is a position in it.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from neuromorph.arrays import Array, Floats, Ints

CELL_VARIABLES = ("v", "_spiked", "_current", "_i_syn", "_g_peak")
"""What every neuron has: its voltage, the step of its last spike, its changing current, its synaptic
current at the end of a block, and its largest conductance in the block."""

NARROW = 1 << 16
"""A route with no more targets than this lists them in 16 bits, which halves its memory traffic."""

# How a route delivers.
SCATTER = 0  # Synapse by synapse.
SCATTER_EQUAL = 1  # The same, with one weight for all.
POOL = 2  # One sum for all its targets.
RELAY = 3  # Sender k to target k.
RELAY_COUNTS = 4  # The same from a source, as one vector addition.

# The phases of learning, and the kinds of a rule's locals, as in `neuromorph.compile.learning`.
PRE, POST, STEP, UPKEEP = range(4)
SPIKES, TRACE, NEAREST, RESPONSE, WINDOW, INPUT = range(6)


def _record(**fields: Any) -> np.dtype[Any]:
    return np.dtype(list(fields.items()), align=True)


GROUP = _record(start=int, stop=int, listed=bool)  # Whether a route needs a list of its spikes.
TILE = _record(  # Consecutive neurons that one routine updates.
    start=int,
    stop=int,
    group=int,
    offsets=int,  # Where in `Layout.offsets` those of the routine's operands begin.
    bursts=int,  # The offset of how often each cell has fired in the step, or -1 if always once.
)
ROUTE = _record(
    kind=int,
    group=int,  # The senders are the cells first:last of this group,
    first=int,  # or, for a graded route, the gates or voltages at these offsets.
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
    chances=int,  # Where its part of `Plastic.probabilities` and `streams` begins, or -1.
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
    probabilities: Floats
    streams: Array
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

    n_neurons: int
    groups: Array  # Populations, then sources.
    n_populations: int
    tiles: Array
    offsets: Ints
    constants: Floats
    spiked: int  # The offsets of these two of `CELL_VARIABLES`.
    i_syn: int
    shared_decay: Floats  # The shared variables are the first of `State.values`.
    routes: Array  # They carry spikes.
    gates: Array
    graded_routes: Array  # They carry gates or voltages, in every step.
    links: Array
    synapses: Synapses
    n_variables: int
    driven: Ints  # The offset for each column of `Inputs.currents`,
    fed: Ints  # of `Inputs.feeds`,
    recorded: Ints  # and of `Log.traces`.


class State(NamedTuple):
    """All that changes during a run. Step t uses row ``t % len(fired)`` of the rings."""

    values: Floats
    fired: Ints  # Ring: the cells of a group that fired, listed from the group's own start.
    n_fired: Ints  # Ring: the length of each group's list, or 1 for a group without one.
    bursts: Array  # Ring: how often each neuron in `fired` did; without columns if always once.
    counts: Array  # Ring: the last steps of source spikes before this block.


class Log(NamedTuple):
    """Where the kernels write what happens in a block."""

    spikes: Ints
    bursts: Array  # How often each of `spikes` counts; empty if always once.
    n_spikes: Ints
    traces: Floats


class Block(NamedTuple):
    """The `Inputs` of some steps."""

    start: int
    counts: Array
    currents: Floats
    teaching: Floats
    feeds: Floats
    key: float

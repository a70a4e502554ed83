"""The form in which the kernels take a network: flat arrays, and tables of records that index them.

All variables of cells and synapses share the array `State.values`; an offset is a position in it.
"""

from __future__ import annotations

from typing import Any, NamedTuple, get_type_hints

import numpy as np

from neuromorph.arrays import Array, Floats, Ints

CELL_VARIABLES = ("v", "_spiked", "_current", "_i_syn", "_g_peak")
"""What every neuron has: its voltage, the step of its last spike, its changing current, its synaptic
current at the end of a block, and its largest conductance in the block."""

NARROW = 1 << 16
"""Targets that lie within so many values are listed in 16 bits, which halves their memory traffic."""

COLUMN, ROWS_AT_ONCE = 256, 15
"""The bits of a row that are counted together, and the rows."""

BATCH = 17 * ROWS_AT_ONCE
"""The most rows that are listed before they are delivered. A byte can count them."""

# How a route delivers. Those from LIST on have rows of synapses.
POOL = 0  # One sum for all its targets.
RELAY = 1  # Sender k to target k.
RELAY_COUNTS = 2  # The same from a source, as one vector addition.
CONVOLUTION = 3  # By Fourier transforms.
LIST = 4  # Synapse by synapse.
BITS = 5  # With a bit for each pair, and one weight for all.
MATRIX = 6  # With a weight for each pair.

EQUAL, SINGLE, DOUBLE = range(3)  # The weights of a list: none, float32 or float64.

SYNAPSE_ARRAYS = {
    "offsets": np.int64,
    "narrow_targets": np.uint16,
    "wide_targets": np.uint32,
    "singles": np.float32,
    "doubles": np.float64,
}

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
    routine=int,  # The address of its code.
    offsets=int,  # Where in `Layout.offsets` those of the routine's operands begin.
    bursts=int,  # The offset of how often each cell has fired in the step, or -1 if always once.
)


class Route(NamedTuple):
    """A row of a table of routes."""

    group: int  # The senders are the cells first:last of this group,
    first: int  # or, for a graded route, the gates or voltages at these offsets.
    last: int
    kind: int = POOL
    delay: int = 0  # For a list, where its `n_delays` begin in `Synapses.delays`.
    n_delays: int = 1
    offset: int = 0  # Its targets' variables are the `width` ones from here.
    width: int = 0
    rows: int = 0  # Where the first sender's offsets, bits or weights begin,
    stride: int = 0  # and how much further on the next one's do.
    narrow: bool = True
    form: int = EQUAL
    targets: int = 0  # Where a list's targets and weights begin.
    weights: int = 0
    weight: float = 1.0  # A factor on them all.
    decayed: int = -1  # As in `LAZY`, if its targets' variables are.


ROUTE = _record(**get_type_hints(Route))
LAZY = (
    _record(  # Variables that all decay alike. They are held divided by one factor, which decays.
        start=int,
        stop=int,
        decayed=int,  # The offset of that factor.
        decay=float,
    )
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
    """The synapses of all routes, end to end."""

    offsets: Ints
    narrow_targets: Ints
    wide_targets: Ints
    singles: Array
    doubles: Floats
    delays: Ints
    bits: Array
    matrices: Floats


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
    part_tiles: Ints  # Where the tiles of each part begin, and those of the last end.
    offsets: Ints
    constants: Floats
    spiked: int  # The offsets of these three of `CELL_VARIABLES`.
    i_syn: int
    g_peak: int
    shared_decay: Floats  # The shared variables are the first of `State.values`.
    lazy: Array
    routes: Array  # They carry spikes.
    part_routes: Ints  # As `part_tiles`. The routes before the first part's feed gates and pools.
    gates: Array
    graded_routes: Array  # They carry gates or voltages, in every step.
    links: Array
    synapses: Synapses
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


class Room(NamedTuple):
    """What the kernels need only within a step. Each flag has a cache line to itself."""

    turn: Ints  # A flag: how many steps of the block have begun.
    claimed: Ints  # For each part, a flag of how many a thread has taken on,
    finished: Ints  # and of how many are done.
    fired: Ints  # The cells of each tile that have just fired, listed from the tile's own start.
    n_fired: Ints
    rows: Ints  # For each part, a batch of rows, how much each delivers, and the counts of bits.
    amounts: Floats
    counts: Array
    spectra: Floats


class Log(NamedTuple):
    """Where the kernels write what happens in a block."""

    steps: Ints
    cells: Ints
    bursts: Array  # How often each of those spikes counts; empty if always once.
    traces: Floats


class Block(NamedTuple):
    """The `Inputs` of some steps, and the number of threads that run them."""

    start: int
    counts: Array
    currents: Floats
    teaching: Floats
    feeds: Floats
    key: float
    threads: int


class Tape:
    """Arrays that will be joined end to end."""

    def __init__(self, dtype: type) -> None:
        self._parts: list[Array] = [np.empty(0, dtype)]
        self._length = 0

    def add(self, part: Array) -> int:
        """Append an array, and return where it begins."""
        self._parts.append(part.ravel())
        self._length += part.size
        return self._length - part.size

    def joined(self) -> Array:
        return np.concatenate(self._parts, dtype=self._parts[0].dtype, casting="unsafe")

"""The Plan: everything that a backend is told about a network.

Cells have one numbering. Neurons come first, population by population; source cells follow.
Parameters keep their physical units, so each backend derives its own update from them.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import sparse

from neuromorph.arrays import Bools, Floats, Ints
from neuromorph.compile.learning import Chance, Learning, Release
from neuromorph.compile.wiring import Pooled, Wiring, held
from neuromorph.describe.equations.dynamics import Dynamics
from neuromorph.describe.equations.evaluation import evaluate
from neuromorph.describe.synapses import PerCell, Synapse

MAX_BURST = 1000
"""The most spikes of a neuron in one step. What is left of its voltage fires in the next."""

_STABLE = {"euler": 2.0, "rk4": 2.78, "exponential_euler": np.inf}  # Time constants in a step.


@dataclass(frozen=True, eq=False)
class Neurons:
    """The parameters of `LIF`, each with one entry for every neuron of the network.

    Those of `Plan.models` have an infinite `c_m`, `tau_m` and `v_threshold`, and rest at `v_init`.
    """

    c_m: Floats
    tau_m: Floats
    v_rest: Floats
    v_reset: Floats
    v_threshold: Floats
    v_init: Floats
    refractory: Ints
    """In steps."""
    current: Floats
    """The constant current; 0 for the neurons in `Plan.driven`."""
    subtract: Bools
    """Whether the reset subtracts."""
    multiple: Bools
    """Whether it subtracts as often as it fits, with a spike for each time, up to `MAX_BURST`."""
    v_min: Floats
    """The floor of the voltage; minus infinity if there is none."""


@dataclass(frozen=True, eq=False)
class Model:
    """A population that follows equations. Each array holds one number, or one for each cell."""

    cells: range
    dynamics: Dynamics
    parameters: Mapping[str, Floats]
    initial: Mapping[str, Floats]

    def capacitance(self) -> Floats:
        """Return the current that moves v by 1 mV/ms in the first state; infinite if none does."""
        known = {
            **self.parameters,
            **self.initial,
            **dict.fromkeys(["t", *self.dynamics.noise], 0.5),
        }
        with np.errstate(all="ignore"):
            low, high = (evaluate(self.dynamics.derivatives["v"], known | {"I": x}) for x in (0, 1))
            return np.where(high > low, 1 / np.subtract(high, low), np.inf)


@dataclass(frozen=True, eq=False)
class Rise:
    """The constants of a `DoubleExponential`, whose spikes add to a variable x.

    ``dx/dt = -x/tau_rise`` and ``ds/dt = feed x - s/tau_decay``. The current or conductance of a step
    is ``of_s s + of_x x``, and these two factors have an entry for every neuron.
    """

    tau_rise: float
    tau_decay: float
    feed: float
    of_s: Floats
    of_x: Floats


@dataclass(frozen=True, eq=False)
class Pathway:
    """Synapses from the cells `pre`, all of one group, to the neurons `post`, all of one too."""

    name: str
    """The projection that it comes from. One projection may give several pathways."""
    pre: range
    post: range
    synapse: Synapse
    wiring: Wiring
    learning: Learning | None = None
    release: Release | None = None
    chance: Chance | None = None
    settable: bool = False
    """Whether the user may replace the weights between two steps."""
    gain: Floats | float = 1.0
    """What a user's weight of 1 has become: one number, or one for each of `post`."""

    @property
    def is_plastic(self) -> bool:
        """Whether each synapse has its own state. If so, the wiring lists a weight for each."""
        return bool(self.learning or self.release or self.chance or self.settable)

    @property
    def gains(self) -> Floats | float:
        """The `gain` of each synapse, or of all."""
        return (
            self.gain if isinstance(self.gain, float) else self.gain[self.wiring.listed().targets]
        )

    @cached_property
    def lag(self) -> int:
        """The longest delay in steps, including the latency of learning."""
        return int(held(self.wiring).delays.max()) + (self.learning.latency if self.learning else 0)

    def matrix(self, weights: Floats | None = None) -> sparse.csc_array:
        """Return the weights, or others in their order, as a (post, pre) matrix."""
        listed = self.wiring.listed()
        weights = np.broadcast_to(listed.weights if weights is None else weights, listed.n_synapses)
        shape = (len(self.post), len(self.pre))
        return sparse.csc_array((weights, listed.targets, listed.offsets), shape=shape, copy=True)


@dataclass(frozen=True, eq=False)
class Probe:
    """A variable to record, and the neurons to record it from, in rising order."""

    variable: str
    cells: Ints
    synapse: Synapse | None = None
    """If given, it is one of `Plan.synapses`, and only its current or conductance is meant."""
    stride: int = 1
    """The simulator keeps one step in this many. Engines record them all."""


@dataclass(frozen=True, eq=False)
class Adapting:
    """The k-th `Adaptation` of every neuron. For a neuron that has fewer, it does nothing."""

    present: Bools
    tau: Floats
    increment: Floats
    coupling: Floats
    is_conductance: Bools
    reversal: Floats


@dataclass(frozen=True, eq=False)
class Plan:
    """A compiled network. It holds no noise and no stimuli: those arrive as `Inputs`."""

    dt: float
    populations: Mapping[str, range]
    sources: Mapping[str, range]
    neurons: Neurons
    adaptations: tuple[Adapting, ...]
    pathways: tuple[Pathway, ...]
    driven: tuple[str, ...]
    """The populations whose current arrives step by step, in the order of `Inputs.currents`."""
    probes: tuple[Probe, ...]
    idle_probes: tuple[Probe, ...] = ()
    """Those of a synapse whose projections are all empty. Their current is 0, and no engine's work."""
    models: Mapping[str, Model] = field(default_factory=dict)
    """The populations that follow equations."""
    feeds: tuple[tuple[str, str], ...] = ()
    """The names in `models` that get a value before each step, in the order of `Inputs.feeds`.

    Each is a population with one of its noises or state variables.
    """
    rises: Mapping[Synapse, Rise] = field(default_factory=dict)

    @property
    def groups(self) -> Mapping[str, range]:
        """The cells of every population and source."""
        return {**self.populations, **self.sources}

    @cached_property
    def plastic(self) -> tuple[Pathway, ...]:
        """The pathways whose synapses each have a state, in the order of `Inputs.teaching`."""
        return tuple(p for p in self.pathways if p.is_plastic)

    @cached_property
    def static(self) -> tuple[Pathway, ...]:
        """The other pathways."""
        return tuple(p for p in self.pathways if not p.is_plastic)

    @cached_property
    def n_neurons(self) -> int:
        """The number of neurons, which is also the number of the first source cell."""
        return len(self.neurons.c_m)

    @cached_property
    def n_sources(self) -> int:
        """The number of source cells."""
        return sum(map(len, self.sources.values()))

    @property
    def driven_cells(self) -> Ints:
        """The neuron of each column of `Inputs.currents`."""
        return np.concatenate([np.arange(0), *(indices(self.populations[n]) for n in self.driven)])

    @property
    def synapses(self) -> tuple[Synapse, ...]:
        """The different synapses in use."""
        return tuple(dict.fromkeys(pathway.synapse for pathway in self.pathways))

    @cached_property
    def receiving(self) -> Mapping[Synapse, Bools]:
        """For each of `synapses`, which neurons have one."""
        masks = {synapse: np.zeros(self.n_neurons, bool) for synapse in self.synapses}
        for pathway in self.pathways:
            wiring = pathway.wiring
            targets = slice(None) if isinstance(wiring, Pooled) else held(wiring).targets
            masks[pathway.synapse][span(pathway.post)][targets] = True
        return masks

    @cached_property
    def max_delay(self) -> int:
        """The longest `Pathway.lag`."""
        return max((pathway.lag for pathway in self.pathways), default=0)

    @cached_property
    def capacitances(self) -> Floats:
        """The `c_m` of every neuron, or what stands for it in its equations."""
        found = self.neurons.c_m.copy()
        for model in self.models.values():
            found[span(model.cells)] = model.capacitance()
        return found

    @cached_property
    def stable_conductance(self) -> Floats:
        """For every neuron, the conductance in nS past which its voltage would swing ever wider."""
        reach = np.full(self.n_neurons, _STABLE["euler"])
        for model in self.models.values():
            reach[span(model.cells)] = _STABLE[model.dynamics.method]
        return reach * self.capacitances / self.dt

    def time_constants(self, synapse: Synapse) -> Floats:
        """Return the `tau` of a `Current` or `Conductance` in every neuron."""
        tau = vars(synapse)["tau"]
        found = np.full(self.n_neurons, np.max(tau))
        for pathway in self.pathways if isinstance(tau, PerCell) else ():
            if pathway.synapse == synapse:
                found[span(self.populations[self.locate(pathway.post.start)[0]])] = tau
        return found

    def locate(self, cell: int) -> tuple[str, int]:
        """Return the group that holds a cell, and the cell's index within it."""
        return next((n, cell - r.start) for n, r in self.groups.items() if int(cell) in r)


def indices(cells: range) -> Ints:
    """Return a range of cells as an array."""
    return np.arange(cells.start, cells.stop)


def span(cells: range) -> slice:
    """Return a range of cells as a slice."""
    return slice(cells.start, cells.stop)

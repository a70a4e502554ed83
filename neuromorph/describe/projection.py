"""Synapses from one set of cells to another."""

from __future__ import annotations

import warnings
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy import sparse

from neuromorph.arrays import Ints
from neuromorph.describe.connectors import Connector, FixedTotal, OneToOne
from neuromorph.describe.distance import Distance
from neuromorph.describe.distributions import Distribution
from neuromorph.describe.groups import Population, Slice
from neuromorph.describe.matrices import (
    Drawn,
    PerSynapse,
    count_synapses,
    is_matrix,
    listing,
    look_up,
    only,
    pairs,
    repeats,
    stored,
)
from neuromorph.describe.plasticity import Reward, Rule, ShortTerm, common_signal
from neuromorph.describe.signals import Fixed
from neuromorph.describe.synapses import NMDA, GapJunction, PerCell, Synapse
from neuromorph.errors import ModelError, WiringWarning, frames_to_user
from neuromorph.values import has_mask, numbers, reals, require, store


@dataclass(frozen=True, eq=False)
class Projection:
    """Synapses of one type from `pre` to `post`; made by `Network.project`."""

    name: str
    pre: Slice = field(repr=False)
    post: Slice = field(repr=False)
    synapse: Synapse
    weights: PerSynapse = field(repr=False)
    connect: Connector
    delay: PerSynapse = field(repr=False)
    plasticity: Rule | None = None
    learning: Fixed | float = field(default=1.0, repr=False)
    reward: Reward | None = field(default=None, repr=False)
    short_term: ShortTerm | None = field(default=None, repr=False)
    keep_zeros: bool = field(default=False, repr=False)
    release_probability: PerSynapse | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        if not isinstance(self.post.group, Population):
            raise ModelError(
                f"{self}: {self.post.group} cannot receive spikes. "
                "Project from a source to a population."
            )
        if not isinstance(self.synapse, Synapse):
            raise ModelError(
                f"{self}: the synapse is {self.synapse!r:.80}. "
                "Give one such as nm.Jump() or nm.Current(tau=5)."
            )
        if not isinstance(self.connect, Connector):
            raise ModelError(
                f"{self}: connect is {self.connect!r:.80}. "
                "Give a connector such as nm.OneToOne() or nm.Random(p=0.1)."
            )
        self.connect.check(str(self), len(self.pre), self.own_positions())
        self._check_plasticity()
        self._read_matrices()
        if self.synapse.weight_unit == "nS":
            rule = "0 or more for a conductance. To inhibit, give the synapse a low reversal"
            self._require_not_negative(self.weights, "the least weight", "nS", rule)
        self._require_not_negative(self.delay, "delay", "ms", "0 or more")
        self._check_cells(self.post.group)

    @property
    def is_plastic(self) -> bool:
        """Whether each synapse has a state or a chance of its own."""
        return bool(self.plasticity or self.short_term) or self.release_probability is not None

    def _require_not_negative(self, values: PerSynapse, name: str, unit: str, rule: str) -> None:
        if isinstance(values, Distance):  # The compiler checks the pairs that are connected.
            return
        least = values if isinstance(values, float) else values.min()
        rule = "0 or more. Give it low=0" if isinstance(values, Distribution) else rule
        require(least >= 0, least, f"{self}: {name}", unit, rule)

    def _check_cells(self, receivers: Population) -> None:
        if receivers.stochastic and self.synapse.weight_unit != "pA":
            raise ModelError(
                f"{self}: a PoissonNeuron has no voltage for {self.synapse}. Use nm.Current."
            )
        if isinstance(tau := getattr(self.synapse, "tau", 0), PerCell) and len(tau) != len(
            receivers
        ):
            raise ModelError(
                f"{self}: tau has {len(tau)} values, but {receivers} has {len(receivers)} cells. Give "
                "one number, or one for each cell of the whole population."
            )
        if isinstance(self.synapse, GapJunction):
            if isinstance(self.weights, Distribution) or isinstance(self.connect, FixedTotal):
                raise ModelError(
                    f"{self}: a gap junction is the same both ways, so FixedTotal and distributions "
                    "cannot draw it. Use Random with one weight, a symmetric matrix or a Distance."
                )
            if not isinstance(senders := self.pre.group, Population) or senders.stochastic:
                raise ModelError(
                    f"{self}: {senders} has no voltage for a gap junction. Connect neurons with one."
                )
            longest = self.delay if isinstance(self.delay, float) else self.delay.max()
            require(longest == 0, longest, f"{self}: delay", "ms", "0 for a gap junction")

    def _check_plasticity(self) -> None:
        for name, kind in (("plasticity", Rule), ("reward", Reward), ("short_term", ShortTerm)):
            if not isinstance(getattr(self, name), kind | None):
                raise ModelError(
                    f"{self}: {name} is {getattr(self, name)!r:.80}, but must be an nm.{kind.__name__}."
                )
        if isinstance(self.synapse, NMDA | GapJunction) and self.is_plastic:
            raise ModelError(
                f"{self}: {type(self.synapse).__name__} synapses cannot be plastic, or have a "
                "release probability. Use nm.Conductance."
            )
        if bool(self.reward) != bool(self.plasticity and "reward" in self.plasticity.factors):
            raise ModelError(
                f"{self}: reward=nm.Reward(...) and a rule that uses reward need each other. Give "
                "both or neither."
            )
        if self.plasticity and self.plasticity.dw.unit not in ("", self.synapse.weight_unit):
            raise ModelError(
                f"{self}: the rule is given in {self.plasticity.dw.unit}, but the weights of "
                f"{self.synapse} are in {self.synapse.weight_unit}. Correct the rule's units."
            )
        store(self, learning=common_signal(self.learning, f"{self}: learning"))

    def _read_matrices(self) -> None:
        """Read the weights, delays and release. Each entry of sparse weights is then a synapse."""
        given = self._per_synapse(self.weights, self.synapse.weight_unit, "weights")
        weights, zeros = given, 0
        if sparse.issparse(given) and not self.keep_zeros and not given.data.all():
            weights, zeros = only(given, given.data != 0), int((given.data == 0).sum())
        if self.plasticity and is_matrix(weights):
            self._warn_of_zeros(
                zeros, empty=not (weights.nnz if sparse.issparse(weights) else weights.any())
            )
        store(self, weights=weights, delay=self._beside(given, self.delay, "ms", "delay"))
        if self.short_term:
            release = self._shares(given, self.short_term.release, "release")
            store(self, short_term=replace(self.short_term, release=release))
        if self.release_probability is not None:
            chance = self._shares(given, self.release_probability, "release_probability")
            store(self, release_probability=chance)

    def _shares(self, weights: Any, value: Any, name: str) -> PerSynapse:
        if isinstance(shares := self._beside(weights, value, "", name), Drawn):
            raise ModelError(f"{self}: {name} is {value!r:.80}. Give one number, or a matrix.")
        ends = np.array([shares] if isinstance(shares, float) else [shares.min(), shares.max()])
        require(np.abs(ends - 0.5) <= 0.5, ends, f"{self}: the range of {name}", "", "from 0 to 1")
        return shares

    def __str__(self) -> str:
        return f"projection {self.name!r}"

    @property
    def shape(self) -> tuple[int, int]:
        """The shape of the weight matrix, (post, pre)."""
        return len(self.post), len(self.pre)

    def own_positions(self) -> Ints:
        """For each receiving cell, its position among the sending cells, or -1."""
        positions = np.full(self.post.group.size, -1)
        if self.pre.group is self.post.group:
            positions[self.pre.indices] = np.arange(len(self.pre))
        return positions[self.post.indices]

    def _warn_of_zeros(self, zeros: int, empty: bool) -> None:
        if zeros or empty:
            found = "all its weights are" if empty else f"it lists {zeros:,} of its weights as"
            warnings.warn(
                f"{self} is plastic, but {found} 0. A zero in a matrix means that there is no synapse, "
                "so nothing is learned there. For synapses that start at 0, pass keep_zeros=True or "
                "weights=0. Otherwise leave those entries out.",
                WiringWarning,
                stacklevel=frames_to_user(),
            )

    def _beside(self, weights: Any, value: Any, unit: str, name: str) -> PerSynapse:
        """Read delays or release. The k-th entry of a pair goes with its k-th weight, as given."""
        what, values = f"{self}: {name}", self._per_synapse(value, unit, name)
        if np.ma.is_masked(value):
            where = np.nonzero(value.mask)
            if count_synapses(weights, where[0], where[-1]).any():
                raise ModelError(f"{what} is masked where the weights are not. Fill it there.")
        if not repeats(values):
            return values
        # Other weights give a pair one synapse at most, and `look_up` refuses.
        post, pre = pairs(weights) if sparse.issparse(weights) else np.unique(pairs(values), axis=1)
        matched = listing(look_up(values, post, pre, what), post, pre, self.shape)
        return matched if self.keep_zeros else only(matched, weights.data != 0)

    def _per_synapse(self, value: Any, unit: str, name: str) -> Any:
        what, masked = f"{self}: {name}", has_mask(value) and value.ndim > 0
        if isinstance(value, Distribution):
            return value.checked(unit, what)
        if isinstance(value, Distance):
            value.check(what, self.shape)
            return value
        if sparse.issparse(value):
            self._require_shape(value.shape, what)
            entries = stored(value) if self.keep_zeros else value.tocoo()
            values = numbers(entries.data, unit, f"{what} (stored entries)")
            return listing(values, entries.row, entries.col, self.shape)
        given = ~np.ma.getmaskarray(value) if masked else True
        matrix = numbers(
            np.where(given, reals(value, unit, what), 0) if masked else value, unit, what
        )
        if not matrix.ndim:
            return float(matrix)
        diagonal = matrix.shape == (len(self.post),) and isinstance(self.connect, OneToOne)
        if not diagonal:
            self._require_shape(matrix.shape, what)
        if not (diagonal or masked or (self.keep_zeros and name == "weights")):
            return matrix
        where = np.nonzero(np.broadcast_to(given, matrix.shape))
        return listing(matrix[where], where[0], where[-1], self.shape)

    def _require_shape(self, shape: tuple[int, ...], what: str) -> None:
        if shape != self.shape:
            transposed = shape[::-1] == self.shape
            remedy = "Transpose it" if transposed else "Give one number, or a matrix of that shape"
            raise ModelError(
                f"{what} has shape {shape}, but (post, pre) is {self.shape}. {remedy}."
            )

"""Why long-range connections come in patches: wire is dear, and patches store more."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from neuromorph.arrays import Bools, Floats
from neuromorph.errors import unknown_name
from neuromorph.theory.activation import group_winners
from neuromorph.theory.patterns import Seed, binary, generator, grouped_patterns, random_patterns
from neuromorph.theory.storage import store
from neuromorph.values import numbers, positive, require, whole

from ..arguments import share

_SIDES = ("both", "sender", "receiver")


@dataclass(frozen=True)
class PatchyMemory:
    """Hypercolumns of binary units with one winner each, sparsely connected to each other.

    Args:
        hypercolumns: H.
        minicolumns: U, the number of units in each hypercolumn.
        sources: K. A unit has K U synapses on average, all from other hypercolumns.
        clustering: C. At 1 the synapses fill K patches; at 0 each is drawn by itself.
        side: What a patch is: all units of a ``"sender"`` hypercolumn onto one unit, one unit onto
            all of a ``"receiver"`` hypercolumn, or ``"both"``, all onto all.
        rule: The storage rule: ``"clipped"`` is Willshaw's and ``"covariance"`` Hopfield's.
    """

    hypercolumns: int = 40
    minicolumns: int = 10
    sources: int = 10
    clustering: float = 1.0
    side: str = "both"
    rule: str = "clipped"

    def __post_init__(self) -> None:
        others = whole(self.hypercolumns, "PatchyMemory: hypercolumns", 2) - 1
        whole(self.minicolumns, "PatchyMemory: minicolumns", 2)
        whole(self.sources, "PatchyMemory: sources", 1, others)
        share(self.clustering, "PatchyMemory: clustering")
        if self.side not in _SIDES:
            raise unknown_name("side", self.side, _SIDES)

    def wiring(self, seed: Seed = 0) -> Bools:
        """Draw which synapses exist, as (post, pre)."""
        h, u, k, c = self.hypercolumns, self.minicolumns, self.sources, self.clustering
        rng, home = generator(seed, "wiring"), np.arange(h * u) // u
        other = home[:, None] != np.arange(h)
        chosen = np.zeros_like(other)
        chosen[other] = random_patterns(h * u, h - 1, k, rng).ravel()
        patches = (chosen[home * u] if self.side == "both" else chosen)[:, home]
        chance = c * (patches.T if self.side == "receiver" else patches) + (1 - c) * k / (h - 1)
        return other[:, home] & (rng.random(chance.shape) < chance)

    def support(self, patterns: ArrayLike, wiring: ArrayLike) -> Floats:
        """Store patterns in the synapses of `wiring`, and return the input that each gives each unit."""
        cells = self.hypercolumns * self.minicolumns
        x, mask = (
            binary(patterns, "support: patterns", cells),
            binary(wiring, "support: wiring", cells),
        )
        require(mask.size == cells**2, mask.size // cells, "support: wiring's rows", "", str(cells))
        return x @ (mask * store(self.rule, x)).T

    def stable(self, patterns: ArrayLike, wiring: ArrayLike) -> Bools:
        """Say of each pattern whether its unit has strictly the most `support` in every hypercolumn."""
        support = self.support(patterns, wiring).round(9)  # Rounding must not decide a tie.
        return np.all(group_winners(support, self.minicolumns) == np.asarray(patterns), axis=-1)

    def capacity(self, networks: int = 10, seed: int = 0) -> float:
        """Return the largest mean number of `stable` random patterns, over loads 20% apart."""
        rng, best, load = generator(seed, "capacity"), 0.0, 2
        wirings = [self.wiring(rng) for _ in range(whole(networks, "capacity: networks", 1))]
        while True:
            drawn = (
                grouped_patterns(load, self.hypercolumns, self.minicolumns, rng) for _ in wirings
            )
            count = np.mean([self.stable(x, w).sum() for x, w in zip(drawn, wirings, strict=True)])
            if count <= 0.7 * best and load > 10:
                return best
            best, load = max(best, float(count)), int(np.ceil(1.2 * load))

    def predicted_stable(self, stored: int) -> float:
        """Predict the number of `stable` patterns by Rehn's theory, for two rules and either side.

        It takes the supports as independent, and so overestimates.
        """
        from scipy import stats  # Slow to import.

        h, u, k, c = self.hypercolumns, self.minicolumns, self.sources, self.clustering
        p = whole(stored, "predicted_stable: stored", 1)
        if self.rule == "covariance":
            spread = np.sqrt(support_variance(self, p) + k * p * (u - 1) ** 2 / u**4)
            wins = stats.norm.cdf(k * (1 - 1 / u) / spread)
        elif self.rule == "clipped":
            loose, ones, n = (1 - c) * k / h, 1 - (1 - 1 / u**2) ** p, np.arange(h)
            right, wrong = (
                np.convolve(
                    stats.binom.pmf(n, k, (c + loose) * q), stats.binom.pmf(n, h - k - 1, loose * q)
                )
                for q in (1, ones)
            )
            wins = right[1:] @ wrong.cumsum()[:-1]
        else:
            raise unknown_name("theory for the rule", self.rule, ("clipped", "covariance"))
        return float(p * wins ** (u * h))


def support_variance(memory: PatchyMemory, stored: int) -> float:
    """Return the variance of the right unit's support, under the covariance rule."""
    h, u, k, c = memory.hypercolumns, memory.minicolumns, memory.sources, memory.clustering
    from_wiring = (1 - 1 / u) ** 4 * (1 - c**2) * (h - k - 1) / (h - 1)
    return k * (from_wiring + (stored - 1) * (u - 1) ** 2 / u**4)


def grey_share(volume: ArrayLike, grey: float = 0.1, white: float = 0.01) -> Floats:
    """Return the share of grey matter in a cortex of `volume`, at a fixed chance of connection.

    It solves ``V = v N + g V^(1/3) N²`` for the N units. v and g come from one cortex with these
    volumes of `grey` and `white` matter: a mouse's, in cm³, by default.
    """
    v = numbers(volume, "", "grey_share: volume")
    require(v > 0, v, "grey_share: volume", "", "above 0")
    grey, white = positive(grey, "", "grey_share: grey"), positive(white, "", "grey_share: white")
    wire = white / (grey**2 * np.cbrt(grey + white))
    return 2 / (1 + np.sqrt(1 + 4 * wire * v ** (4 / 3)))

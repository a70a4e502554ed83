"""Why long-range connections come in patches: wire is dear, and patches store more."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from neuromorph.arrays import Bools, Floats
from neuromorph.catalogue import Check, Entry, near, ordered
from neuromorph.errors import unknown_name
from neuromorph.graph.values import numbers, positive, require, scalar, whole
from neuromorph.theory.activation import group_winners
from neuromorph.theory.patterns import Seed, binary, generator, grouped_patterns, random_patterns
from neuromorph.theory.storage import store

if TYPE_CHECKING:
    from matplotlib.figure import FigureBase

_SIDES = ("both", "sender", "receiver")


@dataclass(frozen=True)
class PatchyMemory:
    """Hypercolumns of binary units with one winner each, sparsely connected to each other.

    Args:
        hypercolumns: H.
        units: U, in each hypercolumn.
        sources: K. A unit has K U synapses on average, all from other hypercolumns.
        clustering: C. At 1 the synapses fill K patches; at 0 each is drawn by itself.
        side: What a patch is: all units of a ``"sender"`` hypercolumn onto one unit, one unit onto
            all of a ``"receiver"`` hypercolumn, or ``"both"``, all onto all.
        rule: The storage rule: ``"clipped"`` is Willshaw's and ``"covariance"`` Hopfield's.
    """

    hypercolumns: int = 40
    units: int = 10
    sources: int = 10
    clustering: float = 1.0
    side: str = "both"
    rule: str = "clipped"

    def __post_init__(self) -> None:
        others = whole(self.hypercolumns, "PatchyMemory: hypercolumns", 2) - 1
        whole(self.units, "PatchyMemory: units", 2)
        whole(self.sources, "PatchyMemory: sources", 1, others)
        what = "PatchyMemory: clustering"
        require(
            0 <= scalar(self.clustering, "", what) <= 1, self.clustering, what, "", "from 0 to 1"
        )
        if self.side not in _SIDES:
            raise unknown_name("side", self.side, _SIDES)

    def wiring(self, seed: Seed = 0) -> Bools:
        """Draw which synapses exist, as (post, pre)."""
        h, u, k, c = self.hypercolumns, self.units, self.sources, self.clustering
        rng, home = generator(seed, "wiring"), np.arange(h * u) // u
        other = home[:, None] != np.arange(h)
        chosen = np.zeros_like(other)
        chosen[other] = random_patterns(h * u, h - 1, k, rng).ravel()
        patches = (chosen[home * u] if self.side == "both" else chosen)[:, home]
        chance = c * (patches.T if self.side == "receiver" else patches) + (1 - c) * k / (h - 1)
        return other[:, home] & (rng.random(chance.shape) < chance)

    def support(self, patterns: ArrayLike, wiring: ArrayLike) -> Floats:
        """Store patterns in the synapses of `wiring`, and return the input that each gives each unit."""
        cells = self.hypercolumns * self.units
        x, mask = (
            binary(patterns, "support: patterns", cells),
            binary(wiring, "support: wiring", cells),
        )
        require(mask.size == cells**2, mask.size // cells, "support: wiring's rows", "", str(cells))
        return x @ (mask * store(self.rule, x)).T

    def stable(self, patterns: ArrayLike, wiring: ArrayLike) -> Bools:
        """Say of each pattern whether its unit has strictly the most `support` in every hypercolumn."""
        support = self.support(patterns, wiring).round(9)  # Rounding must not decide a tie.
        return np.all(group_winners(support, self.units) == np.asarray(patterns), axis=-1)

    def capacity(self, networks: int = 10, seed: int = 0) -> float:
        """Return the largest mean number of `stable` random patterns, over loads 20% apart."""
        rng, best, load = generator(seed, "capacity"), 0.0, 2
        wirings = [self.wiring(rng) for _ in range(whole(networks, "capacity: networks", 1))]
        while True:
            drawn = (grouped_patterns(load, self.hypercolumns, self.units, rng) for _ in wirings)
            count = np.mean([self.stable(x, w).sum() for x, w in zip(drawn, wirings, strict=True)])
            if count <= 0.7 * best and load > 10:
                return best
            best, load = max(best, float(count)), int(np.ceil(1.2 * load))

    def predicted_stable(self, stored: int) -> float:
        """Predict the number of `stable` patterns by Rehn's theory, for two rules and either side.

        It takes the supports as independent, and so overestimates.
        """
        from scipy import stats  # Slow to import.

        h, u, k, c = self.hypercolumns, self.units, self.sources, self.clustering
        p = whole(stored, "predicted_stable: stored", 1)
        if self.rule == "covariance":
            spread = np.sqrt(self._variance(p) + k * p * (u - 1) ** 2 / u**4)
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

    def _variance(self, stored: int) -> float:
        """The variance of the right unit's support, under the covariance rule."""
        h, u, k, c = self.hypercolumns, self.units, self.sources, self.clustering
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


def _supports(memory: PatchyMemory, networks: int) -> list[float]:
    """With 30 patterns: the mean support of right and wrong units, and the variance of the right."""
    x = grouped_patterns(30 * networks, 40, 10).reshape(networks, 30, -1)
    h = np.array([memory.support(each, memory.wiring(seed)) for seed, each in enumerate(x)])
    return [h[x].mean(), h[~x].mean(), h[x].var()]


def _checks(quick: bool) -> Iterator[Check]:
    networks = 10 if quick else 30
    for rule in ("clipped", "covariance"):
        memories = [PatchyMemory(clustering=c, rule=rule) for c in (0, 0.7, 1)]
        found = [memory.capacity(networks) for memory in memories]
        claim = f"Capacity of 40 hypercolumns of 10 at clustering 0, 0.7 and 1, by the {rule} rule"
        yield ordered(claim, found, "rising", basis="published")
        theory = [max(map(memory.predicted_stable, range(2, 80, 2))) for memory in memories]
        yield ordered("The same in theory", theory, "rising", basis="published")
        sides = [PatchyMemory(side=s, rule=rule).capacity(networks) for s in ("receiver", "sender")]
        claim = "Its capacity with patches only on the receiver's side, and only on the sender's"
        yield ordered(claim, sides, "rising", basis="published")

    memories = [PatchyMemory(clustering=c, rule="covariance") for c in (0, 0.5, 1)]
    right, wrong, variance = np.transpose([_supports(memory, networks) for memory in memories])
    claim = "Covariance rule, 30 patterns, clustering 0, 0.5 and 1: mean support of the right units"
    yield near(claim, right, 8.1, 0.03, basis="derived")
    yield near("That of the wrong units", wrong, -0.9, 0.03, basis="derived")
    predicted = [memory._variance(30) for memory in memories]
    yield near("Variance of the right units' support", variance, predicted, 0.1, basis="derived")

    claim = "Share of grey matter in a cortex of 0.11, 0.9685 and 1,000 cm³"
    yield near(
        claim, grey_share([0.11, 0.9685, 1000]), [0.9091, 0.5, 0.006898], 0.001, basis="derived"
    )
    slope = np.log10(grey_share(1e5) / grey_share(1e4))
    yield near("The power of the volume by which it falls", slope, -2 / 3, 0.01, basis="published")


def _draw(figure: FigureBase) -> None:
    from neuromorph.analysis import plots

    first, second, third, fourth = figure.subplots(1, 4, width_ratios=[2, 2, 3, 3])
    for axes, c in ((first, 0), (second, 1)):
        plots.pattern(PatchyMemory(12, 6, 3, c).wiring(), ax=axes).set_title(f"Clustering {c}")
    levels, volumes = [0, 0.5, 0.75, 0.9, 1], np.geomspace(0.01, 1000, 50)
    for rule in ("clipped", "covariance"):
        found = [PatchyMemory(clustering=c, rule=rule).capacity(6) for c in levels]
        third.plot(levels, found, marker="o", markersize=4, label=f"{rule} rule")
    third.set(title="40 hypercolumns of 10", xlabel="clustering", ylabel="capacity (patterns)")
    third.legend(frameon=False)
    fourth.loglog(volumes, grey_share(volumes))
    fourth.set(
        title="At a fixed chance of connection",
        xlabel="cortex (cm³)",
        ylabel="share of grey matter",
    )


ENTRY = Entry(
    summary="The same number of synapses stores more when it is gathered in patches",
    source="Rehn 2005",
    notes="""
        If any two minicolumns were connected with a fixed chance, a large cortex would be nearly all
        wire (`grey_share`), so connections must be sparse. `PatchyMemory` shows where to put them. In
        patches, every unit of a pattern hears the same number of its other units, so their support
        keeps its mean and varies less. The source gives no sizes; ours are 40 hypercolumns of 10 units
        with 100 synapses each.
    """,
    example="""
        from neuromorph.networks.memory import PatchyMemory
        from neuromorph.theory.patterns import grouped_patterns

        patterns = grouped_patterns(25, groups=40, units=10)
        patchy, scattered = PatchyMemory(clustering=1), PatchyMemory(clustering=0)
        stable = [memory.stable(patterns, memory.wiring()).sum() for memory in (patchy, scattered)]
        assert stable[0] > 2 * stable[1]
    """,
    checks=_checks,
    draw=_draw,
    misprints=[
        "The number of minicolumns is printed with the last term under the root, and a volume in cm².",
        "The variance of the right unit's support lacks the factor P - 1, for the other patterns.",
        "The mean support of a wrong unit is printed as 0; it is -K (1 - 1/U) / U.",
        "The chance that a pattern is stable is that of one hypercolumn to the power H.",
    ],
)

"""The checks, figure and text of ``patchy-connectivity``."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np

from neuromorph.analysis import plots
from neuromorph.arrays import Bools
from neuromorph.catalogue import Canvas, Check, Entry, near, ordered, within
from neuromorph.theory.patterns import Seed, generator, grouped_patterns

from ..memory.patchy import PatchyMemory, grey_share, support_variance

_PATCHY = "Rehn: patchy connectivity"


class _Scattered(PatchyMemory):
    """Each unit keeps its number of synapses, but their senders are shuffled."""

    def wiring(self, seed: Seed = 0) -> Bools:
        wiring, home = super().wiring(seed), np.arange(self.hypercolumns).repeat(self.minicolumns)
        other = home[:, None] != home
        rows = wiring[other].reshape(len(home), -1)
        wiring[other] = generator(seed, "scattering").permuted(rows, axis=1).ravel()
        return wiring


def _gain_check(quick: bool, kind: type[PatchyMemory] = PatchyMemory) -> Check:
    loose, patchy = (kind(clustering=c).capacity(4 if quick else 20) for c in (0, 1))
    claim = "Factor by which patches raise the capacity under the clipped rule"
    return within(claim, patchy / loose, low=2, basis="own").as_main(_PATCHY)


def _scaling_check(quick: bool, white: float = 0.01) -> Check:
    small, large = grey_share([1e4, 1e5], white=white)
    claim = "The power of the volume by which the share of grey matter falls"
    check = near(claim, np.log10(large / small), -2 / 3, 0.01, basis="derived")
    return check.as_main("Rehn: white-matter scaling")


def _supports(memory: PatchyMemory, networks: int) -> list[float]:
    """With 30 patterns: the mean support of right and wrong units, and the variance of the right."""
    x = grouped_patterns(30 * networks, 40, 10).reshape(networks, 30, -1)
    h = np.array([memory.support(each, memory.wiring(seed)) for seed, each in enumerate(x)])
    return [h[x].mean(), h[~x].mean(), h[x].var()]


def _checks(quick: bool) -> Iterator[Check]:
    networks = 20 if quick else 50
    yield _gain_check(quick)
    for rule, sample in (("clipped", 8 if quick else 50), ("covariance", networks)):
        memories = [PatchyMemory(clustering=c, rule=rule) for c in (0, 0.5, 1)]
        found = [memory.capacity(sample) for memory in memories]
        claim = f"Capacity of 40 hypercolumns of 10 at clustering 0, 0.5 and 1, by the {rule} rule"
        yield ordered(claim, found, "rising", basis="published").as_main(_PATCHY)
        if not quick:  # The theory's import is slow.
            theory = [max(map(memory.predicted_stable, range(2, 80, 2))) for memory in memories]
            yield ordered("The same in theory", theory, "rising", basis="derived")
        one_sided = [PatchyMemory(side=side, rule=rule) for side in ("receiver", "sender")]
        sides = [memory.capacity(4 if quick else 50) for memory in one_sided]
        claim = "Its capacity with patches only on the receiver's side, and only on the sender's"
        yield ordered(claim, sides, "rising", basis="published")

    memories = [PatchyMemory(clustering=c, rule="covariance") for c in (0, 0.5, 1)]
    right, wrong, variance = np.transpose([_supports(memory, networks) for memory in memories])
    claim = "Covariance rule, 30 patterns, clustering 0, 0.5 and 1: mean support of the right units"
    yield near(claim, right, 8.1, 0.03, basis="derived")
    yield near("That of the wrong units", wrong, -0.9, 0.03, basis="derived")
    predicted = [support_variance(memory, 30) for memory in memories]
    yield near("Variance of the right units' support", variance, predicted, 0.1, basis="derived")

    claim = "Share of grey matter in a cortex of 0.11, 0.9685 and 1,000 cm³"
    yield near(
        claim, grey_share([0.11, 0.9685, 1000]), [0.9091, 0.5, 0.006898], 0.001, basis="derived"
    )
    yield _scaling_check(quick)


def _draw(figure: Canvas) -> None:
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
        If any two minicolumns were connected with a fixed chance, a large cortex would be nearly all wire
        (`grey_share`), so connections must be sparse. `PatchyMemory` shows where to put them. With
        patches, every unit of a pattern receives synapses from the same number of the pattern's other
        units, so its input has the same mean but varies less. The source gives no sizes; ours are 40
        hypercolumns of 10 units with 100 synapses each. Each point of the figure averages 6 networks,
        which is too few to resolve the covariance rule's small gain near a clustering of 1.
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
    controls={
        "patches scattered": partial(_gain_check, kind=_Scattered),
        "wire without volume": partial(_scaling_check, white=1e-12),
    },
    misprints=[
        "The number of minicolumns is printed with the last term under the root, and a volume in cm².",
        "The variance of the right unit's support lacks the factor P - 1, for the other patterns.",
        "The mean support of a wrong unit is printed as 0; it is -K (1 - 1/U) / U.",
        "The chance that a pattern is stable is that of one hypercolumn to the power H.",
    ],
)

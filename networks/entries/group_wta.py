"""The checks, figure and text of ``group-wta``."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

import neuromorph as nm
from neuromorph.analysis import plots
from neuromorph.arrays import Bools, Floats
from neuromorph.catalogue import Canvas, Check, Entry, near, within
from neuromorph.theory.threshold_linear import ThresholdLinear

from ..dynamics.group_competition import GroupCompetition, group_wta, ring_groups
from ..dynamics.random_groups import group_error_bound
from ._measuring import loihi_check
from ._random_groups import capacity_checks, meets_bound, network_error

_SYSTEM = "Xie: group winner-take-all"


def _ring(width: int, beta: float = 1.0) -> GroupCompetition:
    return GroupCompetition(ring_groups(15, width), beta=beta)


def _settled(competition: GroupCompetition, inputs: ArrayLike, start: ArrayLike) -> Floats:
    return competition.model.run(20_000, inputs, start=start, dt=5, every=20_000).values[-1]


def _one_group_wins(quick: bool, width: int = 5) -> Check:
    """Check for groups of 5, in a ring that spares the cells of `width` neighbours its inhibition."""
    start = np.random.default_rng(0).uniform(0, 2, (20 if quick else 200, 15))
    active = _settled(_ring(width), 1, start) > 1e-3
    won = (active[:, None] == ring_groups(15, 5)).all(axis=-1).any(axis=1)
    claim = "Share of random starts from which a uniform input leaves just one whole group active"
    return within(claim, won.mean(), low=1, basis="published").as_main(_SYSTEM)


def _repaired() -> Bools:
    """Return whether each pair of three cells, and all three, return to rest after a nudge."""
    model = ThresholdLinear(0.4 * np.outer([1, -1, 1], [1, -1, 1]), tau=1)
    rest = np.vstack([1 - np.eye(3), np.ones(3)])
    inputs = 2 * rest - 1 - rest @ model.weights
    ends = model.run(100, inputs, start=rest + np.array([0.01, 0, 0.02]), dt=0.1).values[-1]
    return np.abs(ends - rest).max(axis=1) < 1e-3


def _set_checks() -> Iterator[Check]:
    claim = "Maximal permitted sets on a ring of 15, with groups of 5 and of 6 neighbours"
    found = [len(_ring(width).permitted_sets(maximal=True)) for width in (5, 6)]
    yield near(claim, found, [15, 20], 0, basis="published").as_main(_SYSTEM)
    claim = "Of those, spurious"
    found = [len(_ring(width).spurious_sets()) for width in (5, 6)]
    yield near(claim, found, [0, 5], 0, basis="published").as_main(_SYSTEM)
    claim = "All permitted sets that are not empty"
    found = [len(_ring(width).permitted_sets()) for width in (5, 6)]
    yield near(claim, found, [240, 485], 0, basis="own")
    claim = "Narrowest groups with spurious sets on rings of 9, 12 and 15: n/3 + 1"
    found = [
        next(d for d in range(1, n) if len(GroupCompetition(ring_groups(n, d)).spurious_sets()))
        for n in (9, 12, 15)
    ]
    yield near(claim, found, [4, 5, 6], 0, basis="published")
    claim = "The groups 110, 011 and 101 permit the spurious set"
    spurious = GroupCompetition(1 - np.eye(3)).spurious_sets()
    yield near(claim, spurious.sum(axis=0), [1, 1, 1], 0, basis="published")
    claim = "With W = 0.4 v v', v = (1, -1, 1), each pair stays active, and all three"
    yield near(claim, _repaired(), [1, 1, 1, 0], 0, basis="published")
    claim = "Inhibition below which the ring with groups of 5 permits every set"
    yield near(claim, _ring(5).critical_beta, 0.1312, 0.001, basis="derived")


def _rate_checks(runs: int) -> Iterator[Check]:
    rng, ring = np.random.default_rng(0), _ring(5)
    start, inputs = rng.uniform(0, 2, (runs, 15)), rng.uniform(-0.2, 1, (runs, 15))
    claim = (
        "Cells left active by a uniform input at beta 0.1, 0.2, 0.5 and 1 (mean of random starts)"
    )
    ends = [_settled(_ring(5, beta), 1, start) for beta in (0.1, 0.2, 0.5, 1)]
    yield near(claim, [np.sum(x > 1e-3) / runs for x in ends], [15, 9, 6, 5], 0, basis="own")
    claim = (
        "At the critical beta, steady states form a continuum: distinct ends, as a share of starts"
    )
    steady = _settled(_ring(5, ring.critical_beta), 1, start).round(4)
    yield within(claim, len(np.unique(steady, axis=0)) / runs, low=1, basis="published")
    claim = "Largest gap between a winner's rate and b/(1 - alpha), for random inputs"
    x = _settled(ring, inputs, start)
    yield within(claim, np.abs(x - inputs / 0.6)[x > 1e-6].max(), high=1e-6, basis="published")
    claim = "Largest rise of the energy in a step"
    paths = ring.model.run(1000, inputs, start=start).values
    rises = [np.diff(ring.energy(paths[:, k], b)).max() for k, b in enumerate(inputs)]
    yield within(claim, max(rises), high=1e-12, basis="published")
    claim = "Share of groups that stay the winner exactly if the condition on their inputs says so"
    held = ring.groups * inputs[:, None].clip(0) / 0.6
    stays = np.abs(_settled(ring, inputs[:, None], held) - held).max(axis=-1) < 1e-6
    yield within(
        claim, np.mean(stays == [ring.can_win(b) for b in inputs]), low=1, basis="published"
    )
    claim = "With groups of one cell, the share of runs from rest that the largest input wins alone"
    winners = _settled(GroupCompetition(np.eye(15)), inputs, 0) > 1e-6
    alone = np.all(winners == (inputs == inputs.max(axis=1, keepdims=True)), axis=1)
    yield within(claim, alone.mean(), low=1, basis="derived")
    claim = "At alpha 1 a driven cell grows without bound: its rate after 10 and 100 tau"
    runaway = ThresholdLinear(np.eye(15) - ring.inhibits, tau=1)
    growth = runaway.run(100, np.eye(15)[0], start=np.eye(15)[0], dt=0.1, every=10).values
    yield near(claim, growth[[1, 10], 0], [11, 101], 1e-9, basis="derived")


def _checks(quick: bool) -> Iterator[Check]:
    yield _one_group_wins(quick)
    yield from _set_checks()
    yield from _rate_checks(20 if quick else 50)
    yield from capacity_checks(quick)
    report = nm.validate(group_wta(), backends=["native", "loihi2"])
    found = report.backends["native"].measures
    claim = "Spiking: share of 150 inputs that leave one group, and the rate form's winners"
    yield within(claim, [found["one group"].mean(), found["same winners"].mean()], 0.9, basis="own")
    claim = "Spiking: relative distance from the rate form's rates"
    yield within(claim, found["error"].mean(), high=0.1, basis="own")
    yield loihi_check(report)


def _draw(figure: Canvas) -> None:
    left, middle, right = figure.subplots(1, 3)
    plots.pattern(_ring(6).permitted_sets(maximal=True).T * 1.0, ax=left)
    left.set(title="20 maximal sets from 15 groups of 6", xlabel="permitted set", ylabel="cell")
    trial = nm.simulate(group_wta(), trials=[5]).trial()
    plots.raster(trial, ax=middle).set(title="Spiking: one group of 5 remains", xlim=(0, 400))
    groups = np.arange(20, 101, 10)
    for p in (0.05, 0.1):
        (line,) = right.plot(groups, [min(group_error_bound(100, m, p), 1) for m in groups])
        sampled = [network_error(100, round(100 * p), m, 50) for m in groups]
        right.plot(groups, sampled, "o", color=line.get_color(), label=f"membership {p}")
    right.set(title="100 cells: sampled, and the bound", xlabel="random groups", ylabel="error")
    right.legend(frameon=False)


ENTRY = Entry(
    summary="Lateral inhibition lets one of many overlapping groups win, and keeps its analog input",
    source="Xie 2002",
    notes="""
        Two cells inhibit each other unless they share a group. `GroupCompetition` holds the rate model,
        lists the sets that can stay active, and says which groups an input lets win. A winner's rate
        settles at its input divided by `1 - alpha`, so a member with no input stays silent.
        `group_capacity` counts the random groups that fit, from the exact sum that bounds the chance that
        a cell outside the winning group stays active.

        `group_wta` is the portable spiking form. Its input spikes are regular, so a trial is decided by
        its row of inputs. Where two groups nearly tie, it may choose another group than the rate form
        does. On `loihi2` the voltages of silenced cells reach the lowest possible value, which gives a
        warning.
    """,
    example="""
        import neuromorph as nm
        from neuromorph.networks.dynamics import GroupCompetition, group_wta

        groups, inputs = [[1, 1, 0, 0], [0, 1, 1, 0], [0, 0, 1, 1]], [0.3, 0.9, 0.7, 0.2]
        assert GroupCompetition(groups).can_win(inputs).tolist() == [False, True, False]

        task = group_wta(groups, inputs)
        assert task.measure(nm.simulate(task))["same winners"].all()
    """,
    checks=_checks,
    draw=_draw,
    task=group_wta,
    controls={
        "inhibition within groups too": partial(_one_group_wins, width=1),
        "random groups with weak inhibition": partial(meets_bound, beta=0.3),
    },
    misprints=[
        "The critical inhibition of the ring is printed as 0.874; its formula gives 0.1312.",
        "The two bounds on the inhibition between which spurious sets occur are printed reversed.",
        "The capacity's constant for sparse input prints k squared in place of k; it is 0.64, not 0.35.",
    ],
)

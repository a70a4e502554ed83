"""Groups of cells that compete: two cells inhibit each other unless they share a group."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

import neuromorph as nm
from neuromorph.arrays import Bools, Floats
from neuromorph.exchange.reading.patterns import read_patterns
from neuromorph.theory.conversion import to_spikes
from neuromorph.theory.patterns import activity, generator
from neuromorph.theory.threshold_linear import ThresholdLinear
from neuromorph.values import not_negative, per_cell, positive, require, require_size, whole

from ..arguments import Patterns

_MAX_SETS = 100_000


def ring_groups(cells: int, width: int) -> Bools:
    """Return every run of `width` neighbours on a ring, one group a row."""
    index = np.arange(whole(cells, "ring_groups: cells", 2))
    return (index - index[:, None]) % cells < whole(width, "ring_groups: width", 1, cells - 1)


class GroupCompetition:
    """``tau dx/dt = -x + [b + alpha x - beta J x]+``, where J is 1 for cells that share no group.

    Args:
        groups: An array or a file, as for `read_patterns`, with a row for each group. Groups may
            overlap, and every cell must be in one.
        alpha: The self-excitation. From 1 on, activity grows without bound.
        beta: The inhibition. Above ``1 - alpha``, cells that share no group cannot both stay active.
    """

    def __init__(self, groups: Patterns, alpha: float = 0.4, beta: float = 1.0) -> None:
        self.groups = read_patterns(groups)
        if (lone := np.flatnonzero(~self.groups.any(axis=0))).size:
            raise nm.ModelError(
                f"GroupCompetition: cell {lone[0]} is in no group. Add it to a group, or remove it."
            )
        self.alpha = not_negative(alpha, "", "GroupCompetition: alpha")
        rule = "below 1, or activity grows without bound"
        require(self.alpha < 1, self.alpha, "GroupCompetition: alpha", "", rule)
        self.beta = positive(beta, "", "GroupCompetition: beta")
        members = self.groups.astype(np.float32)  # Floats multiply much faster than truth values.
        self.inhibits: Bools = members.T @ members == 0
        self.weights: Floats = self.alpha * np.eye(len(self.inhibits)) - self.beta * self.inhibits
        self.model = ThresholdLinear(self.weights, tau=50)

    @property
    def critical_beta(self) -> float:
        """The inhibition below which every set is permitted, so that there is one steady state."""
        largest = np.linalg.eigvalsh(-1.0 * self.inhibits)[-1]
        return float((1 - self.alpha) / largest) if largest > 0 else np.inf

    def permitted_sets(self, *, maximal: bool = False) -> Bools:
        """Return the sets of cells that some input keeps stably active, one a row.

        With `maximal`, only those that lie in no other.
        """
        size = len(self.weights)
        found: list[tuple[int, ...]] = [()]
        for cells in found:  # It grows as we go. A subset of a permitted set is permitted.
            for new in range(max(cells, default=-1) + 1, size):
                wider = (*cells, new)
                if np.linalg.eigvalsh(self.weights[np.ix_(wider, wider)])[-1] < 1 - 1e-12:
                    found.append(wider)
            rule = f"at most {_MAX_SETS:,} to be listed. Use smaller groups or a larger beta"
            require(len(found) <= _MAX_SETS, len(found), "The number of permitted sets", "", rule)
        inner = {cells[:k] + cells[k + 1 :] for cells in found for k in range(len(cells))}
        kept = [cells for cells in found[1:] if not (maximal and cells in inner)]
        return np.array([np.isin(range(size), cells) for cells in kept])

    def spurious_sets(self) -> Bools:
        """Return the maximal permitted sets that lie in no group, one a row."""
        sets = self.permitted_sets(maximal=True)
        return sets[(sets @ ~self.groups.T).all(axis=1)]

    def can_win(self, inputs: ArrayLike) -> Bools:
        """Say for each group whether its driven cells can silence all others."""
        drive = np.maximum(self._inputs(inputs), 0)
        inhibition = self.beta * (self.groups * drive / (1 - self.alpha)) @ self.inhibits
        return np.all(self.groups | (inhibition >= drive), axis=1)

    def energy(self, rates: ArrayLike, inputs: ArrayLike) -> Floats:
        """Return ``x (I - W) x / 2 - b x``, which never rises, for each row x of `rates`."""
        x = np.asarray(rates, float)
        return np.sum(x * ((x - x @ self.weights) / 2 - self._inputs(inputs)), axis=-1)

    def _inputs(self, inputs: ArrayLike) -> Floats:
        values = per_cell(inputs, "", "GroupCompetition: inputs")
        require_size(values, len(self.weights), "GroupCompetition: inputs")
        return np.broadcast_to(values, len(self.weights))


def group_wta(
    groups: Patterns | None = None,
    inputs: ArrayLike | None = None,
    *,
    alpha: float = 0.4,
    beta: float = 1.0,
    duration: float = 1000.0,
    cells_per_unit: int = 1,
    seed: int = 0,
) -> nm.Task:
    """Let groups of portable spiking units, ``"units"``, compete, and read the trial's last third.

    The measures are ``one group``, whether the active units all lie in one; ``same winners``, whether
    they are those of the rate form; and ``error``, the distance from that form's rates as a share of
    their length. A unit is active above a twentieth of the highest rate.

    Args:
        groups: As for `GroupCompetition`. By default every 5 neighbours on a ring of 15.
        inputs: A row for each trial, with a value for each unit. By default 300 rows of random values
            from 0.4 to 0.7, with 0.3 more for each group in turn.
        alpha: The self-excitation.
        beta: The inhibition.
        duration: The length of a trial in ms; tau is 50 ms.
        cells_per_unit: The number of cells for each unit.
        seed: Decides the random inputs and the phases of the input spikes.
    """
    competition = GroupCompetition(ring_groups(15, 5) if groups is None else groups, alpha, beta)
    members, model = competition.groups, competition.model
    if inputs is None:
        favoured = members[np.arange(300) % len(members)]
        inputs = generator(seed, "inputs").uniform(0.4, 0.7, favoured.shape) + 0.3 * favoured
    rows = activity(inputs, "group_wta: inputs", model.units).reshape(-1, model.units)
    peaks = rows.max(axis=1)
    require(peaks > 0, peaks, "group_wta: a trial's largest input", "", "above 0")
    duration = positive(duration, "ms", "group_wta: duration")
    states = model.run(duration, rows, every=model.tau / 5, filtered=True).values
    expected = model.rates(states[2 * len(states) // 3 :], rows).mean(axis=0)
    spiking = to_spikes(
        model,
        peaks.max() / (1 - competition.alpha),
        cells_per_unit=cells_per_unit,
        input_scale=np.abs(rows).max(),
        input_rate=500,
        signed=bool(rows.min() < 0),
    )

    def read_out(trial: nm.Trial) -> dict[str, float]:
        rates = spiking.rates(trial, start=np.floor(2 * trial.duration / 3))
        wanted = trial.condition.labels["rates"]
        active = rates > rates.max() / 20
        return {
            "one group": active.any() and not (~members @ active).all(),
            "same winners": np.array_equal(active, wanted > wanted.max() / 20),
            "error": float(np.linalg.norm(rates - wanted) / np.linalg.norm(wanted)),
        }

    return nm.Task(
        spiking.network,
        duration,
        conditions=[
            nm.Condition(
                f"inputs {k}", spiking.stimuli(row, duration, seed + k), {"inputs": row, "rates": x}
            )
            for k, (row, x) in enumerate(zip(rows, expected, strict=True))
        ],
        readout=read_out,
        margins={"same winners": 0.05, "error": 0.02},
        goals=[nm.Goal("same winners", at_least=0.9), nm.Goal("error", at_most=0.1)],
        trials=min(len(rows), 15),
        samples=True,
    )

"""Binary cells that step through a sequence: each pattern is associated with the next."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from neuromorph.arrays import Bools, Floats, Ints
from neuromorph.exchange.reading.patterns import read_patterns
from neuromorph.theory.activation import k_winners
from neuromorph.theory.patterns import binary, generator, moved, random_patterns
from neuromorph.theory.storage import covariance_rule
from neuromorph.theory.updating import settle
from neuromorph.values import require, whole

from ..arguments import Patterns, share


class SequenceMemory:
    """Covariance weights from each pattern to itself, `auto`, and to the next, `hetero`.

    They are scaled so that a pattern favours its target's cells over the others by about 1.

    Args:
        patterns: In their order: an array or a file, as for `read_patterns`.
        cyclic: Whether the last pattern leads to the first.
    """

    def __init__(self, patterns: Patterns, *, cyclic: bool = True) -> None:
        self.patterns = x = read_patterns(patterns)
        whole(len(x), "SequenceMemory: the number of patterns", 2)
        self._active, mean = round(x.sum(axis=1).mean()), x.mean()
        links, unit = len(x) if cyclic else len(x) - 1, self._active * (1 - mean)
        self.auto = covariance_rule(x) / unit
        self.hetero = covariance_rule(x[:links], np.roll(x, -1, axis=0)[:links], mean) / unit

    def play(
        self,
        cue: ArrayLike,
        steps: int,
        *,
        mix: float = 1.0,
        delay: int = 0,
        clean_up: bool = False,
        moves: int = 0,
        schedule: str = "parallel",
        seed: int = 0,
    ) -> Bools:
        """Iterate ``x = winners((1 - mix) auto x + mix hetero x(t - delay))``.

        As many cells win as a pattern has active, on average.

        Args:
            cue: The first state, or several as rows.
            steps: The number of steps. The result holds the cue and the state after each.
            mix: From 0, which holds a pattern, to 1, which moves on in every step.
            delay: That of `hetero`, in steps. Nothing was active before the cue, so a `mix` below 1
                must hold it meanwhile.
            clean_up: Whether each step ends with an update by `auto` alone.
            moves: How many active cells are moved at random in each step, before any clean-up.
            schedule: The order of updates, as in `neuromorph.theory.updating.settle`.
            seed: Decides those moves and that order.
        """
        what = "SequenceMemory.play"
        states = [binary(cue, f"{what}: cue", len(self.auto))]
        mix, delay = share(mix, f"{what}: mix"), whole(delay, f"{what}: delay")
        require(mix < 1 or not delay, mix, f"{what}: mix", "", "below 1 if there is a delay")
        moves, rng = whole(moves, f"{what}: moves", 0, self._active), generator(seed, "play")
        winners = partial(k_winners, k=self._active)
        update = partial(settle, activation=winners, sweeps=1, schedule=schedule, seed=rng)
        prompt = (1 - mix) * self.auto + (0 if delay else mix) * self.hetero
        for t in range(whole(steps, f"{what}: steps")):
            late = mix * states[t - delay] @ self.hetero.T if 0 < delay <= t else 0.0
            x = update(prompt, states[t], external=late)[-1] == 1
            x = moved(x, moves, rng) if moves else x
            states.append(update(self.auto, x)[-1] == 1 if clean_up else x)
        return np.stack(states)


def visits(cosines: Floats) -> tuple[Ints, Ints]:
    """Return the patterns that are reached in turn, and when, from cosines as (times, patterns)."""
    times = np.flatnonzero(cosines.max(axis=1) >= 0.8)
    nearest = cosines[times].argmax(axis=1)
    new = np.diff(nearest, prepend=-1) != 0
    return nearest[new], times[new]


def context_codes(
    items: Sequence[Hashable],
    context: int = 2,
    *,
    cells: int = 200,
    active: int = 20,
    seed: int = 0,
) -> Bools:
    """Give each item a random pattern that stands for the last `context` items, itself included.

    An item that comes up twice then has two patterns, if what led to it differs.
    """
    context = whole(context, "context_codes: context", 1)
    whole(len(items), "context_codes: the number of items", 1)
    runs = [tuple(items[max(end - context, 0) : end]) for end in range(1, len(items) + 1)]
    rows = {run: row for row, run in enumerate(dict.fromkeys(runs))}
    return random_patterns(len(rows), cells, active, seed)[[rows[run] for run in runs]]

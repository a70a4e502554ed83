"""Turn the knobs of a draft until it behaves like the original."""

from __future__ import annotations

import itertools
import math
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from neuromorph.arrays import Floats
from neuromorph.errors import NeuromorphError
from neuromorph.porting import settling
from neuromorph.porting.costs import cost_like
from neuromorph.porting.draft import Draft
from neuromorph.porting.knobs import Knob, find_knobs, turned
from neuromorph.porting.search import Search
from neuromorph.porting.target import Target
from neuromorph.run.backend import Backend, get_backend
from neuromorph.run.simulation import simulate
from neuromorph.support.registry import DEFAULT_BACKEND
from neuromorph.support.threads import usable_cores

_ROUNDS, _MOST_TRIALS, _FINAL_TRIALS = 20, 36, 60
_FIRST_ROUNDS, _FIRST_WIDTH, _WIDTH = 3, 1.0, 0.4
_OVERDRAFT = 4  # The shortest search may cost this many times its share of the budget.
_CLOSE = 0.5  # If no residual is larger, there is nothing to tune.


@dataclass(frozen=True)
class _Rounds:
    backend: Backend
    trials: int
    """For each candidate."""
    count: int
    least: float
    """The seconds that the shortest search takes."""


@dataclass(frozen=True)
class Tuner:
    """Tunes on `backend`, with the trials `numbers`, of which each `block` holds every level."""

    draft: Draft
    target: Target
    backend: Backend
    numbers: Sequence[int]
    block: int
    seed: int

    def tune(
        self, budget: float, deadline: float, progress: Callable[[float], None]
    ) -> tuple[Draft, list[str]]:
        """Spend about `budget` seconds of one core. Return the better draft, and the changes."""
        knobs, final = find_knobs(self.draft), self.numbers[: self._whole(_FINAL_TRIALS)]
        untuned = self._residuals(self.draft, final, self.backend)
        if not knobs or (np.isfinite(untuned).any() and np.nanmax(np.abs(untuned)) < _CLOSE):
            return self._finished(self.draft, [])
        rounds, settings, cut = self._plan(knobs, budget), np.zeros(len(knobs)), []
        if (short := rounds.least / budget / _OVERDRAFT) > 1:
            why = f"Nothing was tuned, as that needs at least {math.ceil(short)} times the budget."
            return self._finished(self.draft, [why])
        for done, settings in enumerate(self._search(knobs, rounds)):  # noqa: B007
            progress(done / (_FIRST_ROUNDS + rounds.count))
            if time.monotonic() > deadline:
                cut = ["The time ran out, so the tuning ended early. Another run may differ."]
                break
        tuned = turned(self.draft, knobs, settings)
        if _loss(self._residuals(tuned, final, self.backend)) >= _loss(untuned):
            return self._finished(self.draft, cut)
        said = [knob.describe(x) for knob, x in zip(knobs, settings, strict=True)]
        return self._finished(tuned, [*said, *cut])

    def _search(self, knobs: list[Knob], rounds: _Rounds) -> Iterator[Floats]:
        """Yield the best settings after each round. The first rounds turn only the first knobs."""
        settings, starts = np.zeros(len(knobs)), itertools.count()
        # The last steps are short, so that the centre comes to rest.
        reaches = np.clip(np.linspace(1.6, 0, rounds.count, endpoint=False), 0.2, 1)
        stages = [
            (
                [k for k, x in enumerate(knobs) if x.first],
                _FIRST_WIDTH,
                self.block,
                [1] * _FIRST_ROUNDS,
            ),
            (list(range(len(knobs))), _WIDTH, rounds.trials, list(reaches)),
        ]
        attempt = partial(self._residuals, backend=rounds.backend, threads=1)
        for free, width, trials, steps in (stage for stage in stages if stage[0]):
            search = Search(settings[free], width, self.seed)
            for reach in steps:
                rows = np.tile(settings, (search.size, 1))
                rows[:, free] = search.ask()
                own = [self._trials(next(starts), trials) for _ in rows]
                own[1 : 2 * search.pairs : 2] = own[
                    : 2 * search.pairs : 2
                ]  # A pair shares its noise.
                with ThreadPoolExecutor(usable_cores()) as pool:
                    drafts = (turned(self.draft, knobs, row) for row in rows)
                    search.tell(rows[:, free], np.array([*pool.map(attempt, drafts, own)]), reach)
                settings[free] = search.centre
                yield settings

    def _finished(self, draft: Draft, changes: list[str]) -> tuple[Draft, list[str]]:
        held = settling.settled(draft, self.backend)
        return held, [*changes, *settling.describe(draft, held)]

    def _trials(self, start: int, count: int) -> list[int]:
        return np.take(self.numbers, start * count + np.arange(count), mode="wrap").tolist()

    def _whole(self, trials: float) -> int:
        """Round a number of trials to whole blocks, of which we have so many."""
        return int(np.clip(trials // self.block, 1, len(self.numbers) // self.block)) * self.block

    def _plan(self, knobs: list[Knob], budget: float) -> _Rounds:
        """Share out the budget. Where the emulator is too slow, the rounds run in floating point."""
        budget /= 1.05 * (candidates := Search.candidates(len(knobs)))
        sample = simulate(self.draft.task(), trials=[self.numbers[0]], seed=self.seed).trial()
        backend, cost = self.backend, cost_like(sample, not self.backend.exact)
        builds = 1 + settling.ROUNDS * any(map(settling.is_settled, self.draft.links))
        cost = replace(cost, build=builds * cost.build)
        if backend.exact or _ROUNDS * cost.of(3 * self.block) > budget:
            backend, cost = get_backend(DEFAULT_BACKEND), cost_like(sample, False)
        trials = self._whole(min((budget / _ROUNDS - cost.build) / cost.trial, _MOST_TRIALS))
        count = int(np.clip(budget / cost.of(trials), 1, 2 * _ROUNDS))
        candidates += _FIRST_ROUNDS * Search.candidates(sum(knob.first for knob in knobs))
        return _Rounds(backend, trials, count, candidates * cost.of(self.block))

    def _residuals(
        self,
        draft: Draft,
        numbers: Sequence[int],
        backend: Backend,
        threads: int | None = None,
    ) -> Floats:
        try:
            options = {"trials": numbers, "seed": self.seed, "threads": threads}
            task = settling.settled(draft, backend).task()
            return self.target.residuals(simulate(task, backend=backend, **options))  # type: ignore[arg-type]
        except NeuromorphError:  # These settings overflow, or the chip cannot hold them.
            return np.full(self.target.size, np.nan)


def _loss(residuals: Floats) -> float:
    """Count a residual without a value as a large one."""
    return float(np.sum(np.hypot(1, np.nan_to_num(residuals, nan=10))))

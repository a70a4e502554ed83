"""The checks, figure and text of ``wang-decision``."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np
import scipy  # Loads its parts on first use.

import neuromorph as nm
from neuromorph.analysis import fit_reaction_times, fit_weibull, plots
from neuromorph.arrays import Floats
from neuromorph.catalogue import Canvas, Check, Entry, ordered, within

from ..decision.wang import wang_decision
from ._drawing import draw_choice
from ._measuring import measure, pooled, rest_check

# Trials at each coherence. Only a tenth of those at 12.8% are errors, whose times a check needs.
_FULL = {0: 200, 3.2: 200, 6.4: 200, 12.8: 400, 25.6: 200, 51.2: 200}
_QUICK = {0: 12, 51.2: 12}
_SYSTEM = "Rolls: Wang's random-dot decision network"


def _lead(quick: bool, w_plus: float) -> float:
    """Return the winner's mean lead in Hz, 0.5 to 1 s after the stimulus."""
    trials, seed = (10, len(_QUICK)) if quick else (40, len(_FULL))
    found = measure(wang_decision(w_plus=w_plus, hold=1000), trials, seed)
    return float(found["lead after"].mean())


def _held(quick: bool, w_plus: float = 1.7) -> Check:
    claim = "The choice is held: the winner's lead (Hz) 0.5 to 1 s after the stimulus"
    return within(claim, _lead(quick, w_plus), low=8, basis="own").as_main(_SYSTEM)


def _checks(quick: bool) -> Iterator[Check]:
    trials = _QUICK if quick else _FULL
    at = {c: measure(wang_decision(c), n, seed) for seed, (c, n) in enumerate(trials.items())}
    if not quick:
        yield rest_check(wang_decision().network, (2.4, 8.2), quick)
    claim = f"Share correct in {trials[51.2]} trials at 51.2% coherence"
    yield within(claim, at[51.2]["correct"].mean(), low=0.99, basis="own").as_main(_SYSTEM)

    # Neighbours among the weakest coherences differ by about their standard error.
    apart = [0, 51.2] if quick else [0, 12.8, 25.6, 51.2]
    claim = f"Reaction time (ms) at coherences of {', '.join(map(str, apart))}%"
    times = [float(np.nanmean(at[c]["reaction time"])) for c in apart]
    yield ordered(claim, times, "falling", basis="own").as_main(_SYSTEM)
    yield _held(quick)
    if not quick:
        yield from psychometric_checks(at)
        claim = "With w+ = 1.4, the winner's lead (Hz) 0.5 to 1 s after the stimulus"
        yield within(claim, _lead(quick, 1.4), -1, 1, basis="own")


def psychometric_checks(at: dict[float, dict[str, Floats]]) -> Iterator[Check]:
    """Check the fits to the trials `at` each coherence."""
    every = pooled(list(at.values()))
    n = len(at[0]["chose A"])
    claim = f"At 0% it chooses A in half of {n} trials (99% interval)"
    low, high = np.divide(scipy.stats.binom.interval(0.99, n, 0.5), n)
    yield within(claim, np.nanmean(at[0]["chose A"]), low, high, basis="derived")

    fit = fit_weibull(every["coherence"], every["correct"])
    interval = f"{fit.threshold.low:.3g} to {fit.threshold.high:.3g}"
    claim = f"Weibull threshold (%) from {fit.trials:,} trials (95% interval {interval})"
    yield within(claim, fit.threshold.value, 6, 12, basis="own").as_main()

    slope = fit_reaction_times(every["coherence"], every["reaction time"]).slope
    claim = "Change in reaction time (ms) for each doubling of coherence (95% interval)"
    yield within(claim, [slope.low, slope.high], high=0, basis="own")

    errors, hits = (at[12.8]["reaction time"][at[12.8]["correct"] == k] for k in (0, 1))
    test = scipy.stats.ttest_ind(errors, hits, equal_var=False, nan_policy="omit")
    claim = "At 12.8%, errors are slower than correct choices by (ms, 95% interval)"
    yield within(claim, test.confidence_interval(), low=0, basis="own")


def _draw(figure: Canvas) -> None:
    left, middle, right = figure.subplots(1, 3)
    draw_choice(nm.simulate(wang_decision(12.8, hold=1000)).trial(), left, middle)
    found = measure(wang_decision([6.4, 12.8, 25.6, 51.2]), trials=24, seed=0)
    data = found["coherence"], found["reaction time"]
    plots.reaction_times(*data, fit_reaction_times(*data), ax=right)
    right.set(title="Reaction time, 6 trials a point", xlabel="coherence (%)")


ENTRY = Entry(
    summary="Slow NMDA reverberation integrates noisy evidence into a choice",
    source="Wang 2002",
    notes="""
        The network has 2,000 cells with AMPA, NMDA and GABA conductances, connected all to all. For 2 s,
        coherence `c` gives two pools of 240 cells 40 ± 0.4 c Hz of extra input, redrawn every 50 ms with
        a spread of 4 Hz. The choice is the pool with the higher rate in the last 500 ms of the stimulus,
        and the reaction time is when its rate over 50 ms reaches 15 Hz.

        The choice is read during the stimulus because the memory of it is barely stable, and often fades
        within seconds. [working-memory](#working-memory) has a more stable memory. Rates take a second to
        settle from the start, and time steps above 0.1 ms lower them. The parameters follow the Brian2
        and NEST examples and the Wang laboratory's code, not the paper itself, so no expected value
        counts as published. `--quick` leaves out the fits and the rest rates.
    """,
    example="""
        import neuromorph as nm
        from neuromorph.networks.decision import wang_decision

        task = wang_decision(coherence=-51.2, cells=1000, viewing=1000)
        assert not task.measure(nm.simulate(task))["chose A"].any()
    """,
    checks=_checks,
    draw=_draw,
    task=wang_decision,
    controls={"weak recurrence": partial(_held, w_plus=1.4)},
)

"""Run a task on several backends and give each a verdict."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace

from neuromorph import registry
from neuromorph.backend import Backend
from neuromorph.compiler.program import Program
from neuromorph.errors import BlowUpError, ModelError, UnavailableError, UnsupportedError
from neuromorph.graph.network import Network
from neuromorph.harness.comparison import judge
from neuromorph.harness.divergence import diagnose, splits
from neuromorph.harness.report import Comparison, Report
from neuromorph.harness.running import run_trials, trial_numbers
from neuromorph.harness.statistics import Verdict
from neuromorph.harness.task import Task, as_task
from neuromorph.progress import Progress
from neuromorph.result import Result
from neuromorph.simulator import Simulator


def validate(
    network: Network | Task,
    duration: float | None = None,
    *,
    backends: Sequence[str | Backend] | None = None,
    trials: int | Iterable[int] | None = None,
    seed: int = 0,
    progress: Progress | None = None,
) -> Report:
    """Run the same trials on several backends, and compare each with the reference.

    The reference is Lava if it takes part, and otherwise the first backend that can run the
    network, floating point before fixed. By default all floating-point backends are tried, and one
    that is `unsupported` or `unavailable` does not fail the report; one that `backends` names does.
    If it names only one, that is compared with Lava or, if it is fixed-point, with `native`. The
    other arguments are those of `simulate`.
    """
    task = as_task(network, duration)
    chosen = _choose(backends)
    traits = [_traits(choice) for choice in chosen.values()]
    if trials is None and not all(b.exact for b in traits) and not any(b.slow for b in traits):
        trials = task.inexact_trials
    numbers, program = trial_numbers(task, trials), task.compile()
    comparisons: dict[str, Comparison] = {}
    reference: tuple[Backend, Result] | None = None
    for name, choice in chosen.items():
        try:
            backend = registry.get_backend(choice)
            with Simulator(program, backend, seed=seed) as simulator:
                result = run_trials(simulator, task, numbers, progress)
        except UnavailableError as error:
            comparisons[name] = Comparison(Verdict.UNAVAILABLE, str(error))
        except UnsupportedError as error:
            comparisons[name] = Comparison(Verdict.UNSUPPORTED, str(error))
        except BlowUpError as error:
            if reference is None:
                raise
            comparisons[name] = Comparison(Verdict.DIFFERENT, str(error))
        else:
            reference = reference or (backend, result)
            comparison = _explain(task, program, reference, (backend, result))
            comparisons[name] = replace(comparison, engine=simulator.description)
    ran = [name for name, c in comparisons.items() if c.result is not None]
    if len(ran) == 1:
        alone = "No other backend ran, so there is nothing to compare it with."
        comparisons[ran[0]] = replace(
            comparisons[ran[0]], verdict=Verdict.INCONCLUSIVE, reason=alone
        )
    required = [] if backends is None else list(chosen)
    return Report(comparisons, ran[0] if ran else None, task.goals, required)


def _explain(
    task: Task, program: Program, reference: tuple[Backend, Result], other: tuple[Backend, Result]
) -> Comparison:
    found = splits(reference[1], other[1])
    comparison = judge(task, reference[1], other[1], same_spikes=not found)
    exact, gap = reference[0].exact and other[0].exact, comparison.weight_gap
    if not found:
        if exact and gap and not gap.rounding:
            reason = f"The spikes are the same, but {gap}."
            return replace(comparison, verdict=Verdict.DIFFERENT, reason=reason)
        return comparison
    divergence = diagnose(
        program, (reference[0], other[0]), other[1].seed, found if exact else found[:1]
    )
    if exact and not divergence.rounding:
        reason = "It parts from the reference by more than rounding."
        comparison = replace(comparison, verdict=Verdict.DIFFERENT, reason=reason)
    return replace(comparison, divergence=divergence)


def _choose(backends: Sequence[str | Backend] | None) -> dict[str, str | Backend]:
    """Return the backends by name, the reference first. Mistakes are found before anything runs."""
    if backends is None:
        return {name: name for name in registry.backend_names() if _traits(name).exact}
    given = [backends] if isinstance(backends, str) else backends
    chosen = {b.name if isinstance(b, Backend) else b: b for b in given}
    traits = {name: _traits(choice) for name, choice in chosen.items()}
    if not chosen or len(chosen) < len(given):
        raise ModelError(f"backends is {given!r:.80}. List at least one backend, and none twice.")
    if len(chosen) == 1:
        exact = all(backend.exact for backend in traits.values())
        partner = registry.REFERENCE_BACKEND if exact else registry.DEFAULT_BACKEND
        chosen.setdefault(partner, partner)
    order = sorted(
        chosen, key=lambda n: (n != registry.REFERENCE_BACKEND, not _traits(chosen[n]).exact)
    )
    return {name: chosen[name] for name in order}


def _traits(choice: str | Backend) -> Backend | type[Backend]:
    """Return what says whether a backend is exact or slow; the defaults, if it cannot be imported."""
    try:
        return registry.get_backend(choice)
    except UnavailableError:
        return Backend

"""Run a task on several backends and give each a verdict."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from neuromorph.compile.program import Program
from neuromorph.describe.network import Network
from neuromorph.errors import ModelError, UnavailableError
from neuromorph.judge.contest import Entrant, contest
from neuromorph.judge.report import Report
from neuromorph.run.backend import Backend, get_backend
from neuromorph.run.simulation import trial_numbers
from neuromorph.run.task import Task, as_task
from neuromorph.support import registry
from neuromorph.support.progress import Progress

_ALWAYS_INSTALLED = "brian2"  # It runs any network, so its absence is a fault and no excuse.


def validate(
    network: Network | Task,
    duration: float | None = None,
    *,
    backends: Sequence[str | Backend] | None = None,
    trials: int | Iterable[int] | None = None,
    seed: int = 0,
    progress: Progress | None = None,
    half_step: bool = False,
) -> Report:
    """Run the same trials on several backends, and compare each with the reference.

    The reference is Lava if it takes part, and otherwise the first backend that can run the
    network, floating point before fixed.

    Args:
        network: What to run.
        duration: The length of a trial in ms. A task has its own.
        backends: By default all floating-point backends but `nest` are tried, and one that is
            `unsupported` or `unavailable` does not fail the report, unless it is `brian2`; one that is
            named here does. If only one is named, it is compared with Lava or, if it is fixed-point,
            with `native`.
        trials: How many trials to run, or their numbers. The default is the task's own number. For
            a fixed-point backend or `half_step`, trials are then added until there is a verdict,
            up to 10,000, unless a slow backend takes part.
        seed: The seed of the noise.
        progress: Called now and then with a backend's name and the share of its work done.
        half_step: Compare the network with itself at half its time step, on one backend (`native`
            by default), to see whether its behaviour depends on the step.
    """
    task = as_task(network, duration)
    entrants = _two_steps(task, backends) if half_step else _on_backends(task, backends)
    traits = [_traits(entrant.backend) for entrant in entrants.values()]
    by_measures = half_step or not all(backend.exact for backend in traits)
    open_ended = trials is None and by_measures and not any(backend.slow for backend in traits)
    numbers = None if open_ended else trial_numbers(task, trials)
    found = contest(task, entrants, numbers, seed, progress)
    reference = next((name for name, c in found.items() if c.result is not None), None)
    required = list(entrants) if half_step or backends is not None else [_ALWAYS_INSTALLED]
    return Report(found, reference, task.goals, required, half_step)


def _two_steps(task: Task, backends: Sequence[str | Backend] | None) -> dict[str, Entrant]:
    """Return the task at its own step and at half of it, with the same noise as far as that goes."""
    given = [backends] if isinstance(backends, str | Backend) else backends
    if given is not None and len(given) != 1:
        raise ModelError(
            f"backends is {given!r:.80}, but half_step compares two steps on one backend. "
            "Name one backend, or none for native."
        )
    backend = given[0] if given else registry.DEFAULT_BACKEND
    whole = Program.compile(task.network, task.conditions, noise_substeps=2)
    half = Program.compile(task.network.with_dt(task.network.dt / 2), task.conditions)
    return {f"dt {program.plan.dt:g} ms": Entrant(program, backend) for program in (whole, half)}


def _on_backends(task: Task, backends: Sequence[str | Backend] | None) -> dict[str, Entrant]:
    chosen, program = _choose(backends), task.compile()
    return {name: Entrant(program, backend) for name, backend in chosen.items()}


def _choose(backends: Sequence[str | Backend] | None) -> dict[str, str | Backend]:
    """Return the backends by name, the reference first. Mistakes are found before anything runs."""
    if backends is None:
        known = {name: _traits(name) for name in registry.backend_names()}
        return {name: name for name, each in known.items() if each.exact and not each.optional}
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
    """Return what holds a backend's traits, such as `exact`; the defaults, if it cannot be imported."""
    try:
        return get_backend(choice)
    except UnavailableError:
        return Backend

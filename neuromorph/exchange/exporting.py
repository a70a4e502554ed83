"""Write a network in another tool's format, and the inputs of its trials beside it."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from neuromorph.arrays import Array
from neuromorph.compile.program import Program
from neuromorph.compile.timing import duration_steps
from neuromorph.describe.network import Network
from neuromorph.errors import ModelError, UnsupportedError
from neuromorph.run.simulation import simulate, trial_numbers
from neuromorph.run.task import Task, as_task
from neuromorph.support import registry
from neuromorph.support.writing import replacing

MAX_VALUES = 1 << 28  # Exported inputs and spikes are dense; this is at most 1 GiB of them.


@dataclass(frozen=True)
class Usage:
    """How to run a file. An exporter, called as ``write(plan, path, consumer)``, returns this."""

    notes: Sequence[str]
    """Sentences for the user."""
    feed: Callable[[Array], Array]
    """Turns the sources' counts in a trial, steps by cells, into the input that the file expects."""


def export(
    network: Network | Task,
    path: str | os.PathLike[str],
    *,
    consumer: str | None = None,
    inputs: str | os.PathLike[str] | None = None,
    duration: float | None = None,
    trials: int | Iterable[int] | None = None,
    seed: int = 0,
) -> Path:
    """Write a network, or a task's network, in the format that the path's suffix names: ``.nir``.

    If the format or the consumer cannot express the network, `UnsupportedError` lists every obstacle,
    and earlier files are left as they were.

    Args:
        network: What to write.
        path: Where to write it.
        consumer: "norse", "snntorch" or "rockpool", for the form that its importer runs correctly.
            That form may have one more input channel, which `inputs` includes.
        inputs: A ``.npz`` file for the arrays ``input``, ready to feed, and ``output``, our spikes.
            Each is steps by channels for one trial, else trials by steps by channels.
        duration: The length in ms of each trial in `inputs`.
        trials: How many trials `inputs` holds, or their numbers.
        seed: The seed of the noise in those trials.
    """
    write_files(network, Path(path), consumer, inputs, duration, trials, seed)
    return Path(path)


def write_files(
    network: Network | Task,
    path: Path,
    consumer: str | None,
    inputs: str | os.PathLike[str] | None,
    duration: float | None,
    trials: int | Iterable[int] | None,
    seed: int,
) -> Usage:
    """Do the work of `export`, and return how to run the file."""
    formats = registry.names("exporter")
    if path.suffix[1:].lower() not in formats:
        raise ModelError(
            f"Cannot tell the format of {str(path)!r} from its suffix. "
            f"End the name with {' or '.join('.' + name for name in formats)}."
        )
    if inputs is None and (duration, trials, seed) != (None, None, 0):
        raise ModelError(
            "duration, trials and seed apply only to exported inputs. Name a .npz file for "
            "inputs, or leave them out."
        )
    if inputs is not None and Path(inputs).suffix.lower() != ".npz":
        raise ModelError(f"Cannot write inputs to {str(inputs)!r}. End the name with .npz.")
    program = network.compile() if isinstance(network, Task) else Program.compile(network)
    with replacing(path) as draft:
        try:
            usage = registry.load("exporter", path.suffix[1:].lower())(
                program.plan, draft, consumer
            )
        except UnsupportedError as error:
            name = network.counterpart if isinstance(network, Task) else None
            advice = (
                f"Its portable counterpart is {name!r}: neuromorph export {name} --out {path}"
                if name
                else "For portable circuits to start from, see: neuromorph list"
            )
            raise UnsupportedError(f"{error}\n{advice}") from None
        if inputs is not None:
            fed, spikes = _trial_arrays(as_task(network, duration), program, usage, trials, seed)
            with replacing(Path(inputs)) as beside, beside.open("wb") as file:
                np.savez_compressed(file, input=fed, output=spikes)
    return usage


def _trial_arrays(
    task: Task, program: Program, usage: Usage, trials: int | Iterable[int] | None, seed: int
) -> tuple[Array, Array]:
    plan, numbers = program.plan, trial_numbers(task, trials)
    steps = range(duration_steps(task.duration, plan.dt))
    if (size := len(numbers) * len(steps) * (plan.n_sources + plan.n_neurons)) > MAX_VALUES:
        raise ModelError(
            f"The inputs and spikes of these trials are {size:,} values, but the limit is "
            f"{MAX_VALUES:,}. Export fewer or shorter trials."
        )
    spikes = np.zeros((len(numbers), len(steps), plan.n_neurons), bool)
    for raster, trial in zip(spikes, simulate(task, trials=numbers, seed=seed), strict=True):
        raster[trial.events()] = True
    counts = (program.stimulation(k).inputs(steps, seed, k).counts for k in numbers)
    fed = np.stack([usage.feed(each) for each in counts])
    return (fed[0], spikes[0]) if len(numbers) == 1 else (fed, spikes)

"""Write a network in another tool's format, and the inputs of its trials beside it."""

from __future__ import annotations

import os
import shutil
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from neuromorph.arrays import Array
from neuromorph.compile.program import Program
from neuromorph.compile.timing import duration_steps
from neuromorph.describe.network import Network
from neuromorph.errors import ModelError, UnsupportedError, unknown_name
from neuromorph.run.simulation import simulate, trial_numbers
from neuromorph.run.task import Task, as_task
from neuromorph.support import registry
from neuromorph.support.writing import as_path, replacing, writable

MAX_VALUES = 1 << 28  # Exported inputs and spikes are dense; this is at most 1 GiB of them.


@dataclass(frozen=True)
class Usage:
    """How to run a file that was just written."""

    notes: Sequence[str]
    """Sentences and lines of code for the user."""
    feed: Callable[[Array], Array] = lambda counts: counts
    """Turns the sources' counts in a trial, steps by cells, into the input that the file expects."""
    answer: Callable[[Array], Array] | None = None
    """Turns those counts into the output to expect, if that is not from `native`."""
    derive: Callable[[Array], Array] = lambda raster: raster
    """Otherwise, turns the spikes on `native`, steps by cells, into that output."""


@dataclass(frozen=True)
class Exporter:
    """A kind of file. Register one under the entry point ``neuromorph.exporters``."""

    suffix: str
    write: Callable[[Program, Path, str | None], Usage]
    """Writes a program to a path for a consumer, or raises `UnsupportedError`."""
    consumers: Sequence[str | None]
    """The consumers that it serves. None stands for an export that names none."""
    data_suffix: str | None = None
    """If given, `write` makes a second file, whose name differs only in this suffix."""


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
    """Write a network, or a task's network, for another framework or a board.

    If the format or the consumer cannot express the network, `UnsupportedError` lists every obstacle,
    and earlier files are left as they were.

    Args:
        network: What to write.
        path: Where to write it. The suffix must suit the consumer.
        consumer: Who will read the file. A ``.nir`` file is for "norse", "snntorch", "rockpool",
            "rockpool-xylo", "spinnaker2" or None. A ``.npz`` file is for "xylo", "xylo-audio3" or
            "xylo-imu". A ``.py`` script is for "pynn" (or "spinnaker") or "loihi2", and gets a
            ``.npz`` file beside it.
        inputs: A ``.npz`` file for the arrays ``input``, ready to feed, and ``output``, our spikes.
            Each is steps by channels for one trial, else trials by steps by channels.
        duration: The length in ms of each trial in `inputs`.
        trials: How many trials `inputs` holds, or their numbers.
        seed: The seed of the noise in those trials.
    """
    write_files(network, path := as_path(path), consumer, inputs, duration, trials, seed)
    return path


def planned_files(
    path: Path, consumer: str | None, inputs: str | os.PathLike[str] | None
) -> list[Path]:
    """Return the files of an export, or raise if they clash or cannot be written."""
    suffix = find_exporter(path, consumer).data_suffix
    files = [writable(path), *([writable(path.with_suffix(suffix))] if suffix else [])]
    if suffix and files[1].exists() and (not path.exists() or path.samefile(files[1])):
        raise ModelError(
            f"The script's data would replace {str(files[1])!r}, which no earlier script of that "
            "name made. Give the script another name, or remove that file."
        )
    if inputs is None:
        return files
    if (inputs := writable(inputs)).resolve() in [file.resolve() for file in files]:
        raise ModelError(f"The export itself writes {str(inputs)!r}. Give inputs another name.")
    if inputs.suffix.lower() != ".npz":
        raise ModelError(f"Cannot write inputs to {str(inputs)!r}. End the name with .npz.")
    return [*files, inputs]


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
    consumer = consumer.lower() if isinstance(consumer, str) else consumer
    files, exporter = planned_files(path, consumer, inputs), find_exporter(path, consumer)
    if inputs is None and (duration, trials, seed) != (None, None, 0):
        raise ModelError(
            "duration, trials and seed apply only to exported inputs. Name a .npz file for "
            "inputs, or leave them out."
        )
    program = network.compile() if isinstance(network, Task) else Program.compile(network)
    with ExitStack() as stack:  # No file is replaced until all are written.
        draft, *others = (stack.enter_context(replacing(file)) for file in files)
        try:
            usage = exporter.write(program, draft, consumer)
        except UnsupportedError as error:
            name = network.counterpart if isinstance(network, Task) else None
            flag = f" --for {consumer}" if consumer else ""
            advice = (
                f"Its portable counterpart is {name!r}: neuromorph export {name}{flag} --out {path}"
                if name
                else "For portable circuits to start from, see: neuromorph list"
            )
            raise UnsupportedError(f"{error}\n{advice}") from None
        if inputs is not None:
            fed, spikes = _trial_arrays(as_task(network, duration), program, usage, trials, seed)
            with others[-1].open("wb") as file:
                np.savez_compressed(file, input=fed, output=spikes)
        if exporter.data_suffix:
            shutil.move(draft.with_suffix(exporter.data_suffix), others[0])
    return usage


def find_exporter(path: Path, consumer: str | None) -> Exporter:
    """Return what writes such a file for a consumer, or say what is wrong with the two."""
    consumer = consumer.lower() if isinstance(consumer, str) else consumer
    known: list[Exporter] = [registry.load("exporter", n) for n in registry.names("exporter")]
    if not (serving := [exporter for exporter in known if consumer in exporter.consumers]):
        raise unknown_name("consumer", consumer, [n for x in known for n in x.consumers if n])
    for exporter in serving:
        if exporter.suffix == path.suffix.lower():
            return exporter
    remedy = f"End the name with {' or '.join(exporter.suffix for exporter in serving)}"
    if consumer:
        raise ModelError(f"{str(path)!r} has the wrong suffix for {consumer}. {remedy}.")
    if others := [n for x in known if x.suffix == path.suffix.lower() for n in x.consumers]:
        remedy += f", or name its consumer (--for): {', '.join(map(str, others))}"
    raise ModelError(f"Cannot tell the format of {str(path)!r} from its suffix. {remedy}.")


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
    counts = [program.stimulation(k).inputs(steps, seed, k).counts for k in numbers]
    fed = np.stack([usage.feed(each) for each in counts])
    if usage.answer:
        spikes = np.stack([usage.answer(each) for each in counts])
    else:
        spikes = np.zeros((len(numbers), len(steps), plan.n_neurons), bool)
        for raster, trial in zip(spikes, simulate(task, trials=numbers, seed=seed), strict=True):
            raster[trial.events()] = True
        spikes = np.stack([usage.derive(raster) for raster in spikes])
    return (fed[0], spikes[0]) if len(numbers) == 1 else (fed, spikes)

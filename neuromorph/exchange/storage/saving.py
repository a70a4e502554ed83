"""`save` and `load`."""

from __future__ import annotations

import json
import os
import platform
import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import datetime, timezone
from importlib import metadata
from pathlib import Path
from typing import Any

from neuromorph import __version__
from neuromorph.compile.program import Program
from neuromorph.describe.network import Network
from neuromorph.errors import GridWarning, ModelError, NeuromorphError
from neuromorph.exchange.storage import container
from neuromorph.exchange.storage.codec import Encoder, Record
from neuromorph.exchange.storage.graphs import describe_conditions, describe_network, rebuild
from neuromorph.exchange.storage.trials import (
    TrialReader,
    check_draws,
    describe_columns,
    describe_draws,
    describe_trial,
)
from neuromorph.run.backend import Backend, Snapshot, get_backend
from neuromorph.run.result import Result
from neuromorph.run.simulator import Checkpoint, Simulator
from neuromorph.run.task import Task
from neuromorph.run.trial import Trial, contents
from neuromorph.support.writing import as_path

SUFFIXES = (".h5", ".hdf5")


def save(
    obj: Network | Result | Trial | Simulator,
    path: str | os.PathLike[str],
    *,
    parameters: Mapping[str, Any] | None = None,
) -> Path:
    """Write a network, a result, a trial or an open simulator to an HDF5 file.

    An existing file is replaced only when the new one is complete.

    Args:
        obj: What to save. Not a `Task`, whose read-out is code.
        path: The file's name, which must end in ``.h5`` or ``.hdf5``.
        parameters: Your own notes by name, such as what the network was built from. They go into
            the `provenance`; what JSON cannot hold is kept as text.
    """
    path = as_path(path)
    if not is_saved(path):
        raise ModelError(f"Cannot save to {str(path)!r}. End the name with .h5 or .hdf5.")
    record, encoder = _describe(obj), Encoder()
    document = encoder.encode(record, "")
    origin = _provenance(record, parameters or {})
    container.write(path, container.Contents(origin, document, encoder.arrays))
    return path


def load(path: str | os.PathLike[str], *, backend: str | Backend | None = None) -> Any:
    """Return the `Network`, `Result`, `Trial` or `Simulator` that `save` wrote. No code is run.

    A simulator continues where it was; close it, or use it in a ``with`` block. If it has to replay
    its trial to get there, a `LoadNote` says so.

    Args:
        path: The file.
        backend: For a simulator, where to continue; by default on the backend that it had.
    """
    path = as_path(path)
    stored = container.read(path)
    with container.understanding(path):
        record = rebuild(stored)
        kind = record["kind"]
        if backend is not None and kind != "simulator":
            raise ModelError(f"The file holds a {kind}, not a simulator. Leave out backend=.")
        if kind == "network":
            return record["network"]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", GridWarning)  # The run itself has warned.
            program = Program.compile(
                record["network"], record["conditions"], changing=record["changing"]
            )
            reader = TrialReader(program, record["columns"])
            trials = tuple(map(reader.trial, record["trials"]))
        check_draws(trials[0], record["draws"])
        if kind == "trial":
            return trials[0]
        if kind == "result":
            return Result(record["backend"], record["seed"], trials)
        snapshot = record["snapshot"] and Snapshot(**record["snapshot"])
        checkpoint = Checkpoint(trials[0], reader.weights(record["first_weights"]), snapshot)
        backend = backend or record["backend"]
    return Simulator.resume(checkpoint, backend)


def load_experiment(path: str) -> Network | Task:
    """Return the network in any saved file; with its conditions and duration, if it was run."""
    stored = container.read(as_path(path))
    with container.understanding(Path(path)):
        record = rebuild(stored)
        network = record["network"]
        if record["kind"] == "network":
            return network
        if any(trial["changes"] or trial["first_step"] for trial in record["trials"]):
            raise ModelError(
                "Its trial was changed or cut as it ran, which a task cannot repeat. "
                "Save trial.network instead."
            )
        duration = max(record["trials"][0]["n_steps"], 1) * network.dt
        return Task(network, duration, conditions=record["conditions"])


def provenance(path: str | os.PathLike[str]) -> dict[str, Any]:
    """Return what a file holds, when and with which versions it was saved, its seeds and parameters."""
    return container.read_provenance(as_path(path))


def is_saved(path: str | Path) -> bool:
    """Say whether a name is that of a saved file."""
    return Path(path).suffix.lower() in SUFFIXES


def _describe(obj: object) -> Record:
    if isinstance(obj, Network):
        return Record(kind="network", network=describe_network(obj))
    if isinstance(obj, Result):
        return _describe_run("result", obj.trials, backend=obj.backend, seed=obj.seed)
    if isinstance(obj, Trial):
        return _describe_run("trial", [obj], seed=contents(obj).seed)
    if isinstance(obj, Simulator):
        trial, first_weights, snapshot = obj.checkpoint()
        return _describe_run(
            "simulator",
            [trial],
            backend=obj.backend.name,
            seed=obj.seed,
            first_weights=list(first_weights),
            snapshot=snapshot and Record(layout=snapshot.layout, arrays=snapshot.arrays),
        )
    if isinstance(obj, Task):
        raise ModelError(
            "A Task cannot be saved: its read-out is code, and a file holds only data. Save "
            "task.network, or a result, which keeps the conditions; task.measure works on a loaded one."
        )
    raise ModelError(f"Cannot save {obj!r:.80}. Give a Network, a Result, a Trial or a Simulator.")


def _describe_run(kind: str, trials: Sequence[Trial], **fields: Any) -> Record:
    if len({contents(trial).program for trial in trials}) != 1:
        raise ModelError(
            "A saved result holds the trials of one run. Save each run to its own file."
        )
    program = contents(trials[0]).program
    return Record(
        kind=kind,
        network=describe_network(program.network),
        conditions=describe_conditions(program.network, program.conditions),
        changing=list(program.changing),
        columns=describe_columns(program.plan),
        draws=describe_draws(trials[0]),
        trials=[describe_trial(trial) for trial in trials],
        **fields,
    )


def _provenance(record: Record, parameters: Mapping[str, Any]) -> dict[str, Any]:
    versions = {"neuromorph": __version__, "python": platform.python_version()}
    versions |= {name: metadata.version(name) for name in ("numpy", "scipy", "numba", "h5py")}
    if "backend" in record:
        with suppress(NeuromorphError):  # A result can outlive its backend.
            versions["backend"] = get_backend(record["backend"]).version()
    try:
        notes = json.loads(json.dumps(dict(parameters), default=_plain))
    except (TypeError, ValueError) as error:
        raise ModelError(f"Cannot save the parameters: {error}. Give a dict by name.") from None
    return {
        "kind": record["kind"],
        "saved": datetime.now(timezone.utc).isoformat(timespec="seconds"),
        "versions": versions,
        "backend": record.get("backend"),
        "seeds": {"wiring": record["network"]["seed"], "noise": record.get("seed")},
        "parameters": notes,
    }


def _plain(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else str(value)

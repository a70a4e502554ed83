"""Turn the TARGET of a command into a task."""

from __future__ import annotations

import ast
import dataclasses
import runpy
import sys
import traceback
from argparse import Namespace
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from neuromorph.cli.parser import DEFAULT_DURATION
from neuromorph.describe.network import Network
from neuromorph.errors import ModelError, unknown_name
from neuromorph.exchange.importing import Options, classification, convert
from neuromorph.exchange.reading.files import DataFile
from neuromorph.exchange.storage.saving import is_saved, load_experiment
from neuromorph.run.task import Task, as_task
from neuromorph.support import registry
from neuromorph.support.writing import as_path
from neuromorph.sweeping.grid import require_parameters

_NIR_FLAGS = ("input", "labels", "dt", "reset", "source")
_USER_MODULE = "__neuromorph_target__"


def load_task(arguments: Namespace) -> Task:
    """Build the task that a command's arguments describe."""
    parameters, duration = fixed_parameters(arguments), getattr(arguments, "duration", None)
    found: Any
    if is_nir(arguments.target):
        options = Options(arguments.dt, arguments.reset, arguments.source)
        files = data_files(arguments)
        if arguments.labels and not arguments.input:
            raise ModelError("--labels needs the samples that they belong to. Give --input FILE.")
        found, samples = convert(arguments.target, files.get("input"), files.get("labels"), options)
        if (
            samples is not None
            and not samples.single
            and (len(samples) > 1 or samples.labels is not None)
        ):
            found = classification(found, samples)
        elif duration is None and (found.steps or _runs_trials(arguments)):
            duration = found.duration
    elif is_saved(arguments.target):
        found = load_experiment(arguments.target)
    else:
        found = find_target(arguments.target)
    if callable(found):
        require_parameters(found, parameters, arguments.target, "Give it with --set KEY=VALUE")
        found = found(**parameters)
    elif parameters:
        raise already_built(arguments.target, parameters, "set")
    if not isinstance(found, Network | Task):
        raise ModelError(
            f"{arguments.target} gives {found!r:.80}, not an nm.Network or an nm.Task."
        )
    return as_task(found, duration) if duration is not None else with_duration(found)


def fixed_parameters(arguments: Namespace) -> dict[str, Any]:
    """Return what --set and --patterns pass to a target."""
    if not is_nir(arguments.target) and (flags := list(_given(arguments, _NIR_FLAGS))):
        raise ModelError(f"--{flags[0]} is for .nir files. For {arguments.target}, use --set.")
    files = data_files(arguments)
    return parse_settings(arguments.set) | {k: v for k, v in files.items() if k == "patterns"}


def data_files(arguments: Namespace) -> dict[str, Any]:
    """Return the paths of --patterns, --input and --labels, with the options for reading them."""
    files = _given(arguments, ["patterns", "input", "labels"])
    if "patterns" in files and ".py" in arguments.target:  # The user's code may change folder.
        files["patterns"] = str(as_path(files["patterns"]).absolute())
    known = [field.name for field in dataclasses.fields(DataFile)[1:]]
    for flag, settings, owners in (
        ("--read", arguments.read, ["patterns", "input"]),
        ("--read-labels", arguments.read_labels, ["labels"]),
    ):
        if options := parse_settings(settings or [], flag):
            if not (given := files.keys() & owners):
                raise ModelError(f"{flag} needs a file to read. Give --{' or --'.join(owners)}.")
            for key in options.keys() - known:
                raise unknown_name(f"option of {flag} called", key, known)
            if "name" in options:  # A sheet may be called 2024.
                options["name"] = str(options["name"])
            files |= {owner: DataFile(files[owner], **options) for owner in given}
    return files


def with_duration(built: Network | Task) -> Task:
    """Give a bare network the commands' default duration, in whole steps."""
    if isinstance(built, Network):
        return Task(built, round(DEFAULT_DURATION / built.dt) * built.dt)
    return built


def already_built(target: str, parameters: Iterable[str], how: str) -> ModelError:
    """Make the error for parameters that a target cannot take, as it is no function."""
    return ModelError(
        f"{target} is already built, so {', '.join(parameters)} cannot be {how}. "
        "Put it into a function that takes the parameters and returns it."
    )


def describe_target(arguments: Namespace) -> dict[str, Any]:
    """Return what a target was built from, for the provenance of a saved file."""
    given = _given(arguments, ["patterns", "read", "read_labels", *_NIR_FLAGS])
    return {"target": arguments.target, "set": parse_settings(arguments.set), **given}


def _runs_trials(arguments: Namespace) -> bool:
    return arguments.module != "export" or arguments.inputs is not None


def _given(arguments: Namespace, flags: Iterable[str]) -> dict[str, Any]:
    return {flag: value for flag in flags if (value := getattr(arguments, flag)) is not None}


def is_nir(target: str) -> bool:
    """Say whether a target names a NIR file."""
    return target.lower().endswith(".nir")


def user_line(error: BaseException) -> str | None:
    """Return the last line of the user's own file that an error passed through, if any."""
    if isinstance(error, SyntaxError):
        return f"{error.filename}, line {error.lineno}"
    places = [
        f"{frame.f_code.co_filename}, line {line}"
        for frame, line in traceback.walk_tb(error.__traceback__)
        if frame.f_globals.get("__name__") == _USER_MODULE
    ]
    return places[-1] if places else None


def find_target(target: str) -> Any:
    """Return the network, task or function that a target names."""
    file, _, name = (target, "", "") if target.endswith(".py") else target.rpartition(":")
    if not file.endswith(".py"):
        if (task := registry.load("network", target).task) is None:
            raise ModelError(f"{target} has no spiking form. Try: neuromorph reproduce {target}")
        return task
    if not Path(file).is_file():
        raise ModelError(f"There is no file {file!r}. Check the path.")
    sys.path.insert(0, str(Path(file).resolve().parent))  # As when Python runs a script.
    defined = runpy.run_path(file, run_name=_USER_MODULE)
    if not name:
        return _only_candidate(file, defined)
    if name not in defined:
        raise unknown_name(f"object in {file} called", name, _candidates(defined, object))
    return defined[name]


def _candidates(defined: Mapping[str, Any], kind: type) -> dict[str, Any]:
    """Return the public networks, tasks and own functions of a file that are of some kind."""
    return {
        name: value
        for name, value in defined.items()
        if isinstance(value, kind)
        and not name.startswith("_")
        and (isinstance(value, Network | Task) or getattr(value, "__module__", "") == _USER_MODULE)
    }


def _only_candidate(file: str, defined: Mapping[str, Any]) -> Any:
    for kind in (Task, Network, type(find_target)):
        found = _candidates(defined, kind)
        if len({id(value) for value in found.values()}) > 1:
            raise ModelError(
                f"{file} defines {', '.join(found)}. Choose one, as in {file}:{next(iter(found))}"
            )
        if found:
            return found.popitem()[1]
    raise ModelError(
        f"{file} defines no nm.Network, nm.Task or function at its top level. Add one, outside "
        'any `if __name__ == "__main__"` block.'
    )


def parse_settings(settings: Sequence[str], flag: str = "--set") -> dict[str, Any]:
    """Read the values of --set as Python literals, or else as text."""
    parameters = {}
    for setting in settings:
        key, equals, text = setting.partition("=")
        if not (key and equals):
            raise ModelError(f"{flag} {setting!r} must have the form KEY=VALUE.")
        try:
            value = ast.literal_eval({"true": "True", "false": "False"}.get(text, text))
        except (ValueError, SyntaxError):
            value = text
        parameters[key.strip().replace("-", "_")] = value
    return parameters

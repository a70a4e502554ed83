"""A digest of values and code, which changes whenever what they compute could.

The user's functions count by their bytecode and by all that they refer to, and libraries by their
installation. Nothing is ever unpickled: the pickle protocol only tells us what an object holds.
"""

from __future__ import annotations

import copyreg
import dis
import hashlib
import re
import sys
from collections.abc import Iterator
from functools import cache, cached_property
from importlib.util import find_spec
from pathlib import Path
from types import CellType, CodeType, FunctionType, MappingProxyType, ModuleType
from typing import Any

import numpy as np

import neuromorph
from neuromorph.run.backend import Backend

_ATOMS = (type(None), type(...), bool, int, float, complex, str, bytes, range)
_BOOKKEEPING = {"__dict__", "__weakref__", "__slotnames__", "__firstlineno__", "_abc_impl"}
_REACHES_OUT = re.compile(
    r"open\w*|\w*File(IO)?|HDFStore|Dataset|(np)?load(s|txt|mat|_\w+)?|(im)?read(lines?|_\w+)?"
    r"|genfromtxt|fromfile|memmap|listdir|scandir|iterdir|r?glob|exists|is_?file|getsize|getmtime|run_nir"
    r"|(task_)?from_nir|environ|getenv|argv|eval|exec|globals|modules|__import__|import_module|subprocess"
)
"""Names by which code gets at what is neither an argument nor a variable."""


class DoubtError(Exception):
    """We cannot tell whether something has changed."""


def fingerprint(*values: Any) -> str:
    """Return the digest of some values, or raise `DoubtError`."""
    try:
        return _Walk().digest((sys.version_info[:2], values))
    except DoubtError:
        raise
    except Exception as error:
        raise DoubtError(f"it uses a value that cannot be compared ({error})") from error


def software(backend: Backend) -> str:
    """Name the code that runs a trial, alike on all machines that have the same."""
    core = Path(neuromorph.__file__).parent
    module = sys.modules.get(type(backend).__module__)
    ours = module is not None and module.__name__.startswith("neuromorph.")
    folders = [core, Path(str(module.__file__)).parent] if module and ours else [core]
    return f"neuromorph {neuromorph.__version__} ({_sources(*folders)}), {backend.version()}"


def is_library(module: str) -> bool:
    """Say whether a module belongs to Python, to our core or to an installed package."""
    top = module.partition(".")[0]
    if top == "neuromorph":
        return module.split(".")[1:2] != ["networks"]
    if top in sys.builtin_module_names:
        return True
    file = None if top == "__main__" else _file(top)
    if file is None:
        return False
    standard = top in sys.stdlib_module_names and file.is_relative_to(Path(re.__file__).parents[1])
    return standard or not {"site-packages", "dist-packages"}.isdisjoint(file.parts)


def is_data(name: str) -> bool:
    """Say whether a file could be the user's data, and not code or a part of an installation."""
    file = Path(name).absolute()
    return not (
        file.suffix in (".py", ".pyc", ".nbi", ".nbc")  # The last two are Numba's cache.
        or name in sys.path
        or any(part.endswith(("-packages", ".egg-info", ".dist-info")) for part in file.parts)
        or any(map(file.is_relative_to, (str(Path(re.__file__).parents[1]), "/proc", "/sys")))
    )


def _file(top: str) -> Path | None:
    if top in sys.modules:
        name = getattr(sys.modules[top], "__file__", None)
    else:
        name = spec.origin if top and (spec := find_spec(top)) else None
    return Path(name) if name else None


@cache
def _installation(top: str) -> tuple[str, int]:
    file = None if top == "neuromorph" else _file(top)  # Ours is in `software`.
    return top, file.stat().st_mtime_ns if file and file.exists() else 0


@cache
def _sources(*folders: Path) -> str:
    digest = hashlib.sha256()
    for folder in folders:
        for file in sorted(folder.rglob("*.py"), key=Path.as_posix):
            if file.relative_to(folder).parts[0] not in ("backends", "networks", "cli"):
                digest.update(file.read_text("utf-8").encode())
    return digest.hexdigest()[:12]


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)


def _named(module: str, name: str = "") -> tuple[Any, ...]:
    return _installation(module.partition(".")[0]), module, name


class _Walk:
    def __init__(self) -> None:
        self._seen: dict[int, tuple[int, Any]] = {}  # Holds each value, so no id is used twice.

    def digest(self, value: Any) -> str:
        digest = hashlib.sha256()
        self._add(value, digest)
        return digest.hexdigest()

    def _add(self, value: Any, digest: Any) -> None:
        kind = type(value)
        if kind in _ATOMS:
            digest.update(f"{value!a};".encode())
        elif kind is tuple:
            digest.update(b"(")
            for item in value:
                self._add(item, digest)
            digest.update(b")")
        elif kind is np.ndarray and not value.dtype.hasobject:
            digest.update(f"<{value.dtype.descr}{value.shape}>".encode())
            digest.update(np.ascontiguousarray(value).reshape(-1).view(np.uint8))
        elif kind in (set, frozenset):  # Their order differs from one process to the next.
            self._add(("set", *sorted(_Walk().digest(item) for item in value)), digest)
        elif id(value) in self._seen:
            digest.update(f"@{self._seen[id(value)][0]};".encode())
        else:
            self._seen[id(value)] = len(self._seen), value
            self._add((kind.__name__, *_parts(value)), digest)


def _parts(value: Any) -> tuple[Any, ...]:
    """Return what decides how an object behaves."""
    if type(value) is list:
        return tuple(value)
    if type(value) in (dict, MappingProxyType):
        return tuple(value.items())
    if isinstance(value, FunctionType):
        return _function_parts(value)
    if isinstance(value, CodeType):
        counts = value.co_argcount, value.co_kwonlyargcount, value.co_flags
        names = value.co_names, value.co_varnames, value.co_freevars
        return value.co_code, value.co_consts, counts, names, getattr(value, "co_exceptiontable", 0)
    if isinstance(value, CellType):
        return (value.cell_contents,)
    if isinstance(value, ModuleType):
        if is_library(value.__name__):
            return _named(value.__name__)
        return tuple(item for item in vars(value).items() if not item[0].startswith("__"))
    if isinstance(value, type):
        if is_library(value.__module__):
            if _REACHES_OUT.fullmatch(value.__name__):
                raise DoubtError(f"it uses {value.__name__}, and so may read a file")
            return _named(value.__module__, value.__qualname__)
        members = [item for item in vars(value).items() if item[0] not in _BOOKKEEPING]
        return value.__qualname__, value.__bases__, *members
    if isinstance(value, property):
        return value.fget, value.fset
    if isinstance(value, cached_property):
        return (value.func,)
    if isinstance(value, staticmethod | classmethod):
        return (value.__func__,)
    if callable(value) and is_library(type(value).__module__) and hasattr(value, "__wrapped__"):
        return type(value), value.__wrapped__  # Cached, or compiled by Numba.
    reducer = copyreg.dispatch_table.get(type(value))
    reduced = reducer(value) if reducer else value.__reduce_ex__(4)
    if isinstance(reduced, str):
        module = getattr(value, "__module__", None) or type(value).__module__
        if not is_library(module) or _REACHES_OUT.fullmatch(reduced):
            raise DoubtError(f"it uses {reduced}, whose contents cannot be inspected")
        return _named(module, reduced)
    return type(value), *(tuple(p) if isinstance(p, Iterator) else p for p in reduced)


def _function_parts(function: FunctionType) -> tuple[Any, ...]:
    code, scope = function.__code__, function.__globals__
    bound = function.__defaults__, function.__kwdefaults__, function.__closure__
    if is_library(module := scope.get("__name__", "")):
        if _REACHES_OUT.fullmatch(function.__name__):
            raise DoubtError(f"it uses {function.__name__}, and so may read a file")
        return *_named(module, function.__qualname__), code, *bound
    used: dict[str, Any] = {}
    for step in _instructions(code):
        if step.opcode not in dis.hasname:
            continue
        name = step.argval
        if step.opname in ("LOAD_GLOBAL", "LOAD_NAME") and name in scope:
            used[name] = scope[name]
        elif _REACHES_OUT.fullmatch(name):
            raise DoubtError(f"{function.__name__} uses {name}, and so may depend on anything")
        elif step.opname == "IMPORT_NAME":
            if not is_library(name):
                raise DoubtError(f"{function.__name__} imports {name} only as it runs")
            used[f"import {name}"] = _named(name)
    return code, *bound, vars(function), used

"""A routine -> the address of its machine code, which is made once and kept on disk."""

from __future__ import annotations

import hashlib
import os
import threading
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
from llvmlite import binding as llvm
from numba.misc.appdirs import user_cache_dir

from .emitting import emit
from .routines import Routine

_LOCK = threading.Lock()
_DIGEST = 32  # Bytes at the start of a file. Damaged code must never be run.
_addresses: dict[Routine, int] = {}


def address_of(routine: Routine) -> int:
    """Return where this process holds the code of a routine."""
    with _LOCK, numba.core.compiler_lock.global_compiler_lock:
        if routine not in _addresses:
            _, engine, identity = _tools()
            name = f"cells_{hashlib.sha256(identity + repr(routine).encode()).hexdigest()[:32]}"
            engine.add_object_file(llvm.ObjectFileRef.from_data(_code(routine, name)))
            engine.finalize_object()
            _addresses[routine] = engine.get_function_address(name)
        return _addresses[routine]


def folder() -> Path:
    """Return where the code is kept."""
    return Path(numba.config.CACHE_DIR or user_cache_dir("neuromorph", False), "cells")


@cache
def _tools() -> tuple[Any, Any, bytes]:
    """Return a compiler for this processor, a loader, and all else that decides the code."""
    processor, features = llvm.get_host_cpu_name(), numba.core.codegen.get_host_cpu_features()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    options = {"reloc": "static" if target.name.startswith("x86") else "default", "jit": True}
    compiler, owned = (
        target.create_target_machine(processor, features, codemodel="jitdefault", **options)
        for _ in range(2)
    )
    sources = (Path(__file__).with_name(name).read_bytes() for name in ("emitting.py", "lanes.py"))
    identity = f"{target.triple} {processor} {features} {llvmlite.__version__}".encode()
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), owned)
    return compiler, engine, identity + b"".join(sources)


def _code(routine: Routine, name: str) -> bytes:
    path = folder() / name
    with suppress(OSError):
        stored = path.read_bytes()
        if hashlib.sha256(code := stored[_DIGEST:]).digest() == stored[:_DIGEST]:
            return code
    compiler, module = _tools()[0], emit(routine, name)
    module.triple, module.data_layout = compiler.triple, str(compiler.target_data)
    parsed = llvm.parse_assembly(str(module))
    parsed.verify()
    code = compiler.emit_object(parsed)
    with suppress(OSError):  # Without a folder, each process compiles for itself.
        path.parent.mkdir(parents=True, exist_ok=True)
        draft = path.with_suffix(f".{os.getpid()}")
        draft.write_bytes(hashlib.sha256(code).digest() + code)
        draft.replace(path)
    return code

"""Import lava-nc 0.10, which was written for Python 3.10, on later versions too."""

from __future__ import annotations

import dataclasses
import importlib
from typing import Any
from unittest import mock


def import_lava() -> None:
    """Import the one module that needs help.

    It uses instances of its dataclass `ByteEncoder` as defaults of other dataclasses. Python 3.11
    allows that only for hashable values.
    """
    original = dataclasses.dataclass

    def dataclass(cls: Any = None, /, **options: Any) -> Any:
        if getattr(cls, "__name__", None) == "ByteEncoder":
            options["unsafe_hash"] = True
        return original(cls, **options)

    with mock.patch.object(dataclasses, "dataclass", dataclass):
        importlib.import_module("lava.magma.compiler.var_model")

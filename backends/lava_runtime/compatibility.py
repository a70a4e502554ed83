"""Import lava-nc 0.10, which was written for Python 3.10, on later versions too."""

from __future__ import annotations

import dataclasses
import importlib
import multiprocessing
from typing import Any
from unittest import mock


def import_lava() -> None:
    """Import the two modules that need help.

    One uses instances of its dataclass `ByteEncoder` as defaults of other dataclasses. Python 3.11
    allows that only for hashable values. The other sets the start method of `multiprocessing`, which
    fails if the user's program has already settled it.
    """
    original = dataclasses.dataclass

    def dataclass(cls: Any = None, /, **options: Any) -> Any:
        if getattr(cls, "__name__", None) == "ByteEncoder":
            options["unsafe_hash"] = True
        return original(cls, **options)

    settled = multiprocessing.get_start_method(allow_none=True)
    choose = mock.Mock() if settled else multiprocessing.set_start_method
    with (
        mock.patch.object(dataclasses, "dataclass", dataclass),
        mock.patch.object(multiprocessing, "set_start_method", choose),
    ):
        importlib.import_module("lava.magma.compiler.var_model")
        importlib.import_module("lava.magma.runtime.message_infrastructure.multiprocessing")

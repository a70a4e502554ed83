"""Keys for random streams. A stream depends on a seed and its owner's name, and on nothing else."""

from __future__ import annotations

import hashlib
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from neuromorph.arrays import Floats

Uniform: TypeAlias = Callable[[int], Floats]
"""Gives the next n numbers in [0, 1) of a projection's own random stream."""


def stream_key(seed: int, purpose: str, name: str) -> int:
    """Return the 64-bit key of the stream that `name` uses for `purpose`."""
    text = f"{seed}\0{purpose}\0{name}".encode(errors="surrogatepass")
    return int.from_bytes(hashlib.blake2b(text, digest_size=8).digest(), "little")


def uniform_stream(seed: int, purpose: str, name: str) -> Uniform:
    """Return a stream of numbers in [0, 1).

    It is built on Philox's raw output, which NumPy keeps fixed between its versions; the methods of
    ``numpy.random.Generator`` carry no such promise.
    """
    bits = np.random.Philox(key=stream_key(seed, purpose, name))

    def uniform(n: int) -> Floats:
        return (bits.random_raw(n) >> np.uint64(11)) * 2.0**-53

    return uniform

"""A circular convolution by Fourier transforms.

Pairs of real values are taken as complex ones. Every stage has the same geometry (Pease 1968), so
that its loop vectorises; the spectrum is never put in order.
"""

from __future__ import annotations

from numba import uint64

from neuromorph.arrays import Floats

from .compiling import kernel

_FACTORS = 5  # Rows of the table before those of the stages.


@kernel
def add_convolved(out: Floats, values: Floats, table: Floats, size: int, room: Floats) -> None:
    """Add the convolution of some values with the profile whose `table` has rows of this size."""
    x, y, stages = room[: 2 * size], room[2 * size : 4 * size], 0
    for i in range(len(values)):
        y[i] = values[i]
    for i in range(len(values), 2 * size):
        y[uint64(i)] = 0.0
    _join(x, y, size)
    while 1 << stages < size:
        _forward(y, x, table[(_FACTORS + stages) * size :], size)
        x, y, stages = y, x, stages + 1
    for k in range(size):
        mirror = int(table[4 * size + k])
        a, b, c, d = x[k], x[size + k], x[mirror], x[size + mirror]
        p, q, r, s = table[k], table[size + k], table[2 * size + k], table[3 * size + k]
        y[k], y[size + k] = p * a - q * b + r * c + s * d, p * b + q * a + s * c - r * d
    for stage in range(stages - 1, -1, -1):
        _backward(x, y, table[(_FACTORS + stage) * size :], size)
        x, y = y, x
    real, imaginary = y[:size], y[size:]
    for j in range(size):
        even, odd = _pair(j)
        x[even], x[odd] = real[j], imaginary[j]
    for i in range(len(out)):
        out[i] += x[i]


@kernel
def _pair(j: int) -> tuple[int, int]:
    """Return 2j and 2j + 1. A signed index might count from the end, which stops vectorisation."""
    return uint64(2 * j), uint64(2 * j + 1)


@kernel
def _join(out: Floats, pairs: Floats, size: int) -> None:
    real, imaginary = out[:size], out[size:]
    for j in range(size):
        even, odd = _pair(j)
        real[j], imaginary[j] = pairs[even], pairs[odd]


@kernel
def _forward(y: Floats, x: Floats, turns: Floats, size: int) -> None:
    half = size // 2
    a, b, c, d, sines, z = x, x[size:], x[half:], x[size + half :], turns[half:], y[size:]
    for j in range(half):
        real, imaginary, cos, sin = a[j] - c[j], b[j] - d[j], turns[j], sines[j]
        p, q = a[j] + c[j], b[j] + d[j]
        even, odd = _pair(j)
        y[even], y[odd] = p, real * cos - imaginary * sin
        z[even], z[odd] = q, real * sin + imaginary * cos


@kernel
def _backward(x: Floats, y: Floats, turns: Floats, size: int) -> None:
    half = size // 2
    a, b, c, d, sines, z = x, x[size:], x[half:], x[size + half :], turns[half:], y[size:]
    for j in range(half):
        even, odd = _pair(j)
        p, q, r, s, cos, sin = y[even], z[even], y[odd], z[odd], turns[j], sines[j]
        real, imaginary = r * cos + s * sin, s * cos - r * sin
        a[j], b[j], c[j], d[j] = p + real, q + imaginary, p - real, q - imaginary

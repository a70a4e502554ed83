"""Describe receptive fields by the Gabor functions that fit them best."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import optimize

from neuromorph.arrays import Floats


class Shapes(NamedTuple):
    """Of each field, fitted by ``A exp(-u² / 2 su² - v² / 2 sv²) cos(2 pi f u + phase)``.

    Attributes:
        nu: ``su f``, the envelope's width across the stripes, in periods.
        nv: ``sv f``, its length along them.
        phase: In degrees, folded to lie from 0, an even field, to 90, an odd one.
        elongation: The envelope's longer axis over its shorter.
        even: The share of the fit's sum of squares that is symmetric about its centre. Unlike the
            phase, it keeps its meaning as f nears 0, where an edge has nu and nv as small as a blob's.
        explained: The share of the field's sum of squares that the fit accounts for.
    """

    nu: Floats
    nv: Floats
    phase: Floats
    elongation: Floats
    even: Floats
    explained: Floats


def fit_gabors(fields: Floats) -> Shapes:
    """Fit each of a stack of square fields by least squares."""
    return Shapes(*np.transpose([_fit(field / np.linalg.norm(field)) for field in fields]))


def _fit(field: Floats) -> tuple[float, ...]:
    """Start from the field's centre and its strongest grating, and from that turned by 60 and 120°."""
    side, target = len(field), field.ravel()
    places = np.arange(field.size) % side + 1j * (np.arange(field.size) // side)

    def projected(p: Floats) -> tuple[Floats, Floats]:
        """The even and the odd function, and their best mix, which is a linear problem."""
        x, y, angle, f, su, sv = p
        z = (places - complex(x, y)) * np.exp(-1j * angle)
        g = np.exp(-((z.real / su) ** 2 + (z.imag / sv) ** 2) / 2 + 2j * np.pi * f * z.real)
        pair = np.column_stack([g.real, g.imag])
        return pair, np.linalg.lstsq(pair, target, rcond=None)[0]

    spectrum, frequencies = np.abs(np.fft.fft2(field, (64, 64))), np.fft.fftfreq(64)
    fy, fx = frequencies[list(divmod(spectrum.argmax(), 64))]
    centre, f = target**2 @ places, np.clip(np.hypot(fx, fy), 0.05, 0.5)
    # The centre stays in the patch, and the grating within what its pixels can show.
    bounds = [-0.5, -0.5, -np.inf, 0.01, 0.3, 0.3], [side - 0.5] * 2 + [np.inf, 0.5, side, side]
    fits = (
        optimize.least_squares(
            lambda p: np.dot(*projected(p)) - target,
            [centre.real, centre.imag, angle, f, side / 5, side / 5],
            bounds=bounds,
            ftol=1e-4,
        )
        for angle in np.arctan2(fy, fx) + np.radians([0, 60, 120])
    )
    best = min(fits, key=lambda fit: fit.cost)
    (pair, mix), (f, su, sv) = projected(best.x), best.x[3:]
    phase, (even, odd) = (
        np.degrees(np.arctan2(*np.abs(mix[::-1]))),
        np.sum((pair * mix) ** 2, axis=0),
    )
    return su * f, sv * f, phase, max(su / sv, sv / su), even / (even + odd), 1 - 2 * best.cost

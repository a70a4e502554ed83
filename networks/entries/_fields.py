"""Checks of neural fields that lock a pulse to a moving stimulus, or lurch."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from neuromorph.arrays import Floats
from neuromorph.catalogue import Check, near, ordered, within

from ..dynamics.neural_field import NeuralField, shifted_kernel

_STEP, _SIGMOID = "Xie: direction-selective step field", "Xie: direction-selective sigmoid field"


def _peaks(field: NeuralField, speeds: ArrayLike, duration: float, dt: float) -> Floats:
    """Return the highest u in the second half of a run, as (times, speeds)."""
    u = field.run(speeds, duration, dt).values
    return u[len(u) // 2 :].max(axis=-1)


def _step_peaks(field: NeuralField, speeds: ArrayLike, quick: bool) -> Floats:
    return _peaks(field, speeds, *((30, 0.025) if quick else (40, 0.01)))


def step_lurches(quick: bool, recurrence: float = 1.0) -> Check:
    """Check that the step field is unsteady on both sides of its window."""
    field = NeuralField(lambda x: recurrence * shifted_kernel(x))
    claim = "Step field: it lurches at -5 and 24, where the standard deviation of the peak is"
    spreads = _step_peaks(field, [-5, 24], quick).std(axis=0)
    return within(claim, spreads, low=0.01, basis="own").as_main(_STEP)


def _printed_kernel(x: Floats) -> Floats:
    return np.exp(-0.42 * np.abs(x - 3)) - 5 * np.exp(-0.1 * np.abs(x - 3))


def step_checks(quick: bool) -> Iterator[Check]:
    """Check the simulated step field against its solved pulse and that pulse's stability."""
    field, speeds = NeuralField(), [-4, -2, 2, 4, 8]
    peaks = _step_peaks(field, [*speeds, -8], quick)
    solved = [p.profile.max() if p and p.stable else np.nan for p in map(field.pulse, speeds)]
    claim = (
        "Step field: simulated peak at speeds -4, -2, 2, 4 and 8, against the stable solved pulse"
    )
    yield near(claim, peaks.mean(axis=0)[:5], solved, 0.03, basis="derived").as_main(_STEP)
    claim = "Step field: standard deviation of the peak at those speeds"
    yield within(claim, peaks.std(axis=0)[:5], high=0.01, basis="own").as_main(_STEP)
    yield within("Step field: the same at -8", peaks[:, 5].std(), low=0.05, basis="own")
    yield step_lurches(quick)
    claim = "Step field: the solved pulse is unstable at those two speeds"
    unstable = [p is not None and not p.stable for p in map(field.pulse, (-5, 24))]
    yield near(claim, unstable, [1, 1], 0, basis="derived").as_main(_STEP)
    if not quick:
        yield _printed_lurches()


def _printed_lurches() -> Check:
    # This pulse is so thin that a coarser grid and step make it flicker, which looks like lurching.
    peaks = _peaks(NeuralField(_printed_kernel, points=2000), [-8, -4, 4, 24], 16, 0.002)
    claim = (
        "Step field with the kernel as printed: the peak's largest deviation at -8, -4, 4 and 24"
    )
    return within(claim, peaks.std(axis=0).max(), low=0.01, basis="own").known_miss(
        "The printed kernel is most likely a misprint. It has no excitation to carry a pulse, so "
        "the field stays at its threshold under the stimulus, and does not lurch."
    )


def _sigmoid_peaks(speeds: ArrayLike, quick: bool, recurrence: float = 1.0) -> Floats:
    def kernel(x: Floats) -> Floats:
        squared = (x - 0.05) ** 2 / 2
        return recurrence * (62 * np.exp(-squared / 0.08**2) - 37 * np.exp(-squared))

    def bump(x: Floats) -> Floats:
        return 7 * np.maximum(np.exp(np.cos(x)) - 2, 0)

    field = NeuralField(kernel, bump, length=2 * np.pi, points=512, steepness=2)
    return _peaks(field, speeds, 200, 0.05 if quick else 0.01)  # Locking takes up to 100 tau.


def _lurching(peaks: Floats) -> Check:
    claim = "Sigmoid field: it lurches at -0.3, 0 and 0.3, where the peak's standard deviation is"
    return within(claim, peaks.std(axis=0), low=0.1, basis="own").as_main(_SIGMOID)


def sigmoid_lurches(quick: bool, recurrence: float = 1.0) -> Check:
    """Check that the sigmoid field is unsteady on both sides of its window."""
    return _lurching(_sigmoid_peaks([-0.3, 0, 0.3], quick, recurrence))


def sigmoid_checks(quick: bool) -> Iterator[Check]:
    """Check that the sigmoid field is tuned to speed, and locks only within a window."""
    peaks = _sigmoid_peaks([0.06, 0.075, -0.3, 0, 0.3], quick)
    claim = "Sigmoid field: it locks at 0.06 and 0.075, where the peak's standard deviation is"
    yield within(claim, peaks[:, :2].std(axis=0), high=0.01, basis="own").as_main(_SIGMOID)
    yield _lurching(peaks[:, 2:])
    claim = "Sigmoid field: it is tuned to speed, with mean peaks at 0.06, 0.3 and -0.3 of"
    means = list(peaks.mean(axis=0)[[0, 4, 2]])
    yield ordered(claim, means, "falling", basis="own").as_main(_SIGMOID)

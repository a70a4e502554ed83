"""Attention as gain: a bias reaches a sensory pool only through a second pool that it excites."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from neuromorph.arrays import Floats
from neuromorph.graph.values import per_cell, scalar
from neuromorph.theory.competing_pools import Pools

_CALIBRATED = Pools(refractory=5, inhibition=0)


def attentional_gain(
    sensory: ArrayLike,
    bias: float,
    *,
    coupling: float = 1.0,
    pools: Pools = _CALIBRATED,
    trials: int = 100,
    seed: int = 0,
) -> Floats:
    """Return the sensory pool's mean rate (Hz) from 250 to 500 ms, for each sensory input.

    Args:
        sensory: The inputs to the sensory pool, per ms. By default it starts to fire near 0.11.
        bias: The input to the second pool, per ms.
        coupling: The weight from each pool to the other.
        pools: The parameters of both, each of which is a module of its own.
        trials: How many to average over.
        seed: The seed of the noise.
    """
    seen = np.atleast_1d(per_cell(sensory, "kHz", "attentional_gain: sensory"))
    top_down = np.full_like(seen, scalar(bias, "kHz", "attentional_gain: bias"))
    mutual = scalar(coupling, "", "attentional_gain: coupling") * (1 - np.eye(2))
    inputs = np.column_stack([seen, top_down])
    times, rates = pools.run(
        inputs, 500, modules=[0, 1], coupling=mutual, trials=trials, every=10, seed=seed
    )
    return rates[times >= 250, ..., 0].mean(axis=(0, 1))

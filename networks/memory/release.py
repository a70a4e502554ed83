"""Rehn's (2005) sequence memory: binary units, whose synapses learn how much they release."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from neuromorph.arrays import Bools, Floats
from neuromorph.errors import ModelError
from neuromorph.exchange.reading.patterns import read_patterns
from neuromorph.support.seeds import uniform_stream
from neuromorph.values import not_negative, numbers, require, whole

from ..arguments import Patterns, at_least

CYCLE = 20.0
"""A step of the model in ms: one cycle of a 50 Hz rhythm."""

RECOVERY = 800.0
"""The time constant in ms with which a synapse regains its resources."""


def learn_release(patterns: Patterns, tau_pre: float = 60.0, tau_post: float = 20.0) -> Floats:
    """Return the (post, pre) release fractions after each pattern, then the first again, for 200 ms.

    Each side of a synapse keeps a trace z of its cell's activity, with the time constant `tau_pre` or
    `tau_post` (ms), and ``u = 0.25 max(z_post z_pre)^2`` over time. A slower presynaptic trace links
    each pattern to the next, and a slower postsynaptic one to the one before.
    """
    tau_pre = at_least(tau_pre, CYCLE, "learn_release: tau_pre", "the model's step")
    tau_post = at_least(tau_post, CYCLE, "learn_release: tau_post", "the model's step")
    memories = read_patterns(patterns)
    z_pre, z_post = np.zeros((2, memories.shape[1]))
    peak = np.outer(z_post, z_pre)
    for shown in np.repeat([*memories, memories[0]], 10, axis=0):
        z_pre += (shown - z_pre) * CYCLE / tau_pre
        z_post += (shown - z_post) * CYCLE / tau_post
        peak = np.maximum(peak, np.outer(z_post, z_pre))
    np.fill_diagonal(peak, 0)
    return 0.25 * peak**2


class Replay(NamedTuple):
    """Each unit's state in each step, as (steps, cells), and the (post, pre) resources at the end."""

    active: Bools
    support: Floats
    resources: Floats


def replay(
    release: ArrayLike,
    start: ArrayLike,
    steps: int = 150,
    *,
    efficacy: ArrayLike = 1.0,
    winners: ArrayLike | None = None,
    noise: float = 0.01,
    seed: int = 0,
) -> Replay:
    """Run from a pattern in steps of 20 ms; in each, the units with the most support are active.

    Args:
        release: The (post, pre) share of its resources that a synapse spends on a spike.
        start: The pattern of the first step.
        steps: The number of steps.
        efficacy: Scales what a synapse transmits; one number, or a (post, pre) matrix.
        winners: How many units are active; one number, or one for each step. As in `start` by default.
        noise: The standard deviation of the noise on each unit's support.
        seed: Decides that noise.
    """
    s = read_patterns(start).ravel()
    u = _shaped(release, (len(s), len(s)), "release")
    require((u >= 0) & (u <= 1), u, "replay: release", "", "from 0 to 1")
    g = _shaped(efficacy, u.shape, "efficacy")
    steps, noise = whole(steps, "replay: steps", 1), not_negative(noise, "", "replay: noise")
    k = _shaped(s.sum() if winners is None else winners, (steps,), "winners")
    rule = f"a whole number from 0 to {len(s)}"
    require(np.isin(k, range(len(s) + 1)), k, "replay: winners", "", rule)

    uniform = uniform_stream(whole(seed, "replay: seed"), "noise", "replay")
    h, r = np.zeros(len(s)), np.ones(u.shape)
    active, support = [s], [h]
    for count in k[1:]:
        released = u * r * s
        h = h / 2 + (g * released).sum(axis=1)
        r += (1 - r) * CYCLE / RECOVERY - released
        noisy = h + noise * special.ndtri(uniform(len(s)))
        s = np.argsort(-noisy, kind="stable").argsort() < count
        active.append(s)
        support.append(h)
    return Replay(np.array(active), np.array(support), r)


def _shaped(value: Any, shape: tuple[int, ...], name: str) -> Floats:
    array = numbers(value, "", f"replay: {name}")
    if array.shape not in ((), shape):
        raise ModelError(f"replay: {name} has shape {array.shape}. Give one number, or {shape}.")
    return np.broadcast_to(array, shape)

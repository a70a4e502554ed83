"""Recurrent networks in discrete time: who is updated when. A sweep says nothing about real time."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from neuromorph.arrays import Floats, Ints
from neuromorph.errors import BlowUpError, ModelError, unknown_name
from neuromorph.theory.patterns import Seed, activity, generator
from neuromorph.values import numbers, require, scalar, whole

__all__ = ["energy", "settle"]

_ORDERS: dict[str, Callable[[np.random.Generator, int], Ints]] = {
    "parallel": lambda rng, cells: np.arange(cells),
    "fixed": lambda rng, cells: np.arange(cells),
    "shuffled": lambda rng, cells: rng.permutation(cells),
    "random": lambda rng, cells: rng.integers(cells, size=cells),
}


def settle(
    weights: ArrayLike,
    start: ArrayLike,
    activation: Callable[[Floats], Floats],
    sweeps: int = 10,
    *,
    external: ArrayLike = 0.0,
    schedule: str = "parallel",
    together: int = 1,
    probability: float = 1.0,
    temperature: ArrayLike = 0.0,
    seed: Seed = 0,
    lag: int = 0,
) -> Floats:
    """Iterate ``y = activation(W y + external)``, and return `start` and the state after each sweep.

    Args:
        weights: W, as (post, pre).
        start: One state, or several as rows, which run side by side in the same order of updates.
        activation: Gets the input of all cells, so they may compete.
        sweeps: Each makes as many updates as there are cells.
        external: An input that stays on: one number, or shaped like a state or like `start`.
        schedule: ``"parallel"``, all at once; or in turn: in ``"fixed"`` order, ``"shuffled"`` anew
            for each sweep, or drawn at ``"random"`` with replacement.
        together: How many cells take each turn.
        probability: The chance that an update is applied.
        temperature: T, or one for each sweep. It adds logistic noise of scale T/2 to the input, so
            a threshold at 0 is passed with the probability ``1 / (1 + exp(-2 h / T))``.
        seed: Decides the order and the noise.
        lag: The number of turns by which each change reaches the inputs late. In parallel, a turn
            is a whole sweep. Before the first turn, the state has always been `start`.
    """
    w, rng = square_weights(weights, "settle"), generator(seed, "updates")
    y = activity(start, "settle: start", len(w)).copy()
    drive = _shaped(external, y.shape, "settle: external")
    heat = _shaped(temperature, (whole(sweeps, "settle: sweeps"),), "settle: temperature")
    require(heat >= 0, heat, "settle: temperature", "", "0 or more")
    chance = scalar(probability, "", "settle: probability")
    require(0 < chance <= 1, chance, "settle: probability", "", "above 0, and at most 1")
    if not isinstance(schedule, str) or schedule not in _ORDERS:
        raise unknown_name("update schedule", schedule, _ORDERS)
    together = whole(together, "settle: together", 1, len(w))
    turn = len(w) if schedule == "parallel" else together
    lag, seen = whole(lag, "settle: lag"), y.copy()  # The inputs come from the state `seen`.
    on_the_way: deque[tuple[Ints, Floats]] = deque()

    states = [y.copy()]
    for t in heat:
        order = _ORDERS[schedule](rng, len(w))
        with np.errstate(over="ignore", invalid="ignore"):  # Reported below.
            h = seen @ w.T + drive + (rng.logistic(0, t / 2, y.shape) if t else 0)
        if not np.isfinite(h).all():
            raise BlowUpError(
                f"settle: the input is no longer finite in sweep {len(states)}. "
                "Use weaker weights, or an activation that saturates."
            )
        for first in range(0, len(w), turn):
            cells = order[first : first + turn]
            cells = np.unique(cells) if together > 1 else cells
            old, new = y[..., cells], activation(h)[..., cells]
            if chance < 1:
                new = np.where(rng.random(new.shape) < chance, new, old)
            y[..., cells] = new
            on_the_way.append((cells, y[..., cells]))
            if len(on_the_way) > lag:
                senders, sent = on_the_way.popleft()
                change, seen[..., senders] = sent - seen[..., senders], sent
                if turn < len(w) and change.any():
                    h += change @ w[:, senders].T
            if t and schedule == "random":  # These cells may come up again, and need new noise.
                exact = seen @ w[cells].T + drive[..., cells]
                h[..., cells] = exact + rng.logistic(0, t / 2, new.shape)
        states.append(y.copy())
    return np.stack(states)


def energy(weights: ArrayLike, states: ArrayLike) -> Floats:
    """Return ``-y.W y / 2`` of each state.

    If W is symmetric with a diagonal of 0, no update of one cell with a threshold of 0 raises it.
    """
    w = square_weights(weights, "energy")
    y = activity(states, "energy: states", len(w))
    return -np.sum(y * (y @ w.T), axis=-1) / 2


def square_weights(weights: ArrayLike, owner: str) -> Floats:
    """Check the weights of a recurrent network."""
    w = numbers(weights, "", f"{owner}: weights")
    if w.ndim != 2 or w.shape[0] != w.shape[1] or not w.size:
        raise ModelError(f"{owner}: weights has shape {w.shape}. Give a square (post, pre) matrix.")
    return w


def _shaped(value: ArrayLike, shape: tuple[int, ...], what: str) -> Floats:
    array = numbers(value, "", what)
    try:
        return np.broadcast_to(array, shape)
    except ValueError:
        raise ModelError(f"{what} has shape {array.shape}. Give one number, or {shape}.") from None

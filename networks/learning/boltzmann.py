"""The Boltzmann machine and its deterministic form: units of ±1, with symmetric weights."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import special

from neuromorph.arrays import Floats
from neuromorph.theory.updating import energy, settle


@dataclass(frozen=True, eq=False)
class Boltzmann:
    """Units in the order inputs, outputs, hidden. An input that is always 1 gives the biases.

    Args:
        weights: Symmetric, with a diagonal of 0. Learning changes them in place.
        stochastic: Whether a unit is ±1 at random with the mean ``tanh(h)``, or takes that mean.
        sweeps: The length of a phase. Each updates the free units one at a time, in random order.
        rng: Decides the order of the updates and the noise.
    """

    weights: Floats
    stochastic: bool
    sweeps: int
    rng: np.random.Generator

    def learn(self, x: Floats, targets: Floats, rate: float) -> None:
        """Add the clamped phase's mean products to the weights, and take away the free phase's."""
        clamped, free = self._phase(np.hstack([x, targets])), self._phase(x)
        change = (clamped.T @ clamped - free.T @ free) / len(free)
        np.fill_diagonal(change, 0)
        self.weights[:] += rate * change

    def means(self, x: Floats) -> Floats:
        """Return the mean of each unit that is no input; if stochastic, exactly, over all states."""
        n = x.shape[1]
        w, drive = self.weights[n:, n:], x @ self.weights[:n, n:]
        if not self.stochastic:
            return settle(w, 0 * drive, np.tanh, 10, external=drive, schedule="fixed")[-1]
        states = np.array(list(product([-1.0, 1.0], repeat=len(w))))
        return special.softmax(drive @ states.T - energy(w, states), axis=1) @ states

    def _phase(self, held: Floats) -> Floats:
        """Start the other units from 0, and return the states of the phase's second half as rows."""
        n = held.shape[1]
        states = settle(
            self.weights[n:, n:],
            np.zeros((len(held), len(self.weights) - n)),
            np.sign if self.stochastic else np.tanh,
            self.sweeps,
            external=held @ self.weights[:n, n:],
            schedule="shuffled",
            temperature=float(self.stochastic),
            seed=self.rng,
        )[1 + self.sweeps // 2 :]
        return np.hstack([np.tile(held, (len(states), 1)), np.concatenate(states)])

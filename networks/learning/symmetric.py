"""The general network of contrastive learning, ``dx_i/dt = -x_i + f(a_i sum W_ij c_j x_j + b_i)``."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import integrate, linalg, optimize

from neuromorph.arrays import Floats
from neuromorph.errors import BlowUpError
from neuromorph.theory.layers import ACTIVATIONS

from .contrastive import INTEGRALS

_LONG = 1e4  # In time constants.


@dataclass(frozen=True, eq=False)
class Symmetric:
    """Units with symmetric weights W and positive scale factors a and c. The outputs come first."""

    weights: Floats
    bias: Floats
    a: Floats
    c: Floats
    activation: str = "sigmoid"

    def velocity(self, x: Floats) -> Floats:
        """Return dx/dt."""
        h = self.a * (self.weights @ (self.c * x)) + self.bias
        return ACTIVATIONS[self.activation].rate(h) - x

    def energy(self, x: Floats) -> float:
        """Return ``E = sum (c / a) (F(x) - b x) - cx.W cx / 2``."""
        own, sent = INTEGRALS[self.activation](x) - self.bias * x, self.c * x
        return float(self.c / self.a @ own - sent @ self.weights @ sent / 2)

    def run(self, start: Floats, held: int = 0) -> Floats:
        """Return the states from `start` to the fixed point, with the first `held` units clamped."""

        def velocity(free: Floats) -> Floats:
            return self.velocity(np.concatenate([start[:held], free]))[held:]

        path = integrate.solve_ivp(
            lambda t, free: velocity(free), (0, _LONG), start[held:], "LSODA", rtol=1e-6, atol=1e-9
        ).y.T
        if not np.abs(velocity(path[-1])).max() < 1e-5:
            raise BlowUpError("Symmetric: the rates did not settle. Use weaker weights.")
        end = optimize.root(velocity, path[-1], tol=1e-14).x  # For the last digits.
        return np.hstack([np.tile(start[:held], (len(path) + 1, 1)), [*path, end]])

    def phases(self, start: Floats, targets: Floats) -> tuple[Floats, Floats]:
        """Settle with the outputs clamped to the targets, and then free from there."""
        clamped = np.concatenate([targets, start[len(targets) :]])
        if len(targets) < len(start):
            clamped = self.run(clamped, len(targets))[-1]
        return clamped, self.run(clamped)[-1]

    def update(self, clamped: Floats, free: Floats) -> Floats:
        """Return the contrastive Hebbian change of W."""
        return np.outer(self.c, self.c) * (np.outer(clamped, clamped) - np.outer(free, free))

    def response(self, x: Floats, outputs: int) -> tuple[Floats, Floats]:
        """Return M and Q at a fixed point.

        Holding the outputs a small dx1 away moves the hidden units by ``M dx1``, and raises the
        energy by ``dx1.Q dx1 / 2``.
        """
        stiffness = self.c / self.a / ACTIVATIONS[self.activation].slope(x)
        h, n = np.diag(stiffness) - np.outer(self.c, self.c) * self.weights, outputs
        m = -linalg.solve(h[n:, n:], h[n:, :n])
        return m, h[:n, :n] + h[:n, n:] @ m

    def backpropagate(self, x: Floats, error: Floats) -> tuple[Floats, Floats]:
        """Return recurrent backpropagation's signal u for an `error` d - x1, and its change of W."""
        m, q = self.response(x, len(error))
        u1 = linalg.solve(q, error)
        u = np.concatenate([u1, m @ u1])
        return u, np.outer(self.c, self.c) * (np.outer(u, x) + np.outer(x, u))

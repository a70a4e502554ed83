"""The nodes with state or a threshold, under forward Euler from zeros. Times are in seconds."""

from __future__ import annotations

import warnings

import numpy as np

from neuromorph.arrays import Floats
from neuromorph.compile.timing import MAX_DELAY_STEPS
from neuromorph.errors import GridWarning, ModelError
from neuromorph.values import require

from .fields import Shape, array, per_channel, size
from .reading import MAX_VALUES, Node
from .schedule import SPIKING

RESETS = ("zero", "subtract", "multiple", "sinabs")
SHAPED_BY = {
    **dict.fromkeys(("I", "IF", "LI", "LIF", "CubaLI", "CubaLIF"), "r"),
    "Threshold": "threshold",
    "Delay": "delay",
}
"""For each type, the field whose shape is the node's."""

REFRACTORY = "refractory step"
"""A field of our own. If it is true, a cell stays at its reset for one step after a spike."""

_SLACK = 1e-6  # Relative; files often hold float32.


class Cells:
    """Any neuron node, or a Threshold, which is a cell that forgets all in a step.

    ``i += decay (w_in x - i)``, then ``v += drive - leak v + gain i``, then the threshold if any.
    """

    held = 0

    def __init__(self, node: Node, arriving: Shape, dt: float, reset: str) -> None:
        self.takes = self.shape = array(node, SHAPED_BY[node.kind]).shape or arriving
        n = size(node, self.shape)

        def read(key: str, default: float | None = None) -> Floats:
            return per_channel(node, key, self.shape, default)

        def per_step(key: str) -> Floats:
            tau, what = read(key), f"{node}: {key}"
            require(tau > 0, tau, what, "s", "above 0")
            rule = (
                f"at least dt ({dt * 1000:g} ms). Give the dt that "
                "the model was made for, or its source"
            )
            require(tau >= dt * (1 - _SLACK), tau, what, "s", rule)
            return np.where(tau <= dt * (1 + _SLACK), 1.0, dt / tau)

        self.drive, self.v_reset = np.zeros((2, n))
        self.refractory = bool(node.fields.get(REFRACTORY))
        self.decay = self.w_in = self.leak = self.gain = np.ones(n)
        self.threshold: Floats | None = None
        self.reset = "zero"
        cuba = node.kind.startswith("Cuba")
        if cuba:
            self.decay, self.w_in = per_step("tau_syn"), read("w_in", 1.0)
        if "LI" in node.kind:
            self.leak = per_step("tau_mem" if cuba else "tau")
            self.gain, self.drive = self.leak * read("r"), self.leak * read("v_leak")
        elif node.kind != "Threshold":
            self.leak, self.gain = np.zeros(n), dt * read("r")
        if node.kind == "Threshold":
            self.threshold = read("threshold")
            self.v_reset = np.where(self.threshold > 0, 0, self.threshold - 1)
        elif node.kind in SPIKING:
            self.threshold, self.v_reset = read("v_threshold"), read("v_reset", 0.0)
            self.reset = reset
            if reset in ("multiple", "sinabs"):
                require(self.threshold > 0, self.threshold, f"{node}: v_threshold", "", "above 0")
                self.v_reset = np.zeros(n)
        self.restart()

    def restart(self) -> None:
        """Go back to step 0."""
        self.i, self.v = np.zeros((2, len(self.leak)))
        self._fired = np.zeros(len(self.leak), bool)

    def __call__(self, x: Floats) -> Floats:
        self.i = (1 - self.decay) * self.i + self.decay * self.w_in * x
        self.v = v = (1 - self.leak) * self.v + self.drive + self.gain * self.i
        if self.threshold is None:
            return v
        if self.reset in ("multiple", "sinabs"):
            spikes = np.floor(np.maximum(v, 0) / self.threshold)
            floor = -self.threshold if self.reset == "sinabs" else -np.inf
            self.v = np.maximum(v - spikes * self.threshold, floor)
            return spikes
        if self.refractory:
            v = np.where(self._fired, self.v_reset, v)
        self._fired = fired = v > self.threshold
        after = self.v_reset + (v - self.threshold if self.reset == "subtract" else 0)
        self.v = np.where(fired, after, v)
        return fired.astype(float)


class Delay:
    """Each channel's input of a whole number of `steps` ago, and 0 before that."""

    def __init__(self, node: Node, arriving: Shape, dt: float) -> None:
        self.takes = self.shape = array(node, "delay").shape or arriving
        delay = per_channel(node, "delay", self.shape)
        exact, rule = delay / dt, f"from 0 to {MAX_DELAY_STEPS:,} steps of {dt * 1000:g} ms"
        require((exact >= 0) & (exact < MAX_DELAY_STEPS + 0.5), delay, f"{node}: delay", "s", rule)
        self.steps = np.floor(exact + 0.5).astype(int)
        if not np.allclose(exact, self.steps, rtol=_SLACK, atol=_SLACK):
            message = f"{node}: delays were rounded to whole steps of {dt * 1000:g} ms."
            warnings.warn(message, GridWarning, stacklevel=2)
        self.held = (self.steps.max() + 1) * len(delay)
        if self.held > MAX_VALUES:
            raise ModelError(
                f"{node} must hold {self.held:,} values, but our limit is {MAX_VALUES:,}. "
                "Shorten the delay, or use a larger dt."
            )
        self._past, self._now = np.zeros((self.steps.max() + 1, len(delay))), 0

    def restart(self) -> None:
        """Go back to step 0."""
        self._past[:] = 0

    def __call__(self, x: Floats) -> Floats:
        self._now = (self._now + 1) % len(self._past)
        self._past[self._now] = x
        return self._past[self._now - self.steps, np.arange(len(x))]

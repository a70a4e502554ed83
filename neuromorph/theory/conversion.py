"""From a threshold-linear rate network to a portable network of LIF cells."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from neuromorph.arrays import Floats
from neuromorph.compile.timing import duration_steps, to_steps
from neuromorph.describe.groups import Population, Source
from neuromorph.describe.network import Network
from neuromorph.describe.neurons import LIF
from neuromorph.describe.signals import Schedule, levels, require_signal_size, signal
from neuromorph.describe.stimuli import SpikeTimes
from neuromorph.describe.synapses import Current
from neuromorph.errors import ModelError
from neuromorph.run.trial import Trial
from neuromorph.theory.integration import Trajectory
from neuromorph.theory.threshold_linear import ThresholdLinear
from neuromorph.values import per_cell, positive, require, require_resolved, require_size, whole

_C_M, _REST, _THRESHOLD = 200.0, -70.0, -50.0
_SPREAD = 0.2  # The gains of a unit's cells lie within this of 1, so that they fire out of step.


@dataclass(frozen=True, eq=False)
class Conversion:
    """The spiking form of a rate model, as `to_spikes` returns it.

    Unit i is the cells ``population[i * n : (i + 1) * n]``, where n is `cells_per_unit`. Input k
    is ``source[k]`` and, if `signed`, its negative part is
    ``source[model.inputs + k]``.
    """

    model: ThresholdLinear
    network: Network
    population: Population
    source: Source
    cells_per_unit: int
    scale: Floats
    max_rate: float
    input_scale: Floats
    input_rate: float
    signed: bool

    def stimuli(
        self, inputs: ArrayLike | Schedule, duration: float, seed: int = 0
    ) -> dict[str, SpikeTimes]:
        """Turn inputs into regular spike trains for `duration` ms, as a `Condition`'s stimuli.

        `inputs` is one number, one for each input, or a `Schedule`. `seed` sets the trains' phases.
        """
        dt, what = self.network.dt, f"{self.source}: inputs"
        steps, given = duration_steps(duration, dt), signal(inputs, "", what)
        if not isinstance(given, Schedule | np.ndarray):
            raise ModelError(f"{what} is random. Give numbers, or a Schedule.")
        require_signal_size(given, self.model.inputs, what)
        values = np.atleast_2d(levels(given)) * np.ones(self.model.inputs)
        rule = "0 or more. For negative inputs, pass signed=True to to_spikes"
        require(self.signed | (values >= 0), values, what, "", rule)
        per_step = values / self.input_scale * self.input_rate * dt / 1000
        rule = "small enough for one spike a step. Raise input_scale, or lower input_rate"
        require(np.abs(per_step) <= 1 + 1e-9, values, what, "", rule)
        per_step = np.hstack([per_step, -per_step] if self.signed else [per_step]).clip(0)

        # A source fires whenever the integral of its rate passes a whole number.
        changes = to_steps(given.times, dt, what) if isinstance(given, Schedule) else np.zeros(1)
        edges = np.append(np.minimum(changes, steps), steps)
        phases = np.random.default_rng(whole(seed, "seed")).random(len(self.source))
        due = np.vstack([phases, per_step * np.diff(edges)[:, None]]).cumsum(axis=0)
        trains = [np.interp(np.arange(1, total[-1]), total, edges) for total in due.T]
        indices = np.repeat(np.arange(len(trains)), [len(train) for train in trains])
        return {self.source.name: SpikeTimes(indices, np.floor(np.concatenate(trains)) * dt)}

    def rates(self, trial: Trial, start: float = 0, stop: float | None = None) -> Floats:
        """Return each unit's mean rate from `start` to `stop` (ms), in the model's units."""
        hertz = trial.rates(self.population.name, start, stop).reshape(-1, self.cells_per_unit)
        return hertz.mean(axis=1) * self.scale / self.max_rate

    def states(self, trial: Trial, every: float | None = None) -> Trajectory:
        """Return the model's x: the spikes seen through the synapse, sampled as by its `run`."""
        dt, tau = trial.dt, self.model.tau
        stride = 1 if every is None else duration_steps(every, dt)
        samples, kept = len(trial.times) // stride + 1, 1 - dt / tau
        cells, times = trial.spikes(self.population.name)
        sample, since = np.divmod(np.rint(times / dt).astype(int), stride)
        x = np.zeros((samples + 1, self.model.units))
        np.add.at(x, (sample + 1, cells // self.cells_per_unit), kept ** (stride - 1 - since))
        for k in range(1, samples):
            x[k] += kept**stride * x[k - 1]
        per_spike = 1000 * self.scale / (self.max_rate * tau * self.cells_per_unit)
        return Trajectory(np.arange(samples, dtype=float) * stride * dt, x[:samples] * per_spike)


def to_spikes(
    model: ThresholdLinear,
    scale: ArrayLike = 1.0,
    *,
    cells_per_unit: int = 1,
    max_rate: float | None = None,
    tau_m: float | None = None,
    input_scale: ArrayLike = 1.0,
    input_rate: float | None = None,
    signed: bool = False,
    network: Network | None = None,
    name: str = "units",
) -> Conversion:
    """Build portable LIF cells whose rates follow ``model.run(..., filtered=True)`` from x = 0.

    Args:
        model: The rate network.
        scale: The largest rate that a unit is expected to reach, in the model's units; one number,
            or one for each unit.
        cells_per_unit: The number of cells for each unit. More cells give smoother rates.
        max_rate: The rate in Hz that stands for `scale`; by default one spike in ten steps.
        tau_m: The membrane time constant in ms; by default eight intervals between spikes at `max_rate`.
            A longer one is more exact at low rates; a shorter one recovers sooner from inhibition.
        input_scale: The largest size of an input; one number, or one for each input.
        input_rate: The rate in Hz that stands for `input_scale`; a spike in two steps by default.
        signed: Whether inputs may be negative, which takes a second source cell for each.
        network: The network to add to, which sets the step. By default a new one with dt = 0.25 ms.
        name: The name of the population. The source is ``"NAME input"``.
    """
    if not isinstance(model, ThresholdLinear):
        raise ModelError(f"to_spikes: model is {model!r:.80}. Give a ThresholdLinear.")
    network = Network(dt=0.25) if network is None else network
    dt, cells = network.dt, whole(cells_per_unit, "to_spikes: cells_per_unit", 1)
    scale = _scales(scale, model.units, "to_spikes: scale")
    input_scale = _scales(input_scale, model.inputs, "to_spikes: input_scale")
    max_rate = _rate(max_rate, 100 / dt, 500 / dt, "to_spikes: max_rate")
    input_rate = _rate(input_rate, 500 / dt, 1000 / dt, "to_spikes: input_rate")
    tau_m = 8000 / max_rate if tau_m is None else positive(tau_m, "ms", "to_spikes: tau_m")
    rule = f"at least an interval between spikes at max_rate, {1000 / max_rate:g} ms. Raise either"
    require(tau_m >= 1000 / max_rate, tau_m, "to_spikes: tau_m", "ms", rule)
    require_resolved(model.tau, dt, "to_spikes: the model's tau")

    offset, slope = _current_for_rate(max_rate, tau_m, dt)
    gains = 1 + _SPREAD * (2 * np.arange(cells) + 1 - cells) / cells
    per_drive = slope / scale  # In pA.
    bias = offset + np.kron(per_drive * model.bias, gains)
    cell = LIF(c_m=_C_M, tau_m=tau_m, v_rest=_REST, v_threshold=_THRESHOLD, current=bias)
    population = network.population(name, model.units * cells, cell)
    inputs = np.hstack([sign * model.input_weights * input_scale for sign in (1, -1)[: 1 + signed]])
    source = network.source(f"{name} input", inputs.shape[1], SpikeTimes([], []))
    for pre, drive, rate, senders in (
        (population, model.weights * scale, max_rate, cells),
        (source, inputs, input_rate, 1),
    ):
        # A train of `rate` Hz through a weight w gives a mean current of w tau rate / 1000.
        weights = per_drive[:, None] * drive * 1000 / (model.tau * rate * senders)
        if weights.any():
            blocks = sparse.kron(
                sparse.csr_array(weights), np.outer(gains, np.ones(senders)), "csr"
            )
            network.project(pre, population, Current(model.tau), blocks)
    return Conversion(
        model, network, population, source, cells, scale, max_rate, input_scale, input_rate, signed
    )


def _current_for_rate(max_rate: float, tau_m: float, dt: float) -> tuple[float, float]:
    """Return the offset and slope (pA) of the line that best gives each share of `max_rate`.

    A current of J thresholds reaches the threshold after n steps, where J (1 - (1 - dt/tau_m)^n) = 1.
    The spike waits for the end of its step and the reset discards the excess: half a step is lost.
    """
    shares = np.linspace(0.2, 1, 81)
    steps = 1000 / (shares * max_rate * dt) - 0.5
    currents = _C_M * (_THRESHOLD - _REST) / tau_m / (1 - (1 - dt / tau_m) ** steps)
    slope, offset = np.polyfit(shares, currents, 1)
    return float(offset), float(slope)


def _scales(value: ArrayLike, size: int, what: str) -> Floats:
    scales = per_cell(value, "", what)
    require_size(scales, size, what)
    require(scales > 0, scales, what, "", "above 0. If a value stays at 0, give it 1")
    return np.broadcast_to(scales, size)


def _rate(value: float | None, default: float, limit: float, what: str) -> float:
    rate = default if value is None else positive(value, "Hz", what)
    require(rate <= limit, rate, what, "Hz", f"at most {limit:g} Hz. Lower it, or use a smaller dt")
    return rate

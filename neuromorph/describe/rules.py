"""Ready-made learning rules. Further keywords, such as bounds and decay, go to `Rule`."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from neuromorph import terms
from neuromorph.describe.plasticity import Rule
from neuromorph.errors import ModelError
from neuromorph.terms import Polynomial, eligibility, post, pre, response, reward, weight
from neuromorph.values import not_negative, numbers, positive, require, scalar

_PER_HERTZ = ("{}/Hz", "{}")


def _pairs(
    tau_pre: float, tau_post: float, potentiation: float, depression: float, nearest: bool
) -> tuple[Polynomial, Polynomial]:
    up = Polynomial.of(potentiation, "STDP: potentiation", ["{}"])
    down = Polynomial.of(depression, "STDP: depression", ["{}"])
    return post * up * terms.pre_trace(tau_pre, nearest), pre * down * terms.post_trace(
        tau_post, nearest
    )


def _presynaptic_rate(tau: float) -> Polynomial:
    """An estimate in Hz."""
    return terms.pre_trace(tau) * 1000 / positive(tau, "ms", "tau")


class STDP(Rule):
    """Spike-timing-dependent plasticity (Song, Miller and Abbott 2000).

    A presynaptic spike that reaches the synapse t ms before a postsynaptic one, or in the same step, adds
    ``potentiation exp(-t/tau_pre)``. One that comes t ms after it subtracts
    ``depression exp(-t/tau_post)``. Time constants are in ms, and amplitudes in the unit of the weights,
    which stay between `w_min` and `w_max`. If `multiplicative`, the two changes are multiplied by
    ``w_max - w`` and ``w - w_min``. All pairs count or, if `nearest`, only each spike's latest partner.
    Further keywords go to `Rule`.
    """

    def __init__(
        self,
        tau_pre: float = 20.0,
        tau_post: float = 20.0,
        potentiation: float = 0.01,
        depression: float = 0.01,
        w_min: float | None = None,
        w_max: float | None = None,
        *,
        multiplicative: bool = False,
        nearest: bool = False,
        **options: Any,
    ) -> None:
        up, down = _pairs(tau_pre, tau_post, potentiation, depression, nearest)
        if multiplicative:
            if w_min is None or w_max is None:
                raise ModelError("STDP: the multiplicative form needs both w_min and w_max.")
            if unit := up.unit or down.unit:
                raise ModelError(
                    f"STDP: potentiation or depression is in {unit}, but in the multiplicative form "
                    "they are shares of the distance to a bound. Give plain numbers."
                )
            up, down = up * (Polynomial.of(w_max, "STDP: w_max") - weight), down * (weight - w_min)
        super().__init__(up - down, w_min=w_min, w_max=w_max, **options)


class RewardSTDP(Rule):
    """STDP that only marks a synapse as eligible; a reward then changes it (Izhikevich 2007).

    Pairs of spikes count as in `STDP`, but change an eligibility trace, which decays with
    `tau_eligibility` (ms). The weight then changes by ``dw = reward eligibility``.
    """

    def __init__(
        self,
        tau_pre: float = 20.0,
        tau_post: float = 20.0,
        potentiation: float = 0.01,
        depression: float = 0.01,
        tau_eligibility: float = 1000.0,
        **options: Any,
    ) -> None:
        up, down = _pairs(tau_pre, tau_post, potentiation, depression, nearest=False)
        super().__init__(
            reward * eligibility, up - down, tau_eligibility=tau_eligibility, **options
        )


class Hebbian(Rule):
    """Each postsynaptic spike adds ``learning_rate (presynaptic rate - heterosynaptic)``.

    The presynaptic rate, in Hz, is estimated over `tau` ms. Inputs that are slower than `heterosynaptic`
    Hz are therefore depressed when the cell fires. Further keywords go to `Rule`.
    """

    def __init__(
        self, learning_rate: float, tau: float = 20.0, heterosynaptic: float = 0.0, **options: Any
    ) -> None:
        excess = _presynaptic_rate(tau) - not_negative(
            heterosynaptic, "Hz", "Hebbian: heterosynaptic"
        )
        rate = Polynomial.of(learning_rate, "Hebbian: learning_rate", _PER_HERTZ)
        super().__init__(rate * post * excess, **options)


class Covariance(Rule):
    """The covariance rule, which strengthens synapses between cells whose rates vary together.

    On average, a weight changes by ``learning_rate (post rate - post_mean) (pre rate - pre_mean)`` each
    second. Rates and means are in Hz, and the presynaptic rate is estimated over `tau` ms. Further
    keywords, such as bounds and decay, go to `Rule`.
    """

    def __init__(
        self,
        learning_rate: float,
        pre_mean: float,
        post_mean: float,
        tau: float = 20.0,
        **options: Any,
    ) -> None:
        a = not_negative(pre_mean, "Hz", "Covariance: pre_mean")
        b = not_negative(post_mean, "Hz", "Covariance: post_mean")
        # Multiplied out, and with spikes for rates, so that no term needs a trace in every step.
        change = post * (_presynaptic_rate(tau) - a) - b * pre + a * b / 1000
        rate = Polynomial.of(learning_rate, "Covariance: learning_rate", _PER_HERTZ)
        super().__init__(rate * change, **options)


class PairingWindow(Rule):
    """Each pair of spikes changes the weight by a function of ``t_post - t_pre`` (Xie and Seung 2000).

    The function is linear between the points (`intervals` in ms, `changes`), and 0 outside them. A
    presynaptic spike's total is applied `latency` ms after it, by default at the end of the window;
    a postsynaptic spike in that very step comes too late to count.
    """

    def __init__(
        self, intervals: ArrayLike, changes: ArrayLike, latency: float | None = None, **options: Any
    ) -> None:
        intervals = np.atleast_1d(numbers(intervals, "ms", "PairingWindow: intervals"))
        unit, _ = terms.weight_unit(changes, "PairingWindow: changes")
        changes = np.atleast_1d(numbers(changes, unit, "PairingWindow: changes"))
        reach = float(intervals.max(initial=0))
        latency = reach if latency is None else scalar(latency, "ms", "PairingWindow: latency")
        rule = f"at least the window's last interval, {reach:g} ms"
        require(latency >= reach, latency, "PairingWindow: latency", "ms", rule)
        window = terms.post_window(latency - intervals[::-1], changes[::-1])
        super().__init__(pre * replace(window, unit=unit), latency=latency, **options)


class Reinforce(Rule):
    """Climbs the gradient of the expected reward, exploring by spike noise (Xie and Seung 2004).

    The cell is taken to fire at the rate f(I), given by the points (`currents` in pA, `rates` in Hz),
    where I is its synaptic current. Then ``de = (f'/f) (post - f dt) response``, and
    ``dw = learning_rate reward eligibility``. The eligibility decays with `tau_eligibility` (ms), if that
    is given. If you pass the network's step as `dt` (ms), ``f'/f`` is divided by ``1 - f dt``, which
    makes the gradient exact for a cell that fires at most once a step.
    """

    def __init__(
        self,
        learning_rate: float,
        currents: ArrayLike,
        rates: ArrayLike,
        tau_eligibility: float | None = None,
        dt: float = 0.0,
        **options: Any,
    ) -> None:
        f = numbers(rates, "Hz", "Reinforce: rates") / 1000
        dt = not_negative(dt, "ms", "Reinforce: dt")
        terms.post_input(currents, f)  # Checks the points.
        require(
            (f > 0) & (f * dt < 1), 1000 * f, "Reinforce: rates", "Hz", "above 0 and below 1/dt"
        )
        score = np.gradient(np.log(f), numbers(currents, "pA", "Reinforce: currents")) / (
            1 - f * dt
        )
        surprise = post * terms.post_input(currents, score) - terms.post_input(currents, score * f)
        rate = Polynomial.of(learning_rate, "Reinforce: learning_rate", ("{}**2", "{}"))
        dw = rate * reward * eligibility
        super().__init__(dw, surprise * response, tau_eligibility=tau_eligibility, **options)

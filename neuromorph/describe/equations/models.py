"""Well-known neurons, written as equations."""

from __future__ import annotations

from typing import Any

from numpy.typing import ArrayLike

from neuromorph.describe.equations.neuron import Neuron
from neuromorph.describe.signals import Signal
from neuromorph.errors import unknown_name
from neuromorph.values import per_cell, require

_POSITIVE = ("c_m", "tau_m", "tau_w", "tau_theta", "delta_t")
_UNITS = {"c": "pF", "g": "nS", "v": "mV", "e": "mV", "tau": "ms", "delta": "mV", "theta": "mV"}


def _parameters(
    owner: str, defaults: dict[str, float], given: dict[str, ArrayLike], **units: str
) -> dict[str, Any]:
    """Read parameters. Each has the unit that is named, or that the start of its name implies."""
    found = {}
    for name, value in {**defaults, **given}.items():
        if name not in defaults:
            raise unknown_name(f"parameter of {owner}", name, defaults)
        unit = units[name] if name in units else _UNITS[name.partition("_")[0]]
        found[name] = values = per_cell(value, unit, f"{owner}: {name}")
        require((values > 0) | (name not in _POSITIVE), values, f"{owner}: {name}", unit, "above 0")
    return found


class Izhikevich(Neuron):
    """The neuron of Izhikevich (2003). The defaults give his regular-spiking cell.

    ``dv/dt = 0.04 v² + 5 v + 140 - u + I`` and ``du/dt = a (b v - u)``. At 30 mV, v becomes `c` and u
    rises by `d`. The capacitance is 1 pF, so a current in pA is the paper's own number.

    Args:
        current: Injected current in pA.
        method: As for `Neuron`.
        **parameters: ``a=0.02``, ``b=0.2``, ``c=-65`` and ``d=8``, each also for each cell.
    """

    def __init__(
        self, *, current: ArrayLike | Signal = 0.0, method: str = "euler", **parameters: ArrayLike
    ) -> None:
        defaults = {"a": 0.02, "b": 0.2, "c": -65, "d": 8}
        super().__init__(
            """dv/dt = 0.04*v**2 + 5*v + 140 - u + I
               du/dt = a*(b*v - u)""",
            threshold="v >= 30",
            reset="v = c; u += d",
            parameters=_parameters(
                "Izhikevich", defaults, parameters, a="kHz", b="kHz", c="mV", d="mV/ms"
            ),
            initial={"v": -65, "u": "b*v"},
            current=current,
            method=method,
        )


class AdEx(Neuron):
    """The adaptive exponential neuron of Brette and Gerstner (2005), with their values as defaults.

    ``c_m dv/dt = g_l (e_l - v) + g_l delta_t exp((v - v_t)/delta_t) - w + I`` and
    ``tau_w dw/dt = a (v - e_l) - w``. Above `v_peak`, v becomes `v_reset` and w rises by `b`.

    Args:
        refractory: The time in ms for which v stays at its reset.
        current: Injected current in pA.
        method: ``"euler"`` or ``"rk4"``.
        **parameters: ``c_m=281`` (pF), ``g_l=30`` and ``a=4`` (nS), ``e_l=-70.6``, ``v_t=-50.4``,
            ``delta_t=2``, ``v_peak=-40.4`` and ``v_reset=-70.6`` (mV), ``tau_w=144`` (ms) and
            ``b=80.5`` (pA), each also for each cell.
    """

    _time_constants = ("tau_w",)

    def __init__(
        self,
        *,
        refractory: ArrayLike = 0.0,
        current: ArrayLike | Signal = 0.0,
        method: str = "euler",
        **parameters: ArrayLike,
    ) -> None:
        defaults = {"c_m": 281, "g_l": 30, "e_l": -70.6, "v_t": -50.4, "delta_t": 2, "a": 4}
        defaults |= {"v_peak": -40.4, "v_reset": -70.6, "tau_w": 144, "b": 80.5}
        values = _parameters("AdEx", defaults, parameters, a="nS", b="pA")
        super().__init__(
            """dv/dt = (g_l*(e_l - capped) + g_l*delta_t*exp((capped - v_t)/delta_t) - w + I)/c_m
               dw/dt = (a*(capped - e_l) - w)/tau_w
               capped = min(v, v_peak)  # A stage of Runge-Kutta may overshoot.""",
            threshold="v > v_peak",
            reset="v = v_reset; w += b",
            refractory=refractory,
            parameters=values,
            initial={"v": "e_l", "w": 0},
            current=current,
            method=method,
        )


class AdaptiveThreshold(Neuron):
    """A leaky neuron whose threshold rises with each spike, and then decays back.

    ``dv/dt = (v_rest - v)/tau_m + I/c_m`` and ``tau_theta dtheta/dt = -theta``. Above
    ``v_threshold + theta``, v becomes `v_reset` and theta rises by `theta_step`.

    Args:
        refractory: The time in ms for which v stays at its reset.
        current: Injected current in pA.
        method: As for `Neuron`.
        **parameters: ``c_m=200`` (pF), ``tau_m=20`` and ``tau_theta=100`` (ms), ``v_rest=-70``,
            ``v_reset=-70``, ``v_threshold=-50`` and ``theta_step=2`` (mV), each also for each cell.
    """

    _time_constants = ("tau_m", "tau_theta")

    def __init__(
        self,
        *,
        refractory: ArrayLike = 0.0,
        current: ArrayLike | Signal = 0.0,
        method: str = "euler",
        **parameters: ArrayLike,
    ) -> None:
        defaults = {"c_m": 200.0, "tau_m": 20, "v_rest": -70, "v_reset": -70, "v_threshold": -50}
        defaults |= {"tau_theta": 100, "theta_step": 2}
        super().__init__(
            """dv/dt = (v_rest - v)/tau_m + I/c_m
               dtheta/dt = -theta/tau_theta""",
            threshold="v > v_threshold + theta",
            reset="v = v_reset; theta += theta_step",
            refractory=refractory,
            parameters=_parameters("AdaptiveThreshold", defaults, parameters),
            initial={"v": "v_rest", "theta": 0},
            current=current,
            method=method,
        )


_CHANNELS = """
dv/dt = (g_l*(e_l - v) + g_na*m**3*h*(e_na - v) + g_k*n**4*(e_k - v) + I)/c_m
dm/dt = alpha_m*(1 - m) - beta_m*m
dh/dt = alpha_h*(1 - h) - beta_h*h
dn/dt = alpha_n*(1 - n) - beta_n*n
"""
_SQUID = """
alpha_m = 1/exprel(-(v + 40)/10)
beta_m = 4*exp(-(v + 65)/18)
alpha_h = 0.07*exp(-(v + 65)/20)
beta_h = 1/(1 + exp(-(v + 35)/10))
alpha_n = 0.1/exprel(-(v + 55)/10)
beta_n = 0.125*exp(-(v + 65)/80)
"""
_TRAUB = """
alpha_m = 1.28/exprel((13 - v + v_t)/4)
beta_m = 1.4/exprel((v - v_t - 40)/5)
alpha_h = 0.128*exp((17 - v + v_t)/18)
beta_h = 4/(1 + exp((40 - v + v_t)/5))
alpha_n = 0.16/exprel((15 - v + v_t)/5)
beta_n = 0.5*exp((10 - v + v_t)/40)
"""
_SETTLED = {x: f"alpha_{x}/(alpha_{x} + beta_{x})" for x in "mhn"}


class HodgkinHuxley(Neuron):
    """The squid axon of Hodgkin and Huxley (1952), at 6.3 °C and with its rest at -65 mV.

    The defaults are those of 10⁻⁴ cm² of membrane, so 100 pA stand for 1 µA/cm². The gates m, h and n
    start at their steady values. A spike is counted when v rises above `v_threshold`.

    Args:
        current: Injected current in pA.
        method: As for `Neuron`. Euler's method needs a step of 0.05 ms or less.
        **parameters: ``c_m=100`` (pF), ``g_na=12000``, ``g_k=3600`` and ``g_l=30`` (nS), ``e_na=50``,
            ``e_k=-77``, ``e_l=-54.387`` and ``v_threshold=-20`` (mV), each also for each cell.
    """

    def __init__(
        self,
        *,
        current: ArrayLike | Signal = 0.0,
        method: str = "exponential_euler",
        **parameters: ArrayLike,
    ) -> None:
        defaults = {"c_m": 100, "g_na": 12000, "g_k": 3600, "g_l": 30, "e_na": 50, "e_k": -77}
        given = {"e_l": -54.387, "v_threshold": -20}
        super().__init__(
            _CHANNELS + _SQUID,
            threshold="v > v_threshold",
            refractory="v > v_threshold",
            parameters=_parameters("HodgkinHuxley", {**defaults, **given}, parameters),
            initial={"v": -65, **_SETTLED},
            current=current,
            method=method,
        )


class TraubMiles(Neuron):
    """The Hodgkin-Huxley neuron with the kinetics of Traub and Miles (1991), as in the COBAHH benchmark.

    `v_t` shifts the kinetics. The gates m, h and n start at their steady values. A spike is counted
    when v rises above `v_threshold`.

    Args:
        current: Injected current in pA.
        method: As for `Neuron`. Euler's method needs a step of 0.02 ms or less.
        **parameters: ``c_m=200`` (pF), ``g_na=20000``, ``g_k=6000`` and ``g_l=10`` (nS), ``e_na=50``,
            ``e_k=-90``, ``e_l=-60``, ``v_t=-63`` and ``v_threshold=-20`` (mV), each also for each cell.
    """

    def __init__(
        self,
        *,
        current: ArrayLike | Signal = 0.0,
        method: str = "exponential_euler",
        **parameters: ArrayLike,
    ) -> None:
        defaults = {"c_m": 200.0, "g_na": 20000, "g_k": 6000, "g_l": 10, "e_na": 50, "e_k": -90}
        defaults |= {"e_l": -60, "v_t": -63, "v_threshold": -20}
        super().__init__(
            _CHANNELS + _TRAUB,
            threshold="v > v_threshold",
            refractory="v > v_threshold",
            parameters=_parameters("TraubMiles", defaults, parameters),
            initial={"v": "e_l", **_SETTLED},
            current=current,
            method=method,
        )

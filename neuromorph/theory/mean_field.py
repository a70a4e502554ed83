"""The stationary states of a network of pools, without simulating it."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from neuromorph.arrays import Array, Floats
from neuromorph.describe.conditions import Condition
from neuromorph.describe.groups import Slice
from neuromorph.describe.network import Network
from neuromorph.theory import roots
from neuromorph.theory.pools import find_pools
from neuromorph.theory.transfer import respond

_KNEE = 1e-3  # 1/ms. The search runs in asinh(rate/_KNEE): linear below 1 Hz, logarithmic above.


@dataclass(frozen=True, eq=False)
class FixedPoint:
    """A steady state of a `MeanField`: the rates produce the input that sustains those same rates."""

    rates: Mapping[str, float]
    """In Hz, by pool."""
    voltages: Mapping[str, float] = field(repr=False)
    """The mean voltages in mV, by pool."""
    eigenvalues: Array = field(repr=False)
    """Of ``tau dnu/dt = phi - nu``, in 1/ms, with the largest real part first."""
    stable: bool
    """Whether every eigenvalue has a negative real part."""
    valid: bool
    """False if a pool is driven so hard that the formulas break down. Its rates then mean nothing."""


class MeanField:
    """Predicts a network's steady rates (Brunel and Wang 2001), or raises `UnsupportedError`.

    Args:
        network: Pools that are connected all to all, whose cells each have Poisson input.
        condition: Replaces stimuli and currents, as in a trial.
        time: When to read any `Schedule`, in ms. Its value is taken to last for ever.
    """

    def __init__(
        self, network: Network, condition: Condition | None = None, time: float | None = None
    ) -> None:
        self._pools = find_pools(network, condition, time)

    def __repr__(self) -> str:
        return f"<MeanField of {', '.join(self.pools)}>"

    @property
    def pools(self) -> Mapping[str, Slice]:
        """The cells of each pool, by a name such as ``"A"`` or ``"exc[0:80]"``."""
        return dict(self._pools.cells)

    def fixed_points(self) -> list[FixedPoint]:
        """Return the fixed points, stable or not, in rising order of their highest rate."""
        top = np.arcsinh(1 / (self._pools.refractory + self._pools.dt) / _KNEE)
        found, complete = roots.fixed_points(self._map, top)
        if not complete:
            warnings.warn(
                f"{self!r} may have more fixed points than the {len(found)} found. It is at a "
                "bifurcation or has very many: change a parameter a little, or use fewer pools.",
                RuntimeWarning,
                stacklevel=2,
            )
        points = map(self._describe, _KNEE * np.sinh(found), roots.linearise(self._map, found)[1])
        return sorted(points, key=_rank)

    def _map(self, x: Floats) -> Floats:
        return np.arcsinh(respond(self._pools, _KNEE * np.sinh(x)).rate / _KNEE)

    def _describe(self, rates: Floats, jacobian: Floats) -> FixedPoint:
        # At a fixed point, a change of scale for each rate leaves the eigenvalues as they are.
        response = respond(self._pools, rates)
        flow = (jacobian - np.eye(len(rates))) / response.tau[:, None]
        eigenvalues = np.sort_complex(np.linalg.eigvals(flow))[::-1]
        return FixedPoint(
            rates=dict(zip(self.pools, (1000 * rates).tolist(), strict=True)),
            voltages=dict(zip(self.pools, response.v.tolist(), strict=True)),
            eigenvalues=eigenvalues,
            stable=bool(eigenvalues[0].real < 0),
            valid=bool(response.valid.all()),
        )


def _rank(point: FixedPoint) -> tuple[float, ...]:
    """Among mirror images, the one in which the first pool is most active comes first."""
    rates = np.round(list(point.rates.values()), 4)
    return rates.max(), *-rates

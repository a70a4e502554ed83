"""The options, obstacles and roundings that the two Loihi backends have in common."""

from __future__ import annotations

import warnings
from collections.abc import Iterable

from neuromorph.backend import Backend, Obstacle, Plan, Rounding
from neuromorph.errors import OverflowWarning, unknown_name
from neuromorph.values import require, scalar, whole

from .image import WEIGHT_BITS, Image
from .learning import learning_obstacles
from .obstacles import static_obstacles
from .quantise import Quantiser


class LoihiBackend(Backend):
    """A backend that computes in Loihi 2's integers.

    Args:
        weight_bits: The bits of a weight's size, from 1 to 8.
        headroom: Leaves this many times the usual room against overflow, in cells and in the traces
            of learning rules, and rounds more coarsely.
        overflow: ``"error"`` ends a run that overflows; ``"warn"`` lets it go on as Lava would.
    """

    exact = False

    def __init__(
        self, weight_bits: int = WEIGHT_BITS, *, headroom: float = 1.0, overflow: str = "error"
    ) -> None:
        self.weight_bits = whole(weight_bits, f"{self.name}: weight_bits", 1, WEIGHT_BITS)
        self.headroom = scalar(headroom, "", f"{self.name}: headroom")
        require(self.headroom >= 1, self.headroom, f"{self.name}: headroom", "", "at least 1")
        if overflow not in ("error", "warn"):
            raise unknown_name("overflow setting", overflow, ("error", "warn"))
        self.strict = overflow == "error"

    def obstacles(self, plan: Plan) -> list[Obstacle]:
        found = [*static_obstacles(plan), *self.learning_obstacles(plan)]
        return list(dict.fromkeys(found or self._quantiser(plan).obstacles()))

    def learning_obstacles(self, plan: Plan) -> Iterable[Obstacle]:
        """What the chip's learning engine cannot do of a plan's rules."""
        return learning_obstacles(plan, self.weight_bits, self.headroom)

    def roundings(self, plan: Plan) -> list[Rounding]:
        return list(self._quantiser(plan).image().roundings)

    def image(self, plan: Plan) -> Image:
        """Quantise a plan that has no obstacles."""
        image = self._quantiser(plan).image()
        for rounding in image.roundings:
            if rounding.quantity in ("weights", "bias") and rounding.max_error >= 1:
                message = (
                    f"Fixed-point underflow in {rounding.subject}: rounding its {rounding.quantity} "
                    "errs by as much as the largest value. Use more weight_bits or less headroom, or "
                    "bring the cells' threshold and inputs closer in size."
                )
                warnings.warn(message, OverflowWarning, stacklevel=2)
        return image

    def _quantiser(self, plan: Plan) -> Quantiser:
        return Quantiser(plan, self.weight_bits, self.headroom)

"""What the competitive estimators have in common as transformers."""

from __future__ import annotations

from collections.abc import Collection

from sklearn.base import ClassNamePrefixFeaturesOutMixin, TransformerMixin

from neuromorph.arrays import Floats
from neuromorph.errors import ModelError
from neuromorph.graph.values import require, scalar

from .learner import Learner


class Layer(ClassNamePrefixFeaturesOutMixin, TransformerMixin, Learner):
    """One layer of units that learns without a teacher. Its output is their rates."""

    weights_: Floats

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "weights_")

    @property
    def _n_features_out(self) -> int:
        return len(self.weights_)

    def _choice(self, argument: str, among: Collection[str]) -> str:
        value = getattr(self, argument)
        if not isinstance(value, str) or value not in among:
            names = ", ".join(map(repr, among))
            raise ModelError(
                f"{self._what(argument)} is {value!r:.80}, but must be one of {names}."
            )
        return value

    def _share(self, argument: str, *, zero: bool = True) -> float:
        value = scalar(getattr(self, argument), "", self._what(argument))
        rule = "from 0 to 1" if zero else "above 0 and at most 1"
        require(0 <= value <= 1 and (zero or value > 0), value, self._what(argument), "", rule)
        return value

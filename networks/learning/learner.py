"""What makes a model a scikit-learn estimator: checked arrays, a seed, and progress."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.utils import check_random_state
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_array, check_is_fitted, validate_data

from neuromorph.arrays import Array, Floats, Ints
from neuromorph.errors import BlowUpError, ModelError
from neuromorph.support.progress import tracked
from neuromorph.theory.patterns import generator
from neuromorph.values import positive, whole

from ..arguments import share


@dataclass(eq=False, repr=False, kw_only=True)
class Learner(BaseEstimator):
    """The base of the library's estimators. Their arguments are checked by ``fit``.

    Args:
        random_state: Decides the first weights and the order of the samples. None is new each time.
        verbose: Whether long training shows its progress on standard error.
    """

    random_state: int | np.random.RandomState | None = 0
    verbose: bool = True

    def _what(self, argument: str) -> str:
        return f"{type(self).__name__}: {argument}"

    def _share(self, argument: str, *, zero: bool = True) -> float:
        """Check an argument from 0 to 1, which may be 0 only if `zero`."""
        value = share(getattr(self, argument), self._what(argument))
        return value if zero else positive(value, "", self._what(argument))

    def _choice(self, argument: str, among: Collection[str]) -> str:
        value = getattr(self, argument)
        if not isinstance(value, str) or value not in among:
            names = ", ".join(map(repr, among))
            raise ModelError(
                f"{self._what(argument)} is {value!r:.80}, but must be one of {names}."
            )
        return value

    def _generator(self) -> np.random.Generator:
        seed = self.random_state
        if seed is None or isinstance(seed, np.random.RandomState):
            seed = check_random_state(seed).randint(2**31)
        return generator(whole(seed, self._what("random_state")), type(self).__name__)

    def _rounds(self, count: int, unit: str = "epochs", doing: str = "Training") -> Iterable[int]:
        """Count the rounds of long work. `unit` is the argument that gave their number."""
        count, title = whole(count, self._what(unit)), f"{doing} {type(self).__name__}"
        return tracked(count, title, unit) if self.verbose else range(count)

    def _batches(self, samples: int, size: int, rng: np.random.Generator) -> list[Ints]:
        """Deal the numbers of the samples into batches, in a new order."""
        size = whole(size, self._what("batch_size"), 1)
        return np.split(rng.permutation(samples), range(size, samples, size))

    def _samples(self, X: ArrayLike, *, fitting: bool = False, **options: Any) -> Floats:
        """Check the samples to fit, or that a fitted model can take them."""
        if not fitting:
            check_is_fitted(self)
        with self._explaining():
            return np.asarray(validate_data(self, X, dtype=np.float64, reset=fitting, **options))

    def _codes(self, X: ArrayLike) -> Floats:
        """Check that rows are like those that a fitted transformer gives."""
        check_is_fitted(self)
        with self._explaining():
            codes = check_array(X, dtype=np.float64)
        if codes.shape[1] != (units := self._n_features_out):
            raise ModelError(
                f"{self._what('the codes')} have {codes.shape[1]} columns, but there are {units} "
                f"units. Give the outputs of the {units} units, as transform returns them."
            )
        return np.asarray(codes)

    def _pairs(self, X: ArrayLike, y: ArrayLike | None, **options: Any) -> tuple[Floats, Array]:
        """Check samples and their targets; `options` are those of ``check_X_y``."""
        with self._explaining():
            return tuple(validate_data(self, X, y, dtype=np.float64, **options))

    def _labelled(self, X: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
        """Check samples and their classes, note ``classes_``, and give a one-hot row for each."""
        x, labels = self._pairs(X, y)
        with self._explaining():
            check_classification_targets(labels)
        self.classes_, numbers = np.unique(labels, return_inverse=True)
        if len(self.classes_) < 2:
            raise ModelError(f"{self._what('y')} has one class. Give samples of two or more.")
        return x, np.eye(len(self.classes_))[numbers]

    def _require_finite(self, *weights: Floats) -> None:
        if not all(np.isfinite(w).all() for w in weights):
            raise BlowUpError(
                f"{self._what('the weights')} blew up. Lower learning_rate, or scale the inputs "
                "to about 1, as with MinMaxScaler."
            )

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except ValueError as error:
            raise ModelError(self._what(str(error))) from None


class Transformer(ClassNamePrefixFeaturesOutMixin, TransformerMixin, Learner):
    """One layer of units that learns without a teacher. Its output is their rates."""

    weights_: Floats

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "weights_")

    @property
    def _n_features_out(self) -> int:
        return len(self.weights_)

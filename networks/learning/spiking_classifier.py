"""A trained classifier as a portable network of LIF cells."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, clone, is_classifier
from sklearn.utils.validation import column_or_1d

import neuromorph as nm
from neuromorph.arrays import Floats
from neuromorph.theory.calibration import TAU, classifier_to_spikes, not_relu
from neuromorph.theory.conversion import Conversion
from neuromorph.theory.layers import Layers
from neuromorph.values import positive, whole

from ..datasets import split_digits
from .descent import HighestScore

_BATCH = 200  # Trials whose spikes are held at once.
_SETTLING = 2 * TAU  # For each layer, the input included.


@dataclass(eq=False, repr=False)
class SpikingClassifier(HighestScore):
    """Runs a layered classifier as spikes: the class whose cells fire most is the answer.

    Args:
        estimator: One of ours with ``layers_``, scikit-learn's ``MLPClassifier`` or a linear
            classifier, trained or not; or `Layers`, whose outputs stand for the classes 0, 1, ...
            Hidden units must be ReLUs.
        cells_per_unit: The number of LIF cells for each unit.
        window: How long spikes are counted, in ms, once the layers have settled.
        backend: The backend on which ``predict`` runs.
    """

    estimator: Any
    cells_per_unit: int = 4
    window: float = 100.0
    backend: str = "native"

    def fit(self, X: ArrayLike, y: ArrayLike | None = None) -> SpikingClassifier:
        """Calibrate on `X`, and build ``network_``. An untrained estimator's copy is trained first."""
        cells = whole(self.cells_per_unit, self._what("cells_per_unit"), 1)
        positive(self.window, "ms", self._what("window"))
        if isinstance(self.estimator, Layers):
            x, layers = self._samples(X, fitting=True), self.estimator
            self._require_width(x, layers)
            self.classes_ = np.arange(len(layers.biases[-1]))
        else:
            x, layers = self._from_estimator(X, y)
        self.layers_, self._spiking = layers, classifier_to_spikes(layers, x, cells)
        self.network_ = self._spiking.network
        return self

    def task(self, X: ArrayLike, y: ArrayLike | None = None) -> nm.Task:
        """Show row k of `X` in trial k, to the source ``"units input"``.

        The population ``"units"`` has the layers in order. The measures are ``choice``, an index
        into ``classes_``; ``as rate form``, whether the estimator agrees; and, given the classes
        `y`, ``correct``. By default 20 trials run; ask for as many as there are rows to see them all.
        """
        x = self._in_range(X)
        start, stop = self._counted()
        labels = {"rate form": self.layers_.states(x)[-1].argmax(axis=1)}
        if y is not None:
            labels["class"] = self._indices(y, len(x))
        judged = ["as rate form", *["correct"] * (y is not None)]
        return nm.Task(
            self.network_,
            stop,
            conditions=[
                nm.Condition(
                    f"sample {k}",
                    self._spiking.stimuli(row, stop),
                    {name: int(values[k]) for name, values in labels.items()},
                )
                for k, row in enumerate(x)
            ],
            readout=partial(_read_out, self._spiking, len(self.classes_), start),
            margins=dict.fromkeys(judged, 0.02),
            goals=[nm.Goal("as rate form", at_least=0.9)],
            trials=min(len(x), 20),
            inexact_trials=len(x),
            samples=True,
        )

    def _from_estimator(self, X: ArrayLike, y: ArrayLike | None) -> tuple[Floats, Layers]:
        """Train the estimator if need be, and return the samples and its weights."""
        trained, what = self.estimator, f"{self._what('estimator')} is {self.estimator!r:.80}"
        if hasattr(trained, "classes_"):
            x = self._samples(X, fitting=True)
        elif isinstance(trained, BaseEstimator) and is_classifier(trained):
            x, labels = self._pairs(X, y)
            trained, X = clone(trained).fit(x, labels), x
        else:
            raise nm.ModelError(
                f"{what}. Give a classifier, such as BackpropClassifier(), or Layers."
            )
        layers, self.classes_ = _layers_of(trained), trained.classes_
        self._require_width(x, layers)
        highest = layers.states(x)[-1].argmax(axis=1)
        if len(layers.biases[-1]) != len(self.classes_) or not np.array_equal(
            self.classes_[highest], trained.predict(X)
        ):
            raise nm.UnsupportedError(
                f"{what}, whose answer is not the class with the highest output. Give one that has "
                "an output for each class, and one class for each sample."
            )
        return x, layers

    def _require_width(self, x: Floats, layers: Layers) -> None:
        if x.shape[1] != (inputs := layers.weights[0].shape[1]):
            raise nm.ModelError(
                f"{self._what('X')} has {x.shape[1]} columns, but the estimator takes {inputs}. "
                "Give samples like those that it was trained on."
            )

    def _in_range(self, X: ArrayLike) -> Floats:
        """Check that the samples can be given as spikes."""
        x, most = self._samples(X), 2 * self._spiking.input_scale
        least = -most * self._spiking.signed
        for row, column in np.argwhere((x < least) | (x > most))[:1]:
            raise nm.ModelError(
                f"{self._what(f'row {row} of X')} has {x[row, column]:g} in column {column}, but the "
                f"cells were calibrated for {least[column] + 0:g} to {most[column]:g}. Fit on "
                "samples that span your data, or clip it."
            )
        return x

    def _scores(self, X: ArrayLike) -> Floats:
        x, (start, _), scores = self._in_range(X), self._counted(), []
        parts = np.split(x, range(_BATCH, len(x), _BATCH))
        for number in self._rounds(len(parts), "batches", "Running"):
            rows = parts[number]
            result = nm.simulate(self.task(rows), backend=self.backend, trials=len(rows))
            scores += [self._spiking.rates(trial, start) for trial in result]
        return np.array(scores)[:, -len(self.classes_) :]

    def _counted(self) -> tuple[float, float]:
        start = _SETTLING * (len(self.layers_.weights) + 1)
        return start, start + self.window

    def _indices(self, y: ArrayLike, count: int) -> list[int]:
        with self._explaining():
            given = column_or_1d(y).tolist()
        index = {name: k for k, name in enumerate(self.classes_.tolist())}
        if len(given) != count or set(given) - set(index):
            raise nm.ModelError(
                f"{self._what('y')} is {given!r:.80}. Give one of {list(index)!r:.80} for each of "
                f"the {count} rows of X."
            )
        return [index[name] for name in given]


def _layers_of(trained: Any) -> Layers:
    """Return a classifier's weights, with an output for each class."""
    if hasattr(trained, "layers_"):
        return trained.layers_
    if hasattr(trained, "coefs_"):
        weights, biases = [w.T for w in trained.coefs_], list(trained.intercepts_)
    elif hasattr(trained, "coef_"):
        weights = [trained.coef_]
        biases = [np.broadcast_to(trained.intercept_, len(trained.coef_))]
    else:
        raise nm.UnsupportedError(
            f"SpikingClassifier: {trained!r:.80} has no layers_, coefs_ or coef_. Give a layered or "
            "linear classifier; in a pipeline, wrap the last step alone."
        )
    if len(weights) > 1 and trained.activation != "relu":
        raise not_relu(trained.activation)
    if len(biases[-1]) == 1:
        weights[-1], biases[-1] = (np.concatenate([-v[-1], v[-1]]) for v in (weights, biases))
    return Layers(weights, biases)


def _read_out(spiking: Conversion, classes: int, start: float, trial: nm.Trial) -> dict[str, int]:
    labels, choice = trial.condition.labels, int(spiking.rates(trial, start)[-classes:].argmax())
    measures = {"choice": choice, "as rate form": choice == labels["rate form"]}
    return measures | ({"correct": choice == labels["class"]} if "class" in labels else {})


def digit_task(estimator: Any, seed: int) -> nm.Task:
    """Train on three quarters of the digits, and show the spiking form the rest."""
    data = split_digits(seed)
    spiking = SpikingClassifier(estimator).fit(data.x_train, data.y_train)
    task = spiking.task(data.x_test, data.y_test)
    return replace(task, goals=[*task.goals, nm.Goal("correct", at_least=0.8)])

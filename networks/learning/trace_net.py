"""A competitive layer that takes what follows closely in time to be the same thing."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass

import numpy as np
from numpy.typing import ArrayLike

from neuromorph.errors import ModelError
from neuromorph.values import require

from .competitive_net import CompetitiveNet


@dataclass(eq=False, repr=False)
class TraceNet(CompetitiveNet):
    """A `CompetitiveNet` that learns by a trace of its rates (Földiák 1991; Rolls 2016).

    The rule sees ``ybar(t) = (1 - trace) y(t) + trace ybar(t - 1)`` in place of y, so a unit that has
    just won learns the next views too. Once trained, it answers each sample by itself.

    Args:
        trace: From 0, for no trace, to below 1. It spans about ``1 / (1 - trace)`` samples.
        conscience: As in `CompetitiveNet`, but on by default, so that no unit takes two objects.
        learning_rate: Higher by default than there, as the trace spreads a win over many samples.
    """

    _: KW_ONLY
    trace: float = 0.9
    conscience: float = 0.3
    learning_rate: float = 1.0

    def fit(self, X: ArrayLike, y: object = None, sequences: ArrayLike | None = None) -> TraceNet:
        """Learn from the rows of `X`, which are in the order of time. `y` is ignored.

        `sequences` has a label for each row. Where that changes, a sequence starts, with an empty
        trace. Each epoch takes the sequences in a new order. By default all rows form one.
        """
        x, trace = self._samples(X, fitting=True), self._share("trace")
        require(trace < 1, trace, self._what("trace"), "", "below 1, or the trace stays empty")
        labels = np.zeros(len(x)) if sequences is None else np.asarray(sequences)
        if labels.shape != (len(x),):
            raise ModelError(
                f"{self._what('sequences')} has shape {labels.shape}. Give a label for each of the "
                f"{len(x)} samples, such as [0, 0, 0, 1, 1] for sequences of three and two."
            )
        self._train(np.split(x, 1 + np.flatnonzero(labels[1:] != labels[:-1])), trace)
        return self

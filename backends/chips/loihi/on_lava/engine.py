"""The user's side of a fixed-point Lava run."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from neuromorph.arrays import Floats, Ints
from neuromorph.backend import Engine, Inputs, Outputs

from ....lava_runtime.supervisor import Supervisor
from ..image import Image
from ..learning import switches
from ..overflow import Alarm
from .watch import Watch


class LavaFixedEngine(Engine):
    """Runs an Image in a Lava runtime that lives in a worker process.

    Lava's learning rounds at random, from generators that cannot be rewound. So that a trial does not
    depend on those before it, each trial of a network that learns gets a new runtime.
    """

    block_size = 1 << 19

    def __init__(self, image: Image, strict: bool, patience: float) -> None:
        self._image, self._patience = image, patience
        self._watch, self._alarm = Watch(image), Alarm(image.plan, strict)
        self._first = [learner.synapses.mantissa for learner in image.learners]
        self._mantissas: list[Ints] | None = self._first  # None while only Lava knows them.
        self._start(self._first)

    def _start(self, mantissas: Sequence[Ints]) -> None:
        learners = tuple(
            replace(learner, synapses=replace(learner.synapses, mantissa=mantissa))
            for learner, mantissa in zip(self._image.learners, mantissas, strict=True)
        )
        image = replace(self._image, learners=learners)
        self._worker, self._stale, self._used = Supervisor(self._patience), False, False
        circuit = f"{__package__}.circuit:LoihiCircuit"
        self.description = self._worker.call("build", circuit, image, self.block_steps(image.plan))

    def advance(self, inputs: Inputs) -> Outputs:
        image, on = self._image, switches(self._image.plan, inputs)
        if self._stale:
            self._worker.close()
            self._start(self._mantissas or self._first)
        fired, states = self._worker.call("advance", inputs.counts, on)
        self._used, self._mantissas = True, None if image.learners else []
        self._alarm.check(self._watch.overflows(np.hstack([fired, inputs.counts]), states))
        rows, cells = np.nonzero(fired)
        return image.outputs(inputs.start + rows, cells, states[:, :, image.probed], states[:, -1])

    def reset(self) -> None:
        self._watch.reset()
        self._mantissas = self._first
        if self._image.learners:
            self._stale |= self._used
        else:
            self._worker.call("reset")

    def weights(self) -> list[Floats]:
        if self._mantissas is None:
            self._mantissas = list(self._worker.call("mantissas"))
        pairs = zip(self._mantissas, self._image.learners, strict=True)
        return [np.asarray(mantissa * learner.unit, float) for mantissa, learner in pairs]

    def set_weights(self, weights: Sequence[Floats]) -> None:
        pairs = zip(weights, self._image.learners, strict=True)
        self._mantissas = [learner.mantissas(w) for w, learner in pairs]
        self._stale = True

    def close(self) -> None:
        self._worker.close()

"""Find the overflows that Lava passes over in silence, from the spikes and states that it gave."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from neuromorph.arrays import Array, Ints

from ..image import DECAY_UNIT, INPUT_LIMIT, INPUT_UNIT, STATE_LIMIT, Image


class Watch:
    """Follows one trial, a block at a time."""

    def __init__(self, image: Image) -> None:
        plan, self._image = image.plan, image
        shape = plan.n_neurons, plan.n_neurons + plan.n_sources
        parts = {
            d: image.synapses[image.synapses.delay == d] for d in np.unique(image.synapses.delay)
        }
        self._matrices = {
            delay: sparse.csr_array((part.weights, (part.pre, part.post)), shape=shape[::-1])
            for delay, part in parts.items()
        }
        self.reset()

    def reset(self) -> None:
        """Go back to step 0."""
        start = self._image.v_init
        self._state = np.stack([0 * start, start])
        self._waiting = np.zeros((self._image.plan.max_delay + 1, len(start)), np.int64)

    def overflows(self, spikes: Array, states: Ints) -> Ints:
        """Return the bits of `overflow.KINDS`, given all cells' spikes and (u, v) in each step."""
        image, steps = self._image, len(spikes)
        before = np.concatenate([self._state[:, None], states[:, :-1]], axis=1)
        kept = DECAY_UNIT - np.stack([image.du + 1, image.dv])[:, None]
        u, v = np.trunc(before * kept / DECAY_UNIT).astype(np.int64)
        if image.learners:
            # The weights change, so a_in comes from the change in u. A wrap shows as a huge one.
            a_in = (states[0] - u) // INPUT_UNIT
        else:
            a_in = np.concatenate([self._waiting, np.zeros_like(u)])
            sent = sparse.csr_array(spikes)
            for delay, matrix in self._matrices.items():
                a_in[1 + delay : 1 + delay + steps] += (sent @ matrix).toarray()
            a_in, self._waiting = a_in[:steps], a_in[steps:]
        self._state = states[:, -1]
        v += states[0] + (image.bias_mant << image.bias_exp)
        too_large = (a_in >= INPUT_LIMIT) | (a_in < -INPUT_LIMIT)
        wrapped = u + INPUT_UNIT * a_in != states[0]
        kinds = np.any([too_large, wrapped, v >= STATE_LIMIT, v <= -STATE_LIMIT], axis=1)
        return np.asarray((1 << np.arange(len(kinds))) @ kinds)

"""An Image as Lava's stock fixed-point Processes. Lava must have been imported by `import_lava`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from lava.magma.core.learning.learning_rule import Loihi2FLearningRule
from lava.proc.dense.process import LearningDense
from lava.proc.lif.process import LIF
from lava.proc.sparse.process import DelaySparse, Sparse
from lava.utils.weightutils import SignMode
from scipy.sparse import csr_matrix

from neuromorph.arrays import Ints

from ..image import WEIGHT_BITS, Image, Learner, Product, Synapses

_GRADED = 16  # Bits; with any at all, a stock connection passes counts and not just flags.
_SIGNS = {1: SignMode.EXCITATORY, -1: SignMode.INHIBITORY}

# A dense rule would grow absent synapses, so each product is multiplied by a tag that is 0 there.
# From a trace times a tag Loihi drops five bits, which a tag of 32 makes up for.
_TAGS = {"tag_1": 32, "tag_2": 1}


class LoihiGraph:
    """Stock Processes, connected to each other and not yet running.

    Attributes:
        neurons: The `LIF` that holds all populations.
        connections: The connections that end on it.
        inputs: Connect the sources' spike counts, as one vector of integers, to each of these ports.
        output: The port of the neurons' spikes.
        populations: The entries of `output` that belong to each population.
        sources: The entries of the input vector that belong to each source.
    """

    def __init__(self, image: Image) -> None:
        plan, n = image.plan, image.plan.n_neurons
        self._n, self._n_sources = n, plan.n_sources
        self.populations: Mapping[str, range] = dict(plan.populations)
        self.sources = {name: range(r.start - n, r.stop - n) for name, r in plan.sources.items()}
        self.neurons = LIF(
            shape=(n,),
            v=image.v_init,
            du=_compact(image.du),
            dv=_compact(image.dv),
            vth=_compact(image.vth),
            bias_mant=image.bias_mant,
            bias_exp=image.bias_exp,
        )
        self.output = self.neurons.s_out
        self.inputs: list[Any] = []
        self.connections: list[Any] = []
        for synapses in _layers(image.synapses, n):
            self._attach(self._static(synapses, image.weight_bits), synapses)
        self.learning = {
            k: self._attach(self._learning(learner), learner.synapses)
            for k, learner in enumerate(image.learners)
            if len(learner.synapses.pre)
        }

    def entries(self, synapses: Synapses) -> tuple[Ints, Ints]:
        """Return the rows and columns of synapses in their connection's matrix."""
        return synapses.post, synapses.pre - self._n * (synapses.pre >= self._n)

    def _matrix(self, synapses: Synapses, values: Ints | int) -> csr_matrix:
        shape = self._n, self._n if synapses.pre[0] < self._n else self._n_sources
        data = np.full(len(synapses.pre), values, np.int64)
        matrix = csr_matrix((data, self.entries(synapses)), shape=shape)
        matrix.eliminate_zeros()
        return matrix

    def _static(self, synapses: Synapses, bits: int) -> Any:
        unused = WEIGHT_BITS - bits  # Lava keeps the high bits of a mantissa.
        options = {
            "weights": self._matrix(synapses, synapses.mantissa << unused),
            "weight_exp": int(synapses.exponent[0]) - unused,
            "num_weight_bits": bits,
            "sign_mode": _SIGNS[int(np.sign(synapses.mantissa[0]))],
            "num_message_bits": _GRADED,
        }
        if synapses.delay.any():
            return DelaySparse(delays=self._matrix(synapses, synapses.delay), **options)
        return Sparse(**options)

    def _learning(self, learner: Learner) -> Any:
        synapses = learner.synapses
        dw = " ".join(text for product in learner.products for text in _spell(product))
        traces = {f"{name}_tau": tau for name, tau in learner.taus.items()}
        traces |= {f"{name}_impulse": learner.impulse for name in learner.taus}
        process = LearningDense(
            weights=self._matrix(synapses, synapses.mantissa).toarray(),
            weight_exp=int(synapses.exponent[0]),
            sign_mode=_SIGNS[learner.sign],
            num_message_bits=_GRADED,
            learning_rule=Loihi2FLearningRule(dw=dw.lstrip("+ "), t_epoch=1, rng_seed=3, **traces),
            **{name: self._matrix(synapses, tag).toarray() for name, tag in _TAGS.items()},
        )
        self.output.connect(process.s_in_bap)
        return process

    def _attach(self, process: Any, synapses: Synapses) -> Any:
        if synapses.pre[0] < self._n:
            self.output.connect(process.s_in)
        else:
            self.inputs.append(process.s_in)
        process.a_out.connect(self.neurons.a_in)
        self.connections.append(process)
        return process


def _compact(values: Ints) -> Ints | int:
    return values if np.ptp(values) else int(values[0])


def _layers(synapses: Synapses, n_neurons: int) -> Iterator[Synapses]:
    """Split by what a connection has one of: port, exponent, synapse for a pair of cells, and sign.

    Lava would floor the weights of a matrix with both signs to even numbers.
    """
    kinds = 4 * synapses.exponent + 2 * (synapses.pre < n_neurons) + (synapses.mantissa < 0)
    for kind in np.unique(kinds):
        rest = synapses[kinds == kind]
        while len(rest.pre):
            first = np.unique(rest.pre * n_neurons + rest.post, return_index=True)[1]
            yield rest[first]
            rest = rest[np.delete(np.arange(len(rest.pre)), first)]


def _spell(product: Product) -> Iterator[str]:
    """Write a product as several, three bits of its constant at a time."""
    tag = "d" if all(factor.endswith("0") for factor in product.factors) else "t"
    factors = " * ".join([*product.factors, tag])
    for place, digit in enumerate(reversed(f"{abs(product.constant):o}")):
        if digit != "0":
            yield f"{'-' if product.constant < 0 else '+'} {digit} * 2^{3 * place - 7} * {factors}"

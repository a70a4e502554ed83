"""An Image as plain data: the arguments of the stock Processes that `LoihiGraph` makes."""

from __future__ import annotations

import json
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from neuromorph.arrays import Ints

from ..image import FRACTION_BITS, TRACE_SEED, WEIGHT_BITS, ChipRule, Image, Product, Synapses

_GRADED = 16  # Bits; with any at all, a stock connection passes counts and not just flags.


def blueprint(image: Image, binary_sources: bool = False, fused: bool = False) -> dict[str, Any]:
    """Describe a LIF for each run of cells that share `du`, `dv` and `vth`, and their connections.

    If `fused`, all cells are one LIF with arrays for those. Lava's CPU model takes that, gives the
    same results, and is much faster, as each Process costs it a process of the system.
    """
    plan, n = image.plan, image.plan.n_neurons
    shared = {"du": image.du, "dv": image.dv, "vth": image.vth}
    changes = np.flatnonzero(np.diff(list(shared.values())).any(axis=0)) + 1
    ends = np.array([0, *([] if fused else changes), n])
    own = {"v": image.v_init, "bias_mant": image.bias_mant, "bias_exp": image.bias_exp}
    neurons = [
        {name: values[a:b] for name, values in own.items()}
        | {name: x[a:b] if np.ptp(x[a:b]) else int(x[a]) for name, x in shared.items()}
        for a, b in pairwise(ends)
    ]
    starts, connections = np.append(ends, n + plan.n_sources), []

    def add(synapses: Synapses, options: dict[str, Any]) -> None:
        pre, post = (np.searchsorted(starts, x, "right") - 1 for x in (synapses.pre, synapses.post))
        for a, b in np.unique([pre, post], axis=1).T:
            part, external = synapses[(pre == a) & (post == b)], a == len(neurons)
            connections.append(
                {
                    "pre": -1 if external else int(a),
                    "post": int(b),
                    "shape": [int(starts[k + 1] - starts[k]) for k in (b, a)],
                    "rows": part.post - starts[b],
                    "columns": part.pre - starts[a],
                    "weights": part.mantissa << (WEIGHT_BITS - image.weight_bits),
                    "delays": part.delay,
                    # Lava keeps the high bits of a mantissa.
                    "weight_exp": int(part.exponent[0]) - (WEIGHT_BITS - image.weight_bits),
                    "num_weight_bits": image.weight_bits,
                    "num_message_bits": _GRADED * int(external and not binary_sources),
                    **options,
                }
            )

    for synapses in _layers(image.synapses, n):
        add(synapses, {"excitatory": bool(synapses.mantissa[0] > 0)})
    for number, learner in enumerate(image.learners):
        add(
            learner.synapses,
            {"excitatory": learner.sign > 0, "learner": number, **_rule(learner.rule)},
        )
    groups = {
        "populations": {name: [r.start, r.stop] for name, r in plan.populations.items()},
        "sources": {name: [r.start - n, r.stop - n] for name, r in plan.sources.items()},
        "plastic": [pathway.name for pathway in plan.plastic],
    }
    return {"neurons": neurons, "connections": connections, "groups": json.dumps(groups)}


def entries(image: Image, synapses: Synapses) -> tuple[Ints, Ints]:
    """Return the rows and columns of synapses in their connection's matrix, if cells are fused."""
    return synapses.post, synapses.pre - image.plan.n_neurons * (
        synapses.pre >= image.plan.n_neurons
    )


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


def _rule(rule: ChipRule) -> dict[str, str]:
    dw = " ".join(map(_spell, rule.products)).lstrip("+ ")
    traces = {f"{name}_tau": tau for name, tau in rule.taus.items()}
    traces |= {f"{name}_impulse": impulse for name, impulse in rule.impulses.items()}
    return {"rule": json.dumps({"dw": dw, "t_epoch": 1, "rng_seed": TRACE_SEED, **traces})}


def _spell(product: Product) -> str:
    tag = "d" if all(factor.endswith("0") for factor in product.factors) else "t"
    shift = (abs(product.constant).bit_length() - 1) // 3 * 3
    size = f"{abs(product.constant) >> shift} * 2^{shift - FRACTION_BITS}"
    return f"{'-' if product.constant < 0 else '+'} {' * '.join([size, *product.factors, tag])}"

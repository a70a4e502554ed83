"""From trained layers to portable LIF cells, with scales that sample data decide."""

from __future__ import annotations

import numpy as np
from scipy import linalg

from neuromorph.arrays import Floats
from neuromorph.describe.network import Network
from neuromorph.errors import UnsupportedError
from neuromorph.theory.conversion import Conversion, to_spikes
from neuromorph.theory.layers import Layers
from neuromorph.theory.threshold_linear import ThresholdLinear

TAU = 10.0
"""Of the synapses, in ms."""

_MAX_RATE = 200.0
_TAU_M = 40.0
_LIFT = 0.15  # Of the highest score. A cell is silent below about 6% of its scale.


def classifier_to_spikes(layers: Layers, samples: Floats, cells_per_unit: int) -> Conversion:
    """Convert layers whose highest output is the answer. The outputs are the last units.

    Rates cannot be negative, so the outputs lose their mean and gain a constant. Neither changes
    which is highest, and nor does the output's activation, which is left out.
    """
    if len(layers.weights) > 1 and layers.activation != "relu":
        raise not_relu(layers.activation)
    if layers.feedback and layers.output != "linear":
        raise UnsupportedError(
            f"LIF cells cannot reproduce {layers.output!r} outputs that feed back. Train with "
            "output='linear'."
        )
    *_, top, _ = states = layers.states(samples)
    w, b = (values[-1] - values[-1].mean(axis=0) for values in (layers.weights, layers.biases))
    highest = np.max(top @ w.T + b) or 1.0
    model = _rate_model(layers, w, b + _LIFT * highest)
    scales = [_scales(x, above) for x, above in zip(states[:-1], layers.weights, strict=True)]
    return to_spikes(
        model,
        np.concatenate([*scales[1:], np.full(len(w), (1 + _LIFT) * highest)]),
        cells_per_unit=cells_per_unit,
        max_rate=_MAX_RATE,
        tau_m=_TAU_M,
        input_scale=scales[0],
        signed=bool((samples < 0).any()),
        network=Network(dt=1.0),
    )


def not_relu(activation: str) -> UnsupportedError:
    """Make the error for hidden units that have no spiking form."""
    return UnsupportedError(
        f"The hidden units are {activation!r}, but the rate of a LIF cell is threshold-linear. "
        "Train with activation='relu'."
    )


def _rate_model(layers: Layers, read_weights: Floats, read_bias: Floats) -> ThresholdLinear:
    """Give each layer a block of one matrix, with the read-out in place of the last."""
    upwards, biases = [*layers.weights[:-1], read_weights], [*layers.biases[:-1], read_bias]
    inputs, outputs, g = upwards[0].shape[1], len(read_bias), layers.feedback
    both = np.pad(linalg.block_diag(*upwards), [(0, 0), (0, outputs)])
    weights, bias = both[:, inputs:], np.concatenate(biases)
    if g and len(upwards) > 1:
        # The linear outputs are W x + b, so what they feed back is recurrence in the layer below.
        w, b = layers.weights[-1], layers.biases[-1]
        hidden, top = slice(-outputs), slice(-outputs - w.shape[1], -outputs)
        weights[hidden, hidden] += g * weights[hidden, hidden].T
        weights[top, top] += g * w.T @ w
        bias[top] += g * w.T @ b
    return ThresholdLinear(weights, bias, both[:, :inputs], TAU)


def _scales(rates: Floats, outgoing: Floats) -> Floats:
    """Return each unit's largest rate, or more if it has less than the median effect at that rate.

    A unit that the samples hardly drive may be driven harder later, and matters too little for the
    room to cost anything.
    """
    peaks, strengths = np.abs(rates).max(axis=0), np.linalg.norm(outgoing, axis=0)
    effects = peaks * strengths
    if not effects.any():
        return np.maximum(peaks, 1)
    typical = np.median(effects[effects > 0])
    return np.maximum(peaks, np.minimum(typical / np.maximum(strengths, 1e-300), 100 * peaks.max()))

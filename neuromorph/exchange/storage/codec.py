"""Values <-> JSON and arrays. Nothing is built from a file but plain data and the types listed here."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from scipy import sparse

from neuromorph import terms
from neuromorph.arrays import Array
from neuromorph.describe import (
    connectors,
    distributions,
    neurons,
    rules,
    signals,
    stimuli,
    synapses,
)
from neuromorph.describe.conditions import Condition
from neuromorph.describe.distance import Distance
from neuromorph.describe.equations import models
from neuromorph.describe.equations.neuron import Neuron
from neuromorph.describe.groups import Group, Slice
from neuromorph.describe.network import Network
from neuromorph.describe.plasticity import Reward, Rule, ShortTerm
from neuromorph.errors import ModelError

# These names are the format's. If a class or an argument is renamed, files keep the old name.
TYPES: dict[str, tuple[type, str]] = {
    "LIF": (
        neurons.LIF,
        "c_m tau_m v_rest v_reset v_threshold refractory current reset adaptation v_min",
    ),
    "Adaptation": (neurons.Adaptation, "tau increment coupling reversal"),
    "PoissonNeuron": (neurons.PoissonNeuron, "max_rate threshold width current"),
    "Neuron": (
        Neuron,
        "equations threshold reset refractory parameters initial current method frozen",
    ),
    "ColouredNoise": (signals.ColouredNoise, "mean sd tau"),
    "Sum": (signals.Sum, "terms"),
    "DoubleExponential": (synapses.DoubleExponential, "tau_rise tau_decay reversal"),
    "Alpha": (synapses.Alpha, "tau reversal"),
    "GapJunction": (synapses.GapJunction, ""),
    "Schedule": (signals.Schedule, "times values"),
    "Redrawn": (signals.Redrawn, "mean sd every shared"),
    "WhiteNoise": (signals.WhiteNoise, "mean sigma"),
    "Poisson": (stimuli.Poisson, "rate"),
    "SpikeTimes": (stimuli.SpikeTimes, "indices times"),
    "Jump": (synapses.Jump, ""),
    "Current": (synapses.Current, "tau"),
    "Conductance": (synapses.Conductance, "tau reversal"),
    "NMDA": (synapses.NMDA, "tau_rise tau_decay alpha mg reversal"),
    "AllToAll": (connectors.AllToAll, "self_connections"),
    "OneToOne": (connectors.OneToOne, ""),
    "Random": (connectors.Random, "p self_connections"),
    "FixedInDegree": (connectors.FixedInDegree, "k self_connections"),
    "FixedTotal": (connectors.FixedTotal, "n self_connections"),
    "Uniform": (distributions.Uniform, "low high"),
    "Normal": (distributions.Normal, "mean sd low high"),
    "LogNormal": (distributions.LogNormal, "mean sd low high"),
    "Distance": (Distance, "formula pre post period"),
    "Rule": (Rule, "dw de tau_eligibility w_min w_max total norm upkeep latency"),
    "Polynomial": (terms.Polynomial, "terms unit"),
    "Trace": (terms.Trace, "side tau nearest"),
    "Curve": (terms.Curve, "of x y"),
    "Reward": (Reward, "rate per_spike cells"),
    "ShortTerm": (ShortTerm, "release tau_recovery tau_facilitation"),
    "Condition": (Condition, "name stimuli labels learning reward"),
}
_NAMES = {kind: name for name, (kind, _) in TYPES.items()}
_RULES: dict[str, type[Rule]] = {
    "Rule": Rule,
    "STDP": rules.STDP,
    "RewardSTDP": rules.RewardSTDP,
    "Hebbian": rules.Hebbian,
    "Covariance": rules.Covariance,
    "PairingWindow": rules.PairingWindow,
    "Reinforce": rules.Reinforce,
}
_NEURONS: dict[str, type[Neuron]] = {
    "Neuron": Neuron,
    "AdEx": models.AdEx,
    "AdaptiveThreshold": models.AdaptiveThreshold,
    "HodgkinHuxley": models.HodgkinHuxley,
    "Izhikevich": models.Izhikevich,
    "TraubMiles": models.TraubMiles,
}


class Record(dict[str, Any]):
    """Fields with names of our own, which can therefore name groups in the file. Users' cannot."""


class Encoder:
    """Turns values into JSON, and gathers their `arrays`, each named after its place."""

    def __init__(self) -> None:
        self.arrays: dict[str, Array] = {}

    def encode(self, value: Any, place: str) -> Any:
        if isinstance(value, synapses.PerCell):
            value = np.array(value)
        if isinstance(value, np.generic):
            value = value.item()
        if value is None or type(value) in (bool, int, str):
            return value
        if type(value) is float and math.isfinite(value):
            return value
        if type(value) is list:
            return [self.encode(item, f"{place}/{k}") for k, item in enumerate(value)]
        if isinstance(value, Record):
            return {key: self.encode(x, f"{place}/{key}".lstrip("/")) for key, x in value.items()}
        if type(value) is np.ndarray and value.ndim and value.dtype.kind in "biufc":
            self.arrays[place] = value
            return {"type": "array", "name": place}
        name, fields = _take_apart(value, place)
        return self.encode(Record(type=name, **fields), place)


def _take_apart(value: Any, place: str) -> tuple[str, dict[str, Any]]:
    kind = next((base for base in (Rule, Neuron) if isinstance(value, base)), type(value))
    if name := _NAMES.get(kind):
        fields = {field: getattr(value, field) for field in TYPES[name][1].split()}
        if kind in (Rule, Neuron):
            forms = (_RULES | _NEURONS).items()
            fields["form"] = next((n for n, form in forms if form is type(value)), name)
        return name, fields
    if kind is float:
        return "float", {"text": repr(value)}
    if kind in (tuple, set, frozenset):
        return kind.__name__, {"items": list(value)}
    if kind in (range, slice):
        return kind.__name__, {"start": value.start, "stop": value.stop, "step": value.step}
    if isinstance(value, Mapping):
        return "dict", {"keys": list(value), "values": list(value.values())}
    if kind is np.ndarray and value.dtype.kind in "biufU":
        return "literal", {"values": value.tolist()}
    if sparse.issparse(value):
        m = sparse.csc_array(value)
        return "csc", {
            "shape": [*m.shape],
            "data": m.data,
            "indices": m.indices,
            "indptr": m.indptr,
        }
    if isinstance(value, Group):
        return "Group", {"name": value.name}
    if isinstance(value, Slice):
        first, last = value.indices[[0, -1]]
        indices = slice(first, last + 1) if value.contiguous else value.indices
        return "Slice", {"group": value.group.name, "indices": indices}
    remedy = (
        "Give its wiring as a sparse matrix of weights"
        if isinstance(value, connectors.Connector)
        else "Use numbers, text, arrays, or lists and dicts of those"
    )
    raise ModelError(
        f"Cannot save the {kind.__name__} at {place}, {value!r:.60}: a file holds data and "
        f"neuromorph's own types, and never code. {remedy}."
    )


class Decoder:
    """Turns JSON into values. The groups that it names are those of `network`."""

    def __init__(self, arrays: Mapping[str, Array], network: Network) -> None:
        self._makers: dict[str, Callable[..., Any]] = {
            **{name: kind for name, (kind, _) in TYPES.items()},
            "Rule": _rule,
            "Neuron": _neuron,
            "float": lambda text: float(text),
            "tuple": lambda items: tuple(items),
            "set": lambda items: set(items),
            "frozenset": lambda items: frozenset(items),
            "range": lambda start, stop, step: range(start, stop, step),
            "slice": lambda start, stop, step: slice(start, stop, step),
            "dict": lambda keys, values: dict(zip(keys, values, strict=True)),
            "array": lambda name: arrays[name],
            "literal": lambda values: np.array(values),
            "csc": _csc,
            "Group": lambda name: network[name],
            "Slice": lambda group, indices: network[group][indices],
        }

    def decode(self, value: Any) -> Any:
        if isinstance(value, list):
            return [self.decode(item) for item in value]
        if not isinstance(value, dict):
            return value
        fields = {key: self.decode(item) for key, item in value.items() if key != "type"}
        return self._makers[value["type"]](**fields) if "type" in value else fields


def _rule(form: str, tau_eligibility: float, **fields: Any) -> Rule:
    """A ready-made rule keeps only its terms, so it is made from those and not from its arguments."""
    rule = object.__new__(_RULES[form])
    lasting = math.isinf(tau_eligibility)
    Rule.__init__(rule, tau_eligibility=None if lasting else tau_eligibility, **fields)
    return rule


def _neuron(form: str, **fields: Any) -> Neuron:
    """A ready-made neuron keeps the equations that it had when it was saved."""
    neuron = object.__new__(_NEURONS[form])
    Neuron.__init__(neuron, **fields)
    return neuron


def _csc(shape: list[int], data: Array, indices: Array, indptr: Array) -> sparse.csc_array:
    matrix = sparse.csc_array((data, indices, indptr), shape=tuple(shape))
    matrix.check_format()
    return matrix

"""A network as Lava's stock fixed-point Processes. This file needs only Lava, NumPy and SciPy.

In an exported copy, `build()` makes the Processes from the ``.npz`` file of the same name.
"""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from lava.magma.core.learning.learning_rule import Loihi2FLearningRule
from lava.magma.core.process.ports.ports import AbstractVirtualPort
from lava.proc.dense.process import LearningDense
from lava.proc.lif.process import LIF
from lava.proc.sparse.process import DelaySparse, Sparse
from lava.utils.weightutils import SignMode
from scipy.sparse import csr_matrix

# A dense rule would grow absent synapses, so each product is multiplied by a tag that is 0 there.
# From a trace times a tag Loihi drops five bits, which a tag of 32 makes up for.
_TAGS = {"tag_1": 32, "tag_2": 1}
_NO_CHANGE = "0 * 2^0 * x0"


class LoihiGraph:
    """Stock Processes, connected to each other and not yet running.

    Attributes:
        layers: The `LIF` Processes in the order of their cells, each with one du, dv and vth.
        neurons: The one `LIF` or, if there are several, an object that runs and reads them as one.
        connections: The connections that end on them.
        inputs: Connect the sources' spike counts, as one vector of integers, to each of these ports.
        output: The spikes of all neurons. With several layers it works on the CPU only; on a chip,
            connect the port `s_out` of each layer.
        populations: The entries of `output` that belong to each population.
        sources: The entries of the input vector that belong to each source.
    """

    def __init__(self, blueprint: Mapping[str, Any]) -> None:
        groups = json.loads(blueprint["groups"])
        self.populations = {name: range(*ends) for name, ends in groups["populations"].items()}
        self.sources = {name: range(*ends) for name, ends in groups["sources"].items()}
        self.layers = [LIF(shape=np.shape(each["v"]), **each) for each in blueprint["neurons"]]
        self.neurons = self.layers[0] if len(self.layers) == 1 else _Layers(self.layers)
        self.output = self.neurons.s_out
        self.inputs: list[Any] = []
        self.connections: list[Any] = []
        self.learning: dict[int, Any] = {}
        self._rules: dict[str, list[tuple[Any, str]]] = {name: [] for name in groups["plastic"]}
        for each in blueprint["connections"]:
            self.connections.append(process := _connection(each))
            if each["pre"] < 0:
                self.inputs.append(process.s_in)
            else:
                self.layers[each["pre"]].s_out.connect(process.s_in)
            process.a_out.connect(self.layers[each["post"]].a_in)
            if "rule" in each:
                self.layers[each["post"]].s_out.connect(process.s_in_bap)
                self.learning[each["learner"]] = process
                self._rules[groups["plastic"][each["learner"]]].append((process, process.dw.init))

    def set_learning(self, projection: str, on: bool) -> None:
        """Switch a projection's rule, before or between runs. It starts on; its traces never stop."""
        for process, rule in self._rules[projection]:
            dw = rule if on else _NO_CHANGE
            if process.runtime:
                process.dw.set(dw)
            else:
                process.dw.init = process.proc_params["learning_rule"].dw_str = dw


def build() -> LoihiGraph:
    """Make the Processes of an exported network. Its arrays have names such as ``neurons/0/vth``."""
    parts: dict[str, dict[int, dict[str, Any]]] = {"neurons": {}, "connections": {}}
    with np.load(Path(__file__).with_suffix(".npz")) as arrays:
        for key in (key for key in arrays if "/" in key):
            (kind, number, name), value = key.split("/"), arrays[key]
            parts[kind].setdefault(int(number), {})[name] = value if value.ndim else value.item()
        groups = arrays["groups"].item()
    return LoihiGraph({"groups": groups} | {kind: [*x.values()] for kind, x in parts.items()})


def _connection(given: Mapping[str, Any]) -> Any:
    def matrix(values: Any) -> csr_matrix:
        data = np.full(len(given["rows"]), values, np.int64)
        found = csr_matrix((data, (given["rows"], given["columns"])), shape=tuple(given["shape"]))
        found.eliminate_zeros()
        return found

    options = {name: given[name] for name in ("weight_exp", "num_weight_bits", "num_message_bits")}
    options["sign_mode"] = SignMode.EXCITATORY if given["excitatory"] else SignMode.INHIBITORY
    weights = matrix(given["weights"])
    if "rule" in given:
        rule = Loihi2FLearningRule(**json.loads(given["rule"]))
        tags = {name: matrix(tag).toarray() for name, tag in _TAGS.items()}
        return LearningDense(weights=weights.toarray(), learning_rule=rule, **tags, **options)
    if given["delays"].any():
        return DelaySparse(weights=weights, delays=matrix(given["delays"]), **options)
    return Sparse(weights=weights, **options)


class _Layers:
    """Several LIFs as one. To run or stop any Process is to run or stop all that it is joined to."""

    def __init__(self, layers: Sequence[Any]) -> None:
        self._layers, self.s_out = layers, _Output([layer.s_out for layer in layers])

    def __getattr__(self, name: str) -> Any:
        found = [getattr(layer, name) for layer in self._layers]
        if name in self._layers[0].vars.member_names:
            return _Var(found, [layer.v.shape[0] for layer in self._layers])
        if not (callable(found[0]) or name == "runtime"):
            raise AttributeError(f"The cells are in several LIFs. Take {name} from graph.layers.")
        return found[0]


class _Var:
    """A variable of several LIFs, with a value for each cell."""

    def __init__(self, parts: Sequence[Any], sizes: Sequence[int]) -> None:
        self._parts, self.shape = list(zip(parts, sizes, strict=True)), (sum(sizes),)
        self.init = np.concatenate([np.broadcast_to(var.init, n) for var, n in self._parts])

    def get(self) -> Any:
        return np.concatenate([np.broadcast_to(var.get(), n) for var, n in self._parts])

    def set(self, values: Any) -> None:
        for var, n in self._parts:
            var.set(np.array(values[:n]))
            values = values[n:]


class _Output:
    """Several ports end to end, which Lava's own ConcatPort does not implement."""

    def __init__(self, ports: Sequence[Any]) -> None:
        self._ports, self.size = ports, sum(port.size for port in ports)
        self.shape = (self.size,)

    def connect(self, targets: Any) -> None:
        first = 0
        for port in self._ports:  # A port adds up all that reaches it.
            padded = _Padded(self.shape, (first, self.size - first - port.size))
            padded.follow(port)
            padded.connect(targets)
            first += port.size


class _Padded(AbstractVirtualPort):
    """A port's values with zeros before and after them."""

    def __init__(self, shape: tuple[int], zeros: tuple[int, int]) -> None:
        super().__init__(shape)
        self._zeros = zeros

    def follow(self, port: Any) -> None:
        self._connect_backward([port], type(port), [None], assert_same_shape=False)

    def get_transform_func_fwd(self) -> Any:
        return partial(np.pad, pad_width=self._zeros)

    def get_transform_func_bwd(self) -> Any:
        raise NotImplementedError("Spikes go one way only.")

"""What the nodes mean in a file that snnTorch, Norse, Rockpool or Sinabs wrote.

Each exporter fills NIR's fields from its own equations. We read the fields as that framework meant
them, and write them again so that forward Euler takes the framework's own step.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from neuromorph.arrays import Floats
from neuromorph.errors import UnsupportedError, unknown_name
from neuromorph.values import require

from .dynamic import REFRACTORY
from .fields import array
from .reading import Graph, Node

_LEAKY = ("LI", "LIF", "CubaLI", "CubaLIF")
_AXES = {"Linear": 1, "Affine": 1, "Conv1d": 2, "Conv2d": 3}
_SNNTORCH_STEP = 1e-4  # Seconds; its exporter knows no other.
_NO_LEAK = 1e-18  # A share of the voltage that float64 rounds away.

Fields = dict[str, Any]


@dataclass(frozen=True)
class Framework:
    """How to read one exporter's files."""

    title: str
    reset: str
    """The reset of its neurons by default. No file records it."""
    step: Callable[[Graph], float]
    """Returns the step in ms."""
    fields: Callable[[Graph, Node, float, str], Fields]
    """Returns the fields that change in a neuron node, for a step in seconds and a reset."""
    resembles: Callable[[Node], bool]
    """Says whether a neuron node looks as if this framework wrote it."""
    caveat: str = ""
    """What to tell a user who leaves the reset to us, if the framework has no one default."""

    def translate(self, graph: Graph, dt: float, reset: str) -> Graph:
        """Return the graph that gives the framework's results under NIR's own equations."""
        nodes = dict(graph.nodes)
        for name in graph.named("I", "IF", *_LEAKY):
            changed = self.fields(graph, node := nodes[name], dt / 1000, reset)
            nodes[name] = replace(node, fields={**node.fields, **changed})
        for name in graph.named("Input", "Output"):
            shape = _port_shape(graph, nodes[name])
            nodes[name] = replace(nodes[name], fields={**nodes[name].fields, "shape": shape})
        return replace(graph, nodes=nodes)


def _port_shape(graph: Graph, port: Node) -> Any:
    """Drop the axes of batch and time, which exporters copy from the sample that they were given."""
    if port.kind == "Output":
        return None  # It takes the shape of what arrives.
    first = next((graph.nodes[b].kind for a, b in graph.edges if a == port.name), "")
    return array(port, "shape").ravel()[-_AXES.get(first, 0) :]


def _tau_key(node: Node) -> str:
    return "tau_mem" if node.kind.startswith("Cuba") else "tau"


def _tau(node: Node, key: str = "") -> Floats:
    tau = array(node, key := key or _tau_key(node))
    require(tau > 0, tau, f"{node}: {key}", "", "above 0")
    return tau


def _membrane(node: Node, dt: float, leak: Floats, gain: Floats | float) -> Fields:
    """Return the fields for ``v = (1 - leak) v + gain x`` in each step."""
    leak = np.clip(leak, _NO_LEAK, 1)
    return {
        _tau_key(node): dt / leak,
        "r": gain / leak + np.zeros(np.shape(node.fields.get("r", 0))),
    }


def _synapse(dt: float, decay: Floats, gain: Floats | float) -> Fields:
    """Return the fields for ``i = (1 - decay) i + gain x`` in each step."""
    decay = np.clip(decay, _NO_LEAK, 1)
    return {"tau_syn": dt / decay, "w_in": gain / decay}


def _integrator(node: Node, dt: float) -> Fields:
    return {"r": array(node, "r") / dt}


def _snntorch(graph: Graph, node: Node, dt: float, reset: str) -> Fields:
    def lost(key: str) -> Floats:
        # A decay that was learned up to 1 or beyond gives an infinite or negative time constant.
        given = node.fields.get(key)
        finite = replace(node, fields={key: given if given is None else np.minimum(given, 1e30)})
        return np.clip(_SNNTORCH_STEP / array(finite, key), 0, 1)

    if node.kind not in _LEAKY:
        return _integrator(node, dt)
    fields = _membrane(node, dt, leak := lost(_tau_key(node)), 1)
    if node.kind.startswith("Cuba"):
        fields |= _synapse(dt, lost("tau_syn"), 1)
    if node.kind.endswith("F") and reset == "subtract":
        # It subtracts the threshold after the next decay, which is more than that before it.
        rule = 'above 0 for a subtractive reset. Use reset="zero"'
        require(leak < 1 - 1e-6, 1 - leak, f"{node}: beta", "", rule)
        fields["v_reset"] = array(node, "v_threshold") * (1 - 1 / (1 - leak))
    # All but Leaky are zeroed in the step after a spike, and so lose that step's input.
    late = node.kind == "CubaLIF" or node.name.endswith(".lif")
    return fields | {REFRACTORY: late and reset == "zero"}


def _norse(graph: Graph, node: Node, dt: float, reset: str) -> Fields:
    if node.kind not in _LEAKY:
        return _integrator(node, dt)
    # Norse 1.1 writes each time constant times dt. No true time constant is below the step.
    unit = dt if all(_tau(graph.nodes[name]).max() < dt for name in graph.named(*_LEAKY)) else 1

    def lost(key: str) -> Floats:
        share, rule = dt * unit / _tau(node, key), "at least the step. Give the dt of the model"
        require(share <= 1 + 1e-6, _tau(node, key) / unit, f"{node}: {key}", "s", rule)
        return share

    fields = _membrane(node, dt, leak := lost(_tau_key(node)), leak)
    if node.kind.startswith("Cuba"):
        fields |= _synapse(dt, lost("tau_syn"), 1)
    rest = array(node, "v_leak")
    if node.kind.endswith("F"):  # Its cells start at rest, and ours at 0.
        shifted = {key: array(node, key, 0.0) - rest for key in ("v_threshold", "v_reset")}
        return fields | shifted | {"v_leak": 0 * rest}
    if rest.any():
        raise UnsupportedError(
            f"{node} starts at its v_leak in Norse, but an integrator here starts at 0. "
            "Set v_leak to 0 before you export it."
        )
    return fields


def _rockpool_step(graph: Graph) -> float:
    """Its exporter writes ``r = exp(-dt/tau) tau/dt``, which Lambert's W solves for dt."""
    for node in map(graph.nodes.__getitem__, graph.named(*_LEAKY)):
        require((r := array(node, "r")) > 0, r, f"{node}: r", "", "above 0 in a file of Rockpool")
        return float(f"{1000 * np.median(_tau(node) * special.lambertw(1 / r).real):.5g}")
    return 1.0


def _rockpool(graph: Graph, node: Node, dt: float, reset: str) -> Fields:
    if node.kind not in _LEAKY:
        return _integrator(node, dt)
    own = graph.notes.get("dt_ms", _rockpool_step(graph)) / 1000
    leak = -np.expm1(-own / _tau(node))
    fields = _membrane(node, dt, leak, 1 - leak if node.kind == "LI" else 1)
    if node.kind.startswith("Cuba"):  # An input decays in the step in which it arrives.
        fields |= _synapse(dt, 1 - (kept := np.exp(-own / _tau(node, "tau_syn"))), kept)
    return fields | {"v_leak": array(node, "v_leak") / leak}  # It adds v_leak in every step.


def _sinabs(graph: Graph, node: Node, dt: float, reset: str) -> Fields:
    if node.kind not in _LEAKY:
        return _integrator(node, dt)
    if node.kind.startswith("Cuba"):
        raise UnsupportedError(f"Sinabs writes no node like {node}. Give another source, or none.")
    leak = -np.expm1(-1 / _tau(node))  # Its times count steps.
    return _membrane(node, dt, leak, leak if node.kind == "LIF" else 1)


def _plain(node: Node) -> bool:
    return bool(np.all(array(node, "r") == 1))


def _like_snntorch(node: Node) -> bool:
    return node.kind in _LEAKY and np.allclose(_tau(node) / _SNNTORCH_STEP, array(node, "r"), 1e-4)


FRAMEWORKS = {
    "snntorch": Framework("snnTorch", "subtract", lambda graph: 0.1, _snntorch, _like_snntorch),
    "norse": Framework(
        "Norse",
        "zero",
        lambda graph: 1.0,
        _norse,
        lambda node: _plain(node) and (node.kind == "IF" or bool(_tau(node).max() < 1e-3)),
    ),
    "rockpool": Framework(
        "Rockpool", "multiple", _rockpool_step, _rockpool, lambda node: "Torch" in node.name
    ),
    "sinabs": Framework(
        "Sinabs",
        "sinabs",
        lambda graph: 1.0,
        _sinabs,
        lambda node: _plain(node) and (node.kind == "IF" or bool(_tau(node).min() >= 1)),
        "Sinabs does not export min_v_mem. We keep voltages at -threshold or more, as its own "
        'importer does. For layers without min_v_mem, give --reset multiple (reset="multiple").',
    ),
}


def find_framework(name: Any) -> Framework:
    """Return the framework with this name."""
    if not isinstance(name, str) or name.lower() not in FRAMEWORKS:
        raise unknown_name("source", name, FRAMEWORKS)
    return FRAMEWORKS[name.lower()]


def resembled(graph: Graph) -> list[str]:
    """Name the frameworks that could have written all of a graph's neuron nodes."""
    nodes = [graph.nodes[name] for name in graph.named("IF", *_LEAKY)]

    def fits(framework: Framework) -> bool:
        try:
            return bool(nodes) and all(map(framework.resembles, nodes))
        except ValueError:  # The interpreter says what is wrong with the node.
            return False

    return [name for name, framework in FRAMEWORKS.items() if fits(framework)]


def shortest_time(graph: Graph) -> float:
    """Return the shortest time constant of a membrane, or 0 if there is none."""
    return min((float(_tau(graph.nodes[n]).min()) for n in graph.named(*_LEAKY)), default=0.0)

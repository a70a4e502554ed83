"""Our files in real Norse, snnTorch and Rockpool, loaded by their own importers.

The importers round to float32, which sooner or later moves a spike of a long trial. So the small
networks run just as imported, and the library's tasks in float64. The frameworks are imported inside
functions, so that the default run can collect this file without them.
"""

from functools import partial

import nir
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import neuromorph as nm
from neuromorph.networks.decision import decision
from neuromorph.networks.memory import completion

pytestmark = pytest.mark.peers


def exported(folder, network, consumer, **options):
    path = nm.export(
        network, folder / "n.nir", consumer=consumer, inputs=folder / "n.npz", **options
    )
    arrays = np.load(folder / "n.npz")
    assert arrays["output"].sum(axis=(1, 2)).min() > 10
    return nir.read(path), arrays["input"], arrays["output"]


def step_by_step(model, inputs):
    import torch

    state, raster = None, []
    with torch.no_grad():
        for row in torch.from_numpy(inputs).unbind(1):
            spikes, state = model(row, state)
            raster.append(spikes.numpy())
    return np.stack(raster, axis=1)


def in_norse(graph, inputs, dt, subtract=False):
    import norse.torch

    options = {"reset_method": norse.torch.functional.reset.reset_subtract} if subtract else {}
    return step_by_step(norse.torch.from_nir(graph, dt=dt / 1000, **options), inputs)


def in_snntorch(graph, inputs):
    from snntorch.import_nir import import_from_nir

    return step_by_step(import_from_nir(graph), inputs)


def in_rockpool(graph, inputs):
    import torch
    from rockpool.nn.modules.torch.nir import from_nir

    model = from_nir(graph)
    model.neurons.max_spikes_per_dt = torch.tensor(1.0)
    return model(torch.from_numpy(inputs))[0].detach().numpy()


@pytest.fixture
def float64():
    import torch

    torch.set_default_dtype(torch.float64)
    yield
    torch.set_default_dtype(torch.float32)


@pytest.mark.parametrize("build", [completion, decision])
def test_a_task_gives_the_same_spikes_in_norse(tmp_path, float64, build):
    import torch

    task = build()
    graph, inputs, ours = exported(tmp_path, task, "norse", trials=4)
    for node in graph.nodes.values():  # The importer rounds arrays, but takes tensors as they are.
        arrays = {k: x for k, x in vars(node).items() if isinstance(x, np.ndarray)}
        vars(node).update({k: torch.from_numpy(x) for k, x in arrays.items()})
    assert_array_equal(in_norse(graph, inputs.astype(float), task.network.dt), ours)


@pytest.mark.parametrize("build", [completion, decision])
def test_a_task_gives_the_same_spikes_in_snntorch(tmp_path, float64, monkeypatch, build):
    import nirtorch
    import torch
    from snntorch.import_nir import import_from_nir

    graph, inputs, ours = exported(tmp_path, build(), "snntorch", trials=4)
    # The importer does not hand on NIRTorch's dtype, and its spikes are always float32.
    monkeypatch.setattr(
        nirtorch, "nir_to_torch", partial(nirtorch.nir_to_torch, dtype=torch.float64)
    )
    model = import_from_nir(graph)
    model.neurons.register_forward_hook(lambda module, given, spikes: spikes.double())
    assert_array_equal(step_by_step(model, inputs.astype(float)), ours)


def small_network(form, reset):
    """Cells that all differ, with three kinds of synapse among them."""
    rng, net = np.random.default_rng(0), nm.Network(dt=0.5)
    senders = [] if form == "no source" else [net.source("noise", 8, nm.Poisson(200))]
    kinds = [(nm.Current(4), 60), (nm.Current(9), 30), (nm.Jump(), 2)]
    size, kinds = (1, kinds[:1]) if form == "one cell" else (5, kinds)
    targets = []
    for k in range(len(kinds)):
        tau_m, threshold, current = rng.uniform([10, -55, 900], [20, -50, 1200], (size, 3)).T
        neuron = nm.LIF(tau_m=tau_m, v_threshold=threshold, current=current, reset=reset)
        targets.append(net.population(f"cells {k}", size, neuron))
    for pre in senders + targets * (form != "no loop"):
        for post, (synapse, scale) in zip(targets, kinds, strict=True):
            net.project(pre, post, synapse, rng.normal(0, scale, (size, pre.size)))
    return net


@pytest.mark.parametrize("form", ["loop", "no loop", "no source", "one cell"])
@pytest.mark.parametrize(
    ("consumer", "reset", "run"),
    [
        ("norse", "value", partial(in_norse, dt=0.5)),
        ("norse", "subtract", partial(in_norse, dt=0.5, subtract=True)),
        ("snntorch", "value", in_snntorch),
        ("rockpool", "subtract", in_rockpool),
    ],
)
def test_a_small_network_gives_the_same_spikes_as_imported(tmp_path, consumer, reset, run, form):
    net = small_network(form, reset)
    graph, inputs, ours = exported(tmp_path, net, consumer, duration=150, trials=2)
    assert_array_equal(run(graph, inputs), ours)

"""Classifiers that are trained here in four frameworks, and written by each one's own exporter.

The data are scikit-learn's digits (Alpaydin and Kaynak, 1998). The frameworks are imported inside
functions, so that the default run can collect this file without them.
"""

from functools import cache, partial

import numpy as np
import pytest
from sklearn.datasets import load_digits

import neuromorph as nm

pytestmark = [
    pytest.mark.peers,
    pytest.mark.filterwarnings("ignore::neuromorph.errors.ImportNote", "ignore:Overflow on Xylo"),
]
STEPS, TESTED = 16, 200


def trained(model, run, picture=False, classes=10, rate=0.01, scale=2):
    """Train on spikes of 4 x 4 or 8 x 8 pixels; return the test inputs, labels and outputs."""
    import torch

    images, labels = load_digits(n_class=classes, return_X_y=True)
    images = images.reshape(-1, 1, 8, 8) / 16
    if not picture:
        images = images.reshape(-1, 4, 2, 4, 2).mean(axis=(2, 4)).reshape(-1, 16)
    draws = torch.rand(len(images), STEPS, *images.shape[1:])
    x, y = (draws < torch.tensor(images)[:, None]).float(), torch.tensor(labels)
    optimiser = torch.optim.Adam(model.parameters(), rate)
    for _ in range(100):
        batch = torch.randint(TESTED, len(x), (48,))
        loss = torch.nn.functional.cross_entropy(run(x[batch]).sum(1) / scale, y[batch])
        optimiser.zero_grad()
        loss.backward()
        optimiser.step()
    with torch.no_grad():
        return x[:TESTED].numpy(), labels[:TESTED], run(x[:TESTED]).numpy()


def seeded():
    import torch

    torch.manual_seed(0)
    return torch


def in_snntorch(form):
    import snntorch as snn
    from snntorch.export_nir import export_to_nir

    torch = seeded()

    reset = {"reset_mechanism": "zero"} if "zero" in form else {}

    def leaky(*shape):
        ones = torch.ones(shape)
        return snn.Leaky(0.875 * ones, threshold=ones, init_hidden=True, **reset)

    if form == "convolutional":
        first = [torch.nn.Conv2d(1, 4, 3, stride=2), leaky(4, 3, 3), torch.nn.Flatten()]
    else:
        loop = snn.RSynaptic(0.5, 0.875, linear_features=36, init_hidden=True, **reset)
        first = [torch.nn.Linear(16, 36), loop]
    model = torch.nn.Sequential(*first, torch.nn.Linear(36, 10), leaky(10))

    def run(x):
        for layer in model:
            getattr(layer, "reset_mem", int)()
        return torch.stack([model(row) for row in x.unbind(1)], 1)

    x, labels, output = trained(model, run, form == "convolutional")
    return export_to_nir(model, torch.tensor(x[:1, 0]), ignore_dims=[0]), x, labels, output


def in_norse(form):
    import nir
    import norse.torch as norse

    torch, shape = seeded(), (4, 3, 3) if form == "convolutional" else (36,)

    def parameters(kind, shape, **given):
        return kind(**{name: torch.full(shape, float(value)) for name, value in given.items()})

    own = {"tau_mem_inv": 250, "v_leak": 0}
    cell = norse.LIFCell(parameters(norse.LIFParameters, shape, tau_syn_inv=500, v_th=0.4, **own))
    last = norse.LIBoxCell(parameters(norse.LIBoxParameters, (10,), **own))
    first = [torch.nn.Linear(16, 36), cell]
    if (
        form == "convolutional"
    ):  # Its exporter has no Flatten, so the last weights are a kernel too.
        last = norse.LIBoxCell(parameters(norse.LIBoxParameters, (10, 1, 1), **own))
        model = [torch.nn.Conv2d(1, 4, 3, stride=2), cell, torch.nn.Conv2d(4, 10, 3), last]
    else:
        model = [*first, torch.nn.Linear(36, 10), last]
    model = norse.SequentialState(*model)

    def run(x):
        state, rows = None, []
        for row in x.unbind(1):
            output, state = model(row, state)
            rows.append(output.flatten(1))
        return torch.stack(rows, 1)

    x, labels, output = trained(model, run, form == "convolutional", rate=0.03)
    graph = norse.to_nir(model, torch.tensor(x[0, 0] if form == "convolutional" else x[:1, 0]))
    assert isinstance(graph, nir.NIRGraph)
    return graph, x, labels, output


@cache
def in_rockpool(classes=10):
    from rockpool.nn.combinators import Sequential
    from rockpool.nn.modules import LIFTorch, LinearTorch
    from rockpool.nn.modules.torch.lif_torch import PeriodicExponential
    from rockpool.nn.modules.torch.nir import to_nir
    from rockpool.parameters import Constant

    torch = seeded()
    fixed = {"tau_mem": 0.016, "tau_syn": 0.008, "bias": 0.0, "threshold": 1.0}
    lif = partial(
        LIFTorch,
        dt=0.002,
        spike_generation_fn=PeriodicExponential,
        **{name: Constant(value) for name, value in fixed.items()},
    )
    model = Sequential(LinearTorch((16, 24)), lif(24), LinearTorch((24, classes)), lif(classes))

    def run(x):
        model.reset_state()
        return model(x)[0]

    for weights in model.parameters().astorch():
        weights.data *= 0.3  # Its cells would start with dozens of spikes in a step.

    class Weights:
        def parameters(self):
            return model.parameters().astorch()

    x, labels, output = trained(Weights(), run, classes=classes, rate=0.01, scale=10)
    return to_nir(model, torch.tensor(x[0])), x, labels, output


def in_sinabs(form):
    import sinabs
    import sinabs.layers as sl

    torch, nn = seeded(), seeded().nn
    if form == "convolutional":
        cell = partial(sl.IAFSqueeze, num_timesteps=STEPS, min_v_mem=-1.0)
        first = [nn.Conv2d(1, 4, 3), cell(), sl.SumPool2d(2), nn.Flatten()]
    else:
        cell = partial(sl.IAFSqueeze, num_timesteps=STEPS)
        first = [nn.Linear(16, 36), cell()]
    model = nn.Sequential(*first, nn.Linear(36, 10), cell())

    def run(x):
        sinabs.reset_states(model)
        return model(x.flatten(0, 1)).unflatten(0, x.shape[:2])

    x, labels, output = trained(model, run, form == "convolutional")
    sinabs.reset_states(model)
    return sinabs.to_nir(model, torch.tensor(x[0])), x, labels, output


MODELS = {
    "snntorch recurrent": (partial(in_snntorch, "recurrent"), None),
    "snntorch recurrent, reset to zero": (partial(in_snntorch, "recurrent zero"), "zero"),
    "snntorch convolutional": (partial(in_snntorch, "convolutional"), None),
    "norse dense": (partial(in_norse, "dense"), None),
    "norse convolutional": (partial(in_norse, "convolutional"), None),
    "rockpool dense": (in_rockpool, None),
    "sinabs dense, without a floor": (partial(in_sinabs, "dense"), "multiple"),
    "sinabs convolutional": (partial(in_sinabs, "convolutional"), None),
}


@pytest.mark.parametrize("name", MODELS)
def test_a_model_keeps_its_classes(name):
    (train, reset), source = MODELS[name], name.split()[0]
    graph, x, labels, output = train()
    theirs = output.sum(axis=1).argmax(axis=1)
    assert np.mean(theirs == labels) > 0.5
    run = nm.run_nir(graph, x, source=source, reset=reset)
    assert np.mean(run.classes == theirs) >= 0.99

    task = nm.task_from_nir(graph, x, labels, source=source, reset=reset)
    assert np.array_equal(task.measure(nm.simulate(task))["class"], run.classes)
    report = nm.validate(task, backends=["lava", "brian2", "native"], trials=3)
    assert {found.verdict for found in report.backends.values()} == {"identical"}
    for chip, allowed in (("loihi2", 0.02), ("xylo", 0.05)):
        if (fit := nm.fit(task, chip)).fits:
            loss = fit.before["accuracy"].mean() - fit.behaviour.measures["accuracy"].mean()
            print(name, chip, round(fit.before["accuracy"].mean(), 3), round(loss, 3))
            assert loss <= allowed or fit.remarks

"""Files from other tools give the results that those tools recorded (Pedersen et al., 2024)."""

import os
from pathlib import Path

import numpy as np
import pytest

import neuromorph as nm

pytestmark = [
    pytest.mark.samples,
    pytest.mark.filterwarnings("ignore::neuromorph.errors.ImportNote"),
]
STEP = {"dt": 0.1, "reset": "zero"}


@pytest.fixture
def samples():
    folder = os.environ.get("NEUROMORPH_NIR_SAMPLES")
    if not folder or not Path(folder).is_dir():
        pytest.fail("Set NEUROMORPH_NIR_SAMPLES to the folder of NIR sample files.")
    return Path(folder)


@pytest.fixture
def braille(samples):
    stem = samples / "braille" / "braille_noDelay_bias_zero"
    return f"{stem}.nir", dict(np.load(f"{stem}_sample0.npz"))


def test_one_neuron(samples):
    x, _, spikes = np.loadtxt(samples / "lif/lif_norse.csv", delimiter=",").T
    assert np.array_equal(
        nm.run_nir(samples / "lif/lif_norse.nir", x, **STEP)["output"][:, 0], spikes
    )
    net = nm.from_nir(samples / "lif/lif_norse.nir", input=x, **STEP)
    assert np.array_equal(
        net.output(nm.simulate(net, net.duration).trial(), "output")[:, 0], spikes
    )
    rockpool = nm.run_nir(samples / "lif/lif_rockpool.nir", x, **STEP)
    assert np.flatnonzero(rockpool["output"]).tolist() == [460, 520, 720, 780]


def test_braille(braille):
    file, data = braille
    run = nm.run_nir(file, data["input"], record=["lif1.lif"], **STEP)
    assert np.array_equal(run["lif1.lif"], data["hidden_snntorch"])
    assert np.array_equal(run["output"], data["output_euler"])
    assert run.spike_counts["output"].argmax() == data["label"]


def test_the_nested_braille_file_is_refused_for_its_edges(samples, braille):
    with pytest.raises(nm.ModelError, match="'lif1' has an edge that names 'lif'"):
        nm.run_nir(samples / "braille/braille_noDelay_bias_zero_subgraph.nir", braille[1]["input"])


@pytest.mark.parametrize(
    ("reset", "key"), [("sinabs", "output_sinabs"), ("zero", "output_single_spike_zero_reset")]
)
def test_convolutional_network(samples, reset, key):
    data = samples / "cnn/moving_bar.npz"
    run = nm.run_nir(samples / "cnn/cnn_sinabs.nir", data, dt=1000, reset=reset)
    assert np.array_equal(run["output"], np.load(data)[key])


@pytest.mark.parametrize("name", ["nested", "readout", "ei_loop"])
def test_recurrent_networks(samples, name):
    file, data = samples / f"recurrent64/{name}.nir", samples / "recurrent64/spikes.npz"
    assert np.array_equal(nm.run_nir(file, data, **STEP)["output"], np.load(data)[name])
    if name == "ei_loop":
        with pytest.raises(nm.UnsupportedError, match="more spiking nodes than it takes steps"):
            nm.from_nir(file, **STEP)
    else:
        net = nm.from_nir(file, input=data, **STEP)
        trial = nm.simulate(net, net.duration).trial()
        assert np.array_equal(net.output(trial, "output"), np.load(data)[name])


def test_braille_on_lava(braille):
    file, data = braille
    net = nm.from_nir(file, input=data["input"], **STEP)
    trial = nm.simulate(net, net.duration, backend="lava").trial()
    hidden = net.output(trial, "lif1.lif")
    assert hidden.sum() == 119
    assert np.array_equal(hidden, data["hidden_snntorch"])
    assert np.array_equal(net.output(trial, "output"), data["output_euler"])


def jittered(x, rng):
    """Move each spike by up to two steps either way."""
    steps, cells = np.nonzero(x)
    moved = np.zeros(x.shape)
    np.add.at(moved, (np.clip(steps + rng.integers(-2, 3, len(steps)), 0, len(x) - 1), cells), 1)
    return moved


def test_braille_keeps_its_class_in_fixed_point(braille):
    file, data = braille
    net, rng = nm.from_nir(file, input=data["input"], **STEP), np.random.default_rng(0)
    copies = [nm.Condition(str(k), net.stimuli(jittered(data["input"], rng))) for k in range(200)]
    task = nm.Task(
        net,
        net.duration,
        conditions=copies,
        readout=lambda trial: {"class": net.output(trial, "output").sum(0).argmax()},
    )
    floating, fixed = (
        task.measure(nm.simulate(task, backend=backend))["class"]
        for backend in ("native", "loihi2")
    )
    assert np.mean(floating == fixed) >= 0.95
    runs = (nm.simulate(task, backend=backend, trials=3) for backend in ("loihi2", "lava-fixed"))
    assert all(np.array_equal(a.events(), b.events()) for a, b in zip(*runs, strict=True))

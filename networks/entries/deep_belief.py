"""The checks, figure and text of ``deep-belief``."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from copy import copy
from itertools import product

import numpy as np
from scipy import special
from sklearn.linear_model import LogisticRegression
from sklearn.neural_network import BernoulliRBM

from neuromorph.analysis import plots
from neuromorph.arrays import Floats
from neuromorph.catalogue import Canvas, Check, Entry, near, ordered, within
from neuromorph.theory.layers import Layers
from neuromorph.theory.patterns import generator

from ..datasets import Split, digits
from ..learning.backpropagation import BackpropClassifier
from ..learning.deep_belief import DeepBeliefClassifier, DeepBeliefNet
from ..learning.restricted_machine import Machine, fire
from ._measuring import averaged

_DEEP = (64, 64, 64, 64)
_TUNING = 20  # Epochs.
_ROLLS, _MACHINE = "Rolls: deep belief network", "MacLennan: restricted Boltzmann machine"


class _Hebbian(Machine):
    """A broken machine, which learns from the input's phase alone."""

    def contrast(self, x: Floats, rng: np.random.Generator) -> tuple[float, list[Floats]]:
        y = fire(self.up(x), rng)
        return 1.0, [-y.T @ x, -x.sum(axis=0), -y.sum(axis=0)]


class _NoModelPhase(DeepBeliefNet):
    def _trained(self, x: Floats, size: int, rng: np.random.Generator) -> Machine:
        machine = _Hebbian.random(x.shape[1], size, rng)
        self._descend(machine, lambda k: machine.contrast(x[k], rng), len(x), rng)
        return Machine(*machine)


def _states(units: int) -> Floats:
    return np.array(list(product([0.0, 1.0], repeat=units)))


def _joint(machine: Machine) -> Floats:
    """Return ``exp(-E) / Z`` for each of the hidden `_states`, and each of the visible ones."""
    w, a, b = machine
    y, x = _states(len(b)), _states(len(a))
    return special.softmax(y @ w @ x.T + x @ a + (y @ b)[:, None])


def _independent(p: Floats) -> Floats:
    """Return the probability of each of the `_states`, for each row of independent units."""
    return np.where(_states(p.shape[1]), p[:, None], 1 - p[:, None]).prod(axis=-1)


def _bars() -> Floats:
    """Return the 14 pictures of 3 x 3 pixels that hold only whole rows, or only whole columns."""
    rows = np.repeat(_states(3)[..., None], 3, axis=2)
    return np.unique(np.concatenate([rows, rows.swapaxes(1, 2)]).reshape(-1, 9), axis=0)


def _distribution(net: DeepBeliefNet) -> Floats:
    """Return the exact probability that a net gives to each of the visible `_states`."""
    p = _joint(net.machines_[-1]).sum(axis=0)
    for below in reversed(net.machines_[:-1]):
        p = p @ _independent(below.down(_states(len(below.hidden_bias))))
    return np.asarray(p)


def _on_bars(seed: int, kind: type[DeepBeliefNet] = DeepBeliefNet) -> DeepBeliefNet:
    net = kind((6, 4), learning_rate=0.5, epochs=1000, batch_size=70, random_state=seed)
    return net.fit(np.tile(_bars(), (10, 1)))


def _models_its_data(nets: Sequence[DeepBeliefNet]) -> Check:
    numbers = (_bars() @ 2 ** np.arange(9)[::-1]).astype(int)
    with np.errstate(divide="ignore"):  # A broken net may rule a picture out.
        gain = np.exp(np.mean([np.log(2**9 * _distribution(net)[numbers]) for net in nets]))
    claim = (
        "Two layers learn 14 pictures of bars without labels: geometric mean of the exact "
        "probability of each, as a multiple of chance"
    )
    return within(claim, gain, low=2, basis="own").as_main(_ROLLS)


def _sampling_error(net: DeepBeliefNet) -> float:
    """Return the total variation between a net's samples and its exact distribution."""
    found, counts = np.unique(net.sample(20_000, steps=100), axis=0, return_counts=True)
    return float(np.abs(counts / counts.sum() @ _independent(found) - _distribution(net)).sum() / 2)


def _exact_checks(seeds: range) -> Iterator[Check]:
    nets = [_on_bars(seed) for seed in seeds]
    yield _models_its_data(nets)

    gaps = []
    for machine in (net.machines_[0] for net in nets):
        joint = _joint(machine)
        for table, p in (joint, machine.down(_states(6))), (joint.T, machine.up(_states(9))):
            gaps.append(np.abs(table / table.sum(axis=1, keepdims=True) - _independent(p)).max())
    claim = "A layer's units are independent given the other: largest gap to the exact conditionals"
    yield within(claim, max(gaps), high=1e-12, basis="derived")
    claim = (
        "Samples from the top pair downwards: largest total variation from the exact distribution"
    )
    yield within(claim, max(map(_sampling_error, nets)), high=0.05, basis="derived")


def _binary_digits() -> Split:
    """Return the first 1,200 digits and the other 597, in black and white."""
    pixels, classes = digits()
    x = (pixels >= 0.5).astype(float)
    return Split(x[:1200], x[1200:], classes[:1200], classes[1200:])


def _reconstruction_error(machine: Machine, x: Floats) -> float:
    return float(np.mean((machine.down(machine.up(x)) - x) ** 2))


def _mismatch(machine: Machine, x: Floats, seed: int) -> float:
    """Return the root mean square of ``<y x> - <y' x'>``, over 10 draws for each sample."""
    rows = np.tile(x, (10, 1))
    gap = machine.contrast(rows, generator(seed, "phases"))[1][0] / len(rows)
    return float(np.sqrt(np.mean(gap**2)))


def _read_out(data: Split, *machines: Machine) -> float:
    """Return the accuracy (%) of logistic regression on the top of some machines."""
    x, held_out = data.x_train, data.x_test
    for machine in machines:
        x, held_out = machine.up(x), machine.up(held_out)
    return 100 * LogisticRegression(max_iter=1000).fit(x, data.y_train).score(held_out, data.y_test)


def _peer(x: Floats, seed: int) -> Machine:
    peer = BernoulliRBM(64, learning_rate=0.1, batch_size=20, n_iter=50, random_state=seed).fit(x)
    return Machine(peer.components_, peer.intercept_visible_, peer.intercept_hidden_)


def _starts(
    stack: DeepBeliefNet, seed: int
) -> dict[str, DeepBeliefClassifier | BackpropClassifier]:
    """Return classifiers that differ only in their first weights."""
    wide, drawn = (
        copy(stack),
        Layers.random([stack.n_features_in_, *_DEEP], generator(seed, "wide")),
    )
    weights = [4 * w for w in drawn.weights]  # This makes up for the sigmoid's slope of 1/4.
    wide.machines_ = [Machine(w, np.zeros(w.shape[1]), -w.sum(axis=1) / 2) for w in weights]
    return {
        "pretrained": DeepBeliefClassifier(stack, epochs=_TUNING, random_state=seed),
        "random": BackpropClassifier(_DEEP, "sigmoid", epochs=_TUNING, random_state=seed),
        "random, wide": DeepBeliefClassifier(wide, epochs=_TUNING, random_state=seed),
    }


def _layer_measures(first: Machine, x: Floats, seed: int) -> dict[str, float]:
    start = DeepBeliefNet(epochs=0, random_state=seed).fit(x).machines_[0]
    return {
        "error before": _reconstruction_error(start, x),
        "error after": _reconstruction_error(first, x),
        "mismatch": _mismatch(first, x, seed) / _mismatch(start, x, seed),
    }


def _tuned(stack: DeepBeliefNet, data: Split, seed: int) -> dict[str, float]:
    frozen = DeepBeliefClassifier(stack, fine_tune=False, epochs=_TUNING, random_state=seed)
    return {
        name: 100 * net.fit(data.x_train, data.y_train).score(data.x_test, data.y_test)
        for name, net in (_starts(stack, seed) | {"frozen": frozen}).items()
    }


def _on_digits(data: Split, seed: int) -> dict[str, float]:
    stack = DeepBeliefNet(_DEEP, random_state=seed).fit(data.x_train)
    first, second, *_ = stack.machines_
    read = {
        "one layer": _read_out(data, first),
        "two layers": _read_out(data, first, second),
        "peer": _read_out(data, _peer(data.x_train, seed)),
    }
    return read | _layer_measures(first, data.x_train, seed) | _tuned(stack, data, seed)


def _phases_match(runs: Sequence[dict[str, float]]) -> Check:
    claim = (
        "The two phases' correlations come to match: the largest share of their gap that is left"
    )
    found = within(claim, max(run["mismatch"] for run in runs), high=0.1, basis="own")
    return found.as_main(_MACHINE)


def _pretraining_helps(runs: Sequence[dict[str, float]]) -> Check:
    claim = (
        f"Pretraining helps four sigmoid layers: after {_TUNING} epochs of backpropagation, the lead "
        "in points of the worst pretrained start over the best random one"
    )
    lead = min(run["pretrained"] for run in runs) - max(run["random"] for run in runs)
    return within(claim, lead, low=20, basis="own").as_main("MacLennan: deep belief net")


def _one_phase(quick: bool) -> Check:
    """One run is enough here and in `_untrained`, since their checks take the worst."""
    x = _binary_digits().x_train
    return _phases_match([_layer_measures(_NoModelPhase().fit(x).machines_[0], x, 0)])


def _untrained(quick: bool) -> Check:
    data = _binary_digits()
    return _pretraining_helps([_tuned(DeepBeliefNet(_DEEP, epochs=0).fit(data.x_train), data, 0)])


def _seeds(quick: bool) -> range:
    return range(1 if quick else 10)


def _checks(quick: bool) -> Iterator[Check]:
    yield from _exact_checks(_seeds(quick))

    data = _binary_digits()
    runs = [_on_digits(data, seed) for seed in _seeds(quick)]
    mean = averaged(runs)
    claim = "Squared error for each pixel of reconstructed digits, before and after training"
    errors = [mean["error before"], mean["error after"]]
    yield near(claim, errors, [0.25, 0.031], 0.15, basis="own").as_main(_MACHINE)
    yield _phases_match(runs)
    claim = "Accuracy (%) of a logistic read-out of the pixels, of one layer and of two"
    scores = [_read_out(data), mean["one layer"], mean["two layers"]]
    yield near(claim, scores, [86.6, 88.5, 87], 0.025, basis="own")
    claim = "Points by which one layer's read-out leads that of scikit-learn's `BernoulliRBM`"
    yield within(claim, mean["one layer"] - mean["peer"], -3, 3, basis="own")
    claim = "Fine-tuning mends the greedy training: accuracy (%) of four layers, frozen and tuned"
    ends = [mean["frozen"], mean["pretrained"]]
    yield ordered(claim, ends, "rising", basis="published").as_main(_ROLLS)
    yield _pretraining_helps(runs)
    claim = "Points by which the pretrained start leads random weights that are 4 times as wide"
    yield within(claim, mean["pretrained"] - mean["random, wide"], low=0, basis="own")


def _tiled(rows: Floats) -> Floats:
    """Lay 25 pictures of 8 x 8 pixels out in a square."""
    framed = np.pad(rows[:25].reshape(5, 5, 8, 8), [(0, 0), (0, 0), (1, 1), (1, 1)])
    return framed.swapaxes(1, 2).reshape(50, 50)


def _draw(figure: Canvas) -> None:
    weights, samples, tuning = figure.subplots(1, 3, width_ratios=(1, 1, 1.5))
    data = _binary_digits()
    stack = DeepBeliefNet(_DEEP).fit(data.x_train)
    plots.pattern(_tiled(stack.machines_[0].weights), ax=weights).set(title="First-layer weights")
    plots.pattern(_tiled(stack.sample(25)), ax=samples).set(title="Samples from four layers")
    for name, net in _starts(stack, 0).items():
        cost = net.set_params(epochs=300).fit(data.x_train, data.y_train).loss_curve_
        tuning.semilogx(np.arange(len(cost)) + 1, cost, label=name)
    tuning.set(xlabel="epoch", ylabel="cost", title="Backpropagation through four layers")
    tuning.legend(frameon=False)


ENTRY = Entry(
    summary="Stacked Boltzmann machines learn without labels, and give backpropagation its start",
    source="MacLennan 2017; Rolls 2016",
    notes="""
        `DeepBeliefNet` trains a restricted Boltzmann machine for each size in `hidden`, by one step of
        contrastive divergence, and freezes it before the next. All states are drawn as 0 or 1, graded
        inputs too; data beyond 0 to 1 is scaled into that range. `transform` and `inverse_transform`
        pass probabilities up and down, and `sample` draws from the top pair and then downwards.
        `DeepBeliefClassifier` adds a read-out, and with `fine_tune` backpropagates through all layers.

        The sources give no sizes, rates or results. The checks learn 1,200
        [handwritten digits](learners.md#data) in black and white, with 64 units a layer, and hold out the
        other 597. A second layer does not help the read-out. Pretraining does help a network of four
        sigmoid layers, which at first stays near chance if its weights start with a variance of 1 /
        fan-in. But nearly all of that gain also comes without pretraining, from random weights with 4
        times the spread and biases that centre each unit's input. There is no spiking form.
    """,
    example="""
        from neuromorph.networks.datasets import split_digits
        from neuromorph.networks.learning import DeepBeliefClassifier, DeepBeliefNet

        x_train, x_test, y_train, y_test = split_digits()
        stack = DeepBeliefNet(hidden=(64, 64), epochs=15).fit(x_train)  # No labels.
        codes, imagined = stack.transform(x_test), stack.sample(10)
        tuned = DeepBeliefClassifier(stack, fine_tune=True, epochs=20).fit(x_train, y_train)
        assert tuned.score(x_test, y_test) > 0.9
    """,
    checks=_checks,
    draw=_draw,
    controls={
        "a stack with no model-driven phase": lambda quick: _models_its_data(
            [_on_bars(seed, _NoModelPhase) for seed in _seeds(quick)]
        ),
        "a machine with no model-driven phase": _one_phase,
        "no pretraining": _untrained,
    },
    misprints=(
        "MacLennan calls a hidden unit's probability of firing its net input.",
        'MacLennan once writes "reduced" for restricted Boltzmann machines.',
    ),
)

"""The checks, figure and text of ``convolution``."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np
from scipy import signal

from neuromorph.analysis import plots
from neuromorph.arrays import Floats
from neuromorph.catalogue import Canvas, Check, Entry, near, within
from neuromorph.theory.convolution import Convolutions, feature_map
from neuromorph.theory.layers import Layers
from neuromorph.theory.patterns import generator
from neuromorph.theory.storage import hebb_rule

from ..datasets import digits, split_digits
from ..learning.backpropagation import BackpropClassifier
from ..learning.convolutional import ConvolutionalClassifier, image_error
from ._gradients import gradient_error

_EDGE = np.outer([1, 2, 1], [-1, 0, 1]) / 4
_BLUR = np.outer([1, 2, 1], [1, 2, 1]) / 16
_MARGIN = 2
_ROLLS, _MACLENNAN = "Rolls: convolution network", "MacLennan: convolution and computing with maps"


def _gradient_error(seed: int) -> float:
    rng = generator(seed, "gradients")
    stages, top = Convolutions.random([2, 3, 2], rng), Layers.random([8, 4, 3], rng)
    # Off 0, where a ReLU above silent ones has no slope.
    for bias in (*stages.biases, *top.biases):
        bias += rng.normal(0, 0.3, bias.shape)
    images, targets = rng.normal(size=(3, 7, 6, 2)), rng.normal(size=(3, 3))
    images[0, :5] = 0  # A blank area, in whose blocks all units tie.
    parameters = stages.parameters + top.parameters
    return gradient_error(parameters, lambda: image_error(stages, top, images, targets))


def _kernel_checks() -> Iterator[Check]:
    rng = generator(0, "kernels")
    images, kernel = rng.normal(size=(20, 40, 50)), rng.normal(size=(3, 5))
    peer = [signal.correlate2d(image, kernel, mode="same") for image in images]
    claim = "The kernel is not flipped: largest gap to SciPy's `correlate2d`"
    yield within(claim, np.abs(feature_map(images, kernel) - peer).max(), 0, 1e-12, basis="derived")

    stage, canvas = Convolutions.random([1, 8], rng), _on_canvas(digits()[0][:20], 4)[..., None]
    _, maps, pooled = stage.forward(canvas)
    gaps = [
        stage.forward(np.roll(canvas, (1, -3), (1, 2)))[1] - np.roll(maps, (1, -3), (1, 2)),
        stage.forward(np.roll(canvas, (2, -2), (1, 2)))[2] - np.roll(pooled, (1, -1), (1, 2)),
    ]
    claim = "A feature map shifts with its input, and a pooled one half as far: largest gaps"
    yield within(claim, [np.abs(gap).max() for gap in gaps], 0, 1e-12, basis="derived")

    step = np.tile([1, 1, 1, 1, 2, 2, 2, 2], (3, 1))
    for name, kernel, row in (
        ("An edge kernel answers only at", _EDGE, [0, 0, 1, 1, 0, 0]),
        ("A Gaussian kernel blurs", _BLUR, [1, 1, 1.25, 1.75, 2, 2]),
    ):
        found = feature_map(step, kernel)[1, 1:-1]
        claim = f"{name} the step in 1, 1, 1, 2, 2, 2"
        yield near(claim, found, row, 0, basis="derived").as_main(_MACLENNAN)


def _map_errors(seed: int, overlap: float) -> list[float]:
    """Store a random function between one-hot maps. Return its errors for places and populations."""
    rng = generator(seed, "maps")
    function, amplitudes = rng.integers(20, size=50), rng.random(50)
    u, v = np.eye(50) + overlap * np.eye(50, k=1), np.eye(20)[function]
    w = hebb_rule(u, v)
    summed = np.bincount(function, amplitudes, minlength=20)
    return [np.abs(u @ w.T - v).max(), np.abs(w @ amplitudes - summed).max()]


def _maps(overlap: float = 0) -> Check:
    """`overlap` is the activity that each input's code gives to the next place too."""
    errors = np.max([_map_errors(seed, overlap) for seed in range(20)], axis=0)
    claim = (
        "Outer products of one-hot maps compute any function: largest error of 20 random ones, "
        "for a place and for a population's amplitudes"
    )
    return within(claim, errors, high=1e-12, basis="derived").as_main(_MACLENNAN)


def _on_canvas(rows: Floats, margin: int = _MARGIN) -> Floats:
    return np.pad(rows.reshape(-1, 8, 8), [(0, 0), (margin, margin), (margin, margin)])


def _shifted_accuracy(seed: int, epochs: Sequence[int] = (30,), scrambled: bool = False) -> Floats:
    """Train convolutional networks for so many epochs, and a dense one for 30, on centred digits.

    All have as many weights. `scrambled` wires the pixels to random places, so that a kernel no
    longer covers neighbours.

    Returns:
        Each one's accuracy (%) on held-out digits moved up, down, left and right by 0, 1, ... pixels.
    """
    data, places = split_digits(seed), np.arange((8 + 2 * _MARGIN) ** 2)
    if scrambled:
        generator(seed, "places").shuffle(places)

    def rows(images: Floats) -> Floats:
        return images.reshape(len(images), -1)[:, places]

    x, held_out = rows(_on_canvas(data.x_train)), _on_canvas(data.x_test)
    nets = [ConvolutionalClassifier((8, 16), epochs=n, random_state=seed) for n in epochs]
    shared = [net.fit(x, data.y_train) for net in nets]
    size = sum(values.size for values in shared[0].stages_.parameters + shared[0].top_.parameters)
    hidden = round(size / (x.shape[1] + 1 + len(shared[0].classes_)))
    dense = BackpropClassifier(hidden, epochs=30, random_state=seed).fit(x, data.y_train)

    def accuracy(net: ConvolutionalClassifier | BackpropClassifier, pixels: int) -> float:
        moved = [np.roll(held_out, *way) for way in product({-pixels, pixels}, (1, 2))]
        return 100 * np.mean([net.score(rows(images), data.y_test) for images in moved])

    return np.array([[accuracy(net, k) for k in range(_MARGIN + 1)] for net in (*shared, dense)])


def _tolerance(leads: Floats) -> Check:
    claim = (
        "It tolerates small shifts: its worst and mean lead in points, on digits moved by a pixel"
    )
    return within(claim, [leads.min(), leads.mean()], low=10, basis="own").as_main(_ROLLS)


def _scrambled(quick: bool) -> Check:
    """One split is enough, since the check asks for a lead on each."""
    shared, dense = _shifted_accuracy(0, scrambled=True)
    return _tolerance(shared[1:2] - dense[1:2])


def _accuracy(seed: int) -> float:
    data = split_digits(seed)
    net = ConvolutionalClassifier(random_state=seed).fit(data.x_train, data.y_train)
    return 100 * net.score(data.x_test, data.y_test)


def _checks(quick: bool) -> Iterator[Check]:
    claim = "Largest relative error of the gradients against finite differences"
    errors = [_gradient_error(seed) for seed in range(2 if quick else 10)]
    yield within(claim, max(errors), high=1e-6, basis="derived")
    yield from _kernel_checks()

    yield _maps()

    seeds = range(1 if quick else 10)
    splits = f"worst and mean of {len(seeds)} splits" if len(seeds) > 1 else "one split"

    def summary(values: Floats) -> list[float]:
        return [values.min(), values.mean()] if len(values) > 1 else [values[0]]

    claim = f"Accuracy (%) on a held-out quarter of the digits: {splits}"
    scores = summary(np.array([_accuracy(seed) for seed in seeds]))
    yield within(claim, scores, low=95, basis="own").as_main(_ROLLS)
    runs = [_shifted_accuracy(seed, (30,) if quick else (30, 10)) for seed in seeds]
    shared, *brief, dense = np.stack(runs, axis=-1)
    claim = "Mean accuracy (%) on centred digits, of it and of a dense network with as many weights"
    yield within(claim, [shared[0].mean(), dense[0].mean()], low=95, basis="own")
    yield _tolerance(shared[1] - dense[1])
    if not quick:
        claim = "That lead after 10 epochs, against the dense network's 30"
        yield within(claim, summary(brief[0][1] - dense[1]), low=10, basis="own").known_miss(
            "The lead grows with training, and 10 epochs leave it short on the worst split."
        )


def _draw(figure: Canvas) -> None:
    panels = figure.add_gridspec(1, 2, width_ratios=(2, 1))
    left, right = figure.add_subfigure(panels[0]), figure.add_subfigure(panels[1])
    data = split_digits()
    net = ConvolutionalClassifier().fit(data.x_train, data.y_train)
    digit, learned = _on_canvas(data.x_test, 1)[0], net.stages_.kernels[0][..., 0]
    strongest = learned[np.argsort(-np.linalg.norm(learned, axis=(1, 2)))[:3]]
    named = [("identity", np.pad([[1.0]], 1)), ("edge", _EDGE), ("blur", _BLUR)]
    named += [("learned", kernel) for kernel in strongest]
    grid = left.subplots(2, len(named))
    for (above, below), (name, kernel) in zip(grid.T, named, strict=True):
        plots.pattern(kernel, ax=above).set(title=name)
        plots.pattern(feature_map(digit, kernel), ax=below)
    grid[0, 0].set(ylabel="kernel")
    grid[1, 0].set(ylabel="feature map")

    ax, accuracy = right.subplots(), np.mean([_shifted_accuracy(s) for s in range(3)], axis=0)
    ax.plot(accuracy.T, ".-", label=["convolutional", "dense"])
    ax.set(xlabel="shift (pixels)", xticks=range(_MARGIN + 1), ylabel="correct (%)", ylim=(0, 100))
    ax.set(title="Trained on centred digits")
    ax.legend(frameon=False)


ENTRY = Entry(
    summary="Shared kernels and pooling classify images, and tolerate small shifts",
    source="Rolls 2016; MacLennan 2017",
    notes="""
        `ConvolutionalClassifier` has a stage of 3 x 3 kernels, ReLUs and 2 x 2 max pooling for each of
        its `channels`, followed by dense `hidden` layers. It learns by gradient descent on the squared
        error. It takes a stack of images, or rows of pixels, which need an `image_shape` unless they are
        square. The sources give no task, sizes or borders: we take 0 outside an image. `feature_map`
        applies a kernel of your own, without flipping it.

        It tolerates only small shifts. We train it on centred [handwritten digits](learners.md#data) on a
        12 x 12 canvas. A shift of one pixel, an eighth of a digit, costs it far less accuracy than it
        costs a dense network. After a shift of two pixels, it gets most digits wrong. There is no spiking
        form.
    """,
    example="""
        from neuromorph.networks.datasets import split_digits
        from neuromorph.networks.learning import ConvolutionalClassifier
        from neuromorph.theory import feature_map

        x_train, x_test, y_train, y_test = split_digits()
        net = ConvolutionalClassifier(channels=(8, 16), image_shape=(8, 8), epochs=10)
        assert net.fit(x_train, y_train).score(x_test, y_test) > 0.95
        edges = feature_map(x_test.reshape(-1, 8, 8), [[-1, 0, 1]])
    """,
    checks=_checks,
    draw=_draw,
    controls={
        "pixels wired to random places": _scrambled,
        "overlapping place codes": lambda quick: _maps(overlap=0.5),
    },
)

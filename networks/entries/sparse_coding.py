"""The checks, figure and text of ``sparse-coding``."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from copy import copy
from functools import partial
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from neuromorph.arrays import Array, Floats
from neuromorph.catalogue import Canvas, Check, Entry, near, ordered, within

from ..datasets import photographs
from ..learning import gating
from ..learning.assemblies import INFERENCE, SparseAssemblies
from ._patch_codes import (
    GOOD_FIT,
    LEAST_BETA,
    THETA,
    Study,
    kinds,
    shapes_of,
    storage,
    study_of,
    usage_and_error,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MODEL, _NETWORK = "Rehn: gated-linear generative model", "Rehn: small assembly coding network"
_BETAS = 1.4, 0.3, 0.1, 0.04, LEAST_BETA


def _studies(quick: bool) -> list[Study]:
    photographs()  # Says so if they are missing, even once a study is at hand.
    return [study_of(seed, quick) for seed in range(1 if quick else 3)]


def _correlation(columns: Array) -> float:
    """The root mean square of the correlations between pairs of the columns that vary."""
    r = np.corrcoef(columns[:, columns.std(axis=0) > 0].T)
    return float(np.sqrt(np.mean(r[np.triu_indices_from(r, 1)] ** 2)))


def _exact_checks() -> Iterator[Check]:
    basis, x, y = np.array([[1, 0], [0.2, np.sqrt(0.96)]]), np.ones((1, 2)), np.ones((1, 2), bool)
    C, c = basis @ basis.T, x @ basis.T
    for name, solve, expected in [
        ("exact", gating.least_squares, [0.79588, 1.02062, -1]),
        ("first-order", gating.first_order_coefficients, [0.76404, 0.9798, -0.96]),
    ]:
        a = solve(C, c, y)[0]
        claim = f"Two open units that overlap by 0.2, x = (1, 1): {name} a, and -c.a / 2"
        yield near(claim, [*a, -c[0] @ a / 2], expected, 1e-5, basis="derived")

    rng, model = np.random.default_rng(0), SparseAssemblies(16, theta=0.3, epochs=0)
    x = rng.normal(size=(500, 16))
    model.fit(x).components_ = np.linalg.qr(rng.normal(size=(16, 16)))[0]
    wanted = (x @ model.components_.T) ** 2 > 2 * model.theta
    codes = [model.set_params(inference=name).transform(x) for name in ("exact", "first-order")]
    claim = "Orthonormal basis: gates of 8,000 that differ from c² > 2 theta, exact and first-order"
    yield near(claim, [np.sum((a != 0) != wanted) for a in codes], 0, 0, basis="derived")


def _least_fall(study: Study, inference: str) -> float:
    """The least that a flip lowers ``-c.a / 2 + theta sum y``, over 100 patches."""
    gains, solve = INFERENCE[inference]
    basis = study.model.components_
    C, c = basis @ basis.T, study.test[:100] @ basis.T
    states = (
        (y, THETA * y.sum(axis=1) - np.sum(c * solve(C, c, y), axis=1) / 2)
        for y in gating.descend(gains, C, c, THETA)
    )
    return min((E - F)[np.any(y != z, axis=1)].min() for (y, E), (z, F) in pairwise(states))


def _coding_checks(studies: list[Study]) -> Iterator[Check]:
    def measured(models: list[SparseAssemblies], theta: float = THETA) -> Floats:
        found = [
            usage_and_error(
                s.test, copy(m).set_params(theta=theta).transform(s.test), m.components_
            )
            for s, m in zip(studies, models, strict=True)
        ]
        return np.mean(found, axis=0)

    falls = [min(_least_fall(s, name) for s in studies) for name in ("exact", "first-order")]
    claim = "The least fall of the energy at any flip, exact and first-order"
    yield within(claim, falls, low=1e-12, basis="derived")

    models = [s.model for s in studies]
    usage, error = np.transpose([measured(models, theta) for theta in (THETA, 0.15, 0.3, 0.6)])
    yield near("Mean usage at theta = 0.056", usage[0], 4.8, 0.15, basis="own")
    claim = "Usage at theta = 0.056, 0.15, 0.3 and 0.6"
    yield ordered(claim, usage.tolist(), "falling", basis="published")
    yield ordered("Error at the same", error.tolist(), "rising", basis="published")
    claim = "Usage and error at theta = 0.056, as shares of those of the untrained basis"
    shares = [usage[0], error[0]] / measured([s.untrained for s in studies])
    yield within(claim, shares, high=0.8, basis="own")
    by_contrast = [s.model.transform(s.test[np.argsort(s.test.std(axis=1))]) for s in studies]
    quarters = np.count_nonzero(by_contrast, axis=2).reshape(len(studies), 4, -1).mean(axis=(0, 2))
    claim = "Structure takes more units: usage in each quarter of the patches, by rising contrast"
    yield ordered(claim, quarters.tolist(), "rising", basis="published")


def _exact_shares(study: Study, shuffled: bool) -> Floats:
    """Usage and error after one pass with exact inference, over those of the untrained basis."""
    train, x = study.train[:10_000], study.compared[:200]
    train = np.random.default_rng(study.seed).permuted(train, axis=1) if shuffled else train
    found = []
    for epochs in (1, 0):
        model = SparseAssemblies(theta=0.3, learning_rate=8, epochs=epochs, verbose=False)
        model.set_params(random_state=study.seed).fit(train).set_params(theta=THETA)
        found.append(usage_and_error(x, model.transform(x), model.components_))
    return np.divide(*found)


def _learning_check(quick: bool, shuffled: bool = False) -> Check:
    shares = np.mean([_exact_shares(s, shuffled) for s in _studies(quick)], axis=0)
    claim = "Exact inference: usage and error after one pass, as shares of the untrained basis's"
    return within(claim, shares, high=0.8, basis="own").as_main(_MODEL)


def _unopposed_errors(study: Study, usages: Floats) -> Floats:
    """The network's error if no unit explains away another's input: each just reports its c."""
    x, basis = study.compared, study.adapted.components_
    c = x @ basis.T
    cuts = np.quantile(np.abs(c), 1 - usages / len(basis))
    return usage_and_error(x, c * (np.abs(c) > cuts[:, None, None]), basis)[1]


def _compared(quick: bool, betas: Sequence[float], lateral: bool = True) -> tuple[str, Floats]:
    """The usages of the pruned L1 code as text, and the network's errors there over L1's."""
    ratios, usages = [], []
    for s in _studies(quick):
        usage, theirs = np.transpose([s.graded_point(beta) for beta in betas])
        ours = s.errors(s.adapted, usage) if lateral else _unopposed_errors(s, usage)
        ratios.append(ours / theirs)
        usages.append(usage)
    return ", ".join(f"{usage:.1f}" for usage in np.mean(usages, axis=0)), np.mean(ratios, axis=0)


def _parsimony_check(quick: bool, lateral: bool = True) -> Check:
    usages, ratios = _compared(quick, [LEAST_BETA] if quick else [*_BETAS[:2], LEAST_BETA], lateral)
    claim = f"Error over the pruned L1 code's, where beta gives that a usage of {usages}"
    return within(claim, ratios, high=1, basis="published").as_main(_NETWORK)


def _closest_check(quick: bool) -> Check:
    usages, ratios = _compared(quick, _BETAS[3:4] if quick else _BETAS[2:4])
    claim = f"The same at L1's best, a usage of {usages}, where Rehn's is still significantly lower"
    check = within(claim, ratios, high=0.95, basis="own").as_main(_NETWORK)
    return check.known_miss(
        "The two tie here: pruning costs L1 little, while the first-order approximation is poor for "
        "patches that open many gates. Rehn gives neither his images nor how long the bases learn."
    )


def _exact(study: Study) -> SparseAssemblies:
    return copy(study.model).set_params(inference="exact")


def _baseline_checks(studies: list[Study], quick: bool) -> Iterator[Check]:
    yield _parsimony_check(quick)
    yield _closest_check(quick)
    claim = f"Usage that survives pruning at theta = 0.056 as beta nears 0 ({LEAST_BETA})"
    kept = np.mean([s.graded_point(LEAST_BETA)[0] for s in studies])
    yield near(claim, kept, 10, 0.3, basis="own")
    if quick:
        return
    usages = np.array([1, 2, 3, 4, 5, 6, 8, 10])
    ratios = [
        s.errors(s.adapted, usages) / s.best_graded_errors(s.graded_at(0.3), usages)
        for s in studies
    ]
    claim = "Error over L1's at usages of 1 to 6, 8 and 10, if L1 may also choose how far to prune"
    yield within(claim, np.mean(ratios, axis=0), high=1, basis="own").known_miss(
        "The first-order approximation worsens as more gates open, and this baseline is stronger "
        "than Rehn's, which is pruned at one theta."
    )
    usages = np.array([1, 2, 4, 8])
    ratios = [
        s.errors(_exact(s), usages) / s.best_graded_errors(s.graded, usages, refit=True)
        for s in studies
    ]
    claim = "Least squares on both sides: exact inference's error over L1's at usages 1, 2, 4 and 8"
    yield within(claim, np.mean(ratios, axis=0), high=1, basis="own")


def _shape_checks(studies: list[Study], quick: bool) -> Iterator[Check]:
    ours = [shapes_of(s.model.components_[:32]) if quick else s.shapes[0] for s in studies]
    control = shapes_of(np.vstack([s.untrained.components_[:8] for s in studies]))
    claim = "Median share of a learned field that a Gabor function explains"
    yield within(claim, np.median([each.explained for each in ours]), low=GOOD_FIT, basis="own")
    yield within("The same of a random field", np.median(control.explained), high=0.5, basis="own")
    oriented, blobs = np.mean([kinds(each) for each in ours], axis=(0, 2))
    yield within("Share of the fields that are oriented", oriented, low=0.25, basis="own")
    if quick:
        return
    yield within("Share that are blobs", blobs, low=0.01, basis="own")
    theirs = np.mean([kinds(s.shapes[1]) for s in studies], axis=(0, 2))
    claim = "Share that are oriented, and that in the L1 basis"
    yield ordered(claim, [oriented, theirs[0]], "rising", basis="own")
    claim = "Share of blobs in the L1 basis, where Rehn finds only oriented fields"
    yield near(claim, theirs[1], 0, 0, basis="published").known_miss(
        "Our photographs are not his, and he gives no test for a blob; ours also takes in small "
        "spots with no surround."
    )


def _memory_checks(studies: list[Study]) -> Iterator[Check]:
    found = [[_correlation(s.model.transform(s.test) != 0), _correlation(s.test)] for s in studies]
    gates, pixels = np.mean(found, axis=0)
    claim = "Root mean square correlation between gates, over that between pixels"
    yield within(claim, gates / pixels, high=0.5, basis="own")
    stores = [storage(s) for s in studies]
    names = ["pixels in three greys", "strongest pixels", "gates"]
    recalled, bits = np.mean([[store[name] for name in names] for store in stores], axis=0).T
    claim = f"Patterns that a Hopfield memory recalls exactly: {', '.join(names)}"
    yield ordered(claim, recalled.tolist(), "rising", basis="own")
    claim = "Bits a synapse that it gains: pixels in three greys, and gates"
    yield ordered(claim, bits[::2].tolist(), "rising", basis="own").known_miss(
        "A cue of pixels has about ten times as many active cells to put right, and a recall "
        "gains bits even if it is not exact."
    )


def _checks(quick: bool) -> Iterator[Check]:
    studies = _studies(quick)
    yield from _exact_checks()
    yield _learning_check(quick)
    yield from _coding_checks(studies)
    yield from _baseline_checks(studies, quick)
    yield from _shape_checks(studies, quick)
    yield from _memory_checks(studies)


def _draw_fields(ax: Axes, basis: Floats, title: str) -> None:
    tiles = (basis / np.abs(basis).max(axis=1, keepdims=True)).reshape(12, 16, 8, 8)
    framed = np.pad(tiles, [(0, 0), (0, 0), (0, 1), (0, 1)], constant_values=np.nan)
    ax.imshow(np.hstack(list(np.hstack(list(framed)))), cmap="gray", interpolation="nearest")
    ax.set_title(title)
    ax.set_axis_off()


def _draw(figure: Canvas) -> None:
    from matplotlib.figure import Figure

    if isinstance(figure, Figure):
        figure.set_size_inches(11, 6.5)
    (ours, error, shape), (theirs, memory, phase) = figure.subplots(2, 3)
    study, usages = study_of(0, False), np.arange(1, 11)
    best = study.best_graded_errors(study.graded_at(0.3), usages)
    points = np.transpose([study.graded_point(beta) for beta in _BETAS])
    error.plot(usages, study.errors(study.adapted, usages), "C0", label="first-order network")
    error.plot(*points, "C1o-", label="L1, pruned as by Rehn")
    error.plot(usages, best, "C1--", label="L1, pruned at best")
    error.set(title="Held-out patches", xlabel="mean usage", ylabel="relative squared error")

    for ax, basis, fits, name, colour in [
        (ours, study.model.components_, study.shapes[0], "Assemblies", "C0"),
        (theirs, study.graded, study.shapes[1], "L1", "C1"),
    ]:
        _draw_fields(ax, basis, f"{name}: learned fields")
        good, (oriented, blobs) = fits.explained > GOOD_FIT, kinds(fits)
        label = f"{name}: {blobs.sum()} blobs"
        shape.scatter(fits.nu[good], fits.nv[good], s=9, color=colour, alpha=0.6, label=label)
        phase.hist(fits.phase[oriented], 6, (0, 90), histtype="step", color=colour, label=name)
    shape.set(title="Gabor fits", xlabel="nu (periods across)", ylabel="nv (periods along)")
    phase.set(title="Oriented fields", xlabel="phase (degrees)", ylabel="fields")

    for (name, point), style in zip(
        storage(study).items(), ["ks", "k^", "C1o", "C0o"], strict=True
    ):
        memory.plot(*point, style, label=name)
    memory.set(title="Hopfield memory", xlabel="patterns recalled exactly", ylabel="bits a synapse")
    memory.set(xlim=0, ylim=0)
    for ax in (error, shape, memory, phase):
        ax.legend(fontsize="small")


ENTRY = Entry(
    summary="Learns from photographs a code in which a few binary units stand for each patch",
    source="Rehn 2005",
    notes="""
        `SparseAssemblies` is a scikit-learn transformer. Each open gate costs `theta`, and the gate that
        lowers the energy most is flipped, until no flip lowers it. `inference` is `"exact"`,
        `"first-order"` (the source's network, with `a = c - L`) or `"refitted"` (its gates, with
        least-squares coefficients). It has no spiking form, as its weights depend on the stimulus.
        *Usage* is the number of open gates, and *error* is the squared error divided by the signal's sum
        of squares.

        The first-order network learns from 20,000 patches of 8 x 8 pixels of
        [photographs](learners.md#data), in 15 passes at `theta=0.3`, and is measured on held-out strips
        of them. Numbers are means over three seeds; the figure shows one. Usage depends on the pixels'
        variance, which the source does not give; ours is 0.1.

        The baseline learns its own basis under an L1 penalty, with scikit-learn (beta 0.7, three passes).
        As in the source, its sparseness is set by beta, and it then keeps as many of its largest
        coefficients as give the least gated energy at `theta=0.056`. The source does not say at which
        sparseness the bases learn. For the comparison, both take four more passes of the delta rule: the
        network at `theta=0.02`, with `warm_start`, and L1 at each beta that it is measured at. The
        source's lead over L1 at every usage is [not reproduced](claims.md), as the two tie near a
        usage of 7.

        Of the fields that a Gabor function explains to 80%, we call one oriented if `nv > 0.5`, and a
        blob if it is mostly even and less than twice as long as wide, with `nu` and `nv` below 0.3.
        These are the envelope's width and length in periods. The source's comparison of the fields with
        those of monkey V1 is not measured, as it needs recordings that we do not have.

        The Hopfield memory stores patches with a usage of 4 to 12, and the codes of L1 and of the
        strongest pixels have as many cells on. A cue has a quarter of its active cells moved, and each
        code is measured at the number of stored patterns that suits it best.
    """,
    example="""
        import numpy as np

        from neuromorph.networks.datasets import photographs, whitened_patches
        from neuromorph.networks.learning import SparseAssemblies

        train, test = whitened_patches(photographs(), train=10_000, test=200)
        model = SparseAssemblies(units=192, theta=0.3, inference="first-order", epochs=1).fit(train)
        codes = model.set_params(theta=0.056, inference="exact").transform(test)
        gates = codes != 0  # The binary code, for a memory.
        error = np.sum((test - model.inverse_transform(codes)) ** 2) / np.sum(test**2)
        assert gates.sum(axis=1).mean() < 8 and error < 0.15
    """,
    checks=_checks,
    draw=_draw,
    controls={
        "learning from shuffled pixels": partial(_learning_check, shuffled=True),
        "no explaining away": partial(_parsimony_check, lateral=False),
    },
    misprints=[
        "Equation 4.5 leaves the term in theta out of its middle form.",
        "Equation 4.9 uses one projector for both states; we take the difference of their energies.",
        "Equation 4.10 swaps the indices of equation 4.1; it is the gradient, so learning subtracts it.",
        "The text puts slim edge detectors at large nu and small nv; equation 4.18 gives the reverse.",
    ],
)

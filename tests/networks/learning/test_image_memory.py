"""Grey images in a spiking attractor."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image, ImageDraw, ImageFont
from sklearn.base import clone

import neuromorph as nm
from neuromorph.networks.datasets import digits
from neuromorph.networks.learning import ImageMemory, digit_memory

IMAGES = digits()[0][:12]


def write_letters(folder, side):
    folder.mkdir()
    for letter in "AKMSXZ":
        image = Image.new("RGB", (side, side), "white")
        font = ImageFont.load_default(0.9 * side)
        ImageDraw.Draw(image).text((0.15 * side, 0), letter, "navy", font)
        image.save(folder / f"{letter}.png")
    return folder


def test_a_third_of_each_side_is_hidden_and_gives_no_input():
    task = digit_memory(stored=3)
    hidden = {c.name: np.isnan(c.labels["cue"]) for c in task.conditions}
    assert len(hidden) == 12
    assert {mask.sum() for mask in hidden.values()} == {22}
    for side, edge in {"top": 0, "bottom": -1, "left": (..., 0), "right": (..., -1)}.items():
        assert hidden[f"image 1, {side} hidden"][edge].all()
    trial = nm.simulate(task, trials=1).trial()
    driven = trial.spike_counts("pixels").reshape(8, 8, -1).any(axis=2)
    assert_array_equal(driven, ~hidden[trial.condition.name])


def test_only_recurrence_restores_the_hidden_pixels():
    cues = np.where(np.arange(64) < 40, IMAGES, np.nan)
    memory = ImageMemory()
    errors = [
        np.abs(model.fit(IMAGES).transform(cues) - IMAGES)[:, 48:].mean()
        for model in (memory, clone(memory).set_params(recurrent_gain=0))
    ]
    assert errors[0] < 0.02
    assert errors[1] > 0.1


@settings(max_examples=5)
@given(st.integers(0, 10**6), st.integers(6, 12), st.integers(6, 12), st.floats(0.01, 1000))
def test_any_shape_and_range_comes_back(seed, height, width, scale):
    images = scale * (np.random.default_rng(seed).random((6, height * width)) - 0.3)
    cues = np.where(np.arange(height * width) % width < width // 3, np.nan, images)
    pictures = ImageMemory((height, width)).fit(images).transform(cues)
    assert_allclose(pictures, images, atol=0.05 * scale)


def test_patterns_takes_a_folder_or_a_table(cli, tmp_path):
    np.savetxt(tmp_path / "rows.csv", 16 * IMAGES, "%d", ",")
    for source in (write_letters(tmp_path / "letters", 24), tmp_path / "rows.csv"):
        status, data, _ = cli("run", "digit-memory", "--patterns", source, "--trials", 24)
        assert (status, data["measures"]["recalled"] >= 0.9) == (0, True)


def test_large_images_are_shrunk_with_a_warning(tmp_path):
    with pytest.warns(nm.PatternWarning, match="from 90 x 90 pixels to 20 x 20"):
        task = digit_memory(write_letters(tmp_path / "letters", 90), max_pixels=400)
    assert task.measure(nm.simulate(task))["recalled"].mean() >= 0.9


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"patterns": IMAGES[:1]}, "two or more"),
        ({"patterns": IMAGES[[0, 0]]}, "all the same"),
        ({"patterns": np.ones((4, 8, 8, 3))}, "average any colours"),
        ({"patterns": IMAGES * np.arange(12)[:, None]}, "image 0 .* is blank"),
        ({"hidden": 1}, "hidden is 1"),
        ({"stored": 5000}, "stored is 5,000, but must be at most 1,740"),
        ({"cue_noise": -1}, "cue_noise is -1"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(nm.ModelError, match=message):
        digit_memory(**options)


def test_a_wrong_shape():
    with pytest.raises(nm.ModelError, match=r"\(7, 9\).*64 pixels"):
        ImageMemory((7, 9)).fit(IMAGES)


def test_a_memory_that_cannot_fit_is_refused(monkeypatch):
    monkeypatch.setenv("NEUROMORPH_MEMORY_GB", "0.01")
    with pytest.raises(nm.ModelError, match=r"weights of \d+ cells.*Store fewer images"):
        digit_memory()

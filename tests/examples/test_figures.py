import runpy

import matplotlib.pyplot as plt
import pytest

from tests.examples.shared import FOLDER


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.py")), ids=lambda path: path.stem)
def test_an_example_draws_and_is_in_the_manual(path, monkeypatch):
    shown = []
    plt.switch_backend("agg")
    monkeypatch.setattr(plt, "show", lambda: shown.append(plt.gcf()))
    runpy.run_path(str(path), run_name="__main__")
    (figure,) = shown
    plt.close(figure)
    assert figure.axes
    assert all(ax.has_data() for ax in figure.axes)
    assert path.name in (FOLDER.parent / "docs/simulate/examples.md").read_text()

import pytest


@pytest.fixture
def b2(monkeypatch):
    """Brian2 itself, with the target that needs no compiler."""
    import brian2

    monkeypatch.setitem(brian2.prefs, "codegen.target", "numpy")
    return brian2

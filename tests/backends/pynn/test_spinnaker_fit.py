"""The chip `spinnaker`, with stand-ins for sPyNNaker."""

import pytest

import neuromorph as nm
from neuromorph.backends.chips.spinnaker import virtual


def network(neuron=None, dt=1):
    net = nm.Network(dt=dt)
    net.population("cells", 300, neuron or nm.LIF())
    return net


@pytest.fixture
def vendor(tmp_path, monkeypatch):
    """Installs a package `spynnaker` whose module `pyNN` is the given code."""

    def install(code):
        (tmp_path / "spynnaker").mkdir()
        (tmp_path / "spynnaker/__init__.py").touch()
        (tmp_path / "spynnaker/pyNN.py").write_text(code)
        monkeypatch.syspath_prepend(tmp_path)

    return install


def test_without_spynnaker_the_report_says_how_to_get_it(monkeypatch):
    monkeypatch.setattr(virtual, "find_spec", lambda name: None)
    report = nm.fit(network(), "spinnaker", 5)
    assert (report.fits, report.used["cores (estimate)"]) == (True, 2)
    assert "did not check it" in report.remarks[0]
    assert "pip install sPyNNaker" in report.remarks[0]


def test_its_obstacles_are_the_exports_and_its_own():
    net = network(nm.LIF(reset="subtract"), dt=0.0625)
    few, synapse = net["cells"][:2], nm.Current(5)
    net.project(few, few, synapse, 1, short_term=nm.ShortTerm(0.5, 100), delay=18)
    for w_max in (2, 3):
        net.project(few, few, synapse, 1, plasticity=nm.STDP(w_min=0, w_max=w_max))
    expected = ["subtractive", "microseconds", "one STDP rule", "no short-term", "takes 287"]
    found = nm.fit(net, "spinnaker", 1).obstacles
    assert all(words in each.problem for words, each in zip(expected, found, strict=True))
    (obstacle,) = nm.fit(network(nm.LIF(current=nm.WhiteNoise(0, 1))), "spinnaker", 1).obstacles
    assert "WhiteNoise" in obstacle.problem


def test_the_vendor_gets_a_virtual_board_and_its_refusal_is_an_obstacle(vendor):
    vendor(
        "import pathlib\n"
        "def setup(**options):\n"
        "    assert pathlib.Path.home().samefile('.')\n"
        "    raise ValueError(open('.spynnaker.cfg').read())\n"
    )
    (obstacle,) = nm.fit(network(), "spinnaker", 5).obstacles
    assert "ValueError: [Machine] virtual_board = True" in obstacle.problem


@pytest.mark.parametrize(
    ("code", "patience", "words"),
    [
        ("import time; time.sleep(60)", 0.2, "not finished after 0.2 s"),
        ("import a_missing_package", 60, "a_missing_package"),
        # Only the event that a socket would raise.
        ("import sys; sys.audit('socket.connect', None, None)", 60, "tried to use the network"),
    ],
)
def test_a_failure_of_the_tool_is_no_verdict(vendor, monkeypatch, code, patience, words):
    vendor(code)
    monkeypatch.setattr(virtual, "PATIENCE", patience)
    (remark,) = nm.fit(network(), "spinnaker", 5).remarks
    assert "did not check it" in remark
    assert words in remark

"""The named networks bear out their claims, and take the user's data."""

import textwrap
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import neuromorph as nm
from neuromorph.catalogue import near, ordered, within
from neuromorph.exchange.reading.patterns import read_patterns
from neuromorph.networks import memory
from neuromorph.networks.memory import completion
from neuromorph.support import registry

PATTERNS = np.array([[1, 0, 0, 1], [0, 1, 1, 0]])


def recalled(task):
    return task.measure(nm.simulate(task, trials=40))["recalled"].mean()


@pytest.mark.slow
@pytest.mark.parametrize("name", registry.names("network"))
def test_reproduce(cli, name):
    status, data, _ = cli("reproduce", name, "--quick")
    assert [check for check in data["checks"] if not check["passed"]] == []
    assert data["checks"][0].keys() >= {"network", "claim", "expected", "measured", "passed"}
    assert status == 0


@pytest.mark.parametrize("name", registry.names("network"))
def test_the_gallery_has_each_entry_and_its_example_runs(name):
    example = textwrap.dedent(registry.load("network", name).example).strip()
    exec(example, {})
    assert example in (Path(__file__).parent.parent / "docs/library.md").read_text()


def test_the_first_circuits_do_their_jobs(cli):
    assert cli("reproduce", "completion", "decision", "--quick")[0] == 0


@pytest.mark.slow
@pytest.mark.parametrize(
    "build",
    [
        lambda: memory.hypercolumns(cue_sizes=[[3]]),
        lambda: memory.recall_speed(cells=400, cue_correlation=0.5, cue_count=1),
        lambda: replace(memory.recall_chain(cells=400, layers=2), trials=1),
        lambda: memory.online_memory(np.eye(4, dtype=bool).repeat(10, axis=1)[:2]),
        lambda: memory.depressing_sequence(cells=60, stored=3, duration=800),
    ],
    ids=["hypercolumns", "recall-speed", "chain", "online-memory", "depressing-sequence"],
)
def test_every_simulator_gives_a_memory_the_same_spikes(build):
    report = nm.validate(build(), backends=["lava", "brian2", "native"])
    assert report.passed, report
    assert {report.backends[name].verdict for name in ("brian2", "native")} == {"identical"}


def test_checks_can_fail():
    assert not within("", [1, np.nan], 0, 2, basis="own").passed
    assert not within("", [], 0, 2, basis="own").passed
    assert not within("", 3, high=2, basis="own").passed
    assert not near("", [1, 2.2], [1, 2], 0.05, basis="own").passed
    assert not ordered("", [3, 2, 2], "falling", basis="own").passed


def test_the_projection_rule_stores_patterns_too_alike_for_the_covariance_rule():
    rng = np.random.default_rng(0)
    alike = (rng.random(256) < 0.2) ^ (rng.random((8, 256)) < 0.1)
    assert recalled(completion(alike)) >= 0.95
    with pytest.warns(nm.PatternWarning):
        assert recalled(completion(alike, rule="covariance")) < 0.5
    assert recalled(completion(stored=30, rule="covariance")) >= 0.95


def test_a_cue_holds_half_the_pattern_and_four_wrong_cells():
    for condition in completion().conditions:
        cue, pattern = condition.labels["cue"], condition.labels["pattern"]
        assert (pattern.sum(), cue[pattern].sum(), cue[~pattern].sum()) == (40, 20, 4)


def test_pattern_files(tmp_path):
    np.save(tmp_path / "images.npy", PATTERNS.reshape(2, 2, 2).astype(bool))
    np.savetxt(tmp_path / "floats.csv", PATTERNS, delimiter=",")
    (tmp_path / "signs.csv").write_text("\ufeff1, -1, -1, 1\r\n\r\n-1,1,1,-1\r\n", encoding="utf-8")
    for file in tmp_path.iterdir():
        assert_array_equal(read_patterns(file), PATTERNS)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("p.csv", b"", "is empty"),
        ("p.csv", b"1,0,1\n1,0\n", "line 2 has 2 values, but line 1 has 3"),
        ("p.csv", b"1,0\n0,x\n", "line 2.*'x'"),
        ("p.csv", b"1,0\n0,0.5\n", "0.5 at index 1, 1"),
        ("p.csv", b"1,0\n0,nan\n", "nan"),
        ("p.csv", b"1,0\n0,0\n", "pattern 1"),
        ("p.npy", b"not an array", "Cannot read"),
    ],
)
def test_bad_pattern_files(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(nm.ModelError, match=message):
        read_patterns(tmp_path / name)

"""The named networks bear out their claims, and their examples run."""

import re
import textwrap
from pathlib import Path

import pytest

from neuromorph.support import registry

CLAIMS = (Path(__file__).parents[2] / "docs/gallery/claims.md").read_text()


def recorded_systems(name):
    """Returns whether the table of claims has each of an entry's systems as reproduced."""
    met = {}
    for system, rest in re.findall(rf"(?m)^\| {name} \| Main result \((.+?)\)\. (.*)", CLAIMS):
        met[system] = met.get(system, True) and "(not reproduced)" not in rest
    return met


@pytest.mark.slow
@pytest.mark.parametrize("name", registry.names("network"))
def test_each_check_keeps_its_status_and_broken_models_fail(cli, name):
    status, data, _ = cli("reproduce", name, "--quick", "--controls")
    checks = data["checks"]
    assert [c for c in checks if c["status"] not in ("passed", "not reproduced")] == []
    assert checks[0].keys() >= {"network", "claim", "expected", "measured", "passed"}
    assert status == 0
    systems = {c["system"] for c in checks} - {""}
    met = {s: all(c["passed"] for c in checks if c["system"] == s) for s in systems}
    assert met == recorded_systems(name)


@pytest.mark.parametrize("name", registry.names("network"))
def test_each_entry_has_a_main_check_and_a_control(name):
    controls = registry.load("network", name).controls
    assert controls
    assert f"| {name} | Main result" in CLAIMS
    assert [each for each in controls if f"| {name} | Control, {each}: " not in CLAIMS] == []


def test_the_table_of_claims_has_every_system_and_no_failure():
    assert "Of the 76 systems" in CLAIMS
    assert set(re.findall(r"\*\*\((.+?)\)\*\*", CLAIMS)) <= {"not reproduced"}


@pytest.mark.parametrize("name", registry.names("network"))
def test_the_gallery_has_each_entry_and_its_example_runs(name):
    example = textwrap.dedent(registry.load("network", name).example).strip()
    exec(example, {})
    assert example in (Path(__file__).parents[2] / "docs/gallery/library.md").read_text()


def test_the_first_circuits_do_their_jobs(cli):
    assert cli("reproduce", "completion", "decision", "--quick")[0] == 0

"""The named networks bear out their claims, and their examples run."""

import textwrap
from pathlib import Path

import pytest

from neuromorph.support import registry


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
    assert example in (Path(__file__).parents[2] / "docs/gallery/library.md").read_text()


def test_the_first_circuits_do_their_jobs(cli):
    assert cli("reproduce", "completion", "decision", "--quick")[0] == 0

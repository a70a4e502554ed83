"""The package as plain pip installs it, away from the checkout.

NEUROMORPH_TEST_PYTHONS may list further interpreters; they take the wheel and the git URL in turn.
"""

import json
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

pytestmark = pytest.mark.installing

ROOT = Path(__file__).parent.parent
PYTHONS = os.environ.get("NEUROMORPH_TEST_PYTHONS", sys.executable).split()


def run(*command, **options):
    done = subprocess.run(
        command, capture_output=True, text=True, timeout=900, check=False, **options
    )
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]
    return done


@pytest.mark.parametrize(("number", "python"), list(enumerate(PYTHONS)))
def test_the_demo_runs_and_doctor_s_command_adds_lava(tmp_path, monkeypatch, number, python):
    monkeypatch.chdir(tmp_path)
    run(python, "-m", "venv", "environment")
    pip, neuromorph = (tmp_path / "environment/bin" / name for name in ("pip", "neuromorph"))
    source = f"git+{ROOT.as_uri()}"
    if number % 2 == 0:
        shutil.copytree(ROOT, "copy", ignore=shutil.ignore_patterns(".*", "*.egg-info", "build"))
        run(pip, "wheel", "--no-deps", "./copy")
        (source,) = tmp_path.glob("*.whl")
        top = {name.split("/")[0] for name in zipfile.ZipFile(source).namelist()}
        assert {name for name in top if not name.endswith(".dist-info")} == {"neuromorph"}
    run(pip, "install", source)

    demo = run(neuromorph, "demo", "--json")
    assert "Compiling kernels" in demo.stderr
    lava = json.loads(run(neuromorph, "doctor", "--json").stdout)["backends"]["lava"]
    for task in json.loads(demo.stdout)["tasks"].values():
        verdicts = {name: backend["verdict"] for name, backend in task["backends"].items()}
        assert [verdicts[name] for name in ("brian2", "native", "nir")] == ["identical"] * 3
        assert verdicts["lava"] == ("identical" if lava["status"] == "works" else "unavailable")
    if lava["status"] != "works":
        run("sh", "-c", lava["problem"].partition("Add it with: ")[2])
    options = ["--backends", "lava,native", "--trials", "1", "--json"]
    assert json.loads(run(neuromorph, "validate", "completion", *options).stdout)["passed"]

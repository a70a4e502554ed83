"""Every entry of the library is laid out alike, and shows just the names that are public."""

import ast
import re
from importlib import import_module, metadata
from pathlib import Path
from textwrap import dedent

import pytest

ROOT = Path(__file__).parents[2]
PACKAGE = "neuromorph.networks"
AREAS = sorted(stub.parent.name for stub in ROOT.glob("networks/*/__init__.pyi"))
TARGETS = {point.name: point.value for point in metadata.entry_points(group=PACKAGE)}


def entry_module(name):
    return import_module(TARGETS[name].partition(":")[0])


def imported(code):
    """Yields (module, name) for each import; the name is None if it is the module itself."""
    for node in ast.walk(ast.parse(code)):
        if isinstance(node, ast.ImportFrom):
            yield from (("." * node.level + (node.module or ""), a.name) for a in node.names)
        elif isinstance(node, ast.Import):
            yield from ((alias.name, None) for alias in node.names)


def is_public(module, name):
    area = module.removeprefix(f"{PACKAGE}.")
    return area in (*AREAS, "datasets") and name in import_module(module).__all__


def shown(entry):
    """Returns the names that an example uses, and the words that the notes set as code."""
    used = {n.id for n in ast.walk(ast.parse(dedent(entry.example))) if isinstance(n, ast.Name)}
    return used | set(re.findall(r"\w+", " ".join(re.findall(r"`([^`]+)`", entry.notes))))


def used_by(module):
    """Returns the modules that an entry takes names from, itself or through the shared helpers."""
    homes = {getattr(each, "__module__", None) for each in vars(module).values()}
    helpers = [home for home in homes - {module.__name__} if ".entries._" in str(home)]
    return homes.union(*(used_by(import_module(helper)) for helper in helpers))


def test_each_entry_has_the_file_of_its_name_and_they_are_listed_in_order():
    files = [file.stem for file in ROOT.glob("networks/entries/[!_]*.py")]
    assert {f.replace("_", "-"): f"{PACKAGE}.entries.{f}:ENTRY" for f in files} == TARGETS
    text = (ROOT / "pyproject.toml").read_text()
    listed = re.findall(rf'(?m)^([\w-]+) = "{PACKAGE}\.entries\.', text)
    assert listed == sorted(TARGETS)


@pytest.mark.parametrize("name", sorted(TARGETS))
def test_a_task_is_public_under_the_name_of_its_entry(name):
    if task := entry_module(name).ENTRY.task:
        assert task.__name__ == name.replace("-", "_")
        assert is_public(task.__module__.rpartition(".")[0], task.__name__)


@pytest.mark.parametrize("name", sorted(TARGETS))
def test_an_example_imports_only_public_names(name):
    found = imported(dedent(entry_module(name).ENTRY.example))
    ours = [pair for pair in found if ".".join(filter(None, pair)).startswith(PACKAGE)]
    assert [pair for pair in ours if not is_public(*pair)] == []


@pytest.mark.parametrize("area", AREAS)
def test_each_public_name_is_shown_by_an_entry_that_uses_its_module(area):
    package, missing = import_module(f"{PACKAGE}.{area}"), []
    entries = [(shown(module.ENTRY), used_by(module)) for module in map(entry_module, TARGETS)]
    for name in package.__all__:
        home = getattr(package, name).__module__
        if not any(name in names and home in modules for names, modules in entries):
            missing.append(name)
    assert missing == []


@pytest.mark.parametrize("area", AREAS)
def test_models_hold_no_checks_or_drawing_and_hide_no_public_name(area):
    for file in ROOT.glob(f"networks/{area}/*.py"):
        assert file.stem not in import_module(f"{PACKAGE}.{area}").__all__
        paths = " ".join(f"{module}.{name}" for module, name in imported(file.read_text()))
        assert not re.findall(r"\b(?:catalogue|entries|matplotlib|plots)\b", paths), file.name


def test_no_module_imports_the_private_names_of_another():
    for file in ROOT.glob("networks/**/*.py"):
        names = [name for _, name in imported(file.read_text()) if name]
        assert [name for name in names if name.startswith("_")] == [], file.name

"""The layout holds, and the examples in the docs run."""

import ast
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
FOLDERS = {"neuromorph": "", "backends": "neuromorph.", "networks": "neuromorph."}
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
GALLERY = ROOT / "docs/gallery/library.md"  # Its examples run entry by entry, in test_networks.py.


def imports(folder):
    for file in (ROOT / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.ImportFrom):
                yield "." * node.level + (node.module or "")
            elif isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)


@pytest.mark.parametrize("folder", FOLDERS)
def test_nothing_imports_a_backend_or_network_by_name(folder):
    assert not [m for m in imports(folder) if re.match(r"neuromorph\.(backends|networks)", m)]


def test_every_package_is_installed():
    listed = (ROOT / "pyproject.toml").read_text()
    for folder, prefix in FOLDERS.items():
        for init in (ROOT / folder).rglob("__init__.py"):
            assert f'"{prefix}{".".join(init.parent.relative_to(ROOT).parts)}",' in listed


def relative(path):
    return path.relative_to(ROOT).as_posix()


def with_needs(page):
    return pytest.param(page, marks=[pytest.mark.nest] * (page.name == "nest.md"))


@pytest.mark.parametrize("page", [with_needs(page) for page in PAGES], ids=relative)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    text, scope = page.read_text(), {}
    examples = re.findall(r"^```python\n(.*?)^```", text, re.DOTALL | re.MULTILINE)
    # None is indented or marked in another way, but for lines that need a vendor's software.
    vendors = text.count("```py\n") if page.parent.name == "hardware" else 0
    assert len(examples) + vendors == text.count("```py")
    for code in examples if page != GALLERY else []:
        exec(compile(code, relative(page), "exec"), scope)


@pytest.mark.parametrize("page", [*PAGES, *sorted(ROOT.glob("notebooks/*.ipynb"))], ids=relative)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\(([\w./-]+)[)#]", page.read_text())
    assert [link for link in links if not (page.parent / link).exists()] == []

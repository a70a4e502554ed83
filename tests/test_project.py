"""The layout holds, and the examples in the docs run."""

import ast
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
FOLDERS = {"neuromorph": "", "backends": "neuromorph.", "networks": "neuromorph."}
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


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


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run_and_links_lead_somewhere(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    text, scope = page.read_text(), {}
    examples = re.findall(r"^```python\n(.*?)^```", text, re.DOTALL | re.MULTILINE)
    for code in examples if page.name != "library.md" else []:  # Those run entry by entry.
        exec(compile(code, page.name, "exec"), scope)
    for link in re.findall(r"\]\(([\w./-]+)[)#]", text):
        assert (page.parent / link).exists()

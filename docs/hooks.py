"""What MkDocs needs beyond mkdocs.yml: the installed layout of the code, and the notebooks."""

import logging
import re
import shutil
import tempfile
from importlib import import_module
from pathlib import Path
from pkgutil import resolve_name
from types import ModuleType

from mkdocs.plugins import event_priority
from mkdocs.structure.files import File

ROOT = Path(__file__).parent.parent
_copy = tempfile.TemporaryDirectory()
_log = logging.getLogger("mkdocs.hooks")


@event_priority(100)  # Before mkdocstrings reads its settings.
def on_config(config):
    """Give mkdocstrings a copy of the code that it can follow without running it.

    In the copy, `backends` and `networks` lie inside the package, as they do once installed, and a
    package with lazy imports has the plain imports of its stub.
    """
    package = Path(_copy.name, "neuromorph")
    shutil.rmtree(package, ignore_errors=True)
    caches = shutil.ignore_patterns("__pycache__")
    shutil.copytree(ROOT / "neuromorph", package, ignore=caches)
    for folder in ("backends", "networks"):
        shutil.copytree(ROOT / folder, package / folder, ignore=caches)
    for stub in list(package.rglob("__init__.pyi")):
        module = import_module(".".join(stub.parent.relative_to(_copy.name).parts))
        source = f"{module.__doc__!r}\n{stub.read_text('utf-8')}\n__all__ = {module.__all__!r}\n"
        stub.with_suffix(".py").write_text(source, "utf-8")
        stub.unlink()
    config.plugins["mkdocstrings"].config.handlers["python"]["paths"] = [_copy.name]


def on_files(files, config):
    """Put the notebooks on the site, to be downloaded."""
    for path in sorted(ROOT.glob("notebooks/*.ipynb")):
        files.append(File.generated(config, f"notebooks/{path.name}", abs_src_path=str(path)))


def on_page_markdown(markdown, **_):
    """Point links to the notebooks at their copies."""
    return markdown.replace("](../../notebooks/", "](../notebooks/")


def on_page_content(html, page, **_):
    """Warn of a public name that mkdocstrings left out."""
    for path in re.findall(r"^::: (\S+)", page.markdown, re.MULTILINE):
        found = resolve_name(path)
        members = getattr(found, "__all__", []) if isinstance(found, ModuleType) else []
        for name in (path, *(f"{path}.{member}" for member in members)):
            if f'id="{name}"' not in html:
                _log.warning("%s does not show %s.", page.file.src_uri, name)

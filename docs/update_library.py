"""Write named networks into the gallery and the table of claims.

    python docs/update_library.py [--text] [NAME ...]

It draws each one's figure and runs its full checks. With --text it does neither, and refreshes only
the summaries, notes, examples and misprints. Other networks' text is left as it is.
"""

import os
import re
from argparse import ArgumentParser
from pathlib import Path
from textwrap import dedent

from matplotlib.figure import Figure
from PIL import Image

from neuromorph.catalogue import Entry
from neuromorph.support import registry
from neuromorph.support.formatting import show

DOCS = Path(__file__).parent
FOLDER = DOCS / "gallery"
GALLERY = """# Library

A spiking network is a function that returns a [task](../validation.md#tasks), so `run` and `validate`
take its name, and `--set` reaches its arguments. [Learners](learners.md) take arrays.
[Claims](claims.md) has the measured results.
"""
CLAIMS = """# Claims

`neuromorph reproduce NAME` measures these, with spiking networks on `native`. An expected value is
*published* in the source, *derived* from its equations, or our *own* requirement. A row marked
*misprint* says what we corrected in the source.

| Network | Claim | Expected | Basis | Measured |
|---|---|---|---|---|
"""


def index() -> str:
    """Return links to all entries, those with a spiking form first."""
    links: dict[bool, list[str]] = {True: [], False: []}
    for name in registry.names("network"):
        links[registry.load("network", name).task is not None].append(f"[{name}](#{name})")
    spiking, rates = (", ".join(each) for each in links.values())
    return f"**With a spiking form:** {spiking}.\n\n**Rates only:** {rates}.\n"


def link(match: re.Match[str]) -> str:
    """Turn a link to a page by its file name alone into one that leads there from the gallery."""
    pages = [page for page in DOCS.rglob(match[1]) if page.parent.name != "api"]
    if len(pages) != 1:
        raise SystemExit(f"An entry links to {match[1]}, and {len(pages)} pages have that name.")
    return f"]({Path(os.path.relpath(pages[0], FOLDER)).as_posix()}"


def draw(name: str, entry: Entry) -> None:
    """Draw an entry's figure."""
    figure, path = Figure(figsize=(11, 3), layout="constrained"), FOLDER / "figures" / f"{name}.png"
    entry.draw(figure)
    figure.savefig(path, dpi=85)
    Image.open(path).convert("RGB").quantize(128).save(path, optimize=True)


def section(name: str, entry: Entry) -> str:
    """Return an entry's part of the gallery."""
    notes = re.sub(r"\]\(([\w-]+\.md)", link, dedent(entry.notes).strip())
    return (
        f"## {name}\n\n{entry.summary} ({entry.source}).\n\n![{name}](figures/{name}.png)\n\n"
        f"{notes}\n\n```python\n{dedent(entry.example).strip()}\n```\n"
    )


def row(*cells: str) -> str:
    """Return a row of the table."""
    return f"| {' | '.join(cell.replace('|', '&#124;') for cell in cells)} |\n"


def measure(name: str, entry: Entry) -> list[str]:
    """Run an entry's checks, and return a row for each."""
    return [
        row(name, c.claim, c.expected, c.basis, show(c.measured) + " **(missed)**" * (not c.passed))
        for c in entry.checks(False)
    ]


def main() -> None:
    """Rewrite both pages."""
    parser = ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", metavar="NAME", help="default: all")
    parser.add_argument("--text", action="store_true", help="keep the figures and measured claims")
    arguments, names = parser.parse_args(), registry.names("network")
    if unknown := set(arguments.names) - set(names):
        parser.error(f"unknown networks: {', '.join(sorted(unknown))}")
    gallery, claims = (FOLDER / "library.md").read_text(), (FOLDER / "claims.md").read_text()
    sections, table = [GALLERY, index()], [CLAIMS]
    for name in names:
        rows = re.findall(rf"(?m)^\| {name} \|.*\n", claims)
        if name in (arguments.names or names):
            entry = registry.load("network", name)
            sections.append(section(name, entry))
            if arguments.text:
                rows = [kept for kept in rows if "| misprint |" not in kept]
            else:
                draw(name, entry)
                rows = measure(name, entry)
            rows += [row(name, misprint, "", "misprint", "") for misprint in entry.misprints]
        else:
            sections += re.findall(rf"(?ms)^## {name}\n.*?^```\n", gallery)
        table += rows
    (FOLDER / "library.md").write_text("\n".join(sections))
    (FOLDER / "claims.md").write_text("".join(table))


if __name__ == "__main__":
    main()

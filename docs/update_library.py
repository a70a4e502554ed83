"""Write named networks into the gallery and the table of claims: update_library.py [NAME ...].

It draws each one's figure and runs its full checks. Other networks' text is left as it is.
"""

import re
import sys
from pathlib import Path
from textwrap import dedent

from matplotlib.figure import Figure
from PIL import Image

from neuromorph.catalogue import Entry
from neuromorph.support import registry
from neuromorph.support.formatting import show

DOCS = Path(__file__).parent
GALLERY = """# Library

A spiking network is a function that returns a [task](validation.md#tasks), so `run` and `validate` take
its name, and `--set` reaches its arguments. [Learners](learners.md) take arrays. [Claims](claims.md) has
the measured results.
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


def section(name: str, entry: Entry) -> str:
    """Draw an entry's figure, and return its part of the gallery."""
    figure, path = Figure(figsize=(11, 3), layout="constrained"), DOCS / "figures" / f"{name}.png"
    entry.draw(figure)
    figure.savefig(path, dpi=85)
    Image.open(path).convert("RGB").quantize(128).save(path, optimize=True)
    return (
        f"## {name}\n\n{entry.summary} ({entry.source}).\n\n![{name}](figures/{name}.png)\n\n"
        f"{dedent(entry.notes).strip()}\n\n```python\n{dedent(entry.example).strip()}\n```\n"
    )


def rows(name: str, entry: Entry) -> str:
    """Run an entry's checks, and return its rows of the table."""
    cells = [
        (c.claim, c.expected, c.basis, show(c.measured) + " **(missed)**" * (not c.passed))
        for c in entry.checks(False)
    ]
    cells += [(misprint, "", "misprint", "") for misprint in entry.misprints]
    escaped = ([cell.replace("|", "&#124;") for cell in row] for row in cells)
    return "".join(f"| {name} | {' | '.join(row)} |\n" for row in escaped)


def main() -> None:
    """Rewrite both pages."""
    gallery, claims = (DOCS / "library.md").read_text(), (DOCS / "claims.md").read_text()
    sections, table = [GALLERY, index()], [CLAIMS]
    for name in registry.names("network"):
        if name in sys.argv[1:] or len(sys.argv) == 1:
            entry = registry.load("network", name)
            sections.append(section(name, entry))
            table.append(rows(name, entry))
        else:
            sections += re.findall(rf"(?ms)^## {name}\n.*?^```\n", gallery)
            table += re.findall(rf"(?m)^\| {name} \|.*\n", claims)
    (DOCS / "library.md").write_text("\n".join(sections))
    (DOCS / "claims.md").write_text("".join(table))


if __name__ == "__main__":
    main()

"""Write named networks into the gallery and the table of claims.

    python docs/update_library.py [--text | --keep-figures] [NAME ...]

It draws each one's figure and runs its full checks and its controls. With --text it refreshes only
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
from neuromorph.display.checks import cells
from neuromorph.support import registry

DOCS = Path(__file__).parent
FOLDER = DOCS / "gallery"
GALLERY = """# Library

A spiking network is a function that returns a [task](../validation.md#tasks), so `run` and `validate`
take its name, and `--set` reaches its arguments. [Learners](learners.md) take arrays.
[Claims](claims.md) has the measured results.
"""
CLAIMS = """# Claims

`neuromorph reproduce NAME --controls` measures these, with spiking networks on `native`. An expected
value is *published* if the source states that number or ordering and our model produces the measured
one. Otherwise it is *derived* from the source's equations, or it is our *own* requirement.

A result that we do not reach is marked **not reproduced**, with the likely reason. A *control* repeats a
main check on a model whose mechanism is broken, where the check must fail. A row marked *misprint* says
what we corrected in the source.

Which of a system's results is the main one is our reading of its source, and a system may reach that and
miss others. Most sources leave parameters open. Where we tuned those to a published figure, as in
`hypercolumns` and `recall-speed`, or chose a protocol with the figure in view, as in
`coupled-attractors`, the check is our *own*. It shows that the model can give the figure, and not that
it predicts it. Two of the systems, Wang's and that of Brunel and Wang, come from papers on
which Rolls builds.
"""
HEAD = """
## All checks

| Network | Claim | Expected | Basis | Measured |
|---|---|---|---|---|
"""
SOURCES = ("Rolls", "Xie", "Rehn", "MacLennan")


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
    """Run an entry's checks and controls, and return a row for each."""
    checks, rows = list(entry.checks(False)), []
    for check in [*checks, *entry.run_controls(checks, False)]:
        *said, measured = cells(check)
        status = "" if check.status == "passed" else f" **({check.status})** {check.reason}"
        rows.append(row(name, *said, measured + status.rstrip()))
        print(rows[-1], end="")
    return rows


def systems(rows: list[str]) -> str:
    """Say which systems of the five books and theses reproduce all their main results."""
    met: dict[str, bool] = {}
    links: dict[str, str] = {}
    for each in rows:
        found = re.match(r"\| ([\w-]+) \| Main result \((.+?)\)\. ", each)
        if found and found[2].partition(":")[0] in SOURCES:
            met[found[2]] = met.get(found[2], True) and "**(" not in each
            links[found[2]] = f"- [{found[2]}](library.md#{found[1]})\n"
    missed = "".join(links[system] for system in sorted(met) if not met[system])
    count = f"Of the {len(met)} systems of Rolls, Xie, Rehn and MacLennan, {sum(met.values())}"
    return f"\n{count} reproduce their main result." + f" These do not:\n\n{missed}" * bool(missed)


def main() -> None:
    """Rewrite both pages."""
    parser = ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", metavar="NAME", help="default: all")
    parser.add_argument("--text", action="store_true", help="keep the figures and measured claims")
    parser.add_argument("--keep-figures", action="store_true", help="do not draw")
    arguments, names = parser.parse_args(), registry.names("network")
    if unknown := set(arguments.names) - set(names):
        parser.error(f"unknown networks: {', '.join(sorted(unknown))}")
    for name in arguments.names or names:
        entry = registry.load("network", name)
        if not (arguments.text or arguments.keep_figures):
            draw(name, entry)
        rewrite(name, entry, None if arguments.text else measure(name, entry))


def rewrite(changed: str, entry: Entry, measured: list[str] | None) -> None:
    """Replace one entry's text on both pages, and its rows of checks if they were measured."""
    sections, table = [GALLERY, index()], []
    gallery, claims = (FOLDER / "library.md").read_text(), (FOLDER / "claims.md").read_text()
    for name in registry.names("network"):
        rows = re.findall(rf"(?m)^\| {name} \|.*\n", claims)
        if name == changed:
            sections.append(section(name, entry))
            rows = measured or [kept for kept in rows if "| misprint |" not in kept]
            rows += [row(name, misprint, "", "misprint", "") for misprint in entry.misprints]
        else:
            sections += re.findall(rf"(?ms)^## {name}\n.*?^```\n", gallery)
        table += rows
    (FOLDER / "library.md").write_text("\n".join(sections))
    (FOLDER / "claims.md").write_text("".join([CLAIMS, systems(table), HEAD, *table]))


if __name__ == "__main__":
    main()

"""``neuromorph sweep``."""

from __future__ import annotations

import ast
import math
from argparse import Namespace
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from neuromorph.cli.outputs import Outputs, store_path
from neuromorph.cli.screen import Outcome, Screen
from neuromorph.cli.targets import (
    already_built,
    find_target,
    fixed_parameters,
    is_nir,
    load_task,
    parse_settings,
    with_duration,
)
from neuromorph.describe.network import Network
from neuromorph.errors import ModelError
from neuromorph.exchange.storage.saving import is_saved
from neuromorph.run.task import Task
from neuromorph.support.formatting import make_table, plain
from neuromorph.support.progress import bars
from neuromorph.support.writing import replacing
from neuromorph.sweeping import plot, write_csv
from neuromorph.sweeping.grid import require_parameters
from neuromorph.sweeping.running import sweep
from neuromorph.sweeping.table import split_columns, varying

if TYPE_CHECKING:
    from pandas import DataFrame

_MOST_LINES, _MOST_MEASURES, _MOST_PANELS = 40, 8, 12


def execute(arguments: Namespace, screen: Screen, outputs: Outputs) -> Outcome:
    """Sweep the target, and show the mean of each measure."""
    over, store = _parse_over(arguments.over), store_path(arguments)
    build = _builder(arguments, over) if over else load_task(arguments)
    with bars(f"Sweeping {arguments.target}") as progress:
        table = sweep(
            build,
            over,
            seeds=_parse_seeds(arguments.seeds),
            trials=arguments.trials,
            duration=arguments.duration,
            backend=arguments.backend,
            workers=arguments.workers,
            scheduler=arguments.scheduler,
            wait=arguments.wait,
            store=outputs.start / store if store else not arguments.no_store,
            progress=progress,
        )
    outputs.require_no_clash()
    if table["condition"].isna().all():
        raise ModelError(f"No set of parameters could be built. The first: {table['error'][0]}")
    outputs.write(arguments.out, partial(write_csv, table))
    if arguments.plot:
        _plot(table, arguments.plot, screen, outputs)
    counts = {"reused": table.attrs["reused"], "failed": int(table["error"].notna().sum())}
    screen.show(
        f"{arguments.target} on {arguments.backend}: {len(table):,} trials, "
        f"{counts['reused']:,} from the store, {counts['failed']:,} failed",
        "bold",
    )
    _summarise(table, screen)
    rows = (
        table.astype(object).where(table.notna(), None).to_dict("records") if arguments.json else []
    )
    return plain({"backend": arguments.backend, **counts, "rows": rows}), not counts["failed"]


def _builder(arguments: Namespace, over: dict[str, list[Any]]) -> Callable[..., Network | Task]:
    fixed = fixed_parameters(arguments)
    found = (
        None
        if is_nir(arguments.target) or is_saved(arguments.target)
        else find_target(arguments.target)
    )
    if not callable(found):
        raise already_built(arguments.target, over, "swept")
    if both := sorted(fixed.keys() & over.keys()):
        raise ModelError(f"{both[0]} is both set and swept. Leave out one of the two.")
    require_parameters(found, [*fixed, *over], arguments.target)
    return lambda **parameters: with_duration(found(**fixed, **parameters))


def _parse_over(flags: Sequence[str]) -> dict[str, list[Any]]:
    over = {}
    for flag in flags:
        key, _, text = flag.partition("=")
        key = key.strip().replace("-", "_")
        if not (key and text):
            raise ModelError(f"--over {flag!r} must have the form KEY=V1,V2.")
        if key in over:
            raise ModelError(f"--over names {key} twice. List all its values in one --over.")
        try:
            over[key] = list(ast.literal_eval(f"[{text}]"))
        except (ValueError, SyntaxError):  # Some are bare words.
            over[key] = [parse_settings([f"x={part.strip()}"])["x"] for part in text.split(",")]
    return over


def _parse_seeds(text: str) -> int | list[int]:
    try:
        return [int(part) for part in text.rstrip(",").split(",")] if "," in text else int(text)
    except ValueError:
        raise ModelError(f"--seeds {text!r} must be a count, or a list such as 3,7 or 3,") from None


def _summarise(table: DataFrame, screen: Screen) -> None:
    keys, measures = varying(table), split_columns(table)[1]
    shown = measures[:_MOST_MEASURES]
    groups = list(table.groupby(keys, sort=False, dropna=False)) if keys else [((), table)]
    lines = [
        plain([*values, len(rows), rows["error"].notna().sum(), *rows[shown].mean()])
        for values, rows in groups[:_MOST_LINES]
    ]
    screen.show(make_table([*keys, "trials", "failed", *shown], lines, keys=len(keys)))
    if len(groups) > _MOST_LINES or shown != measures:
        screen.show("These are the first means only. --out and --json give everything.")


def _plot(table: DataFrame, path: Path, screen: Screen, outputs: Outputs) -> None:
    measures = [name for name in split_columns(table)[1] if table[name].notna().any()]
    if not measures:
        screen.warn(f"{path} was not drawn, as no trial gave a measure.")
        return
    if len(measures) > _MOST_PANELS:
        screen.warn(f"{path} shows the first {_MOST_PANELS} of {len(measures)} measures.")
    outputs.write(path, partial(_draw, table, measures[:_MOST_PANELS]))


def _draw(table: DataFrame, measures: Sequence[str], path: Path) -> None:
    from matplotlib.figure import Figure

    columns = min(len(measures), 3)
    rows = math.ceil(len(measures) / columns)
    figure = Figure(figsize=(4 * columns, 3 * rows), layout="constrained")
    for panel, measure in enumerate(measures, 1):
        ax = plot(table, measure, ax=figure.add_subplot(rows, columns, panel))
        if panel > 1 and (legend := ax.get_legend()):
            legend.remove()
    with replacing(path) as draft:
        figure.savefig(draft, dpi=150)

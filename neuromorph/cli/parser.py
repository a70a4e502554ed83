"""The commands and their flags. Each command's work is the function `execute` of its module."""

from __future__ import annotations

from argparse import SUPPRESS, ArgumentParser
from contextlib import suppress
from os.path import expanduser
from pathlib import Path
from typing import Any, NoReturn

from neuromorph import __version__
from neuromorph.support.registry import DEFAULT_BACKEND
from neuromorph.support.writing import as_path

DEFAULT_DURATION = 1000.0
DEMO_NETWORKS = ("digit-memory", "completion", "decision")


class UsageError(SystemExit):
    """A mistake in the arguments, which the parser has shown."""

    def __init__(self, message: str) -> None:
        super().__init__(2)
        self.message = message


class _Parser(ArgumentParser):
    def error(self, message: str) -> NoReturn:
        with suppress(SystemExit):
            super().error(message)
        raise UsageError(message)


def make_parser() -> ArgumentParser:
    """Build the parser of the command line."""
    parser = _Parser(
        prog="neuromorph",
        description="Describe a spiking circuit once; get the same spikes on every simulator.",
        epilog="Start with: neuromorph demo. Exit status: 0 success, 1 a check failed, 2 bad input.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"neuromorph {__version__}")
    _add_output_flags(parser, default=False)
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    def command(name: str, summary: str, module: str | None = None) -> ArgumentParser:
        sub = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        sub.set_defaults(module=module or name)
        _add_output_flags(sub, default=SUPPRESS)
        return sub

    demo = command("demo", "validate two memories and a decision on every backend, and draw them")
    demo.add_argument(
        "--out",
        type=as_path,
        default=Path("neuromorph-demo"),
        metavar="FOLDER",
        help="where the files go (default: %(default)s)",
    )
    command("list", "list the named networks", "listing")
    command("doctor", "check that each backend works, and say how to mend it")

    run = command("run", "run a network or task on one backend")
    _add_target(run)
    _add_trial_flags(run)
    run.add_argument("--backend", metavar="B", help=f"default: {DEFAULT_BACKEND}; nir for FILE.nir")
    run.add_argument(
        "--record",
        action="append",
        default=[],
        metavar="NODE",
        help="for FILE.nir: also write this node's output to --out; may be repeated",
    )
    run.add_argument(
        "--out",
        type=as_path,
        metavar="PATH",
        help="spikes to .csv or .npz, or the whole result to .h5",
    )

    _add_sweep_flags(command("sweep", "run it over parameters and seeds, here or on a cluster"))

    validate = command("validate", "run it on several backends, and compare their spikes")
    _add_target(validate)
    _add_trial_flags(validate)
    validate.add_argument("--backends", metavar="A,B", help="default: all floating-point ones")
    validate.add_argument(
        "--half-step",
        action="store_true",
        help="run it at dt and dt/2 on one backend, and say whether its behaviour depends on the step",
    )
    _add_report_flag(validate)

    fit = command("fit", "report whether it fits a chip, and keeps its behaviour there")
    _add_target(fit)
    _add_trial_flags(fit, trials="as many as a verdict needs, up to 10,000")
    fit.add_argument(
        "--chip",
        required=True,
        metavar="C",
        help="loihi2, xylo, xylo-audio3, xylo-imu, spinnaker or spinnaker2",
    )
    _add_report_flag(fit)

    port = command("port", "rewrite it into what a chip can run, and tune it to behave as before")
    _add_target(port)
    add = port.add_argument
    add("--chip", required=True, metavar="C", help="as for fit")
    add("--out", type=as_path, metavar="FILE", help="the chip's own file, or one in .nir or .h5")
    add("--budget", type=float, default=720, metavar="S", help="seconds to spend (default: 720)")
    add("--duration", type=float, metavar="MS", help="a trial's length (default: as for run)")
    add("--seed", type=int, default=0, metavar="S", help="of the noise and the search (default: 0)")
    _add_report_flag(port)

    export = command("export", "write a network for another framework or a board, or save it")
    _add_target(export)
    export.add_argument(
        "--out",
        type=as_path,
        required=True,
        metavar="FILE",
        help="ends in .nir, .npz or .py (see --for), or in .h5",
    )
    export.add_argument(
        "--for",
        dest="consumer",
        metavar="NAME",
        help="who reads it: norse, snntorch, rockpool, rockpool-xylo or spinnaker2 (.nir); "
        "xylo, xylo-audio3 or xylo-imu (.npz); pynn or loihi2 (.py)",
    )
    export.add_argument(
        "--inputs", type=as_path, metavar="PATH", help="write trial inputs and our spikes to .npz"
    )
    _add_trial_flags(export)

    reproduce = command("reproduce", "measure the claims of named networks")
    reproduce.add_argument("names", nargs="*", metavar="NAME", help="default: all")
    reproduce.add_argument("--quick", action="store_true", help="use fewer trials")
    reproduce.add_argument(
        "--controls", action="store_true", help="also see that broken models fail the main checks"
    )
    _add_report_flag(reproduce)
    return parser


def _add_sweep_flags(parser: ArgumentParser) -> None:
    _add_target(parser)
    add = parser.add_argument
    add(
        "--over",
        action="append",
        default=[],
        metavar="KEY=V1,V2",
        help="the values of a parameter; if repeated, every combination is run",
    )
    add("--seeds", default="1", metavar="N|A,B", help="a count or a list of seeds (default: 1)")
    add("--trials", type=int, metavar="N", help="trials in each run (default: the task's own)")
    add("--duration", type=float, metavar="MS", help="a trial's length (default: as for run)")
    add("--backend", default=DEFAULT_BACKEND, metavar="B", help="default: %(default)s")
    add("--workers", type=int, metavar="N", help="trials to run at once (default: all cores)")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler instead")
    add(
        "--wait",
        type=float,
        default=60,
        metavar="S",
        help="seconds to wait for the scheduler's workers (default: 60)",
    )
    add("--out", type=as_path, metavar="FILE", help="write a row for each trial to .csv")
    add("--plot", type=as_path, metavar="FILE", help="draw the measures to .png, .pdf or .svg")
    kept = parser.add_mutually_exclusive_group()
    kept.add_argument(
        "--store",
        type=as_path,
        metavar="FILE",
        help="the file that keeps finished trials (default: beside --out, or in your cache folder)",
    )
    kept.add_argument("--no-store", action="store_true", help="neither keep trials nor reuse any")


def _add_output_flags(parser: ArgumentParser, default: Any) -> None:
    for flag, summary in (
        ("--json", "print one JSON object and no tables"),
        ("--traceback", "show where an error was raised"),
    ):
        parser.add_argument(flag, action="store_true", default=default, help=summary)


def _add_report_flag(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--report", type=as_path, metavar="FILE.html", help="also write a report with figures"
    )


def _add_target(parser: ArgumentParser) -> None:
    parser.add_argument(
        "target",
        type=expanduser,
        metavar="TARGET",
        help="a name from `neuromorph list`, FILE.nir, a saved FILE.h5, or FILE.py[:NAME] "
        "holding a Network, a Task, or a function that returns one",
    )
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="set a parameter of the target; may be repeated",
    )
    parser.add_argument(
        "--patterns", metavar="FILE", help="the patterns that a memory stores: a table, or images"
    )
    parser.add_argument(
        "--read",
        action="append",
        metavar="KEY=VALUE",
        help="how to read --patterns or --input, such as header=true; may be repeated",
    )
    nir = parser.add_argument_group("for FILE.nir")
    nir.add_argument(
        "--source",
        choices=["snntorch", "norse", "rockpool", "sinabs"],
        type=str.lower,
        help="run it as the framework that wrote it does",
    )
    nir.add_argument(
        "--input",
        type=expanduser,
        metavar="FILE",
        help="a row for each step and a column for each channel, in .npy, .npz, NIRData or a table; "
        "a test set has an axis of samples first",
    )
    nir.add_argument(
        "--labels",
        type=expanduser,
        metavar="FILE",
        help="the class of each sample (default: the input's 'labels')",
    )
    nir.add_argument(
        "--read-labels", action="append", metavar="KEY=VALUE", help="as --read, for --labels"
    )
    nir.add_argument(
        "--dt",
        type=float,
        metavar="MS",
        help="default: the file's value, or else a guess that a note reports",
    )
    nir.add_argument(
        "--reset",
        choices=["zero", "value", "subtract", "multiple", "sinabs"],
        help="default: the file's or the source's, or else zero (also called value)",
    )


def _add_trial_flags(parser: ArgumentParser, trials: str = "the task's own, or 1") -> None:
    parser.add_argument(
        "--duration",
        type=float,
        metavar="MS",
        help=f"the length of a trial in ms (default: the task's own, or {DEFAULT_DURATION:g})",
    )
    parser.add_argument("--trials", type=int, metavar="N", help=f"default: {trials}")
    parser.add_argument(
        "--seed", type=int, default=0, metavar="S", help="of the noise (default: 0)"
    )

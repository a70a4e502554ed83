"""The ``neuromorph`` command. Exit status: 0 success, 1 a check failed, 2 bad input."""

from __future__ import annotations

import json
import sys
import warnings
from collections.abc import Sequence
from contextlib import redirect_stdout
from importlib import import_module

from neuromorph.cli.parser import make_parser
from neuromorph.errors import BlowUpError, NeuromorphError, SimulationError

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    arguments = make_parser().parse_args(argv)
    try:
        # Imported only now, so that --help and mistakes in the arguments answer at once.
        from neuromorph.cli.screen import Screen

        if hasattr(arguments, "target"):
            import_module("neuromorph.cli.targets").protect_inputs(arguments)
        command = import_module(f"neuromorph.cli.{arguments.module}")
        screen = Screen(quiet=arguments.json)
        # With --json, not even a print() in the user's own file may reach standard output.
        with (
            redirect_stdout(sys.stderr if arguments.json else sys.stdout),
            warnings.catch_warnings(),
        ):
            warnings.showwarning = screen.warn
            data, passed = command.execute(arguments, screen)
        status = 0 if passed else FAILED
    except KeyboardInterrupt:
        data, status = {"error": "Interrupted."}, INTERRUPTED
    except Exception as error:
        if arguments.traceback or (message := _explain(error)) is None:
            raise
        crashed = isinstance(error, SimulationError) and not isinstance(error, BlowUpError)
        data, status = {"error": message}, FAILED if crashed else BAD_INPUT
    if "error" in data:
        print(f"error: {data['error']}", file=sys.stderr)
    if arguments.json:
        print(json.dumps(data, allow_nan=False))
    return status


def _explain(error: Exception) -> str | None:
    """Return the message for an error that the user can mend; None if it is a fault of ours."""
    from neuromorph.cli.targets import user_line

    place = user_line(error)
    if isinstance(error, NeuromorphError):
        return f"{place}: {error}" if place else str(error)
    if isinstance(error, MemoryError):
        return f"Out of memory ({error}). Use fewer cells, synapses or trials, or record less."
    return f"{place}: {type(error).__name__}: {error}" if place else None

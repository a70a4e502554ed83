"""The ``neuromorph`` command. Exit status: 0 success, 1 a check failed, 2 bad input."""

from __future__ import annotations

import json
import sys
import warnings
from argparse import Namespace
from collections.abc import Sequence
from contextlib import ExitStack, redirect_stderr, redirect_stdout
from importlib import import_module
from typing import Any

from neuromorph.cli.outputs import Outputs
from neuromorph.cli.parser import UsageError, make_parser
from neuromorph.cli.streams import Steady
from neuromorph.errors import BlowUpError, NeuromorphError, SimulationError

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    words = sys.argv[1:] if argv is None else argv
    out, errors = Steady(sys.stdout), Steady(sys.stderr)
    with ExitStack() as stack:
        stack.enter_context(redirect_stdout(out))
        stack.enter_context(redirect_stderr(errors))
        stack.callback(out.flush)
        try:
            arguments = make_parser().parse_args(words)
        except UsageError as mistake:
            if "--json" in words:
                print(json.dumps({"error": mistake.message}))
            raise
        # With --json, not even a print() in the user's own file may reach standard output.
        with redirect_stdout(errors if arguments.json else out):
            data, status, fault = _run(arguments)
        if arguments.json:
            print(json.dumps(data, allow_nan=False))
        out.flush()
        if out.failure:
            print(f"error: Cannot write to standard output: {out.failure}.", file=sys.stderr)
    if fault:
        raise fault
    return BAD_INPUT if out.failure else status


def _run(arguments: Namespace) -> tuple[dict[str, Any], int, BaseException | None]:
    """Return a command's data and status, and an error whose traceback is to be shown."""
    data, passed, outputs = dict[str, Any](), False, Outputs()
    try:
        # Imported only now, so that --help and mistakes in the arguments answer at once.
        from neuromorph.cli.screen import Screen

        screen = Screen(quiet=arguments.json)
        with outputs.attempt(), warnings.catch_warnings():
            warnings.showwarning = screen.warn
            with outputs.checked(arguments):
                command = import_module(f"neuromorph.cli.{arguments.module}")
                data, passed = command.execute(arguments, screen, outputs)
        if outputs.written:
            screen.show(f"Wrote {', '.join(map(str, outputs.written))}")
    except KeyboardInterrupt:
        print("error: Interrupted.", file=sys.stderr)
        return {"error": "Interrupted."}, INTERRUPTED, None
    if not outputs.failures:
        return data, 0 if passed else FAILED, None
    said = {error: _explain(error) for error in outputs.failures}
    fault = next((e for e, text in said.items() if arguments.traceback or text is None), None)
    messages = list(dict.fromkeys(text or f"{type(e).__name__}: {e}" for e, text in said.items()))
    for message in messages:
        print(f"error: {message}", file=sys.stderr)
    first = outputs.failures[0]
    crashed = isinstance(first, SimulationError) and not isinstance(first, BlowUpError)
    data |= {"error": "\n".join(messages), "written": list(map(str, outputs.written))}
    return data, FAILED if crashed else BAD_INPUT, None if isinstance(fault, SystemExit) else fault


def _explain(error: BaseException) -> str | None:
    """Return the message for an error that the user can mend; None if it is a fault of ours."""
    from neuromorph.cli.targets import user_line

    place = user_line(error)
    if isinstance(error, NeuromorphError):
        return f"{place}: {error}" if place else str(error)
    if isinstance(error, MemoryError):
        return f"Out of memory ({error}). Use fewer cells, synapses or trials, or record less."
    if isinstance(error, SystemExit):
        return (
            f"{place or 'The target'}: it called sys.exit({error.code!r}) before the command was "
            'done. Move that call, and any parsing of arguments, under `if __name__ == "__main__"`.'
        )
    return f"{place}: {type(error).__name__}: {error}" if place else None

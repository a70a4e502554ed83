"""What the exit status of a process means."""

import signal

SIGNALLED = 128  # As in shells, an exit status of 128 + n stands for the signal n.


def describe_exit(code: int | None) -> str:
    """Say how a process ended, given its exit status."""
    if code is None:
        return "stopped answering"
    if 0 <= code <= SIGNALLED:
        return f"exited with status {code}"
    number = -code if code < 0 else code - SIGNALLED
    hint = ", perhaps by the system for lack of memory" if number == signal.SIGKILL else ""
    return f"was killed by signal {number} ({signal.strsignal(number)}){hint}"

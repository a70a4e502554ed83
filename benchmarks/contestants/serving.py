"""What all contestants share: each builds one network in its own process, then runs it on demand."""

import json
import os
import resource
import sys
from collections.abc import Callable, Mapping
from typing import TypeAlias

Runner: TypeAlias = Callable[[], tuple[float, float]]
"""Runs once; gives the seconds that the simulation loop took, and the mean rate in Hz."""


def serve(
    builders: Mapping[str, Callable[[float], Runner]], memory_of: int = resource.RUSAGE_SELF
) -> None:
    """Build the network ``argv[1]`` for ``argv[2]`` ms; answer each line of input with a run."""
    replies = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # Simulators chatter.
    run = builders[sys.argv[1]](float(sys.argv[2]))
    print("built", file=replies, flush=True)
    for _ in sys.stdin:
        seconds, rate = run()
        megabytes = resource.getrusage(memory_of).ru_maxrss / 1024
        print(json.dumps([seconds, rate, megabytes]), file=replies, flush=True)

"""What each group is fed in each condition, on the grid of steps."""

from __future__ import annotations

from typing import Any

import numpy as np

from neuromorph.arrays import Array
from neuromorph.compile.program import Program
from neuromorph.compile.sampling import changes_of
from neuromorph.compile.timing import to_steps
from neuromorph.describe.signals import Redrawn, Schedule, Signal, WhiteNoise, signal
from neuromorph.describe.stimuli import Poisson, SpikeTimes


def inputs_of(program: Program, name: str) -> list[Signal | SpikeTimes]:
    """Return a group's current, rate or spikes: one for all conditions, or one for each."""
    network = program.network
    own = network.sources[name].stimulus if name in network.sources else None
    default: Any = own or network.populations[name].neuron.current
    given = [condition.stimuli.get(name, default) for condition in program.conditions]
    if all(each is given[0] for each in given):
        del given[1:]
    if not own:
        return [signal(each, "pA", name) for each in given]
    return [each.rate if isinstance(each, Poisson) else each for each in given]


def arrays(given: Signal | SpikeTimes, quantity: str, dt: float) -> dict[str, Array]:
    """Return an input as the script's arguments. A schedule starts in step 0 there."""
    if isinstance(given, Redrawn | WhiteNoise):  # Without spread; any other is refused.
        given = given.mean
    if isinstance(given, SpikeTimes):
        return {"steps": to_steps(given.times, dt, "times"), "cells": given.indices}
    if not isinstance(given, Schedule):
        return {quantity: np.asarray(given)}
    steps, values = changes_of(given, dt, "times")
    if steps[0]:
        steps, values = np.append(0, steps), np.vstack([np.zeros_like(values[0]), values])
    return {"steps": steps, quantity: values}

"""Pattern completion in a spiking attractor network."""

from __future__ import annotations

from collections.abc import Callable

import neuromorph as nm
from neuromorph.arrays import Bools, Floats
from neuromorph.errors import unknown_name
from neuromorph.theory.storage import covariance_rule, projection_rule
from neuromorph.values import scalar

from ..arguments import Patterns
from ..portable import DT, THRESHOLD_CURRENT, portable_cell
from .completion_warning import warn_if_not_stored
from .cueing import cue_stimulus, given_or_random, partial_cues, recall_task


def completion(
    patterns: Patterns | None = None,
    *,
    cells: int = 512,
    stored: int = 80,
    active: int = 40,
    rule: str = "projection",
    cue_fraction: float = 0.5,
    cue_noise: float = 0.1,
    recurrent_gain: float = 1.0,
    seed: int = 0,
) -> nm.Task:
    """Store binary patterns, cue a part of one for 100 ms, and read what is active 200 ms later.

    The trials cue the patterns in turn. The population is ``"memory"``; the measures are ``overlap``, the
    cosine between spike counts and pattern, and ``recalled``.

    Args:
        patterns: An array or a file, as for `read_patterns`. Random ones by default.
        cells: The length of the random patterns.
        stored: The number of random patterns.
        active: The number of active cells in each random pattern.
        rule: ``"projection"`` stores even patterns that are alike. ``"covariance"``, the textbook
            rule, suits random sparse ones, and its crosstalk makes the recalled rates uneven.
        cue_fraction: The share of a pattern's active cells that its cue drives.
        cue_noise: The number of wrong cells in a cue, as a share of the pattern's active cells.
        recurrent_gain: Scales the recurrent weights; 0 removes them.
        seed: Decides the random patterns and the cues.
    """
    network = nm.Network(dt=DT, seed=seed)
    memories = given_or_random("completion", patterns, cells, stored, active, seed)
    cues = partial_cues("completion", memories, cue_fraction, cue_noise, seed)
    if rule not in _RULES:
        raise unknown_name("storage rule", rule, _RULES)
    gain, bias = scalar(recurrent_gain, "", "completion: recurrent_gain"), 0.8
    weights = _RULES[rule](memories)
    if patterns is not None:
        warn_if_not_stored(memories, weights, bias, rule)
    weights = gain * weights

    source = network.source("cue", memories.shape[1], cue_stimulus(cues[0]))
    memory = network.population("memory", memories.shape[1], portable_cell(bias))
    synapse = nm.Current(tau=20)
    network.project(source, memory, synapse, 0.25 * THRESHOLD_CURRENT, nm.OneToOne())
    network.project(
        memory, memory, synapse, weights * THRESHOLD_CURRENT, nm.AllToAll(self_connections=False)
    )
    return recall_task(network, memories, cues)


def _hebbian(memories: Bools) -> Floats:
    """Local, less a uniform inhibition that keeps a second pattern from joining in."""
    a = memories.mean()
    return (1.8 * covariance_rule(memories) / (1 - a) ** 2 - 1) / (a * memories.shape[1])


_RULES: dict[str, Callable[[Bools], Floats]] = {
    "projection": lambda memories: projection_rule(memories, on=0.8, off=-0.4),
    "covariance": _hebbian,
}

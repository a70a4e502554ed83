"""Pattern completion in a spiking attractor network."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import neuromorph as nm
from neuromorph.arrays import Bools, Floats
from neuromorph.errors import unknown_name
from neuromorph.theory.storage import covariance_rule, projection_rule
from neuromorph.values import scalar

from ..arguments import Patterns
from ..portable import DT, THRESHOLD_CURRENT, portable_cell
from .completion_warning import holds_exactly, warn_if_ambiguous, warn_if_not_stored
from .cueing import cue_stimulus, given_or_random, partial_cues, recall_task
from .index_cells import add_index_cells, looked_up

_BIAS = 0.8


def completion(
    patterns: Patterns | None = None,
    *,
    cells: int = 512,
    stored: int = 80,
    active: int = 40,
    rule: str = "auto",
    cue_fraction: float = 0.5,
    cue_noise: float = 0.1,
    recurrent_gain: float = 1.0,
    seed: int = 0,
) -> nm.Task:
    """Store binary patterns, cue a part of one for 100 ms, and read what is active 200 ms later.

    The trials cue the patterns in turn. The population is ``"memory"``; the measures are ``overlap``, the
    cosine between spike counts and pattern, and ``recalled``: whether that is 0.95 or more, and no other
    stored pattern is nearer. The goal is to recall 90%. With index cells it is to come within 15 points
    of a look-up of the stored pattern nearest to each cue, and to recall at least half.

    Args:
        patterns: An array or a file, as for `read_patterns`. Random ones by default.
        cells: The length of the random patterns.
        stored: The number of random patterns.
        active: The number of active cells in each random pattern.
        rule: ``"covariance"``, the local Hebbian rule, suits random sparse patterns of one size.
            ``"projection"`` has no crosstalk. ``"competitive"`` adds the population ``"index"``, with
            a cell for each pattern, and suits patterns that are alike, dense or unequal. ``"auto"`` is
            ``"projection"``, unless a rate model shows that it would not restore your `patterns`
            exactly; then it is ``"competitive"``.
        cue_fraction: The share of a pattern's active cells that its cue drives.
        cue_noise: The number of wrong cells in a cue, as a share of the pattern's active cells.
        recurrent_gain: Scales the recurrent weights; 0 removes them.
        seed: Decides the random patterns and the cues.
    """
    network = nm.Network(dt=DT, seed=seed)
    memories = given_or_random("completion", patterns, cells, stored, active, seed)
    cues = partial_cues("completion", memories, cue_fraction, cue_noise, seed)
    if rule not in _NAMES:
        raise unknown_name("storage rule", rule, _NAMES)
    gain = scalar(recurrent_gain, "", "completion: recurrent_gain")
    weights = _recurrent_weights(memories, rule, given=patterns is not None)
    if patterns is not None and weights is None:
        warn_if_ambiguous(memories)
    elif patterns is not None and weights is not None and rule != "auto":
        warn_if_not_stored(memories, weights, _BIAS, rule)

    source = network.source("cue", memories.shape[1], cue_stimulus(cues[0]))
    memory = network.population("memory", memories.shape[1], portable_cell(_BIAS))
    synapse, others = nm.Current(tau=20), nm.AllToAll(self_connections=False)
    network.project(source, memory, synapse, 0.25 * THRESHOLD_CURRENT, nm.OneToOne())
    if weights is not None:
        network.project(memory, memory, synapse, gain * weights * THRESHOLD_CURRENT, others)
        return recall_task(network, memories, cues)
    add_index_cells(network, source, memory, memories, gain)
    task = recall_task(network, memories, cues)
    goal = max(round(float(looked_up(cues, memories, memories).mean()) - 0.15, 2), 0.5)
    return replace(task, goals=[nm.Goal("recalled", at_least=goal)], trials=min(len(memories), 60))


def _recurrent_weights(memories: Bools, rule: str, given: bool) -> Floats | None:
    """Return the weights among the memory's cells, or None if index cells are to hold the patterns."""
    if rule != "auto":
        return _RULES[rule](memories) if rule in _RULES else None
    weights = _RULES["projection"](memories)
    return weights if not given or holds_exactly(memories, weights, _BIAS) else None


def _hebbian(memories: Bools) -> Floats:
    """Local, less a uniform inhibition that keeps a second pattern from joining in.

    A pattern gives its own cells 1.2 - 0.4. Raising both terms would only raise the crosstalk.
    """
    a = memories.mean()
    return (1.2 * covariance_rule(memories) / (1 - a) ** 2 - 0.4) / (a * memories.shape[1])


_RULES: dict[str, Callable[[Bools], Floats]] = {
    "projection": lambda memories: projection_rule(memories, on=0.8, off=-0.4),
    "covariance": _hebbian,
}
_NAMES = ("auto", *_RULES, "competitive")

"""A spiking memory of minicolumns that compete within hypercolumns (Lundqvist et al. 2006)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import scipy  # Loads its parts on first use.
from numpy.typing import ArrayLike

import neuromorph as nm
from neuromorph.analysis import binned_spikes
from neuromorph.arrays import Array, Bools, Floats, Ints
from neuromorph.values import not_negative, numbers, require, whole

from ..arguments import at_least
from .cueing import goals_for, margins_for

PYRAMIDS = 30
"""In each minicolumn, beside 2 regular-spiking interneurons and 1 basket cell."""

ONSET, OFFSET = 100.0, 160.0
READ_OUT = (200.0, 400.0)
ACTIVE = 2.0
"""The rate in Hz above which a pattern can count as up."""

_PYRAMID = nm.LIF(
    c_m=179,
    tau_m=16.89,
    v_rest=-59.6,
    v_threshold=-50.9,
    v_reset=-54.6,
    adaptation=nm.Adaptation(tau=650, increment=11),
)
_REGULAR = nm.LIF(
    c_m=7.2,
    tau_m=15.32,
    v_rest=-57.52,
    v_threshold=-51,
    v_reset=-72.5,
    adaptation=nm.Adaptation(tau=250, increment=1.03, coupling=0.28),
)
_BASKET = nm.LIF(c_m=6.88, tau_m=15.64, v_rest=-56, v_threshold=-52.5, v_reset=-72.5)
_EXCITATORY, INHIBITORY = nm.Conductance(100, reversal=0), nm.Conductance(6.4, reversal=-80)
_DEPRESSION = nm.ShortTerm(release=0.7, tau_recovery=680)


def add_hypercolumns(
    network: nm.Network,
    patterns: ArrayLike,
    prefix: str = "",
    *,
    long_range_gain: float = 1.0,
    background: float = 250.0,
) -> nm.Network:
    """Add ``"pyramidal"``, ``"regular"`` and ``"basket"`` cells, each name after `prefix`.

    With U minicolumns in a hypercolumn, minicolumn u of hypercolumn h has the 30 pyramidal cells
    from ``30 (U h + u)`` on. The source ``"cue"`` has a cell for each, and starts out silent.

    Args:
        network: Where to add them; it is returned.
        patterns: A row for each pattern, with the number of its minicolumn in each hypercolumn.
        prefix: Keeps the names apart from those of other circuits.
        long_range_gain: Scales both projections between hypercolumns. A cell's summed input from
            them does not depend on their number.
        background: The rate of each pyramidal cell's Poisson input in Hz. At 300, patterns come
            up unprompted.
    """
    members = _members(patterns)
    _, n_hyper, n_mini = members.shape
    flat, home = members.reshape(len(members), -1), np.arange(n_hyper).repeat(n_mini)
    together, near, own = flat.T @ flat, home[:, None] == home, np.eye(len(home))
    gain = not_negative(long_range_gain, "", "hypercolumns: long_range_gain")
    far = gain * 8 / (n_hyper - 1) * ~near
    lags = _delays(n_hyper, network.dt)[np.ix_(home, home)]
    pyramidal = network.population(f"{prefix}pyramidal", PYRAMIDS * len(home), _PYRAMID)
    regular = network.population(f"{prefix}regular", 2 * len(home), _REGULAR)
    basket = network.population(f"{prefix}basket", len(home), _BASKET)
    slow, fast = replace(_EXCITATORY, tau=66.6), replace(_EXCITATORY, tau=5.5)
    for name, pre, post, synapse, p, weights in (
        ("local", pyramidal, pyramidal, _EXCITATORY, 0.25, 0.14 * own),
        ("long-range", pyramidal, pyramidal, _EXCITATORY, 0.3, 0.18 * far * together),
        ("to regular", pyramidal, regular, slow, 0.17, 0.026 * far * ~together),
        ("to basket", pyramidal, basket, fast, 0.7, 0.115 * near),
        ("from basket", basket, pyramidal, INHIBITORY, 0.7, 4 * 8 / n_mini * near),
        ("from regular", regular, pyramidal, INHIBITORY, 0.7, 3.2 * own),
    ):
        block = np.ones((len(post) // len(home), len(pre) // len(home)))
        network.project(
            pre,
            post,
            synapse,
            _by_cell(weights, block),
            nm.Random(p, self_connections=False),
            _by_cell(lags * (weights > 0), block),
            name=prefix + name,
            short_term=_DEPRESSION if pre is post else None,
        )
    rate = not_negative(background, "Hz", "hypercolumns: background")
    for name, hertz, synapse, weight in (
        ("background", rate, _EXCITATORY, 0.044),
        ("cue", 0, replace(_EXCITATORY, tau=17.5), 1.2375),
    ):
        source = network.source(prefix + name, len(pyramidal), nm.Poisson(hertz))
        network.project(source, pyramidal, synapse, weight, nm.OneToOne())
    return network


def hypercolumns(
    patterns: ArrayLike | None = None,
    *,
    cue_sizes: Sequence[Sequence[int]] = ((3,), (2, 4)),
    long_range_gain: float = 1.0,
    background: float = 250.0,
    duration: float = READ_OUT[1],
    seed: int = 0,
) -> nm.Task:
    """Stimulate some minicolumns from 100 to 160 ms: by default for completion, then for rivalry.

    The measures cover 200 to 400 ms, for the pattern with the largest cue: ``rate``, that of its
    minicolumns that were not cued; ``rival rate``, the highest of any other pattern's cells outside
    it; and ``recalled``, whether only the first is above 2 Hz. The label ``"cells"`` has a row for
    each pattern, which marks its pyramidal cells.

    Args:
        patterns: As in `add_hypercolumns`. By default 9 hypercolumns of 8 minicolumns hold 8
            patterns, of which number q is minicolumn q of each.
        cue_sizes: For each condition, how many minicolumns of patterns 0, 1 and so on are stimulated,
            each in a hypercolumn of its own. ``[[]]`` gives no stimulus.
        long_range_gain: As in `add_hypercolumns`.
        background: As in `add_hypercolumns`.
        duration: The length of a trial in ms.
        seed: Decides the wiring.
    """
    chosen = np.arange(8)[:, None].repeat(9, axis=1) if patterns is None else patterns
    members = _members(chosen)
    duration = at_least(duration, READ_OUT[1], "hypercolumns: duration")
    if not isinstance(cue_sizes, Sequence) or not cue_sizes:
        raise nm.ModelError(
            f"hypercolumns: cue_sizes is {cue_sizes!r:.80}. Give lists, such as [[3], [2, 4]]."
        )
    conditions = [_condition(members, cue) for cue in cue_sizes]
    network = nm.Network(dt=0.5, seed=seed)
    cued = any(condition.labels["cue"].any() for condition in conditions)
    return nm.Task(
        add_hypercolumns(network, chosen, long_range_gain=long_range_gain, background=background),
        duration,
        conditions=conditions,
        readout=_read_out,
        margins=margins_for("recalled") if cued else {},
        goals=goals_for("recalled") if cued else [],
    )


def up_states(trial: nm.Trial, patterns: Bools, population: str = "pyramidal") -> Ints:
    """Return the pattern that is up in each ms, or -1; a row of `patterns` marks its cells.

    A pattern is up while its rate over 40 ms is above 2 Hz, and it is the only one whose rate exceeds the
    standard deviation of all patterns' rates. This must last for 100 ms.
    """
    counts = binned_spikes(trial, population, 1)[0]
    if np.ndim(patterns) != 2 or np.shape(patterns)[1] != counts.shape[1]:
        raise nm.ModelError(
            f"up_states: patterns has shape {np.shape(patterns)}. Give a row of "
            f"{counts.shape[1]} cells for each, such as trial.condition.labels['cells']."
        )
    rates = 1000 * counts @ np.transpose(patterns) / np.sum(patterns, axis=1)
    rates = scipy.ndimage.uniform_filter1d(rates, 40, axis=0)
    alone = (rates > rates.std(axis=1, keepdims=True)).sum(axis=1) == 1
    state = np.where(alone & (rates.max(axis=1) > ACTIVE), rates.argmax(axis=1), -1)
    for run in np.split(state, np.flatnonzero(np.diff(state)) + 1):
        if len(run) < 100:
            run[:] = -1
    return state


def _members(patterns: ArrayLike) -> Bools:
    """Turn minicolumn numbers into (patterns, hypercolumns, minicolumns)."""
    chosen = numbers(patterns, "", "hypercolumns: patterns")
    if chosen.ndim != 2 or min(chosen.shape) < 2:
        raise nm.ModelError(
            f"hypercolumns: patterns has shape {chosen.shape}. "
            "Give at least 2 rows of at least 2 minicolumn numbers, one for each hypercolumn."
        )
    valid = (chosen >= 0) & (chosen < 100) & (chosen % 1 == 0)
    require(valid, chosen, "hypercolumns: patterns", "", "a minicolumn's number, from 0 to 99")
    return chosen[:, :, None] == np.arange(chosen.max() + 1)


def _delays(count: int, dt: float) -> Floats:
    """Return 0.5 ms, plus the way at 0.2 mm/ms over a hexagonal grid of 0.5 mm, in whole steps."""
    row, column = np.divmod(np.arange(count), int(np.ceil(np.sqrt(count))))
    place = 0.5 * (column + row % 2 / 2 + 1j * row * np.sqrt(3) / 2)
    return dt * np.rint((0.5 + np.abs(place[:, None] - place) / 0.2) / dt)


def _by_cell(by_minicolumn: Array, block: Floats) -> scipy.sparse.csc_array:
    return scipy.sparse.kron(scipy.sparse.coo_array(by_minicolumn), block, format="csc")


def _condition(members: Bools, cue: Sequence[int]) -> nm.Condition:
    stored, n_hyper, _ = members.shape
    sizes = [whole(n, "hypercolumns: a cue's size") for n in np.ravel(cue).tolist()]
    whole(len(sizes), "hypercolumns: the number of patterns in a cue", 0, stored)
    whole(sum(sizes), "hypercolumns: the number of minicolumns in a cue", 0, n_hyper - 1)
    cued = np.zeros_like(members[0])
    for column, pattern in enumerate(np.arange(len(sizes)).repeat(sizes)):
        cued[column] = members[pattern, column]
    driven = cued.repeat(PYRAMIDS)
    return nm.Condition(
        f"cue {sizes}",
        {"cue": nm.Poisson(nm.Schedule.pulse(ONSET, OFFSET, 281 * driven))},
        {
            "cells": members.reshape(stored, -1).repeat(PYRAMIDS, axis=1),
            "cue": driven,
            "pattern": int(np.argmax([*sizes, 0])),
        },
    )


def _read_out(trial: nm.Trial) -> dict[str, float | None]:
    labels, rates = trial.condition.labels, trial.rates("pyramidal", *READ_OUT)
    pattern = labels["cells"][labels["pattern"]]
    others = labels["cells"] & ~pattern
    rate = rates[pattern & ~labels["cue"]].mean()
    rival = (others @ rates / np.maximum(others.sum(axis=1), 1)).max()
    recalled = rate > ACTIVE >= rival if labels["cue"].any() else None
    return {"rate": rate, "rival rate": rival, "recalled": recalled}

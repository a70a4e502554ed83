"""The numbers that the search may turn. Groups of one kind share them, so symmetry is kept."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from neuromorph.arrays import Floats
from neuromorph.describe.synapses import Current
from neuromorph.porting.draft import Draft

_GAIN, _TIME = 0.08, 0.15  # The logarithm of the factor that a setting of 1 stands for.
_BIAS = 0.04  # Of the distance from reset to threshold.
_FAR = 1000  # mV; a cell with a threshold further away than this is a read-out.


@dataclass(frozen=True)
class Knob:
    """Changes a draft by a setting, of which 0 is no change and 1 a small one."""

    turn: Callable[[Draft, float], None]
    describe: Callable[[float], str]
    first: bool = False
    """Whether it is turned before the others, to bring the rates near enough for those to matter."""


def find_knobs(draft: Draft) -> list[Knob]:
    """List a gain for each kind of link, a bias for each kind of cell, and the relays' time constants."""
    gains: dict[object, list[int]] = {}
    times: dict[object, list[int]] = {}
    for k, link in enumerate(draft.links):
        pre, post = draft.group(link.pre), draft.populations[link.post]
        if link.tuned and link.total:
            own = link.own or link.pre == link.post
            found = times if post.added else gains
            found.setdefault((pre.kind, post.kind, own, link.synapse, link.total > 0), []).append(k)
    return [
        *(Knob(partial(_gain, x), partial(_gain_said, draft, x)) for x in gains.values()),
        *(Knob(partial(_time, x), partial(_time_said, draft, x)) for x in times.values()),
        *_biases(draft),
    ]


def turned(draft: Draft, knobs: list[Knob], settings: Floats) -> Draft:
    """Return a copy of a draft with the knobs at these settings."""
    found = draft.copy()
    for knob, setting in zip(knobs, settings, strict=True):
        knob.turn(found, float(setting))
    return found


def _gain(links: list[int], draft: Draft, setting: float) -> None:
    for k in links:
        draft.amplify(draft.links[k], float(np.exp(_GAIN * setting)))


def _time(links: list[int], draft: Draft, setting: float) -> None:
    for link in (draft.links[k] for k in links):
        assert isinstance(link.synapse, Current)
        tau = max(link.synapse.tau * np.exp(_TIME * setting), draft.dt)
        link.scale(link.synapse.tau / tau)
        link.synapse = Current(tau)


def _biases(draft: Draft) -> Iterator[Knob]:
    kinds: dict[str, list[str]] = {}
    for name, cells in draft.populations.items():
        if not cells.added and draft.leaks(name):
            kinds.setdefault(cells.kind, []).append(name)
    for names in kinds.values():
        cell = draft.populations[names[0]].neuron
        if (gap := float(np.mean(cell.v_threshold - cell.v_reset))) < _FAR:
            yield Knob(
                partial(_bias, names, _BIAS * gap), partial(_bias_said, names, _BIAS * gap), True
            )


def _bias(names: list[str], unit: float, draft: Draft, setting: float) -> None:
    for cells in (draft.populations[name] for name in names):
        cells.change(v_rest=cells.neuron.v_rest + unit * setting)


def _listed(draft: Draft, links: list[int]) -> str:
    return ", ".join(repr(draft.links[k].name) for k in links)


def _gain_said(draft: Draft, links: list[int], setting: float) -> str:
    return (
        f"The weights of {_listed(draft, links)} were multiplied by {np.exp(_GAIN * setting):.3f}."
    )


def _time_said(draft: Draft, links: list[int], setting: float) -> str:
    factor = np.exp(_TIME * setting)
    return f"The time constant of {_listed(draft, links)} was multiplied by {factor:.3f}."


def _bias_said(names: list[str], unit: float, setting: float) -> str:
    return (
        f"The resting voltage of {', '.join(map(repr, names))} moved by {unit * setting:+.3g} mV."
    )

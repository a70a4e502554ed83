"""Move the weights of pools to values that the chip holds.

A cell's background may bring it several thresholds' worth of input through one synapse. Rounding that
weight to 8 bits shifts the cell by enough to change a decision's speed by a quarter. Here the weight
is rounded beforehand and the resting voltage makes up for it, so the chip finds little left to round,
and the port behaves alike in floating point and on the chip.
"""

from __future__ import annotations

from neuromorph.porting.draft import Draft, Link, named
from neuromorph.run.backend import Backend

ROUNDS = 6  # Each one shifts the chip's scale a little, and so the values that it holds.
_HELD = 2e-4  # An error below this share is left.


def settled(draft: Draft, backend: Backend) -> Draft:
    """Return a draft with the same mean inputs, whose uniform weights the backend hardly rounds."""
    tried: list[tuple[float, Draft]] = []
    while len(tried) < ROUNDS and (errors := _errors(draft, backend)):
        tried.append((sum(abs(e * draft.drive(draft.links[k])) for k, e in errors.items()), draft))
        if max(map(abs, errors.values())) < _HELD:
            break
        draft = draft.copy()
        for k, error in errors.items():
            draft.amplify(draft.links[k], 1 + error)
    return min(tried, key=lambda pair: pair[0])[1] if tried else draft


def describe(before: Draft, after: Draft) -> list[str]:
    """Say what settling changed, if anything."""
    pairs = zip(before.links, after.links, strict=True)
    moved = {a.name: abs(b.total / a.total - 1) for a, b in pairs if a.total != b.total}
    if not moved:
        return []
    which = named(moved) if len(moved) < 5 else f"{len(moved)} projections"
    return [
        f"The weights of {which} moved by at most {100 * max(moved.values()):.2g}% to values that "
        "the chip holds. The resting voltages make up for the change in mean input."
    ]


def is_settled(link: Link) -> bool:
    """Say whether a link has one weight, which may be moved."""
    return link.tuned and isinstance(link.weights, float) and bool(link.total)


def _errors(draft: Draft, backend: Backend) -> dict[int, float]:
    """Return the share by which the backend changes each such link. One that vanishes is left out."""
    if backend.exact or not any(map(is_settled, draft.links)):
        return {}
    plan = draft.task().compile().plan
    found = [] if backend.all_obstacles(plan) else backend.roundings(plan)
    errors = {x.subject: x.total_error for x in found if x.quantity == "weights"}
    own = {k: errors.get(f"projection {x.name!r}", 0.0) for k, x in enumerate(draft.links)}
    return {k: error for k, error in own.items() if is_settled(draft.links[k]) and error > -1}

"""What a user may change between two pieces of a trial, checked and put into the Plan's terms."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, Literal, NamedTuple

import numpy as np
from scipy import sparse

from neuromorph.arrays import Floats, Ints
from neuromorph.compile.plan import Pathway
from neuromorph.compile.program import Program
from neuromorph.compile.timing import in_steps, nearest_steps
from neuromorph.describe.equations.neuron import Neuron, cell_values
from neuromorph.describe.groups import Cells, Group, Population, select
from neuromorph.describe.network import Network
from neuromorph.describe.projection import Projection
from neuromorph.describe.signals import signal
from neuromorph.describe.stimuli import Poisson, SpikeTimes
from neuromorph.errors import ModelError, unknown_name
from neuromorph.values import numbers, require, require_size


class Change(NamedTuple):
    """Something that the user replaced before a step."""

    step: int
    kind: Literal["stimulus", "weights", "state"]
    name: str
    """The group or the projection."""
    value: Any
    """A stimulus or current; a weight for each synapse; or a value for each cell, by variable."""


def changing_names(network: Network, given: Any) -> list[str]:
    """Return the names of the groups and projections that a user lists as `changing`."""
    alone = isinstance(given, str | Group) or not isinstance(given, Iterable)
    names = [
        x.name if isinstance(x, Group | Projection) else x for x in ([given] if alone else given)
    ]
    known = [*network.populations, *network.sources, *network.projections]
    for name in names:
        if not isinstance(name, str) or name not in known:
            raise unknown_name("whole population or projection", getattr(name, "name", name), known)
    return names


def new_stimulus(program: Program, step: int, cells: Cells, given: Any) -> Change:
    """Check another stimulus for a source, or another current for a population."""
    chosen = select(program.groups, cells)
    if len(chosen) < len(group := chosen.group) or not chosen.contiguous:
        raise ModelError(
            f"Cannot set the stimulus of {chosen.name} alone. Name the whole of {group}, and give a "
            "value for each of its cells."
        )
    if isinstance(group, Population):
        if isinstance(given, Poisson | SpikeTimes):
            raise ModelError(f"{group} takes a current in pA. Give spikes to a source instead.")
        if group.name not in program.plan.driven:
            raise _undeclared(f"The current of {group}", group.name)
        return Change(step, "stimulus", group.name, signal(given, "pA", f"{group}: current"))
    if isinstance(given, SpikeTimes):
        dt = program.plan.dt
        rule = (
            f"{step * dt:g} ms or later, since times count from the start of the trial. "
            "Add simulator.time to them"
        )
        coming = nearest_steps(in_steps(given.times, dt)) >= step
        require(coming, given.times, f"{group}: times", "ms", rule)
    return Change(step, "stimulus", group.name, given)


def new_weights(program: Program, step: int, given: Projection | str, weights: Any) -> Change:
    """Check other weights for the synapses that a projection has."""
    projection = program.network.projection(given)
    pathway = next((p for p in program.plan.plastic if p.name == projection.name), None)
    if pathway is None and not (projection.is_plastic or projection.name in program.changing):
        raise _undeclared(f"The weights of {projection}", projection.name)
    if pathway is None:
        raise ModelError(
            f"{projection} has no synapse. For some that start at 0, give it weights=0."
        )
    what, unit = f"{projection}: weights", projection.synapse.weight_unit
    values = _for_each_synapse(projection, pathway, weights, what)
    rule = projection.plasticity
    low, high = (rule.w_min, rule.w_max) if rule else (-np.inf, np.inf)
    low = max(low, 0) if unit == "nS" else low
    require((low <= values) & (values <= high), values, what, unit, f"from {low:g} to {high:g}")
    return Change(step, "weights", projection.name, values * pathway.gains)


def _for_each_synapse(projection: Projection, pathway: Pathway, given: Any, what: str) -> Floats:
    listed, unit = pathway.wiring.listed(), projection.synapse.weight_unit
    if sparse.issparse(given):
        matrix: Any = sparse.csr_array(given, dtype=float, copy=True)
        matrix.sum_duplicates()
        numbers(matrix.data, unit, what)
    elif not (matrix := numbers(given, unit, what)).ndim:
        return np.full(listed.n_synapses, matrix)
    if matrix.shape != projection.shape:
        raise ModelError(
            f"{what} has shape {matrix.shape}, but (post, pre) is {projection.shape}. "
            "Give one number, or a matrix of that shape."
        )
    post, pre = (
        np.argsort(chosen)[np.searchsorted(np.sort(chosen), ends + chosen.min())]
        for chosen, ends in (
            (projection.post.indices, listed.targets),
            (projection.pre.indices, listed.senders),
        )
    )
    if len(np.unique(pairs := pre << 32 | post)) < len(pairs):
        return _one_by_one(given, pairs, what)
    values = np.asarray(matrix[post, pre]).ravel()
    if (extra := (matrix != 0).sum() - np.count_nonzero(values)) > 0:
        raise ModelError(
            f"{what} has {extra:,} entries where there is no synapse, and a run cannot add any. "
            "Set them to 0, or build the projection with those synapses."
        )
    return values


def _one_by_one(given: Any, pairs: Ints, what: str) -> Floats:
    """One entry could mean a pair's sum or each of its synapses, so we need one for each synapse."""
    entries = sparse.coo_array(given)
    listed = entries.col.astype(np.int64) << 32 | entries.row
    ours, theirs = (np.argsort(keys, kind="stable") for keys in (pairs, listed))
    if not np.array_equal(pairs[ours], listed[theirs]):
        raise ModelError(
            f"{what} lists {len(listed):,} entries, but needs one for each of the {len(pairs):,} "
            "synapses, as some pairs of cells have several. Give one number, or change the data of "
            "trial.weights(projection, sparse=True)."
        )
    values = np.empty(len(pairs))
    values[ours] = entries.data[theirs]
    return values


def state_variable(program: Program, cells: Cells, variable: object) -> tuple[str, Any]:
    """Return the population of some cells and their indices in it, if they have a state variable."""
    chosen = select(program.groups, cells)
    if not isinstance(group := chosen.group, Population) or group.stochastic:
        raise ModelError(f"{group} has no state. Name a population of LIF cells or of a Neuron.")
    known = group.neuron.dynamics.derivatives if isinstance(group.neuron, Neuron) else ["v"]
    if not isinstance(variable, str) or variable not in known:
        raise unknown_name(f"state variable of {group}", variable, known)
    return group.name, chosen.indices


def state_values(population: str, variable: str, given: Any, size: int) -> Floats:
    """Check new values of a state variable in so many cells."""
    what = f"population {population!r}: {variable}"
    values = cell_values(given, what, variable == "v")
    require_size(values, size, what)
    return values


def _undeclared(subject: str, name: str) -> ModelError:
    return ModelError(
        f"{subject} cannot be changed, as it was built as a constant. "
        f"Make the simulator with changing=[{name!r}]."
    )

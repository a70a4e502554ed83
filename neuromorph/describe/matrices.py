"""Matrices with a value for each synapse. A sparse one may list a pair of cells several times."""

from __future__ import annotations

from typing import Any, TypeAlias

import numpy as np
from scipy import sparse

from neuromorph.arrays import Bools, Floats, Ints
from neuromorph.describe.distance import Distance
from neuromorph.describe.distributions import Distribution
from neuromorph.errors import ModelError

Drawn: TypeAlias = Distribution | Distance
"""Values that the compiler works out for the synapses of a connector."""

PerSynapse: TypeAlias = "float | Floats | sparse.csc_array | Drawn"
"""One number for all synapses, a (post, pre) matrix, or values that are `Drawn`."""


def is_matrix(values: PerSynapse) -> bool:
    """Say whether the values are listed, so that as weights they decide which synapses exist."""
    return not isinstance(values, float | Drawn)


def listing(values: Floats, post: Ints, pre: Ints, shape: tuple[int, int]) -> sparse.csc_array:
    """Return a read-only matrix that stores all these entries. Those of one pair keep their order."""
    matrix = sparse.csc_array((values, (post, pre)), shape=shape)
    if matrix.nnz < len(values):
        order = np.lexsort((post, pre))
        offsets = np.searchsorted(pre[order], np.arange(shape[1] + 1))
        matrix = sparse.csc_array((values[order], post[order], offsets), shape=shape)
    matrix.has_canonical_format = True  # Or even `max` would add up a pair's entries, in place.
    for part in (matrix.data, matrix.indices, matrix.indptr):
        part.flags.writeable = False
    return matrix


def stored(matrix: Any) -> sparse.coo_array:
    """Return all that a sparse matrix stores, even the zeros that SciPy drops from diagonals."""
    if matrix.format != "dia":
        return matrix.tocoo()
    places = np.arange(1, matrix.data.size + 1).reshape(matrix.data.shape)
    entries = sparse.dia_array((places, matrix.offsets), shape=matrix.shape).tocoo()
    entries.data = matrix.data.ravel()[entries.data - 1]
    return entries


def pairs(matrix: sparse.csc_array) -> tuple[Ints, Ints]:
    """Return the receiver and the sender of each entry."""
    return matrix.indices, np.repeat(np.arange(matrix.shape[1]), np.diff(matrix.indptr))


def only(matrix: sparse.csc_array, keep: Bools) -> sparse.csc_array:
    """Return a listing of some of the entries."""
    post, pre = pairs(matrix)
    return listing(matrix.data[keep], post[keep], pre[keep], matrix.shape)


def repeats(values: PerSynapse) -> bool:
    """Say whether any pair is listed more than once."""
    matrix: Any = values
    return sparse.issparse(matrix) and not np.diff(_keys(matrix, *pairs(matrix))).all()


def count_synapses(weights: PerSynapse, post: Ints, pre: Ints) -> Ints:
    """Return how many synapses the weights give to each of some pairs."""
    if not is_matrix(weights):
        return np.ones(len(post), np.int8)
    if isinstance(weights, np.ndarray):
        return (weights[post, pre] != 0).astype(np.int8)
    return _find(weights, _keys(weights, post, pre))[1]


def look_up(values: Floats | sparse.csc_array, post: Ints, pre: Ints, what: str) -> Floats:
    """Return the values of some synapses, among which those of one pair follow each other."""
    if not len(post):
        return np.empty(0)
    if not repeats(values):
        return np.asarray(values[post, pre]).ravel()
    keys = _keys(values, post, pre)
    first, listed = _find(values, keys)
    starts = np.flatnonzero(np.diff(keys, prepend=-1))
    lengths = np.diff(starts, append=len(keys))
    wanted, rank = np.repeat(lengths, lengths), np.arange(len(keys)) - np.repeat(starts, lengths)
    if (odd := (listed > 1) & (listed != wanted)).any():
        k = odd.argmax()
        raise ModelError(
            f"{what} lists the pair ({post[k]}, {pre[k]}) {listed[k]} times, but the weights give it "
            f"{wanted[k]}. List it once, or give sparse weights that list it just as often."
        )
    return np.append(values.data, 0)[np.where(listed, first + rank * (listed > 1), -1)]


def _keys(matrix: Any, post: Ints, pre: Ints) -> Ints:
    return pre.astype(np.int64) * matrix.shape[0] + post


def _find(matrix: Any, keys: Ints) -> tuple[Ints, Ints]:
    """Return where the entries of each pair begin, and how many there are."""
    listed = _keys(matrix, *pairs(matrix))
    first = np.searchsorted(listed, keys)
    return first, np.searchsorted(listed, keys, "right") - first

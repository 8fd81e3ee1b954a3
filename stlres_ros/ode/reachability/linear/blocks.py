"""A large matrix as a stack of its uncoupled blocks, as in a model in modal form."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from stlres_ros.arrays import Array, Indices

_MIN_STATES = 64  # speed only, like every number here


class Blocks:
    """A matrix as a `stack` of its uncoupled blocks. A function of it is `assemble(f(stack))`.

    A state whose row is zero never moves, so each block gets its own copy of it.
    """

    def __init__(self, A: Array) -> None:
        self._size = len(A)
        self._members = _members(A) if len(A) >= _MIN_STATES else None
        self.stack = A
        if self._members is not None:
            self._entries = self._members[:, :, None], self._members[:, None, :]
            self.stack = np.pad(A, (0, 1))[self._entries]

    def assemble(self, stack: Array) -> Array:
        if self._members is None:
            return stack
        whole = np.zeros((self._size + 1, self._size + 1))
        whole[self._entries] = stack
        return whole[:-1, :-1]


def multiplier(matrix: Array) -> Callable[[Array], Array]:
    """The function rows -> rows @ matrix, which skips the zeros of a large sparse matrix."""
    if len(matrix) < 2 * _MIN_STATES or 16 * np.count_nonzero(matrix) > matrix.size:
        dense = np.ascontiguousarray(matrix)
        return lambda rows: rows @ dense
    from scipy.sparse import csr_matrix

    rows, columns = np.nonzero(matrix.T != 0)
    starts = rows.searchsorted(np.arange(len(matrix) + 1))
    sparse = csr_matrix((matrix[columns, rows], columns, starts), shape=matrix.shape)
    return lambda rows: (sparse @ rows.T).T


def _members(A: Array) -> Indices | None:
    """The states (blocks, size) of each block, padded with len(A); None if nothing is saved."""
    from scipy.sparse.csgraph import connected_components

    moves = A.any(axis=1)
    labels = connected_components((A != 0) & moves, directed=False)[1]
    order = np.flatnonzero(moves)[np.argsort(labels[moves], kind="stable")]
    groups = np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)
    shared, largest = np.flatnonzero(~moves), max(map(len, groups))
    if not largest or 8 * len(groups) * (largest + len(shared)) ** 3 > len(A) ** 3:
        return None
    members = np.full((len(groups), largest + len(shared)), len(A))
    members[:, largest:] = shared
    for block, group in zip(members, groups, strict=True):
        block[: len(group)] = group
    return members

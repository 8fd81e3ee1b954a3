"""The Jordan form A = P J P^-1, in floating point."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from stlres_ros.arrays import Array
from stlres_ros.errors import InputError

_WELL_CONDITIONED = 1e6
_USABLE = 1e12
_RESIDUAL = 1e-8
_SAME = 1e-13
# Round-off splits an eigenvalue with a block of size k by about 1e-16^(1/k).
_CLUSTER_RADII = (1e-7, 1e-5, 1e-3, 1e-2, 1e-1)


@dataclass(frozen=True, eq=False)
class JordanForm:
    """The Jordan decomposition A = P J P^-1.

    `P` and `J` are (n, n) and may be complex. J has ones above the diagonal of each block.
    """

    P: Any
    J: Any

    @property
    def eigenvalues(self) -> Any:
        return np.diag(self.J)

    @property
    def has_repeats(self) -> bool:
        """Whether two eigenvalues coincide, which leaves a choice of P."""
        gaps = np.abs(self.eigenvalues[:, None] - self.eigenvalues)
        return int((gaps <= _RESIDUAL * np.abs(self.J).max()).sum()) > len(self.J)


def jordan_form(A: Array) -> JordanForm:
    """Eigenvalues count as equal where that, and nothing less, gives a well-conditioned P."""
    from scipy.linalg import matrix_balance

    if np.array_equal(A, A.T):
        values, vectors = np.linalg.eigh(A)
        return _with_fixed_bases(values, vectors)
    balanced, (scale, _) = matrix_balance(A, permute=False, separate=True)
    values, vectors = np.linalg.eig(balanced)
    form = JordanForm(vectors, np.diag(values))
    if _condition(vectors) <= _WELL_CONDITIONED:
        form = _with_fixed_bases(values, vectors)
    candidates = _defective_forms(balanced, values)
    while _condition(form.P) > _WELL_CONDITIONED and (other := next(candidates, None)):
        form = min(form, other, key=lambda each: _condition(each.P))
    if _condition(form.P) > _USABLE:
        raise InputError(
            "the system matrix has no Jordan form that floating point can resolve: "
            "use --method gronwall, or leave out --method"
        )
    return JordanForm(scale[:, None] * form.P, form.J)


def _with_fixed_bases(values: Any, vectors: Any) -> JordanForm:
    """The coordinate axes, projected in order, span each repeated eigenvalue's space.

    The basis that LAPACK returns there depends on round-off, and the estimate would with it.
    """
    vectors = vectors.copy()
    equal = np.abs(values[:, None] - values) <= _SAME * np.abs(values).max()
    for members in np.unique(equal[equal.sum(axis=1) > 1], axis=0):
        basis = np.linalg.qr(vectors[:, members])[0]
        projector = basis @ basis.conj().T
        for column in np.flatnonzero(members):
            shares = np.diag(projector).real
            axis = np.argmax(shares > 0.999 * shares.max())
            vectors[:, column] = projector[:, axis] / np.sqrt(shares[axis])
            projector -= np.outer(vectors[:, column], vectors[:, column].conj())
    return JordanForm(vectors, np.diag(values))


def _condition(P: Any) -> float:
    return float(np.linalg.cond(P / np.abs(P).max(axis=0)))


def _defective_forms(A: Array, values: Any) -> Iterator[JordanForm]:
    from scipy.sparse.csgraph import connected_components

    size = float(np.linalg.norm(A, 2))
    for radius in _CLUSTER_RADII:
        count, labels = connected_components(np.abs(values[:, None] - values) <= radius * size)
        chains = [
            (values[labels == label].mean(), chain)
            for label in range(count)
            for chain in _cluster_chains(A, values, labels == label, size)
        ]
        if sum(len(chain) for _, chain in chains) != len(A):
            continue
        P = np.column_stack([vector for _, chain in chains for vector in chain])
        J = np.diag([value for value, chain in chains for _ in chain])
        J = J + np.diag([k > 0 for _, chain in chains for k in range(len(chain))][1:], 1)
        residuals = np.abs(A @ P - P @ J).max(axis=0) / np.abs(P).max(axis=0)
        if residuals.max() <= _RESIDUAL * size:
            yield JordanForm(P, J)


def _cluster_chains(A: Array, values: Any, members: Any, size: float) -> list[list[Any]]:
    """The Jordan chains of one cluster of eigenvalues, each from its eigenvector up."""
    from scipy.linalg import schur

    shifted = A - values[members].mean() * np.eye(len(A))
    if members.sum() == 1:
        return [[np.linalg.svd(shifted)[2][-1].conj()]]
    try:
        _, Z, count = schur(A, "complex", sort=lambda z: members[np.abs(values - z).argmin()])
    except np.linalg.LinAlgError:
        return []
    basis = Z[:, :count]
    chains = _nilpotent_chains(basis.conj().T @ shifted @ basis, size) if count else []
    return [[basis @ vector for vector in chain] for chain in chains]


def _nilpotent_chains(N: Any, size: float) -> list[list[Any]]:
    kernels = [np.zeros((len(N), 0))]  # orthonormal bases for N^0, N^1, ...
    while kernels[-1].shape[1] < len(N):
        kernel = kernels[-1]
        _, singular, rows = np.linalg.svd(N - kernel @ (kernel.conj().T @ N))
        kernels.append(rows[singular <= _RESIDUAL * size].conj().T)
        if kernels[-1].shape[1] <= kernel.shape[1]:
            return []
    chains: list[list[Any]] = []
    for kernel, below in zip(kernels[:0:-1], kernels[-2::-1], strict=True):
        chains = [[N @ chain[0], *chain] for chain in chains]
        taken = np.linalg.qr(np.column_stack([below, *(chain[0] for chain in chains)]))[0]
        free = np.linalg.svd(kernel - taken @ (taken.conj().T @ kernel))[0]
        chains += [[free[:, k]] for k in range(kernel.shape[1] - taken.shape[1])]
    return chains

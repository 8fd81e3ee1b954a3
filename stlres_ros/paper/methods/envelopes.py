"""The paper's bounds on how far a disturbance moves dx/dt = A x + B d, with |d_i| <= eps.

Each is a matrix function of time, left . (integral over [0, t] of e^{growth s}) . right, and
state i stays within eps times the sum of its row i. For an invertible `growth` the integral is
the paper's growth^-1 (e^{growth t} - I); for a singular one it is that formula's limit.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from stlres_ros.arrays import Array, running_total
from stlres_ros.errors import InputError
from stlres_ros.ode.reachability.linear.exponential import exponential
from stlres_ros.paper.methods.jordan import jordan_form

METHODS = ("jordan", "absolute", "gronwall")
_LIMIT = "The envelope is taken as the limit of its formula."
SINGULAR = f"The system matrix is singular, which the paper assumes it is not. {_LIMIT}"

_ZERO_RATE = 1e-9


@dataclass(frozen=True, eq=False)
class Envelope:
    """One method's bound on how far a disturbed trajectory is from the nominal.

    `notes` says which of the paper's assumptions the system does not meet.
    """

    left: Array
    growth: Array
    right: Array
    notes: tuple[str, ...] = ()

    def at(self, times: Array, rows: Array) -> Array:
        """`rows` (p, n) times the matrix at `times` (N,) from 0, as (N, p, columns)."""
        outer = (rows @ self.left).T
        integrals = response(self.growth.T, outer, np.zeros_like(outer), times)
        return np.swapaxes(integrals, 1, 2) @ self.right

    def widths(self, times: Array) -> Array:
        """How far (N, n) each state can be from its nominal at `times` (N,) from 0, for eps = 1."""
        push = self.right.sum(axis=1, keepdims=True)
        return response(self.growth, push, np.zeros_like(push), times)[:, :, 0] @ self.left.T


def envelope(method: str, A: Array, B: Array) -> Envelope:
    """A_J for "jordan", A_N for "absolute", and (e^{||A|| t} - 1) / ||A|| for "gronwall".

    The paper has B = I. Any other B enters through |B|, the box around the set that it spans.
    """
    check_method(method)
    identity = np.eye(len(A))
    if method == "gronwall":
        rate, push = (np.abs(matrix).sum(axis=1).max() for matrix in (A, B))
        return Envelope(identity, rate * identity, push * identity)
    form = jordan_form(A)
    size, inverse_size = np.abs(form.P), np.abs(np.linalg.inv(form.P))
    absolute = size @ np.abs(form.J) @ inverse_size
    notes = []
    zero = _ZERO_RATE * np.abs(form.J).max()
    if np.abs(form.eigenvalues).min() <= zero:
        notes.append(SINGULAR)
    elif method == "jordan" and np.abs(form.eigenvalues.real).min() <= zero:
        notes.append(f"An eigenvalue has no real part, so J_R has no inverse. {_LIMIT}")
    elif method == "absolute" and np.linalg.cond(absolute) * _ZERO_RATE > 1:
        notes.append(f"The matrix |P| |J| |P^-1| has no inverse. {_LIMIT}")
    if form.has_repeats:
        notes.append("Eigenvalues repeat, so the envelope depends on the choice of Jordan basis.")
    if method == "jordan":
        return Envelope(size, form.J.real, inverse_size @ np.abs(B), tuple(notes))
    return Envelope(identity, absolute, np.abs(B), tuple(notes))


def check_method(method: str) -> None:
    if method not in METHODS:
        raise InputError(f"unknown method {method!r}: choose one of {', '.join(METHODS)}")


def exact_widths(A: Array, B: Array, times: Array) -> Array:
    """The least bound (N, n) there is: the integral of |e^{As} B| 1, by trapezoids on `times`."""
    rates = np.abs(response(A, np.zeros_like(B), B, times)).sum(axis=2)
    areas = (rates[1:] + rates[:-1]) / 2 * np.diff(times)[:, None]
    return running_total(areas)


def response(M: Array, push: Array, start: Array, times: Array) -> Array:
    """The solution (N, n, p) of dX/dt = M X + push from `start` (n, p), at `times` from 0."""
    size, count = start.shape
    augmented = np.zeros((size + count, size + count))
    augmented[:size] = np.hstack([M, push])
    steps: dict[str, tuple[Array, Array]] = {}
    result = np.empty((len(times), size, count))
    result[0] = start
    for k, length in enumerate(np.diff(times)):
        key = f"{length:.9e}"
        if key not in steps:
            whole = exponential(augmented * length)
            steps[key] = whole[:size, :size].copy(), whole[:size, size:]
        transition, gain = steps[key]
        result[k + 1] = transition @ result[k] + gain
    return result

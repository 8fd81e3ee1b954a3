"""The paper's local extension: linearise at an equilibrium, and bound the rest by the Hessian."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from stlres_ros.arrays import Array
from stlres_ros.errors import InputError
from stlres_ros.ode.system.system import TIME, System
from stlres_ros.stl.expressions.derivatives import ZERO, gradient, size_of, value_of
from stlres_ros.stl.expressions.evaluate import names
from stlres_ros.stl.syntax.tree import Number

_REMEDY = "leave out --method to get the certified bracket"


@dataclass(frozen=True, eq=False)
class LinearModel:
    """The linear system dx/dt = A x + c + B d, with |d_i| <= eps.

    `equilibrium` is set if it is a linearisation.
    """

    A: Array
    B: Array
    c: Array
    equilibrium: Array | None = None


def linear_model(system: System) -> LinearModel:
    """The system in the paper's form. Disturbances of weight zero are left out."""
    active = system.weights > 0
    matrices = system.matrices
    if matrices is not None and not matrices.forcing:
        return LinearModel(matrices.A, (matrices.E * system.weights)[:, active], matrices.c)
    if any(TIME in names(equation) for equation in system.equations):
        raise InputError(f"the paper's methods assume dynamics that do not use t: {_REMEDY}")
    for name in system.disturbances:
        if not all(isinstance(row.get(name, ZERO), Number) for row in system.gradients):
            raise InputError(f"the paper's methods assume that {name!r} is additive: {_REMEDY}")
    equilibrium = _equilibrium(system)
    A, E = (_jacobian(system, equilibrium, by) for by in (system.states, system.disturbances))
    return LinearModel(A, (E * system.weights)[:, active], -A @ equilibrium, equilibrium)


def correction(system: System, model: LinearModel, low: Array, high: Array) -> float:
    """delta-bar = L_H max ||x - x_e||^2 / 2 over the box [low, high] (n,), in units of eps."""
    assert model.equilibrium is not None
    low, high = np.minimum(low, model.equilibrium), np.maximum(high, model.equilibrium)
    box = {name: (low[k], high[k]) for k, name in enumerate(system.states)}
    hessian_norms = np.array([_hessian_norm(system, row, box) for row in system.gradients])
    curved = np.diag(hessian_norms > 0).astype(float)
    # The theorem passes the remainder off as a part of the disturbance.
    as_disturbance = np.linalg.pinv(model.B) @ curved if model.B.size else np.zeros((0, len(low)))
    if not np.allclose(model.B @ as_disturbance, curved):
        raise InputError(
            "the paper's correction assumes that each nonlinear equation has a disturbance "
            f"of its own: {_REMEDY}"
        )
    with np.errstate(all="ignore"):
        reach = np.sum(np.maximum(high - model.equilibrium, model.equilibrium - low) ** 2)
        bound = hessian_norms.max() * reach / 2 * np.abs(as_disturbance).sum(axis=1).max(initial=0)
    return float(np.nan_to_num(bound, nan=np.inf, posinf=np.inf))


def _hessian_norm(system: System, slopes: Mapping, box: Mapping) -> float:
    """A bound on the 2-norm of one equation's Hessian."""
    rows = (gradient(slopes.get(name, ZERO)) for name in system.states)
    sizes = np.array(
        [
            [size_of(row[name], box) if name in row else 0.0 for name in system.states]
            for row in rows
        ]
    )
    return float(np.linalg.norm(sizes, 2)) if np.isfinite(sizes).all() else np.inf


def _equilibrium(system: System) -> Array:
    """The one that a root search reaches from the initial state, or else from zero."""
    from scipy.optimize import root

    def rates(state: Array) -> Array:
        values = _values(system, state)
        return np.array([value_of(equation, values) for equation in system.equations])

    def jacobian(state: Array) -> Array:
        return _jacobian(system, state, system.states)

    for guess in (system.centre, np.zeros(len(system.states))):
        state = root(rates, guess, jac=jacobian, tol=1e-13).x
        slopes = np.abs(jacobian(state))
        terms = slopes @ (np.abs(state) + np.abs(guess))
        if np.isfinite(slopes).all() and (np.abs(rates(state)) <= 1e-10 * terms).all():
            return np.where(np.abs(state) <= 1e-13 * np.abs(guess).max(), 0.0, state)
    raise InputError(f"the paper linearises at an equilibrium, and none was found: {_REMEDY}")


def _values(system: System, state: Array) -> dict[str, Array]:
    return dict(zip(system.states, state, strict=True)) | dict.fromkeys(
        system.disturbances, np.zeros(())
    )


def _jacobian(system: System, state: Array, by: Sequence[str]) -> Array:
    values = _values(system, state)
    return np.array(
        [
            [value_of(row[name], values) if name in row else 0.0 for name in by]
            for row in system.gradients
        ]
    )

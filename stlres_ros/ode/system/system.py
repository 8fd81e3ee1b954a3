"""Systems dx/dt = f(x, t, d), with |d_i| <= eps * weight_i."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import compress

import numpy as np

from stlres_ros.arrays import Array
from stlres_ros.errors import InputError
from stlres_ros.stl.expressions.derivatives import (
    ONE,
    ZERO,
    fold_constants,
    gradient,
    multiply,
    plus,
    rate_of,
    sum_of,
)
from stlres_ros.stl.expressions.evaluate import names, substitute
from stlres_ros.stl.syntax.tree import Expression, Name, Number, Predicate
from stlres_ros.wording import nearest

TIME = "t"


@dataclass(frozen=True, eq=False)
class Matrices:
    """The coefficients of a linear system.

    dx/dt = A x + c + E d + forcing(t). `forcing` holds the states whose drift uses `t`.
    """

    A: Array
    E: Array
    c: Array
    forcing: Mapping[int, Expression]


@dataclass(frozen=True, eq=False)
class System:
    """A model with n states and m disturbances, and the box of its initial states.

    The outputs are `C` (len(outputs), n) times the state, plus `D` (len(outputs), m) times the
    disturbance if that is set. `matrices` is set when the model is linear with
    constant coefficients, however it was written.
    """

    states: tuple[str, ...]
    disturbances: tuple[str, ...]
    outputs: tuple[str, ...]
    weights: Array
    initial_low: Array
    initial_high: Array
    C: Array
    matrices: Matrices | None
    written: tuple[Expression, ...] | None = None
    D: Array | None = None

    @property
    def centre(self) -> Array:
        """The initial state of the nominal trajectory."""
        return self.initial_low / 2 + self.initial_high / 2

    @property
    def radius(self) -> Array:
        return self.initial_high / 2 - self.initial_low / 2

    @cached_property
    def equations(self) -> tuple[Expression, ...]:
        """The right-hand side of each state."""
        if self.written is not None:
            return self.written
        assert self.matrices is not None
        rows = np.hstack([self.matrices.A, self.matrices.E])
        return tuple(
            linear_expression(row, self.states + self.disturbances, drift)
            for row, drift in zip(rows, self.matrices.c, strict=True)
        )

    @cached_property
    def gradients(self) -> tuple[dict[str, Expression], ...]:
        """The partial derivatives of each right-hand side."""
        return tuple(gradient(equation) for equation in self.equations)

    def signals(self, states: Array, held: Array | None = None) -> dict[str, Array]:
        """States (..., n) and their outputs by name, while the disturbance is `held` (..., m)."""
        outputs = states @ self.C.T
        if self.D is not None and held is not None:
            outputs += held @ self.D.T
        signals = dict(zip(self.states, np.moveaxis(states, -1, 0), strict=True))
        signals.update(zip(self.outputs, np.moveaxis(outputs, -1, 0), strict=True))
        return signals

    def is_continuous(self, predicate: Predicate) -> bool:
        """Whether it reads no disturbance, by name or through an output."""
        jumps = set(self.disturbances)
        if self.D is not None:
            jumps.update(compress(self.outputs, np.abs(self.D).sum(axis=1)))
        return not names(predicate.expression) & jumps

    def rate(self, expression: Expression) -> Expression:
        """The time derivative of an expression of the states, along any trajectory."""
        split = split_linear(expression, numbered(self.states))
        matrices = self.matrices
        if split is not None and matrices is not None and not matrices.forcing:
            row = np.append(split[0] @ matrices.A, split[0] @ matrices.E)
            drift = float(split[0] @ matrices.c)
            moved = linear_expression(row, self.states + self.disturbances, drift)
            return plus(moved, rate_of(split[1], {TIME: ONE}))
        return rate_of(
            expression, {TIME: ONE, **dict(zip(self.states, self.equations, strict=True))}
        )

    def in_states(self, expression: Expression) -> Expression:
        """`expression` with each output written out."""
        used = names(expression)
        rows = self.C if self.D is None else np.c_[self.C, self.D]
        outputs = {
            name: linear_expression(row, self.states + self.disturbances)
            for name, row in zip(self.outputs, rows, strict=True)
            if name in used
        }
        return fold_constants(substitute(expression, outputs))


def linear_expression(row: Array, variables: tuple[str, ...], constant: float = 0.0) -> Expression:
    terms = [multiply(Number(float(row[k])), Name(variables[k])) for k in np.flatnonzero(row)]
    return sum_of([*terms, Number(float(constant))])


def split_linear(
    expression: Expression, variables: Mapping[str, int]
) -> tuple[Array, Expression] | None:
    """`expression` as constant coefficients of the numbered variables plus a function of time."""
    row = np.zeros(len(variables))
    zeros = {}
    for name, part in gradient(expression).items():
        if name in variables:
            if not isinstance(part, Number):
                return None
            row[variables[name]] = part.value
            zeros[name] = ZERO
    return row, fold_constants(substitute(expression, zeros))


def numbered(variables: Iterable[str]) -> dict[str, int]:
    return {name: index for index, name in enumerate(variables)}


def check_names(key: str, used: Iterable[str], known: Iterable[str], remedy: str) -> None:
    """Raise InputError for the first name of `used` that is not `known`."""
    known = set(known)
    for name in sorted(set(used) - known):
        close = nearest(name, sorted(known))
        hint = f"Did you mean {close!r}? " if close else ""
        raise InputError(f"{key}: unknown name {name!r}. {hint}{remedy}")

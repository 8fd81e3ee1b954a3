"""Build a system from equations or from matrices, and check what was given."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from stlres_ros.arrays import Array
from stlres_ros.errors import InputError
from stlres_ros.ode.system.system import TIME, Matrices, System, check_names, numbered, split_linear
from stlres_ros.stl.expressions.derivatives import (
    fold_constants,
    gradient,
)
from stlres_ros.stl.expressions.evaluate import names, subexpressions, substitute
from stlres_ros.stl.syntax.tree import Expression, Number

# Limits on the work that is accepted. Soundness depends on none of them.
MAX_STATES = 1000
MAX_VARYING_STATES = 100
"""The limit for systems that are nonlinear or whose coefficients change with time."""
MAX_DISTURBANCES = 1000


def from_equations(
    dynamics: Mapping[str, Expression],
    disturbances: Mapping[str, float],
    initial: Mapping[str, float | tuple[float, float]],
    parameters: Mapping[str, float] | None = None,
) -> System:
    """A system from each state's derivative, each disturbance's weight, and the initial values."""
    parameters = parameters or {}
    states, inputs = tuple(dynamics), tuple(disturbances)
    _check_sizes("dynamics", len(states), len(inputs))
    _check_distinct({"dynamics": states, "disturbances": inputs, "parameters": tuple(parameters)})
    values = {
        name: Number(float(_array(f"parameters.{name}", value, ())))
        for name, value in parameters.items()
    }
    known = {*states, *inputs, *values, TIME}
    equations = tuple(_equation(name, dynamics[name], values, known) for name in states)
    weights = np.array(
        [_weights(f"disturbances.{name}", disturbances[name], ()) for name in inputs]
    )
    low, high = _initial_box(states, initial)
    matrices = _recognise_matrices(equations, states, inputs)
    if matrices is None and max(len(states), len(inputs)) > MAX_VARYING_STATES:
        raise InputError(
            f"dynamics: a nonlinear or time-varying system may have {MAX_VARYING_STATES} states "
            f"and as many disturbances, and this has {len(states)} and {len(inputs)}. "
            "Reduce the model."
        )
    no_outputs = np.zeros((0, len(states)))
    return System(states, inputs, (), weights, low, high, no_outputs, matrices, equations)


def from_matrices(
    A: Any,
    E: Any = None,
    c: Any = None,
    C: Any = None,
    x0_lo: Any = None,
    x0_hi: Any = None,
    weights: Any = None,
    D: Any = None,
) -> System:
    """dx/dt = A x + c + E d and y = C x + D d, with the names x1.., d1.. and y1...

    Without E, each state has its own disturbance. Without x0_lo and x0_hi the start is zero, and
    either alone is a single initial state. Weights default to 1, and D to zero.
    """
    size = len(A) if isinstance(A, list | tuple) else (np.shape(A) or (1,))[0]
    _check_sizes("matrices.A", size, 0)
    A = _array("matrices.A", A, (size, size))
    E = np.eye(size) if E is None else _array("matrices.E", E, (size, -1))
    _check_sizes("matrices.E", size, E.shape[1])
    c = np.zeros(size) if c is None else _array("matrices.c", c, (size,))
    C = np.zeros((0, size)) if C is None else _array("matrices.C", C, (-1, size))
    ends = [
        _array(f"matrices.{key}", end, (size,))
        for key, end in (("x0_lo", x0_lo), ("x0_hi", x0_hi))
        if end is not None
    ] or [np.zeros(size)]
    if np.any(ends[0] > ends[-1]):
        state = np.argmax(ends[0] > ends[-1]) + 1
        raise InputError(f"matrices.x0_lo: it is above x0_hi for x{state}. Swap the two values.")
    count = E.shape[1]
    is_zero = D is None or (np.size(D) == 1 and not np.any(D))
    D = None if is_zero else _array("matrices.D", D, (len(C), count))
    weights = np.ones(count) if weights is None else _weights("disturbances", weights, (count,))
    states, inputs, outputs = (
        tuple(f"{letter}{k + 1}" for k in range(length))
        for letter, length in (("x", size), ("d", count), ("y", len(C)))
    )
    matrices, direct = Matrices(A, E, c, {}), D if np.any(D) else None
    return System(states, inputs, outputs, weights, ends[0], ends[-1], C, matrices, D=direct)


def _equation(
    state: str, expression: Expression, parameters: Mapping[str, Number], known: set[str]
) -> Expression:
    remedy = "Declare it under dynamics, disturbances or parameters."
    check_names(f"dynamics.{state}", names(expression), known, remedy)
    equation = fold_constants(substitute(expression, parameters))
    parts = [*subexpressions(equation), *gradient(equation).values()]
    if any(isinstance(part, Number) and not math.isfinite(part.value) for part in parts):
        raise InputError(
            f"dynamics.{state}: a constant part is infinite or undefined. "
            "Check the parameters for a division by zero or an overflow."
        )
    return equation


def _recognise_matrices(
    equations: tuple[Expression, ...], states: tuple[str, ...], inputs: tuple[str, ...]
) -> Matrices | None:
    variables = numbered(states + inputs)
    rows, drift, forcing = [], np.zeros(len(states)), {}
    for index, equation in enumerate(equations):
        split = split_linear(equation, variables)
        if split is None:
            return None
        rows.append(split[0])
        if isinstance(split[1], Number):
            drift[index] = split[1].value
        else:
            forcing[index] = split[1]
    A, E = np.hsplit(np.array(rows), [len(states)])
    return Matrices(A.copy(), E.copy(), drift, forcing)


def _initial_box(states: tuple[str, ...], initial: Mapping[str, Any]) -> tuple[Array, Array]:
    check_names("initial", initial, states, "Only states have initial values.")
    box = np.empty((2, len(states)))
    for index, name in enumerate(states):
        if name not in initial:
            raise InputError(f"initial.{name}: missing. Give a value, or [low, high].")
        shape = (2,) if isinstance(initial[name], list | tuple | np.ndarray) else ()
        box[:, index] = _array(f"initial.{name}", initial[name], shape)
        if box[0, index] > box[1, index]:
            raise InputError(f"initial.{name}: low is above high. Write [low, high].")
    return box[0], box[1]


def _check_sizes(key: str, states: int, inputs: int) -> None:
    if not 1 <= states <= MAX_STATES:
        raise InputError(f"{key}: {states} states. A system needs between 1 and {MAX_STATES}.")
    if inputs > MAX_DISTURBANCES:
        raise InputError(f"{key}: {inputs} disturbances. Use at most {MAX_DISTURBANCES}.")


def _check_distinct(groups: Mapping[str, tuple[str, ...]]) -> None:
    owners = {TIME: "the time"}
    for key, group in groups.items():
        for name in group:
            if name in owners:
                raise InputError(f"{key}.{name}: that name is already {owners[name]}. Rename it.")
            owners[name] = f"in {key}"


def _weights(key: str, value: Any, shape: tuple[int, ...]) -> Array:
    weights = _array(key, value, shape)
    if np.any(weights < 0):
        raise InputError(f"{key}: a weight is negative. Use zero or more.")
    return weights


def _array(key: str, value: Any, shape: tuple[int, ...]) -> Array:
    """Finite real numbers of `shape`, where -1 is any length. A vector may be a row or a column."""
    try:
        if np.iscomplexobj(value):
            raise TypeError
        array = np.array(value.toarray() if hasattr(value, "toarray") else value, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{key}: expected real numbers, in rows of equal length.") from None
    is_vector = array.size == max(array.shape, default=1)
    if is_vector and array.ndim != len(shape) and array.size == abs(math.prod(shape)):
        array = array.reshape([abs(length) for length in shape])
    elif array.ndim == 1 and len(shape) == 2 and sorted(shape) == [-1, 1]:
        array = array.reshape(shape)
    if array.ndim != len(shape) or any(
        wanted not in (-1, length) for wanted, length in zip(shape, array.shape, strict=True)
    ):
        wanted = " by ".join("any" if length < 0 else str(length) for length in shape) or "1"
        found = " by ".join(map(str, array.shape)) or "1"
        raise InputError(f"{key}: expected {wanted} numbers, found {found}. Check its shape.")
    if not np.all(np.isfinite(array)):
        raise InputError(f"{key}: a value is infinite or not a number. Use finite values.")
    return array

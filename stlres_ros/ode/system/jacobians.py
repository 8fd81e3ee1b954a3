"""A system's Jacobians at given points."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from stlres_ros.arrays import Array
from stlres_ros.ode.system.system import TIME, System, numbered
from stlres_ros.stl.expressions.derivatives import value_of


def named(system: System, t: Array, states: Array, inputs: Array) -> dict[str, Array]:
    """The time (N,), states (N, n) and disturbances (N, m) by name."""
    columns = (*states.T, *inputs.T, t)
    return dict(zip((*system.states, *system.disturbances, TIME), columns, strict=True))


def jacobians(system: System, values: Mapping[str, Array]) -> Array:
    """(N, n, n + m) at the points `values`, and zero where undefined."""
    columns = numbered(system.states + system.disturbances)
    found = np.zeros((len(values[TIME]), len(system.states), len(columns)))
    for row, parts in enumerate(system.gradients):
        for name in parts.keys() & columns.keys():
            found[:, row, columns[name]] = value_of(parts[name], values)
    return np.where(np.isfinite(found), found, 0.0)

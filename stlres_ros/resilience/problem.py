"""A system with a formula that has been checked against it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stlres_ros.arrays import Array
from stlres_ros.dynamics.grid import Grid
from stlres_ros.dynamics.resolution import fastest_rates, resolving, time_functions
from stlres_ros.dynamics.system import TIME, System, check_names
from stlres_ros.errors import InputError
from stlres_ros.stl.formulas import (
    breakpoints,
    normal_form,
    predicates,
    signal_names,
    subformulas,
    without_negation,
)
from stlres_ros.stl.tree import Eventually, Formula, Or, Release, Until

MOST_PREDICATES = 2000
MOST_PERIODS = 30_000
"""Of the system's fastest oscillation, within the formula's duration."""

_INSTANT = 1e-9  # s: a formula about t = 0 alone still needs a grid


@dataclass(frozen=True, eq=False)
class Problem:
    """`formula` is in normal form, and `edges` are its windows' ends (s).

    `frequency` (rad/s) and `decay` (1/s) estimate the system's fastest modes.
    """

    system: System
    formula: Formula
    horizon: float | None
    edges: Array
    frequency: float
    decay: float

    @staticmethod
    def of(system: System, formula: Formula, horizon: float | None) -> Problem:
        known = (*system.states, *system.outputs, TIME)
        check_names("spec", signal_names(formula), known, "Use states, outputs and t.")
        formula = normal_form(formula)
        if len(predicates(formula)) > MOST_PREDICATES:
            raise InputError(f"spec: more than {MOST_PREDICATES} comparisons. Split the formula.")
        edges = breakpoints(formula, horizon)
        with np.errstate(all="ignore"):
            fastest, decay = fastest_rates(system)
        periods = fastest * edges[-1] / (2 * math.pi)
        if not periods <= MOST_PERIODS:
            raise InputError(
                f"spec: its {edges[-1]:g} s hold about {periods:.3g} periods of the system's "
                f"fastest oscillation, and the limit is {MOST_PERIODS}. Shorten the windows, or "
                "remove that mode from the model."
            )
        edges = edges if edges[-1] > 0 else np.array([0.0, _INSTANT])
        return Problem(system, formula, horizon, edges, fastest, decay)

    @property
    def duration(self) -> float:
        return float(self.edges[-1])

    @cached_property
    def negation(self) -> Formula:
        return without_negation(self.formula, negate=True)

    def grid(self, cells: int, angle: float, most: int) -> Grid:
        """`cells` or more cells, of at most `angle` (rad) of oscillation, that resolve pulses."""
        grid = Grid.through(self.edges, min(cells, most))
        grid = grid.refined(grid.steps * self.frequency / angle, most)
        slacks = [predicate.expression for predicate in predicates(self.formula)]
        with np.errstate(all="ignore"):
            return resolving(grid, time_functions(self.system, slacks), most)


def has_choice(formula: Formula) -> bool:
    """Whether two runs can meet the formula in different ways."""
    return any(isinstance(part, Or | Eventually | Until | Release) for part in subformulas(formula))

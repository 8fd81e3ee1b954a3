"""A system with a formula that has been checked against it."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from stlres_ros.arrays import Array
from stlres_ros.errors import InputError
from stlres_ros.ode.simulation.resolution import fastest_rates, phase_of, resolving, time_functions
from stlres_ros.ode.system.coordinates import Coordinates, better_coordinates
from stlres_ros.ode.system.system import TIME, System, check_names
from stlres_ros.resilience.grid import Grid
from stlres_ros.stl.rewriting.band_crossing import with_crossings
from stlres_ros.stl.rewriting.formulas import (
    breakpoints,
    normal_form,
    predicates,
    signal_names,
    subformulas,
    without_negation,
)
from stlres_ros.stl.syntax.tree import Eventually, Formula, Or, Release, Until

# Limits on the work that is accepted. Soundness depends on none of them.
MAX_PREDICATES = 2000
MAX_PERIODS = 30_000
"""Of the system's fastest oscillation, within the formula's duration."""
MAX_SOLVED_PERIODS = 3000
"""The same for a system that is nonlinear or uses the time."""

_INSTANT = 1e-9  # s: a formula about t = 0 alone still needs a grid


@dataclass(frozen=True, eq=False)
class Problem:
    """A system, and a formula that has been checked against it.

    `formula` is in normal form, and `edges` are its windows' ends (s).

    `frequency` (rad/s) and `decay` (1/s) estimate the system's fastest modes. `coordinates` is
    set if the system and the formula are not the user's own.
    """

    system: System
    formula: Formula
    horizon: float | None
    edges: Array
    frequency: float
    decay: float
    coordinates: Coordinates | None = None

    @staticmethod
    def of(system: System, formula: Formula, horizon: float | None) -> Problem:
        known = (*system.states, *system.outputs, TIME)
        check_names("spec", signal_names(formula), known, "Use states, outputs and t.")
        formula = normal_form(formula)
        if len(predicates(formula)) > MAX_PREDICATES:
            raise InputError(f"spec: more than {MAX_PREDICATES} comparisons. Split the formula.")
        edges = breakpoints(formula, horizon)
        slacks = [predicate.expression for predicate in predicates(formula)]
        with np.errstate(all="ignore"):
            fastest, decay = fastest_rates(system)
            phase = max(fastest * edges[-1], phase_of(time_functions(system, slacks), edges[-1]))
        is_exact = system.matrices is not None and not system.matrices.forcing
        periods, most = phase / (2 * math.pi), MAX_PERIODS if is_exact else MAX_SOLVED_PERIODS
        if not periods <= most:
            raise InputError(
                f"spec: its {edges[-1]:g} s hold about {periods:.3g} periods of the fastest "
                f"oscillation, and the limit for this kind of system is {most}. Shorten the "
                "windows, or remove that oscillation from the model."
            )
        edges = edges if edges[-1] > 0 else np.array([0.0, _INSTANT])
        return Problem(system, formula, horizon, edges, fastest, decay)

    def in_better_coordinates(self) -> Problem | None:
        """The same problem with less cancellation, if that can be had."""
        found = None if self.coordinates else better_coordinates(self.system, self.formula)
        if found is None:
            return None
        return replace(self, system=found.system, formula=found.formula, coordinates=found)

    @property
    def duration(self) -> float:
        return float(self.edges[-1])

    @cached_property
    def negation(self) -> Formula:
        return without_negation(self.formula, negate=True)

    @cached_property
    def negation_with_crossings(self) -> Formula | None:
        """The negation with its bands rewritten as crossings, if it has any."""
        rewritten = with_crossings(self.negation, self.system.is_continuous)
        return None if rewritten == self.negation else rewritten

    def grid(self, cells: int, angle: float, most: int) -> Grid:
        """`cells` or more cells, of at most `angle` (rad) of oscillation, that resolve pulses."""
        grid = Grid.through(self.edges, min(cells, most))
        if len(grid) > 2 * most:
            grid = Grid.even(self.duration, most)
        grid = grid.refined(grid.steps * self.frequency / angle, most)
        slacks = [predicate.expression for predicate in predicates(self.formula)]
        with np.errstate(all="ignore"):
            return resolving(grid, time_functions(self.system, slacks), most)


def has_choice(formula: Formula) -> bool:
    """Whether two runs can meet the formula in different ways."""
    return any(isinstance(part, Or | Eventually | Until | Release) for part in subformulas(formula))

"""A second lower bound for nonlinear systems: the formula holds all over a moving box."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from stlres_ros.arrays import Array
from stlres_ros.ode.certificate.levels import MAX_LEVEL
from stlres_ros.ode.reachability.nonlinear.boxes import MovingBoxes
from stlres_ros.ode.system.problem import Problem
from stlres_ros.stl.bounds.lower_bound import PiecewiseLowerBound, robustness_lower_bound
from stlres_ros.stl.expressions.evaluate import subexpressions
from stlres_ros.stl.expressions.interval_arithmetic import evaluate_interval
from stlres_ros.stl.rewriting.formulas import predicates
from stlres_ros.stl.syntax.tree import Formula

# Each level proves itself, so only tightness and speed depend on these.
_CELLS = (384, 2048)
_LEVELS = 64
_MAX_WORK = 200_000  # cells times the parts of the equations and the predicates
_RANGE = 1e3  # of the levels that are tried, where an end is zero or infinite
_NEAR = 0.7  # a coarse grid that certifies this share of the known bound is worth refining


def box_bounds(problem: Problem, formula: Formula, lower: float, upper: float) -> Iterator[float]:
    """Certified levels, from finer and finer grids. `formula` implies the problem's.

    The known bracket only chooses the levels to try.
    """
    expressions = (*problem.system.equations, *(p.expression for p in predicates(formula)))
    most = _MAX_WORK // sum(1 for whole in expressions for _ in subexpressions(whole))
    top = upper if upper < math.inf else min(_RANGE * (lower or 1.0), MAX_LEVEL)
    bottom = _NEAR * lower or top / _RANGE / (1 if upper < math.inf else _RANGE)
    for cells in _CELLS:
        if not bottom < top or 2 * most < cells:
            return
        levels = np.geomspace(bottom, top, _LEVELS, endpoint=False)
        grid = problem.grid(min(cells, most), 0.1, min(2 * cells, most))
        found = _highest(problem, formula, MovingBoxes(problem.system, grid, levels), levels)
        if not found:
            return
        yield found
        bottom, top = max(found, lower), min(top, 2 * found)


def _highest(problem: Problem, formula: Formula, boxes: MovingBoxes, levels: Array) -> float:
    """A predicate's margin is the highest level whose box it holds on, which proves all below."""
    margins, known = {}, ~np.isnan(boxes.faces[:, 0, 0])
    for predicate in predicates(formula):
        slack, ends = problem.system.in_states(predicate.expression), []
        for box, usable in ((boxes.over_cells(), known[1:]), (boxes.at_points(), known)):
            least = evaluate_interval(slack, box, outward=True)[0]
            holds = usable & (least > 0 if predicate.strict else least >= 0)
            ends.append(np.where(holds, levels, -np.inf).max(axis=1))
        margins[predicate] = PiecewiseLowerBound(*ends)
    found = robustness_lower_bound(formula, boxes.grid.times, margins, problem.horizon)
    return min(max(found, 0.0), float(levels[-1]))

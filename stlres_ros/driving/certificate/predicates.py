"""Each predicate's margin signal: the level up to which it surely holds, cell by cell.

A signal is valid up to the level of the ReachableSet that it was computed from.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from stlres_ros.arrays import Array, Mask
from stlres_ros.driving.certificate.collision.branch_and_bound import CollisionSearch
from stlres_ros.driving.certificate.collision.distances import gap_range
from stlres_ros.driving.models.reachable_set import Range, ReachableSet
from stlres_ros.driving.problem import DrivingProblem
from stlres_ros.driving.signals import DistanceSignal, as_distance_signal
from stlres_ros.stl.bounds.lower_bound import PiecewiseLowerBound
from stlres_ros.stl.expressions.evaluate import affine_form, linear_form, names, substitute
from stlres_ros.stl.expressions.interval_arithmetic import Box, evaluate_interval
from stlres_ros.stl.syntax.tree import Expression, Name, Number, Predicate


def signal_range(reach: ReachableSet, name: str) -> Range:
    """Bounds (N,) of any signal over each cell, at the reach's full level."""
    gap = as_distance_signal(name)
    return gap_range(reach, gap) if gap else reach.problem.model.signals[name].range_over(reach)


def at_least(signal: PiecewiseLowerBound, cells: Array) -> PiecewiseLowerBound:
    """The signal, raised to another bound (N,) that holds over each closed cell."""
    points = signal.points
    if points is not None:
        points = np.maximum(
            points, np.maximum(np.append(cells, -np.inf), np.append(-np.inf, cells))
        )
    return PiecewiseLowerBound(np.maximum(signal.cells, cells), points)


def surely_holds(predicate: Predicate, box: Box) -> Mask:
    least = evaluate_interval(predicate.expression, box)[0]
    return np.asarray(least > 0 if predicate.strict else least >= 0)


@dataclass(frozen=True, eq=False)
class _HalfSpace:
    """A predicate that is affine in the ego's signals."""

    factors: Mapping[str, float]
    constant: float
    predicate: Predicate

    def depends_on_level(self, problem: DrivingProblem) -> bool:
        signals = problem.model.signals
        varies = any(signals[name].depends_on_level(problem) for name in self.factors)
        return varies or self._has_a_floor(problem)

    def signal(self, reach: ReachableSet) -> PiecewiseLowerBound:
        bound = self._from_sensitivity(reach)
        if not self._has_a_floor(reach.problem):
            return bound
        ranged = _AnyPredicate(self.predicate, frozenset(self.factors)).signal(reach)
        return at_least(bound, ranged.cells)

    def _has_a_floor(self, problem: DrivingProblem) -> bool:
        """Only a signal's range knows that the ego never reverses; its sensitivity does not."""
        from_below = any(factor > 0 and name != "t" for name, factor in self.factors.items())
        return from_below and problem.model.never_reverses

    def _from_sensitivity(self, reach: ReachableSet) -> PiecewiseLowerBound:
        """Within a cell the slack is above a line and the gain is convex, so the ends decide."""
        count = len(reach.times)
        at_points, gain = np.full(count, self.constant), np.zeros(count)
        in_cells, between_points = np.zeros((2, count - 1))
        for name, factor in self.factors.items():
            if factor:
                bound = reach.problem.model.signals[name].lower_bound(
                    reach, math.copysign(1, factor)
                )
                at_points += abs(factor) * bound.at_points
                gain += abs(factor) * bound.gain
                in_cells += abs(factor) * bound.in_cells
                between_points += abs(factor) * bound.between_points
        slacks = np.array([at_points[:-1], at_points[1:]]) + in_cells
        gains = np.array([gain[:-1], gain[1:]])
        # Both cells beside a point bound it, so it takes the better.
        opening, closing = self._level(slacks, gains)
        points = np.maximum(np.append(opening, -np.inf), np.append(-np.inf, closing))
        return PiecewiseLowerBound(self._level(slacks + between_points, gains).min(axis=0), points)

    def _level(self, slack: Array, gain: Array) -> Array:
        with np.errstate(all="ignore"):
            level = np.where(gain > 0, slack / gain, np.inf)
        return np.where(slack > 0 if self.predicate.strict else slack >= 0, level, -np.inf)


@dataclass(frozen=True, eq=False)
class _KeepAway:
    """A predicate `factor * gap + rest >= 0`, with a positive factor and no gap in `rest`."""

    gap: DistanceSignal
    factor: float
    rest: Expression
    rest_names: frozenset[str]

    def depends_on_level(self, problem: DrivingProblem) -> bool:
        varies = problem.slack_depends_on_level or bool(self.rest_names - {"t"})
        return varies and len(problem.traffic.select(self.gap.vehicle)) > 0

    def signal(
        self, reach: ReachableSet, screens: bool = False
    ) -> PiecewiseLowerBound | CollisionSearch:
        cells = len(reach.times) - 1
        if not len(reach.problem.traffic.select(self.gap.vehicle)):
            return PiecewiseLowerBound(np.full(cells, np.inf))
        box = {name: signal_range(reach, name) for name in self.rest_names}
        threshold = -evaluate_interval(self.rest, box)[0] / self.factor
        return CollisionSearch(reach, self.gap, threshold + np.zeros(cells), screens)


@dataclass(frozen=True, eq=False)
class _AnyPredicate:
    """Any other predicate. Interval arithmetic says whether it holds at the reach's own level."""

    predicate: Predicate
    names: frozenset[str]

    def depends_on_level(self, problem: DrivingProblem) -> bool:
        return bool(self.names - {"t"})

    def signal(self, reach: ReachableSet) -> PiecewiseLowerBound:
        holds = surely_holds(self.predicate, {n: signal_range(reach, n) for n in self.names})
        return PiecewiseLowerBound(
            np.where(holds, np.inf, -np.inf) + np.zeros(len(reach.times) - 1)
        )


Rule = _HalfSpace | _KeepAway | _AnyPredicate


@lru_cache(maxsize=1024)
def rule_for(predicate: Predicate) -> Rule:
    """The tightest way that we have to bound this predicate."""
    expression = predicate.expression
    used = frozenset(names(expression))
    gaps = {name: gap for name in used if (gap := as_distance_signal(name))}
    if not gaps and (form := affine_form(expression)):
        return _HalfSpace(*form, predicate)
    if len(gaps) == 1:
        ((name, gap),) = gaps.items()
        terms = linear_form(expression)[0]
        factor = terms.pop(Name(name), 0.0)
        if 0 < factor < np.inf and not any(name in names(term) for term in terms):
            rest = substitute(expression, {name: Number(0.0)})
            return _KeepAway(gap, factor, rest, used - {name})
    return _AnyPredicate(predicate, used)


def keep_away_rule(predicate: Predicate) -> _KeepAway | None:
    """Its rule, if it reads one gap and only asks that this be large enough."""
    rule = rule_for(predicate)
    return rule if isinstance(rule, _KeepAway) else None

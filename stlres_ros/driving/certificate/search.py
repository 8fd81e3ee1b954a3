"""The certified lower bound of a driving formula."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from stlres_ros.driving.certificate.collision.branch_and_bound import CollisionSearch
from stlres_ros.driving.certificate.predicates import at_least, keep_away_rule, rule_for
from stlres_ros.driving.certificate.query import GriddedFormula
from stlres_ros.driving.models.reachable_set import ReachableSet, UnboundedError
from stlres_ros.driving.problem import DrivingProblem
from stlres_ros.resilience.level_search import LevelSearch
from stlres_ros.stl.bounds.lower_bound import PiecewiseLowerBound
from stlres_ros.stl.syntax.tree import Predicate

# The search covers the levels at which the largest weight gives a disturbance of these sizes. Like
# every constant here, they choose which levels are tried, and so affect tightness only.
_MIN_SIZE, _MAX_SIZE = 1e-9, 1e3

_LIKELY = 1.2  # boxes up to this multiple of the guessed level are looked into first
_MANY_BOXES, _CLIMB = 4000, 2.0  # of more, only those up to this multiple of the margin so far

_UNBOUNDED = "the ego's distance from its path cannot be bounded at a higher level"
_ALREADY_VIOLATED = "the formula has already been violated"
_OUT_OF_WORK = "a near miss was not fully resolved"


@dataclass(frozen=True)
class Effort:
    """How hard to work for tightness. Soundness does not depend on it.

    `tolerance` is relative. Each of at most `rounds` makes about `budget` boxes, and all of them
    together at most about `work`, over at most `trials` levels. The bounds for a level up to
    `leeway` (relative) above a margin count as tight enough for it, which saves a second trial.
    """

    tolerance: float
    rounds: int
    budget: int
    work: int
    trials: int
    leeway: float = 0.0


@dataclass(frozen=True)
class Certificate:
    """A certified level, below which no disturbance violates the formula.

    The other fields say what limits it. `time` (s) counts from now.
    """

    level: float
    predicate: Predicate | None = None
    time: float | None = None
    vehicle: str | None = None
    limited_by: str | None = None


def certify(
    problem: DrivingProblem,
    query: GriddedFormula,
    effort: Effort,
    guess: float | None = None,
    enough: float = math.inf,
) -> Certificate:
    """`guess` is a level near the answer, such as the last one. It saves time only.

    The search may end as soon as it has certified the level `enough`.
    """
    if not any(rule_for(p).depends_on_level(problem) for p in query.predicates):
        return Trial(
            problem.model.reach(problem, query.times, 0.0), query, effort, guess
        ).certificate()
    return _largest_certified_level(problem, query, effort, guess, enough)


def margin_at(
    problem: DrivingProblem, query: GriddedFormula, effort: Effort, level: float
) -> float:
    """The margin by the bounds for one level. If it reaches `level`, that level is certified."""
    reach = problem.model.reach(problem, query.times, level)
    return max(Trial(reach, query, effort, level).margin, 0.0)


def _largest_certified_level(
    problem: DrivingProblem,
    query: GriddedFormula,
    effort: Effort,
    guess: float | None,
    enough: float,
) -> Certificate:
    """A trial's bounds hold up to its level, so a margin of that level or more certifies it.

    If the reachable sets are nested, they hold for every lower level too, and so certify a smaller
    margin. The margin falls as the level rises, so the answer is below the larger of the two.
    """
    scale = 1 / (float(problem.weights.as_array().max()) or 1.0)
    least, most = _MIN_SIZE * scale, min(_MAX_SIZE * scale, enough)
    nested, tolerance, step = (
        not problem.speed_is_hidden,
        effort.tolerance,
        1 + effort.tolerance / 2,
    )
    first_stride = 3.0 if guess is None else tolerance
    search = LevelSearch(strides=(1 + first_stride * 5**k for k in count()))
    level = scale if guess is None else guess * max(step, 1 + effort.leeway / 8)
    limit: Trial | None = None
    work = effort.work
    for _ in range(effort.trials):
        level = min(max(level, least), most)
        # No trial takes more than half of what is left, so the last ones still get some.
        reach = problem.model.reach(problem, query.times, level)
        trial = Trial(reach, query, replace(effort, work=work // 2), level)
        margin, work = trial.margin, work - trial.work
        if max(level, margin) <= search.high:
            limit = trial
        search.narrow(min(level, margin) if nested or margin >= level else 0.0, max(level, margin))
        if search.is_within(tolerance) or search.high <= least or search.low >= most:
            break
        if trial.is_tight(effort):
            break
        aim = search.fixed_point(level, margin) if 0 < margin < math.inf else math.nan
        level = search.next_level(aim if aim <= search.high else math.nan)
        untried = nested and limit is not None and limit.level != search.high
        level = min(max(level, search.low * step), search.high if untried else search.high / step)
    assert limit is not None
    return replace(limit.certificate(), level=search.low)


class Trial:
    """The formula's lower bound from one ReachableSet, with its collision searches refined.

    If it `screens`, they cover only what the reach's level attains, and no more is certified.
    """

    def __init__(
        self,
        reach: ReachableSet,
        query: GriddedFormula,
        effort: Effort,
        guess: float | None,
        screens: bool = False,
    ) -> None:
        self._reach, self._query, self.level = reach, query, reach.level
        self._fixed: dict[Predicate, PiecewiseLowerBound] = {}
        self.collisions: dict[Predicate, CollisionSearch] = {}
        self._at_rest = reach.rest_level(query.times[:-1])
        self.unbounded: set[Predicate] = set()
        for predicate in query.predicates:
            try:
                rule = keep_away_rule(predicate) if screens else None
                signal = rule.signal(reach, screens) if rule else rule_for(predicate).signal(reach)
            except UnboundedError:
                signal = PiecewiseLowerBound(np.full(len(query.times) - 1, -np.inf))
                self.unbounded.add(predicate)
            if isinstance(signal, CollisionSearch):
                self.collisions[predicate] = signal
            else:
                self._fixed[predicate] = at_least(signal, self._at_rest)
        # Until some box has been looked into, any could decide. The likely ones go first.
        likely = reach.level if screens else _LIKELY * guess if guess else math.inf
        for search in self.collisions.values():
            search.refine(-math.inf, likely, 0.0, effort.budget)
        self.margin = query.value(self._signals())
        self._finished = not self.collisions or self._refine(effort, likely)

    @property
    def work(self) -> int:
        return sum(search.work for search in self.collisions.values())

    def is_tight(self, effort: Effort) -> bool:
        """Whether its margin is certified, and by bounds that are within the effort's leeway."""
        nested = not self._reach.problem.speed_is_hidden
        return nested and self.margin <= self.level <= self.margin * (1 + effort.leeway)

    def certificate(self) -> Certificate:
        if not self._query.explained:
            return Certificate(max(0.0, self.margin))
        decision = self._query.decision(self._signals())
        predicate, time, vehicle = decision.predicate, decision.time, None
        limited_by = None if self._finished else _OUT_OF_WORK
        if predicate in self.unbounded:
            limited_by = _UNBOUNDED
        if time is not None and time < 0:
            return Certificate(0.0, predicate, time, limited_by=_ALREADY_VIOLATED)
        if predicate in self.collisions and time is not None:
            last = len(self._query.times) - 2
            cell = min(int(self._query.times.searchsorted(time, "right")) - 1, last)
            if nearest := self.collisions[predicate].nearest(cell):
                vehicle, time = self._reach.problem.traffic.names[nearest[0]], nearest[1]
        return Certificate(max(0.0, self.margin), predicate, time, vehicle, limited_by)

    def _signals(self, optimistic: bool = False) -> dict[Predicate, PiecewiseLowerBound]:
        pairs = self.collisions.items()
        return self._fixed | {
            p: PiecewiseLowerBound(
                np.maximum(e.upper_estimates if optimistic else e.bounds, self._at_rest)
            )
            for p, e in pairs
        }

    def _refine(self, effort: Effort, likely: float) -> bool:
        """Returns whether the margin came within the tolerance of the best that can be had."""
        tolerance, searches = effort.tolerance / 2, self.collisions.values()
        ceiling = self._query.value(self._signals(optimistic=True))
        for _ in range(effort.rounds):
            if ceiling <= 0 or self.margin >= (1 - tolerance) * ceiling:
                return True
            if self.work > max(effort.work, 0):
                return False
            aim = min(ceiling, likely) if _LIKELY * self.margin < likely else ceiling
            if sum(map(len, searches)) > _MANY_BOXES:
                aim = min(aim, max(likely, _CLIMB * self.margin))
            split = [e.refine(self.margin, aim, tolerance, effort.budget) for e in searches]
            if not any(split):
                return True
            self.margin = self._query.value(self._signals())
            ceiling = self._query.value(self._signals(optimistic=True))
        return ceiling <= 0 or self.margin >= (1 - tolerance) * ceiling

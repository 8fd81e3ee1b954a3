"""Leaving out of a crowd the bodies that cannot matter up to some level.

While no disturbance up to that level brings a body too near, a predicate that keeps bodies away has
the same truth without it, in every such run. So what is certified without it holds up to the level.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from stlres_ros.driving.certificate.predicates import keep_away_rule
from stlres_ros.driving.certificate.query import GriddedFormula
from stlres_ros.driving.certificate.search import Certificate, Effort, Trial
from stlres_ros.driving.problem import DrivingProblem
from stlres_ros.driving.signals import as_distance_signal
from stlres_ros.stl.expressions.evaluate import names


def screened(
    problem: DrivingProblem,
    queries: Sequence[GriddedFormula],
    effort: Effort,
    guess: float,
    level: float,
) -> tuple[DrivingProblem, Certificate | None] | None:
    """With each body only while it may matter to the queries. None if that is unknown.

    If the first query's margin is within the effort's leeway of the `level`, as its `guess` should
    then be too, the same work gives its certificate.
    """
    for predicate in (predicate for query in queries for predicate in query.predicates):
        reads_a_gap = any(map(as_distance_signal, names(predicate.expression)))
        if reads_a_gap and not keep_away_rule(predicate):
            return None
    refined, trials = level <= guess * (1 + effort.leeway), []
    for k, query in enumerate(queries):
        own = effort if refined and k == 0 else replace(effort, rounds=0)
        reach = problem.model.reach(problem, query.times, level)
        trials.append(Trial(reach, query, own, level, screens=True))
    if any(trial.unbounded for trial in trials):
        return None
    first, last = spans = np.full((2, len(problem.traffic.names)), [[np.inf], [-np.inf]])
    for search in (search for trial in trials for search in trial.collisions.values()):
        near = search.attained()
        np.minimum.at(first, near.vehicle, near.start)
        np.maximum.at(last, near.vehicle, near.end)
    found = trials[0].certificate() if refined and trials[0].is_tight(effort) else None
    return replace(problem, spans=spans), found

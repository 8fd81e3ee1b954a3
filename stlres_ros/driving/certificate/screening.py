"""Leaving out of a crowd the bodies that cannot matter up to some level.

While no disturbance up to that level brings a body too near, a predicate that keeps bodies away has
the same truth without it, in every such run. So what is certified without it holds up to the level.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from stlres_ros.driving.certificate.collision.branch_and_bound import CollisionSearch
from stlres_ros.driving.certificate.predicates import keep_away_rule
from stlres_ros.driving.certificate.query import GriddedFormula
from stlres_ros.driving.models.reachable_set import UnboundedError
from stlres_ros.driving.problem import DrivingProblem
from stlres_ros.driving.signals import as_distance_signal
from stlres_ros.stl.expressions.evaluate import names


def screened(
    problem: DrivingProblem, queries: Iterable[GriddedFormula], level: float
) -> DrivingProblem | None:
    """With each body only while it may matter to the queries. None if that is unknown."""
    first, last = spans = np.full((2, len(problem.traffic.names)), [[np.inf], [-np.inf]])
    for query in queries:
        reach = problem.model.reach(problem, query.times, level)
        for predicate in query.predicates:
            if not any(map(as_distance_signal, names(predicate.expression))):
                continue
            if (rule := keep_away_rule(predicate)) is None:
                return None
            try:
                search = rule.signal(reach, screens=True)
            except UnboundedError:
                return None
            if isinstance(search, CollisionSearch):
                near = search.attained()
                np.minimum.at(first, near.vehicle, near.start)
                np.maximum.at(last, near.vehicle, near.end)
    return replace(problem, spans=spans)

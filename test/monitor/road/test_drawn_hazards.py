"""Drawn faults of the planner and of the ego, on the way to an obstacle, under the road preset."""

from functools import cache

import pytest
from support.road_hazards import EGOS, OBSTACLES, PLANNERS, drawn_hazard
from support.road_loop import ROAD, Run

# Every planner with every ego, and the seeds that once had a late OK.
SEEDS = sorted({*range(len(PLANNERS) * len(EGOS)), 38, 51, 53, 61, 90, 113})


@cache
def run_of(seed):
    return Run(drawn_hazard(seed)[0], 7.0)


def is_avoidable(seed):
    return run_of(seed).contact is not None and run_of(seed).last_chance is not None


@pytest.mark.parametrize("planner", PLANNERS)
def test_the_alarm_comes_and_stays_while_braking_can_avoid_the_contact(planner):
    seeds = [s for s in SEEDS if drawn_hazard(s)[1][0] == planner and is_avoidable(s)]
    assert len(seeds) >= 3
    assert {s: run_of(s).silences(ROAD, every=7) for s in seeds} == {s: {} for s in seeds}


def test_most_runs_end_in_a_contact_and_those_are_of_every_kind():
    seeds = list(filter(is_avoidable, SEEDS))
    assert len(seeds) >= 0.8 * len(SEEDS)
    assert {kind for s in seeds for kind in drawn_hazard(s)[1]} == {*PLANNERS, *EGOS, *OBSTACLES}
    assert {run_of(s).scene.road.curvature == 0 for s in seeds} == {True, False}

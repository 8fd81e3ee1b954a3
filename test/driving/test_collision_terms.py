"""Each term of the bounds on a gap, against shapely, in scenes that leave the others at zero.

There is one long time cell, so that nothing is hidden by a fine grid.
"""

from dataclasses import dataclass, field
from functools import cache

import numpy as np
import pytest
from support.scenes import CAR, driven

from stlres_ros.driving.certificate.collision import distances
from stlres_ros.driving.certificate.collision.branch_and_bound import CollisionSearch
from stlres_ros.driving.certificate.collision.broad_phase import may_meet, stretches_near
from stlres_ros.driving.certificate.collision.distances import gap_at, gap_range
from stlres_ros.driving.certificate.collision.relative_motion import (
    Bodies,
    Presence,
    RelativeMotion,
)
from stlres_ros.driving.geometry.path import Path
from stlres_ros.driving.geometry.polygon import Polygon
from stlres_ros.driving.geometry.traffic import Traffic
from stlres_ros.driving.models.reachable_set import TrackingErrorBounds
from stlres_ros.driving.models.single_track.model import SingleTrack
from stlres_ros.driving.problem import DrivingProblem
from stlres_ros.driving.scene import Ego, Footprint, Plan, PlanBundle, Uncertainty, Vehicle, Weights
from stlres_ros.driving.signals import DistanceSignal
from stlres_ros.sim.measurement.bodies import clearances

POINT, ROD, WIDE = Footprint(), Footprint(6.0, 0.0), Footprint(0.0, 6.0)
TO_ALL = DistanceSignal("others", True)
CELL = np.array([0.0, 2.0])


def plan(points=(0, 0, 0), yaw=(0, 0, 0), t=(0, 1, 2)):
    points = np.array(points, dtype=complex)
    return Plan(np.array(t, dtype=float), points.real, points.imag, np.array(yaw, dtype=float))


@dataclass(frozen=True)
class Case:
    """The other body is put at eight places round the ego, `apart` (m) from the origin."""

    ego: Plan = field(default_factory=plan)
    body: Footprint = POINT
    other: Plan = field(default_factory=plan)
    other_body: Footprint = POINT
    speed_error: float = 0.0
    lateral: tuple[float, float] = (0.0, 0.0)
    heading: float = 0.0
    uncertainty: Uncertainty = field(default_factory=Uncertainty)
    apart: float = 9.0


CASES = {
    "both move": Case(plan((-2, 0, 2)), other=plan((-3j, 0, 3j))),
    "the ego is early or late": Case(plan((-2, 0, 2)), speed_error=1.5),
    "the ego stops": Case(plan((0, 4, 4)), other=plan((0, 2, 4))),
    "the path bends": Case(plan((-2, 2j, 2))),
    "the path bends ahead": Case(plan((0, 0, 1, 1 + 5j), [0] * 4, range(0, 8, 2)), speed_error=2),
    "the ego turns": Case(plan(yaw=(-0.5, 0, 0.5)), ROD),
    "the ego turns about": Case(plan(yaw=(-3, 0, 3)), ROD),
    "the ego turns off its path": Case(plan(yaw=(-0.5, 0, 0.5)), lateral=(3, 3)),
    "the other swerves": Case(other=plan((-2, 2j, 2))),
    "the other comes back": Case(other=plan((0, 2j, 0))),
    "the other turns": Case(other=plan(yaw=(-0.5, 0, 0.5)), other_body=ROD),
    "boxes": Case(body=CAR, other=plan(yaw=(0.4, 0.4, 0.4)), other_body=CAR),
    "overlapping boxes": Case(plan((-1, 0, 1)), CAR, other_body=CAR, apart=1.0),
    "discs": Case(body=Footprint(radius=1), other_body=Footprint(radius=2)),
    "beside the path": Case(lateral=(1, 3)),
    "right of the path": Case(lateral=(-3, -1)),
    "a long body is askew": Case(body=ROD, heading=0.3),
    "a wide body is askew": Case(body=WIDE, heading=0.3),
    "uncertain position": Case(uncertainty=Uncertainty(position=1)),
    "uncertain heading": Case(body=ROD, uncertainty=Uncertainty(heading=0.3)),
    "uncertain prediction": Case(uncertainty=Uncertainty(prediction=1)),
    "drifting prediction": Case(uncertainty=Uncertainty(prediction_drift=1)),
}


def reach_of(case, others):
    model = SingleTrack(Ego(case.body, 2.9, case.ego))
    problem = DrivingProblem(model, Traffic.of(others), Weights(case.speed_error), case.uncertainty)
    reach = model.reach(problem, CELL, 1.0)
    (low, high), swung = case.lateral, case.body.length / 2 * case.heading
    errors = low, high, low - swung, high + swung, case.heading, 0, 0
    reach.tracking = TrackingErrorBounds(*np.array(errors, dtype=float)[:, None])
    return reach


@cache
def sampled(name):
    """The reach, the level (S,) that each sampled state needs, and its gap to each vehicle."""
    case, others, gaps = CASES[name], [], []
    path, unsure = Path(case.ego), case.uncertainty
    levels = np.linspace(-1, 1, 9) if case.speed_error else [0.0]
    turns = np.unique(np.linspace(-1, 1, 3) * (case.heading + unsure.heading))
    grids = np.meshgrid(np.linspace(0, 2, 9), levels, np.unique(case.lateral), turns)
    t, level, lateral, turn = (grid.ravel() for grid in grids)
    x, y, yaw = path.poses(path.progress_at(t) + level * case.speed_error * t, lateral)
    moved = unsure.position + unsure.prediction + unsure.prediction_drift * t
    for k, place in enumerate(case.apart * np.exp(0.25j * np.pi * np.arange(8))):
        own = case.other
        own = Plan(own.t, own.x + place.real, own.y + place.imag, own.yaw)
        others.append(Vehicle(f"v{k}", case.other_body, own))
        gap = clearances(case.body, (x, y, yaw + turn), case.other_body, own.poses_at(t))
        gaps.append(np.array([gap - moved, gap + moved]))
    return reach_of(case, others), np.abs(level), gaps


@pytest.mark.parametrize("name", CASES)
def test_the_range_of_a_gap_holds_every_state(name):
    reach, _, gaps = sampled(name)
    for k, gap in enumerate(gaps):
        low, high = gap_range(reach, DistanceSignal(f"v{k}", True))
        assert low <= gap.min() and gap.max() <= high, k


@pytest.mark.parametrize("name", CASES)
def test_no_state_below_the_certified_level_is_too_near(name):
    reach, levels, gaps = sampled(name)
    for k, (gap, _) in enumerate(gaps):
        threshold = gap.min() + 1e-9
        search = CollisionSearch(reach, DistanceSignal(f"v{k}", True), np.array([threshold]))
        for budget in (1, 4, 16):
            search.upper_estimates[:] = np.inf  # or it would stop once it has found the answer
            search.refine(-np.inf, np.inf, 0.0, budget)
            assert search.bounds[0] <= levels[gap < threshold].min(), k


NEAREST = {
    # A point that is `decoy` (m) from the origin seems the nearest, unless one term is counted.
    "the ego moves": (Case(plan((-4, 0, 4))), 12, 13),
    "the ego is early": (Case(speed_error=2), 12, 13),
    "the other comes": (Case(other=plan((0, -3, -6))), 10, 13),
    "the other swerves": (Case(other=plan((0, -6, 0))), 10, 13),
    "the other is long": (Case(other_body=ROD), 11, 13),
    "the ego is wide": (Case(body=WIDE), 11, 13j),
    "the other is round": (Case(other_body=Footprint(radius=3)), 11, 13),
}


@pytest.mark.parametrize("name", NEAREST)
def test_the_nearest_vehicle_is_not_culled(name):
    case, decoy, place = NEAREST[name]
    own = Plan(case.other.t, case.other.x + place.real, case.other.y + place.imag, case.other.yaw)
    # The decoy stands where the ego's own motion takes it no nearer.
    aside = -decoy if place.imag else -1j * decoy
    others = [Vehicle("v", case.other_body, own), Vehicle("decoy", POINT, plan([aside] * 3))]
    reach, t = reach_of(case, others), np.linspace(0, 2, 9)
    path = reach.problem.model.path
    x, y, yaw = path.poses(path.progress_at(t) + case.speed_error * t)
    truth = np.min(
        [clearances(case.body, (x, y, yaw), o.footprint, o.plan.poses_at(t)) for o in others], 0
    )
    assert gap_range(reach, TO_ALL)[0] <= truth.min()
    assert gap_at(reach.problem, TO_ALL, t, x + 1j * y, yaw)[0] == pytest.approx(truth)
    culled = gap_at(reach.problem, TO_ALL, t, x + 1j * y, yaw, up_to=truth.min() + 1e-6)[0]
    assert culled.min() == pytest.approx(truth.min())


def test_a_vehicle_that_leaves_within_a_cell_bounds_no_gap_from_above():
    brief = Vehicle("brief", POINT, plan((1, 1), (0, 0), (0, 1)))
    assert gap_range(reach_of(Case(), [brief]), TO_ALL)[1] == np.inf
    far = Vehicle("far", POINT, plan((50, 50, 50)))
    assert gap_range(reach_of(Case(), [brief, far]), TO_ALL)[1] == pytest.approx(50)


def test_a_vehicle_that_exists_for_an_instant_counts():
    reach = reach_of(Case(), [Vehicle("flash", POINT, plan([1], [0], [2]))])
    assert CollisionSearch(reach, TO_ALL, np.array([1.5])).bounds[0] <= 0


def test_a_gap_within_round_off_of_its_threshold_is_not_certified():
    reach = reach_of(Case(), [Vehicle("v", POINT, plan((3j, 3j, 3j)))])
    assert gap_range(reach, TO_ALL)[0] < 3 - 5e-7
    search = CollisionSearch(reach, TO_ALL, np.array([3 - 5e-7]))
    search.refine(-np.inf, np.inf, 0.0, 1)
    assert search.bounds[0] <= 0


def test_a_threshold_beyond_the_largest_is_not_lowered():
    reach = reach_of(Case(), [Vehicle("v", POINT, plan([2e6j] * 3))])
    assert CollisionSearch(reach, TO_ALL, np.array([3e6])).bounds[0] <= 0


def test_a_path_that_comes_back_to_its_start_keeps_a_frame():
    reach = reach_of(Case(plan((0, -500, 0))), [Vehicle("v", POINT, plan())])
    bodies, zero = Bodies.of(reach.problem, TO_ALL), np.zeros(1)
    relative = RelativeMotion.of(reach, bodies, np.array([0]), (zero, zero), (zero, zero + 1000))
    # At the cusp the other is 500 m ahead of the ego, along the real axis.
    assert abs(relative.centre - 500 * relative.arc_rate - 500) <= relative.path_error


def test_a_turn_on_the_spot_keeps_a_frame():
    reach = reach_of(Case(plan(yaw=(0, 1, 2))), [Vehicle("v", POINT, plan((3, 3, 3)))])
    bodies, (times, none) = Bodies.of(reach.problem, TO_ALL), np.array([[[0.5], [1.5]], [[0], [0]]])
    relative = RelativeMotion.of(reach, bodies, np.array([0]), times, none)
    assert abs(relative.centre) == pytest.approx(3)


def test_a_box_that_is_not_split_still_counts():
    """Only the circle round the ego reaches the vehicle beside it, whose box is the lowest."""
    others = [Vehicle("beside", POINT, plan([2j] * 3)), Vehicle("ahead", POINT, plan([8] * 3))]
    search = CollisionSearch(reach_of(Case(body=ROD, speed_error=1), others), TO_ALL, np.ones(1))
    assert search.refine(-np.inf, 0.1, 0.0, 1)
    assert search.bounds[0] == pytest.approx((8 - 3 - 1) / 2, abs=1e-5)


def test_a_vehicle_that_is_nearest_only_off_the_path_is_a_candidate():
    others = [Vehicle("v", POINT, plan([13j] * 3)), Vehicle("w", POINT, plan([-12j] * 3))]
    reach = reach_of(Case(), others)
    bodies, present = Bodies.of(reach.problem, TO_ALL), Presence.of(reach, TO_ALL)
    assert distances._candidates(reach, bodies, present, np.array([3.0])).vehicle.tolist() == [0, 1]


def polygon_reach(case, outline, paths):
    traffic = Traffic(["v"] * len(paths), [Polygon.of(outline)] * len(paths), PlanBundle.of(paths))
    model = SingleTrack(Ego(case.body, 2.9, case.ego))
    return model.reach(DrivingProblem(model, traffic, Weights()), CELL, 0.0)


def test_a_part_of_a_polygon_swings_about_its_vehicle():
    reach = polygon_reach(Case(), [5, 5.01, 5 + 0.01j], [plan([-9j] * 3, (-0.5, 0, 0.5))])
    assert gap_range(reach, TO_ALL)[0] <= abs(5 * np.exp(0.5j) - 9j)


def test_a_skew_part_of_a_polygon_is_within_its_circle():
    for outline in ([0, 8, 8 + 0.1j], [0, 8j, 0.1 + 4j]):
        traffic = polygon_reach(Case(), outline, [plan()]).problem.traffic
        corners = traffic.sides @ np.array([[1, 1], [1, -1]])
        assert (np.abs(corners).max(axis=1) <= traffic.half_diagonal + 1e-12).all()


def test_an_overlap_with_a_polygon_is_deeper_than_with_its_parts():
    reach = polygon_reach(Case(), [-5 - 5j, 5 - 5j, 5 + 5j, -5 + 5j], [plan()])
    assert gap_range(reach, TO_ALL)[0] <= -5


def test_the_greatest_gap_is_that_to_the_farthest_path():
    paths = [Vehicle("v", POINT, plan([place] * 3)) for place in (3, 20)]
    low, high = gap_range(reach_of(Case(), paths), TO_ALL)
    assert (low, high) == (pytest.approx(3, abs=1e-4), pytest.approx(20))


@pytest.mark.parametrize(
    "route",
    [driven(np.arange(31.0), 2.0, 0.15), plan((0, -5, 0)), plan((0, 5, 10)), plan((0, 100, 98))],
)
def test_the_stretches_cover_the_path_in_each_circle(route):
    path, rng = Path(route), np.random.default_rng(0)
    progress = np.append(rng.uniform(0, path.length, 200), [-500, path.length + 500])
    radii = rng.uniform(0.01, 3, len(progress))
    centres = path.line(progress) + 0.999 * radii * np.exp(2j * np.pi * rng.random(len(radii)))
    circle, first, last = stretches_near(path, centres, radii, (-1e3, -1e3))
    covered = (first <= progress[circle]) & (progress[circle] <= last)
    assert set(circle[covered]) == set(range(len(progress)))
    _, first, last = stretches_near(path, path.line(np.zeros(1)), np.array([1e3]), (0, 0))
    ends = path.line(np.array([first.min(), last.max()]))
    assert (abs(ends - path.line(0.0)) >= 1e3 - 1e-6).all()


def test_every_point_of_a_stretch_meets_it_and_a_far_one_does_not():
    path, progress = Path(driven(np.arange(31.0), 2.0, 0.15)), np.linspace(5, 25, 50)
    centres = np.append(path.line(progress), 100j)
    stretch, radii = (np.array([5.0]), np.array([25.0])), np.full(51, 1e-6)
    assert may_meet(path, stretch, np.zeros(51, int), centres, radii).tolist() == [True] * 50 + [
        False
    ]

"""Polygons in the traffic, against shapely."""

import numpy as np
import pytest
from shapely import geometry
from shapely.ops import unary_union
from support.scenes import CAR, driven

from stlres_ros import Monitor
from stlres_ros.driving.certificate.collision.distances import gap_at, gap_range
from stlres_ros.driving.geometry.polygon import Polygon
from stlres_ros.driving.geometry.traffic import Traffic
from stlres_ros.driving.models.registry import ego_model
from stlres_ros.driving.problem import DrivingProblem
from stlres_ros.driving.scene import Ego, Plan, PlanBundle, Weights
from stlres_ros.driving.signals import DistanceSignal

SQUARE = np.array([1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j])
EGO = SQUARE.real * CAR.length / 2 + 1j * SQUARE.imag * CAR.width / 2
COMB = [0, 1, 2, 5, 5 + 3j, 4 + 3j, 4 + 1j, 3 + 1j, 3 + 3j, 2 + 3j, 2 + 1j, 1 + 1j, 1 + 3j, 3j, 3j]
T = np.linspace(0, 4, 9)


def shape(points):
    return geometry.Polygon(np.column_stack([points.real, points.imag]))


def star(rng):
    count = rng.integers(4, 12)
    angles = (np.arange(count) + rng.uniform(0, 0.9, count)) * 2 * np.pi / count
    points = rng.uniform(0.5, 5, count) * np.exp(1j * angles) + complex(*rng.uniform(-4, 4, 2))
    return points[:: rng.choice([1, -1])]


def clearance(x, outline, plan, time):
    """From the ego at `x` on the x axis."""
    own_x, own_y, yaw = plan.poses_at(time)
    return shape(EGO + x).distance(shape(complex(own_x, own_y) + outline * np.exp(1j * yaw)))


@pytest.mark.parametrize("seed", range(40))
def test_the_parts_make_up_exactly_the_polygon(seed):
    rng = np.random.default_rng(seed)
    outline = star(rng) if seed % 2 else np.roll(COMB, seed // 2) * np.exp(0.1j * seed)
    polygon = Polygon.of(outline.tolist())
    parts = [
        shape(centre + SQUARE.real * one + SQUARE.imag * other).convex_hull
        for centre, (one, other) in zip(polygon.centres, polygon.sides, strict=True)
    ]
    assert unary_union([part.buffer(1e-7) for part in parts]).contains(shape(outline))
    assert all(shape(outline).buffer(1e-7).contains(part) for part in parts)


@pytest.mark.parametrize(("outline", "rear"), [([0, -2, 3], -2), ([1, 1, 1], 1), ([0, 0, -1], -1)])
def test_a_polygon_with_no_area_keeps_its_extent(outline, rear):
    polygon = Polygon.of([complex(x) for x in outline])
    assert (polygon.centres.real - np.abs(polygon.sides).sum(axis=1)).min() == rear


@pytest.mark.parametrize("seed", range(6))
def test_gaps_to_a_turning_polygon_on_two_paths(seed):
    rng = np.random.default_rng(seed)
    outline = star(rng)
    plans = [driven(T, rng.uniform(1, 6), rng.normal(0, 0.4), 15 + 6j, yaw) for yaw in (0, 3)]
    traffic = Traffic(["a", "a"], [Polygon.of(outline.tolist())] * 2, PlanBundle.of(plans))
    model = ego_model(Ego(CAR, 2.9, Plan.straight((0, 0), 0, 5, 4)))
    problem, gap = DrivingProblem(model, traffic, Weights(speed=1)), DistanceSignal("a", True)
    times = np.linspace(0, 4, 41)[:-1] + 0.05
    exact = np.array([[clearance(5 * t, outline, plan, t) for t in times] for plan in plans])
    found = gap_at(problem, gap, times, 5 * times + 0j, 0 * times)[0]
    np.testing.assert_allclose(np.maximum(found, 0), exact.min(axis=0), atol=1e-9)
    low, high = gap_range(model.reach(problem, T, 0.0), gap)
    assert np.all(low.repeat(5) <= exact.min(axis=0))
    assert np.all(np.maximum(high, 0).repeat(5) >= exact.max(axis=0))
    assert np.isfinite(high).all()


@pytest.mark.parametrize("spin", [0.0, 0.7, -1.5])
def test_the_margin_to_a_boom_that_swings_across_the_road(spin):
    outline = np.array([3, 9 + 0.2j, 9 + 2j, 8 + 2j, 8 + 1j, 3 + 0.5j])
    plan = Plan(T, 40 + 0 * T, -7 + 0 * T, np.pi / 2 + spin * (T - 3))
    monitor = Monitor(parameters={"horizon": 4})
    monitor.set_plan(0, T, 5 * T, 0 * T, 0 * T)
    boom = np.column_stack([outline.real, outline.imag])
    monitor.set_objects(0, [{"id": "boom", "polygon": boom, "paths": [vars(plan)]}])
    monitor.set_state(0, 0, 0, 0, 5)
    margin = monitor.update(0).margin

    def least(level):
        """Over the stretch of road that the ego can have reached."""
        gaps = []
        for t in np.linspace(0, 4, 201):
            swept = EGO + 5 * t + level * t * SQUARE.real
            turned = 40 - 7j + outline * np.exp(1j * plan.poses_at(t)[2])
            gaps.append(shape(swept).distance(shape(turned)))
        return min(gaps)

    assert least(margin) >= 3 > least(1.06 * margin)

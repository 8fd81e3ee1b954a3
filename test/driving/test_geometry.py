import numpy as np
import pytest
from shapely.geometry import LineString, MultiPoint, Point
from support.scenes import MANOEUVRES, random_plan

from stlres_ros.driving.geometry.path import Path
from stlres_ros.driving.geometry.polyline import wrapped
from stlres_ros.driving.geometry.zonotope import signed_distance, span_on_axis

SIGNS = np.array(np.meshgrid(*[[-1, 1]] * 5)).reshape(5, -1).T


def zonotopes(seed, count=300):
    """Half of them have parallel, level or vanishing generators."""
    rng = np.random.default_rng(seed)
    generators = rng.normal(size=(count, 5, 2)) @ [1, 1j]
    generators[::2] = np.round(generators[::2]) * rng.integers(0, 2, (count // 2, 5))
    return 3 * rng.normal(size=(count, 2)) @ [1, 1j], generators


def hull(generators, centre=0):
    return MultiPoint([(p.real, p.imag) for p in centre + SIGNS @ generators]).convex_hull


def test_signed_distance_agrees_with_shapely():
    points, generators = zonotopes(0)
    for point, row, ours in zip(
        points, generators, signed_distance(points, generators), strict=True
    ):
        shape, point = hull(row), Point(point.real, point.imag)
        depth = shape.exterior.distance(point) if shape.area and shape.contains(point) else 0
        assert ours == pytest.approx(shape.distance(point) - depth, abs=1e-9)


def test_a_point_in_line_with_a_flat_zonotope_is_outside_it():
    along = np.exp(1j * np.linspace(0, 6, 50))
    assert signed_distance(10 * along, np.outer(along, [1, 2])) == pytest.approx(7)


def test_the_span_on_the_axis_ends_at_the_radius():
    centres, generators = zonotopes(1)
    radii = np.tile([1e-6, 0.5, 2.0], 100)
    spans = np.transpose(span_on_axis(centres, generators, radii))
    assert 50 < np.isnan(spans[:, 0]).sum() < 250
    for centre, row, radius, span in zip(centres, generators, radii, spans, strict=True):
        shape = hull(row, centre)
        if shape.distance(LineString([(-99, 0), (99, 0)])) > radius:
            assert np.isnan(span).all()
        else:
            assert span[0] < span[1]
            assert [shape.distance(Point(x, 0)) for x in span] == pytest.approx(
                [radius] * 2, abs=1e-9
            )


@pytest.mark.parametrize("manoeuvre", MANOEUVRES)
def test_an_enclosure_holds_every_pose_of_its_interval(manoeuvre):
    rng = np.random.default_rng(2)
    path = Path(random_plan(rng, manoeuvre))
    low, high = np.sort(rng.uniform(-10, path.length + 10, (2, 200)), axis=0)
    chord, yaw, swing = path.line.enclose(low, high)
    part = np.linspace(0, 1, 101)[:, None]
    positions, yaws = path.line.poses(low + part * (high - low))
    assert (
        abs(positions - chord.start - part * (chord.end - chord.start)) <= chord.error + 1e-9
    ).all()
    assert (abs(yaws - yaw) <= swing + 1e-9).all()


@pytest.mark.parametrize("manoeuvre", ["straight", "turn", "slalom", "stop"])
def test_locating_a_pose_recovers_its_path_coordinates(manoeuvre):
    rng = np.random.default_rng(3)
    path = Path(random_plan(rng, manoeuvre))
    for progress, lateral, heading in rng.uniform(
        (-5, -1, -0.3), (path.length + 5, 1, 0.3), (50, 3)
    ):
        x, y, yaw = path.poses(progress, lateral)
        found = path.locate(float(x), float(y), float(wrapped(yaw + heading)), progress)
        assert found == pytest.approx((progress, lateral, heading), abs=1e-7)

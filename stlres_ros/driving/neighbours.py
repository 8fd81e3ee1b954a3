"""Who follows the ego and may be left out, and who is ahead of it and may brake."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from functools import lru_cache

import numpy as np

from stlres_ros.arrays import Array, Indices, Mask, running_total
from stlres_ros.driving.geometry.polygon import Polygon
from stlres_ros.driving.geometry.polyline import Points, wrapped
from stlres_ros.driving.geometry.traffic import Shape, Traffic
from stlres_ros.driving.scene import (
    ALL_OTHERS,
    BodyState,
    Footprint,
    Plan,
    PlanBundle,
    Scene,
    Vehicle,
)
from stlres_ros.driving.signals import as_distance_signal
from stlres_ros.stl.rewriting.formulas import signal_names
from stlres_ros.stl.syntax.tree import Formula

_SAME_WAY = math.radians(45)
_STANDING = 0.5  # m/s: under this, the direction of a first step can be noise
# A follower's lane widens by this much for each metre behind the ego, to allow for a bend.
_WIDENING = 0.1
# A plan that goes back by less (m) only has noise in it.
_NOISE = 0.01
# Tightness only: the chords lag the true braking by a thousandth of its distance at most.
_BRAKING_STEPS = np.linspace(0.0, 1.0, 17)
# Times closer than this (s) would make a slope of round-off, on a clock that counts from 1970.
_APART = 1e-5
_CORNERS = np.array([1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j])


def named_vehicles(formula: Formula) -> set[str]:
    gaps = map(as_distance_signal, signal_names(formula))
    return {gap.vehicle for gap in gaps if gap} - {ALL_OTHERS}


def goes_backwards(plan: Plan, start: float = -math.inf) -> bool:
    """Whether the plan reverses at any time after `start`."""
    facing = np.exp(1j * (plan.yaw[:-1] + wrapped(np.diff(plan.yaw)) / 2))
    steps = (np.diff(plan.x + 1j * plan.y) / facing).real
    forwards = running_total(steps[plan.t[1:] > start])
    return bool((np.maximum.accumulate(forwards) - forwards).max() > _NOISE)


def followers(traffic: Traffic, time: float, ego: BodyState, body: Footprint) -> set[str]:
    """The vehicles that follow the ego in its lane at `time`, on every one of their paths.

    A follower's front is behind the ego's centre, and it heads within 45 degrees of the ego. It is
    offset by less than the mean of their widths plus a tenth of their distance.
    """
    if ego.speed < 0:
        return set()
    place, turn, present = _seen_from(ego, traffic, time)
    follows = present & (place.real < 0) & (np.abs(turn) <= _SAME_WAY)
    if (rows := np.flatnonzero(follows)).size:
        outlines = [_corners(traffic.shapes[j]) for j in rows.tolist()]
        counts = np.array([len(outline) for outline in outlines])
        corners, starts = np.concatenate(outlines), counts.cumsum() - counts
        facing, radius = np.exp(1j * turn[rows]), traffic.radius[rows]
        front = place[rows].real + np.maximum.reduceat(
            (corners * facing.repeat(counts)).real, starts
        )
        width = np.maximum.reduceat(corners.imag, starts) - np.minimum.reduceat(
            corners.imag, starts
        )
        widths = width + body.width + 2 * (radius + body.radius)
        middle = place[rows] + np.add.reduceat(corners, starts) / counts * facing
        in_lane = np.abs(middle.imag) < widths / 2 + _WIDENING * np.abs(middle)
        follows[rows] = (front + radius < 0) & in_lane
    names = traffic.names
    return {names[j] for j in np.flatnonzero(follows)} - {
        names[j] for j in np.flatnonzero(~follows)
    }


def braking_paths(
    traffic: Traffic,
    plans: PlanBundle,
    time: float,
    ego: BodyState,
    braking: float,
    measured: Array | None = None,
) -> tuple[Indices, PlanBundle]:
    """Which of the traffic's `plans` are ahead of the ego and go its way at `time`, and for each a
    path that brakes to rest along it from then on, at no more than its `measured` speed."""
    place, _, present = _seen_from(ego, traffic, time)
    way = -1.0 if ego.speed < 0 else 1.0
    lasts = plans.t[plans.last] >= time + _APART
    rows = np.flatnonzero(present & (way * place.real > 0) & lasts)
    if not len(rows):
        return rows, plans.take([])
    ahead = plans.take(rows.tolist())
    k = ahead.first + np.add.reduceat(ahead.t <= time, ahead.first, dtype=np.intp)
    positions = ahead.x + 1j * ahead.y
    step = positions[k] - positions[k - 1]
    # One that stands and is predicted to drive off may stay where it is.
    moved = (positions != positions[k].repeat(ahead.counts)) & (ahead.t > time)
    waits = np.logical_or.reduceat(moved, ahead.first)
    same_way = np.abs(np.angle(way * step * np.exp(-1j * ego.yaw))) <= _SAME_WAY
    speeds = np.abs(step) / (ahead.t[k] - ahead.t[k - 1])
    speeds = speeds if measured is None else np.fmin(speeds, measured[rows])
    chosen = np.flatnonzero((same_way & (step != 0)) | (waits & (speeds < _STANDING)))
    ahead = ahead.take(chosen.tolist())
    return rows[chosen], _braked(ahead, time, speeds[chosen], braking) if len(chosen) else ahead


def counted_vehicles(
    scene: Scene, formula: Formula, others: Sequence[Vehicle] | None = None
) -> tuple[Vehicle, ...]:
    """The scene's vehicles, or `others`, as a monitor would count them at the scene's start.

    Followers are left out unless the formula names them. One that may brake is listed twice.
    """
    vehicles = tuple(scene.others if others is None else others)
    if not (scene.ignore_followers or scene.others_braking):
        return vehicles
    traffic, ego = Traffic.of(vehicles), scene.ego.plan.state_at(0.0)
    ignored: Collection[str] = ()
    if scene.ignore_followers and not goes_backwards(scene.ego.plan):
        ignored = followers(traffic, 0.0, ego, scene.ego.footprint) - named_vehicles(formula)
    if scene.others_braking:
        plans = PlanBundle.of([vehicle.plan for vehicle in vehicles])
        rows, paths = braking_paths(traffic, plans, 0.0, ego, scene.others_braking)
        vehicles += tuple(
            Vehicle(vehicles[j].name, vehicles[j].footprint, path)
            for j, path in zip(rows, paths, strict=True)
        )
    return tuple(vehicle for vehicle in vehicles if vehicle.name not in ignored)


def _seen_from(ego: BodyState, traffic: Traffic, time: float) -> tuple[Points, Array, Mask]:
    """Each path's position and yaw in the ego's frame, and whether it exists at `time`."""
    rows = traffic.select(ALL_OTHERS, bodies=False)
    times = np.clip(time, traffic.first[rows], traffic.last[rows])
    position, yaw = traffic.poses(rows, times)
    place = (position - complex(ego.x, ego.y)) * np.exp(-1j * ego.yaw)
    return place, wrapped(yaw - ego.yaw), times == time


@lru_cache(maxsize=1024)
def _corners(shape: Shape) -> Points:
    if isinstance(shape, Polygon):
        return shape.vertices
    return (_CORNERS.real * shape.length + 1j * _CORNERS.imag * shape.width) / 2


def _braked(plans: PlanBundle, start: float, speeds: Array, braking: float) -> PlanBundle:
    """As long as each plan lasts. The distance is concave in time, so no chord is ahead of it."""
    count, ends = len(speeds), plans.t[plans.last]
    elapsed = _BRAKING_STEPS * np.minimum(speeds / braking, ends - start)[:, None]
    covered = speeds[:, None] * elapsed - braking * elapsed**2 / 2
    # Each plan from `start` on: the last sample up to then is replaced by the pose then.
    owner, coming = np.arange(count).repeat(plans.counts), plans.t > start
    kept = np.append(coming[1:], True) | coming
    owner, first = owner[kept], np.flatnonzero(~coming[kept])
    x, y, yaw = (values[kept] for values in (plans.x, plans.y, plans.yaw))
    x[first], y[first], yaw[first] = (v[:, 0] for v in plans.poses_at(np.array([start])))
    yaw = np.unwrap(yaw)
    along = running_total(np.hypot(np.diff(x), np.diff(y)) * (np.diff(owner) == 0))
    along -= along[first][owner]
    lengths = np.maximum.reduceat(along, first)
    # With each plan's distances in a range of its own, one interpolation serves them all.
    origins = running_total(np.maximum(lengths, covered[:, -1]) + 1.0)[:-1]
    # It must pass through each of the plan's own samples, or it would cut the corners.
    passed = along < covered[owner, -1]
    along += origins[owner]
    passing = np.interp(along[passed], (covered + origins[:, None]).ravel(), elapsed.ravel())
    plan = np.concatenate([np.arange(count).repeat(len(_BRAKING_STEPS)), owner[passed]])
    t = start + np.append(elapsed, passing)
    reached = np.append(covered + origins[:, None], along[passed])
    order = np.lexsort((t, plan))
    plan, t, reached = plan[order], t[order], reached[order]
    apart = (np.diff(t, prepend=-math.inf) > _APART) | (np.diff(plan, prepend=-1) > 0)
    apart &= t < ends[plan] - _APART / 2
    counts = np.bincount(plan[apart], minlength=count)
    t = np.insert(t[apart], counts.cumsum(), ends)
    reached = np.insert(reached[apart], counts.cumsum(), covered[:, -1] + origins)
    reached = np.minimum(reached, (lengths + origins).repeat(counts + 1))
    return PlanBundle(counts + 1, t, *(np.interp(reached, along, v) for v in (x, y, yaw)))

"""Who follows the ego and may be left out, and who is ahead of it and may brake."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence

import numpy as np

from stlres_ros.arrays import Array, Mask, running_total
from stlres_ros.driving.geometry.polygon import Polygon
from stlres_ros.driving.geometry.polyline import Points, wrapped
from stlres_ros.driving.geometry.traffic import Shape, Traffic
from stlres_ros.driving.scene import ALL_OTHERS, BodyState, Footprint, Plan, Scene, Vehicle
from stlres_ros.driving.signals import as_distance_signal
from stlres_ros.stl.rewriting.formulas import signal_names
from stlres_ros.stl.syntax.tree import Formula

_SAME_WAY = math.radians(45)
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
    for j in np.flatnonzero(follows).tolist():
        shape = traffic.shapes[j]
        corners, facing = _corners(shape), np.exp(1j * turn[j])
        front = (place[j] + corners * facing).real.max() + shape.radius
        widths = np.ptp(corners.imag) + body.width + 2 * (shape.radius + body.radius)
        middle = place[j] + corners.mean() * facing
        follows[j] = front < 0 and abs(middle.imag) < widths / 2 + _WIDENING * abs(middle)
    names = traffic.names
    return {names[j] for j in np.flatnonzero(follows)} - {
        names[j] for j in np.flatnonzero(~follows)
    }


def braking_paths(
    traffic: Traffic, plans: Sequence[Plan], time: float, ego: BodyState, braking: float
) -> dict[int, Plan]:
    """For each of the traffic's `plans` that is ahead of the ego and goes its way at `time`, by
    its index: a path that brakes to rest along it from then on."""
    place, _, present = _seen_from(ego, traffic, time)
    way = -1.0 if ego.speed < 0 else 1.0
    paths = {}
    for j in np.flatnonzero(present & (way * place.real > 0)).tolist():
        plan = plans[j]
        k = int(plan.t.searchsorted(time, "right"))
        if plan.t[-1] < time + _APART:
            continue
        step = complex(plan.x[k] - plan.x[k - 1], plan.y[k] - plan.y[k - 1])
        # One that stands and is predicted to drive off may stay where it is.
        waits = not step and (np.ptp(plan.x[k:]) or np.ptp(plan.y[k:]))
        if waits or (step and abs(np.angle(way * step * np.exp(-1j * ego.yaw))) <= _SAME_WAY):
            paths[j] = _braked(plan, time, abs(step) / (plan.t[k] - plan.t[k - 1]), braking)
    return paths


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
        plans = [vehicle.plan for vehicle in vehicles]
        paths = braking_paths(traffic, plans, 0.0, ego, scene.others_braking)
        vehicles += tuple(
            Vehicle(vehicles[j].name, vehicles[j].footprint, path) for j, path in paths.items()
        )
    return tuple(vehicle for vehicle in vehicles if vehicle.name not in ignored)


def _seen_from(ego: BodyState, traffic: Traffic, time: float) -> tuple[Points, Array, Mask]:
    """Each path's position and yaw in the ego's frame, and whether it exists at `time`."""
    rows = traffic.select(ALL_OTHERS, bodies=False)
    times = np.clip(time, traffic.first[rows], traffic.last[rows])
    position, yaw = traffic.poses(rows, times)
    place = (position - complex(ego.x, ego.y)) * np.exp(-1j * ego.yaw)
    return place, wrapped(yaw - ego.yaw), times == time


def _corners(shape: Shape) -> Points:
    if isinstance(shape, Polygon):
        return shape.vertices
    return (_CORNERS.real * shape.length + 1j * _CORNERS.imag * shape.width) / 2


def _braked(plan: Plan, start: float, speed: float, braking: float) -> Plan:
    """As long as `plan` lasts. The distance is concave in time, so its chords are never ahead."""
    times = np.append(start, plan.t[plan.t > start])
    x, y, yaw = plan.poses_at(times)
    along = running_total(np.hypot(np.diff(x), np.diff(y)))
    elapsed = _BRAKING_STEPS * min(speed / braking, times[-1] - start)
    covered = speed * elapsed - braking * elapsed**2 / 2
    # It must pass through each of the plan's own samples, or it would cut the corners.
    passing = np.interp(along[along < covered[-1]], covered, elapsed)
    t = np.unique(np.concatenate([start + elapsed, start + passing]))
    t = t[(np.diff(t, prepend=-math.inf) > _APART) & (t < times[-1] - _APART / 2)]
    t = np.append(t, times[-1])
    reached = np.interp(t - start, elapsed, covered)
    return Plan(t, *(np.interp(reached, along, values) for values in (x, y, yaw)))

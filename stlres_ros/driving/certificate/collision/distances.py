"""Clearances and distances: at given poses of the ego, and over everything that it can reach.

A clearance is negative where bodies overlap. The gap to a vehicle that is absent is infinite.
The depth of an overlap with a polygon is that with its deepest part, so only its sign is exact.
"""

from __future__ import annotations

import numpy as np

from stlres_ros.arrays import Array, Indices
from stlres_ros.driving.certificate.collision.relative_motion import (
    ROUND_OFF,
    Bodies,
    Presence,
    RelativeMotion,
    half_sides,
    other_motion,
)
from stlres_ros.driving.geometry.polyline import Points, distance_to_chords
from stlres_ros.driving.geometry.traffic import Traffic
from stlres_ros.driving.geometry.zonotope import signed_distance
from stlres_ros.driving.models.reachable_set import Range, ReachableSet, extremes
from stlres_ros.driving.problem import DrivingProblem
from stlres_ros.driving.signals import DistanceSignal

_PIECES_OF_A_CURVE = 12  # tightness only


def gap_at(
    problem: DrivingProblem,
    gap: DistanceSignal,
    times: Array,
    positions: Points,
    yaw: Array,
    up_to: float = np.inf,
) -> tuple[Array, Indices]:
    """The gap (N,) at the ego's poses, and the nearest vehicle or -1. `times` are the traffic's.

    A gap of more than `up_to` (m) may come out larger.
    """
    traffic, bodies = problem.traffic, Bodies.of(problem, gap)
    chosen = traffic.select(gap.vehicle, gap.between_bodies)
    if up_to < np.inf:
        ends = (np.clip(t, traffic.first[chosen], traffic.last[chosen]) for t in times[[0, -1]])
        swept, middle = traffic.enclose(chosen, *ends)[0], positions.mean()
        apart = distance_to_chords(middle, swept.start, swept.end) - swept.error
        sizes = _sizes(bodies)[chosen] + bodies.radii[chosen] + np.abs(positions - middle).max()
        chosen = chosen[apart - sizes <= up_to]
    row, sample = np.nonzero(
        (traffic.first[chosen, None] <= times) & (times <= traffic.last[chosen, None])
    )
    vehicle = chosen[row]
    there, other_yaw = traffic.poses(vehicle, times[sample])
    offset = there - positions[sample]
    most = np.abs(offset) - bodies.radii[vehicle]
    near = _may_be_nearest(most - _sizes(bodies)[vehicle], most, sample, len(times))
    vehicle, sample = vehicle[near], sample[near]
    facings = np.exp(1j * yaw[sample]), np.exp(1j * other_yaw[near])
    gaps = signed_distance(offset[near], _sides(bodies, vehicle, *facings)) - bodies.radii[vehicle]
    least, nearest = _least(gaps, sample, len(times)), np.full(len(times), -1)
    decides = gaps == least[sample]
    nearest[sample[decides]] = vehicle[decides]
    return least, nearest


def gap_range_at(
    problem: DrivingProblem, gap: DistanceSignal, time: float, position: complex, yaw: float
) -> tuple[float, float]:
    """The least and the greatest gap at one pose of the ego, whichever paths are taken."""
    traffic, bodies = problem.traffic, Bodies.of(problem, gap)
    rows = traffic.select(gap.vehicle, gap.between_bodies)
    rows = rows[(traffic.first[rows] <= time) & (time <= traffic.last[rows])]
    there, other_yaw = traffic.poses(rows, np.full(len(rows), time))
    sides = _sides(bodies, rows, np.full(len(rows), np.exp(1j * yaw)), np.exp(1j * other_yaw))
    gaps = signed_distance(there - position, sides) - bodies.radii[rows]
    most = _most(traffic, gaps, rows, np.zeros_like(rows), 1)[0]
    return float(_whole_depth(traffic, gaps, rows).min(initial=np.inf)), float(most)


def gap_range(reach: ReachableSet, gap: DistanceSignal) -> Range:
    """Bounds (N,) of the gap over each cell at the reach's full level, on any of the paths."""
    problem, bodies, count = reach.problem, Bodies.of(reach.problem, gap), len(reach.times) - 1
    tracking, ego_size = reach.tracking, float(np.hypot(*bodies.ego))
    # How far any point of the body can be from where it would be on the path.
    inflation = np.maximum(tracking.high, -tracking.low) + tracking.heading * ego_size
    inflation += bodies.input_uncertainty(problem, reach.times[1:]) + ROUND_OFF
    present = _candidates(reach, bodies, Presence.of(reach, gap), inflation)
    pieces = 1 if problem.model.path.is_straight else _PIECES_OF_A_CURVE
    vehicle, cell, start, end = present.take(np.arange(len(present.cell)).repeat(pieces))
    behind, ahead = reach.deviation[:, cell]
    width = (behind + ahead) / pieces
    low = width * (np.arange(len(cell)) % pieces) - behind
    relative = RelativeMotion.of(reach, bodies, vehicle, (start, end), (low, low + width))
    bloating = (
        relative.path_error + relative.yaw_error * ego_size + relative.other_error + inflation[cell]
    )
    sides = _sides(bodies, vehicle, relative.facing, relative.other_facing)
    slide = relative.arc_rate * width / 2
    centre, radii = relative.centre - slide, bodies.radii[vehicle]
    least = (
        signed_distance(centre, np.column_stack([sides, relative.sweep, slide])) - bloating - radii
    )
    # A gap is convex in the relative position, so it is largest at a corner of the box.
    corners = (centre + a * slide + b * relative.sweep for a in (-1, 1) for b in (-1, 1))
    most = np.max([signed_distance(corner, sides) for corner in corners], axis=0) + bloating - radii
    most = np.where(_throughout(reach, present), most.reshape(-1, pieces).max(axis=1), np.inf)
    upper = _most(problem.traffic, most, present.vehicle, present.cell, count)
    return _least(_whole_depth(problem.traffic, least, vehicle), cell, count), upper


def _candidates(
    reach: ReachableSet, bodies: Bodies, present: Presence, inflation: Array
) -> Presence:
    """Without the vehicles that are surely not the nearest in a cell."""
    vehicle, cell = present.vehicle, present.cell
    low, high = extremes(reach.nominal_cells)
    ego = reach.problem.model.path.line((low + high) / 2)
    other = other_motion(reach.problem, vehicle, present.start, present.end)[0]
    distance = np.abs(other.start - ego[cell]) - bodies.radii[vehicle]
    # How far the two centres can get from those two points. A gap is at most the distance of the
    # centres less the radii, and at least that less both bodies' sizes.
    moves = ((high - low) / 2 + reach.deviation.max(axis=0) + inflation)[cell]
    moves += np.abs(other.end - other.start) + other.error
    most = np.where(_throughout(reach, present), distance + moves, np.inf)
    ceiling = _most(reach.problem.traffic, most, vehicle, cell, len(low))
    return present.take(np.flatnonzero(distance - moves - _sizes(bodies)[vehicle] <= ceiling[cell]))


def _whole_depth(traffic: Traffic, least: Array, row: Indices) -> Array:
    """An overlap with a polygon can be deeper than that with any one of its parts."""
    return np.where((least <= 0) & (traffic.path[row] != row), -np.inf, least)


def _throughout(reach: ReachableSet, present: Presence) -> Array:
    cell = present.cell
    return (present.start == reach.times[cell]) & (present.end == reach.times[cell + 1])


def _may_be_nearest(least: Array, most: Array, group: Indices, count: int) -> Indices:
    return np.flatnonzero(least <= _least(most, group, count)[group])


def _most(traffic: Traffic, values: Array, row: Indices, group: Indices, count: int) -> Array:
    """Each group's gap if every vehicle takes its farthest path. One with no row is absent."""
    owners = traffic.owners
    vehicles = int(owners.max(initial=-1)) + 1
    if vehicles == len(owners):
        return _least(values, group, count)
    by_path = _least(values, traffic.path[row] * count + group, len(owners) * count)
    by_vehicle = np.full((vehicles, count), -np.inf)
    np.maximum.at(by_vehicle, owners, by_path.reshape(-1, count))
    return by_vehicle.min(axis=0)


def _least(values: Array, group: Indices, count: int) -> Array:
    least = np.full(count, np.inf)
    np.minimum.at(least, group, values)
    return least


def _sizes(bodies: Bodies) -> Array:
    """How much less than the distance of their centres the gap between two bodies can be."""
    return bodies.half_diagonals + np.hypot(*bodies.ego)


def _sides(bodies: Bodies, vehicle: Indices, facing: Points, other_facing: Points) -> Points:
    other = other_facing * bodies.sides[vehicle].T
    return np.column_stack([*half_sides(facing, *bodies.ego), *other])

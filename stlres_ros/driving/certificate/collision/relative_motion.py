"""The ego and another body over a box of time and of deviation from the nominal progress.

Inside a box both move almost straight and almost without turning. Their relative position is then
a zonotope, and all that is left over is one radius, the bloating.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from stlres_ros.arrays import Array, Indices
from stlres_ros.driving.geometry.polyline import LinearEnclosure, Points
from stlres_ros.driving.models.reachable_set import ReachableSet, extremes
from stlres_ros.driving.problem import DrivingProblem
from stlres_ros.driving.scene import Footprint
from stlres_ros.driving.signals import DistanceSignal

ROUND_OFF = 1e-6
"""Metres added to every body. Soundness needs it to exceed the round-off in a position."""

# Tightness only: a slower chord is replaced, and twice this rate is added to its error.
_MIN_ARC_RATE = 1e-9


class Bodies(NamedTuple):
    """What a gap is measured between: the ego's half sizes, and the rows of the traffic (m)."""

    ego: tuple[float, float]
    sides: Points
    half_diagonals: Array
    radii: Array

    @staticmethod
    def of(problem: DrivingProblem, gap: DistanceSignal) -> Bodies:
        """`radii` holds the ego's radius too. A distance is a clearance between points."""
        traffic, scale = problem.traffic, float(gap.between_bodies)
        ego = problem.body if gap.between_bodies else Footprint()
        radii = scale * traffic.radius + ego.radius
        half_sizes = scale * traffic.sides, scale * traffic.half_diagonal
        return Bodies((ego.length / 2, ego.width / 2), *half_sizes, radii)

    def input_uncertainty(
        self, problem: DrivingProblem, look_ahead: Array | float
    ) -> Array | float:
        """How much (m) the uncertainty of the inputs can change a gap.

        A turn moves a corner by a chord, which is at most the arc and at most the diameter.
        """
        uncertainty = problem.uncertainty
        yaw_error = min(uncertainty.heading, 2.0) * float(np.hypot(*self.ego))
        return (
            uncertainty.position
            + yaw_error
            + uncertainty.prediction
            + uncertainty.prediction_drift * look_ahead
        )


class Presence(NamedTuple):
    """Pairs (P,) of a vehicle and a time cell, with the part of the cell in which it exists."""

    vehicle: Indices
    cell: Indices
    start: Array
    end: Array

    @staticmethod
    def of(reach: ReachableSet, gap: DistanceSignal) -> Presence:
        traffic, now = reach.problem.traffic, reach.problem.time
        chosen = traffic.select(gap.vehicle, gap.between_bodies)
        start = np.maximum(reach.times[:-1], traffic.first[chosen, None] - now)
        end = np.minimum(reach.times[1:], traffic.last[chosen, None] - now)
        if (spans := reach.problem.spans) is not None:
            start, end = (
                np.maximum(start, spans[0, chosen, None]),
                np.minimum(end, spans[1, chosen, None]),
            )
        exists = start <= end
        row, cell = exists.nonzero()
        return Presence(chosen[row], cell, start[exists], end[exists])

    def take(self, which: Indices) -> Presence:
        return Presence(self.vehicle[which], self.cell[which], self.start[which], self.end[which])


def other_motion(
    problem: DrivingProblem, vehicle: Indices, start: Array, end: Array
) -> tuple[LinearEnclosure, Array, Array]:
    """As Traffic.enclose, with times that count from the problem's instant."""
    traffic = problem.traffic
    times = np.array([start, end]) + problem.time
    start, end = np.minimum(np.maximum(times, traffic.first[vehicle]), traffic.last[vehicle])
    return traffic.enclose(vehicle, start, end)


class RelativeMotion(NamedTuple):
    """The two bodies over boxes (B,), each in a frame whose real axis runs along the path.

    At a deviation x above the box's lowest, the ego is at `arc_rate * x`, and the other's centre on
    the segment `centre` +- `sweep`. `facing` and `other_facing` are the bodies' directions. The ego
    is within `path_error` (m) and `yaw_error` (rad) of that. `other_error` (m) covers the other's
    bending and turning, and the nominal's departure from its chord.
    """

    arc_rate: Array
    centre: Points
    sweep: Points
    facing: Points
    other_facing: Points
    path_error: Array
    yaw_error: Array
    other_error: Array

    @staticmethod
    def of(
        reach: ReachableSet,
        bodies: Bodies,
        vehicle: Indices,
        times: tuple[Array, Array],
        deviations: tuple[Array, Array],
    ) -> RelativeMotion:
        nominal = reach.nominal(*times)
        least, most = extremes(nominal)
        # Widened, so that even a box of no length has a chord.
        low, high = least + (deviations[0] - ROUND_OFF), most + (deviations[1] + ROUND_OFF)
        path, yaw, yaw_error = reach.problem.model.path.line.enclose(low, high)
        slope = (path.end - path.start) / (high - low)
        slope[np.abs(slope) < _MIN_ARC_RATE] = _MIN_ARC_RATE  # a turn on the spot, or a cusp
        arc_rate = np.abs(slope)
        other, other_yaw, other_yaw_error = other_motion(reach.problem, vehicle, *times)
        to_frame, beyond_low = slope.conj() / arc_rate, deviations[0] - low
        first = (other.start - path.start) * to_frame - arc_rate * (nominal.start + beyond_low)
        last = (other.end - path.start) * to_frame - arc_rate * (nominal.end + beyond_low)
        other_size = bodies.half_diagonals[vehicle]
        # A turn moves a point by at most its radius times the angle, or times 2. The path's chord
        # is no longer than its progress, so the nominal's error moves the ego by no more.
        return RelativeMotion(
            arc_rate=arc_rate,
            centre=(first + last) / 2,
            sweep=(last - first) / 2,
            facing=np.exp(1j * yaw) * to_frame,
            other_facing=np.exp(1j * other_yaw) * to_frame,
            path_error=path.error + 2 * _MIN_ARC_RATE * (high - low),
            yaw_error=np.minimum(yaw_error, 2.0),
            other_error=other.error + np.minimum(other_yaw_error, 2.0) * other_size + nominal.error,
        )


def half_sides(facing: Points, length: Array | float, width: Array | float) -> list[Points]:
    """The two generators of rectangles with these half sizes."""
    return [facing * length, facing * (1j * width)]

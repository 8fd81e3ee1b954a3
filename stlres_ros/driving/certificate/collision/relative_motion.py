"""The ego and another body over a box of time and of deviation from the nominal progress.

Inside a box both move almost straight and almost without turning. Their relative position is then
a zonotope, and all that is left over is one radius, the blur.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from stlres_ros.arrays import Array, Indices
from stlres_ros.driving.certificate.reachable_set import DrivingProblem, ReachableSet, extremes
from stlres_ros.driving.geometry.polyline import LinearEnclosure, Points
from stlres_ros.driving.scene import Footprint
from stlres_ros.driving.signals import DistanceSignal

ROUND_OFF = 1e-6
"""Metres added to every body, for floating point."""

_LEAST_PACE = 1e-9


class Bodies(NamedTuple):
    """What a gap is measured between: half sizes and radii (m) of the ego and of each vehicle."""

    ego: tuple[float, float]
    half_lengths: Array
    half_widths: Array
    radii: Array

    @staticmethod
    def of(problem: DrivingProblem, gap: DistanceSignal) -> Bodies:
        """`radii` holds the ego's radius too. A distance is a clearance between points."""
        traffic, scale = problem.traffic, float(gap.between_bodies)
        ego = problem.model.ego.footprint if gap.between_bodies else Footprint()
        radii = scale * traffic.radius + ego.radius
        half_sizes = scale * traffic.half_length, scale * traffic.half_width
        return Bodies((ego.length / 2, ego.width / 2), *half_sizes, radii)

    def doubt(self, problem: DrivingProblem, look_ahead: Array | float) -> Array | float:
        """How much (m) the uncertainty of the inputs can change a gap."""
        unsure = problem.uncertainty
        swing = min(unsure.heading, 2.0) * float(np.hypot(*self.ego))
        return unsure.position + swing + unsure.prediction + unsure.prediction_drift * look_ahead


class Presence(NamedTuple):
    """Pairs (P,) of a vehicle and a time cell, with the part of the cell in which it exists."""

    vehicle: Indices
    cell: Indices
    start: Array
    end: Array

    @staticmethod
    def of(reach: ReachableSet, gap: DistanceSignal) -> Presence:
        traffic, now = reach.problem.traffic, reach.problem.time
        chosen = traffic.select(gap.vehicle)
        start = np.maximum(reach.times[:-1], traffic.first[chosen, None] - now)
        end = np.minimum(reach.times[1:], traffic.last[chosen, None] - now)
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
    """Boxes (B,), each seen in a frame whose real axis runs along the ego's path.

    At a deviation x above the box's lowest, the ego is at `pace * x`, and the other's centre is on
    the segment `centre` +- `sweep`. `facing` and `other_facing` are the bodies' directions. The
    truth differs by no more than the blurs (m), and by the ego's `swing` (rad).
    """

    pace: Array
    centre: Points
    sweep: Points
    facing: Points
    other_facing: Points
    path_blur: Array
    swing: Array
    other_blur: Array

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
        low, high = least + (deviations[0] - ROUND_OFF), most + (deviations[1] + ROUND_OFF)
        path, yaw, swing = reach.problem.model.path.line.enclose(low, high)
        slope = (path.end - path.start) / (high - low)
        slope[np.abs(slope) < _LEAST_PACE] = _LEAST_PACE  # a turn on the spot, or a cusp
        pace = np.abs(slope)
        other, other_yaw, other_swing = other_motion(reach.problem, vehicle, *times)
        to_frame, beyond_low = slope.conj() / pace, deviations[0] - low
        first = (other.start - path.start) * to_frame - pace * (nominal.start + beyond_low)
        last = (other.end - path.start) * to_frame - pace * (nominal.end + beyond_low)
        other_size = np.hypot(bodies.half_lengths[vehicle], bodies.half_widths[vehicle])
        return RelativeMotion(
            pace=pace,
            centre=(first + last) / 2,
            sweep=(last - first) / 2,
            facing=np.exp(1j * yaw) * to_frame,
            other_facing=np.exp(1j * other_yaw) * to_frame,
            path_blur=path.error + 2 * _LEAST_PACE * (high - low),
            swing=np.minimum(swing, 2.0),
            other_blur=other.error + np.minimum(other_swing, 2.0) * other_size + nominal.error,
        )


def half_sides(facing: Points, length: Array | float, width: Array | float) -> list[Points]:
    """The two generators of rectangles with these half sizes."""
    return [facing * length, facing * (1j * width)]

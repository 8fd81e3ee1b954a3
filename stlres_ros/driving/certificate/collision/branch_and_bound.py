"""The margin signal of `gap >= threshold`, by branch and bound.

The deviations of progress at which the ego comes too near another vehicle are covered by boxes.
A box cannot be reached below its distance from the nominal, over the gain. Only the boxes with
the lowest bounds are split, so stopping early costs tightness and never soundness.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from stlres_ros.arrays import Array, Indices, Mask
from stlres_ros.driving.certificate.collision.broad_phase import may_meet, stretches_near
from stlres_ros.driving.certificate.collision.relative_motion import (
    ROUND_OFF,
    Bodies,
    Presence,
    RelativeMotion,
    half_sides,
    other_motion,
)
from stlres_ros.driving.geometry.zonotope import span_on_axis
from stlres_ros.driving.models.reachable_set import ReachableSet, extremes
from stlres_ros.driving.signals import DistanceSignal

# Tightness only: a cell that demands a larger gap (m) gets no margin while any vehicle exists.
_MAX_THRESHOLD = 1e6
_BATCH = 16_384  # speed only

# How a box is next split. It is UNSEEN while only circles round the bodies have been tried on it.
_UNSEEN, _IN_TIME, _IN_BOTH, _IN_DEVIATION = range(4)


class _Boxes(NamedTuple):
    """Boxes (B,) of time (s) and of deviation (m), which no level below `bound` reaches."""

    vehicle: Indices
    cell: Indices
    start: Array
    end: Array
    low: Array
    high: Array
    bound: Array
    split: Indices

    def take(self, which: Indices | Mask) -> _Boxes:
        columns: list[Any] = [column[which] for column in self]
        return _Boxes(*columns)

    def joined(self, other: _Boxes) -> _Boxes:
        return _Boxes(*(np.concatenate(pair) for pair in zip(self, other, strict=True)))


class CollisionSearch:
    """The branch and bound for one gap, which must be at least `threshold` (N,) m in each cell.

    `bounds` (N,) is the certified margin signal. `upper_estimates` (N,) is about the best that more
    splitting can make of it; it steers the work and certifies nothing. A search that `screens`
    covers only what the reach's own level attains, so its bounds hold only up to that level.
    """

    def __init__(
        self, reach: ReachableSet, gap: DistanceSignal, threshold: Array, screens: bool = False
    ) -> None:
        self._reach, self._screens = reach, screens
        self._bodies = bodies = Bodies.of(reach.problem, gap)
        tracking, (length, width) = reach.tracking, bodies.ego
        right, left = (tracking.right, tracking.left) if gap.between_bodies else tracking[:2]
        # One rectangle along the path holds every body: turned by p, a corner is at most
        # width sin p further along, and width further out than the end of the centre line.
        self._half_length = length + width * tracking.heading
        self._half_width = width + (left - right) / 2
        self._offset = (left + right) / 2
        self._size = np.hypot(self._half_length, self._half_width + np.abs(self._offset))
        self._infeasible = threshold > _MAX_THRESHOLD
        self._threshold = np.minimum(np.maximum(threshold, -_MAX_THRESHOLD), _MAX_THRESHOLD)
        self.upper_estimates = np.full(len(threshold), np.inf)
        self.work = 0
        self._present = present = Presence.of(reach, gap)
        self._infeasible &= np.bincount(present.cell, minlength=len(threshold)) > 0
        self.upper_estimates[self._infeasible] = -np.inf
        self._set(self._first_boxes(present))

    def __len__(self) -> int:
        return len(self._boxes.cell)

    def refine(self, floor: float, ceiling: float, tolerance: float, budget: int) -> bool:
        """Split about `budget` ways the boxes that keep the answer, now `floor`, under `ceiling`.

        Returns whether there were any.
        """
        boxes = self._boxes
        upper_estimates = self.upper_estimates[boxes.cell]
        wanted = (boxes.bound < (1 - tolerance) * np.minimum(upper_estimates, ceiling)) & (
            upper_estimates > floor
        )
        chosen = np.flatnonzero(wanted)
        if not len(chosen):
            return False
        ways = min(math.isqrt(budget // len(chosen)), 6)
        unseen = chosen[boxes.split[chosen] == _UNSEEN]
        if ways < 2 and len(unseen):
            chosen, ways = unseen, 1
        else:
            ways = max(ways, 2)
        if len(chosen) * ways**2 > _BATCH:
            chosen = chosen[boxes.bound[chosen].argsort(kind="stable")[: _BATCH // ways**2]]
        others = np.ones(len(boxes.cell), dtype=bool)
        others[chosen] = False
        self._set(boxes.take(others).joined(self._contracted(self._parts(chosen, ways))))
        return True

    def attained(self) -> Presence:
        """Which bodies a disturbance up to the reach's level may bring too near, and when."""
        if self._infeasible.any():
            return self._present
        return Presence(*self._boxes.take(self._boxes.bound <= self._reach.level)[:4])

    def nearest(self, cell: int) -> tuple[int, float] | None:
        """The vehicle, and the time, of the box that sets a cell's bound."""
        inside = np.flatnonzero(self._boxes.cell == cell)
        if not len(inside):
            return None
        box = inside[self._boxes.bound[inside].argmin()]
        return int(self._boxes.vehicle[box]), float(self._boxes.end[box])

    def _set(self, boxes: _Boxes) -> None:
        self._boxes = boxes
        self.bounds = np.where(self._infeasible, -np.inf, np.inf)
        np.minimum.at(self.bounds, boxes.cell, boxes.bound)

    def _radius(self, vehicle: Indices, cell: Indices, end: Array) -> Array:
        """How far apart the two rectangles must stay."""
        input_uncertainty = self._bodies.input_uncertainty(self._reach.problem, end)
        return np.maximum(
            self._threshold[cell] + self._bodies.radii[vehicle] + input_uncertainty, 0.0
        )

    def _level(self, low: Array, high: Array, cell: Indices, start: Array, end: Array) -> Array:
        """The level at which the deviation reaches [low, high]; NaN if that is empty."""
        return np.where(
            low <= high, self._reach.level_to_reach(low, high, cell, start, end), np.nan
        )

    def _first_boxes(self, present: Presence) -> _Boxes:
        """Boxes from circles round the bodies, against long straight pieces of the path."""
        reach, bodies = self._reach, self._bodies
        vehicle, cell, start, end = present
        other = other_motion(reach.problem, vehicle, start, end)[0]
        centres = (other.start + other.end) / 2
        # Both bodies' radii, how far the other gets from its middle position, and the gap.
        radii = bodies.half_diagonals[vehicle] + self._size[cell]
        radii += np.abs(other.end - centres) + other.error + 2 * ROUND_OFF
        radii += self._radius(vehicle, cell, end)
        path, (least, most) = reach.problem.model.path, extremes(reach.nominal_cells)
        if self._screens:
            near = np.flatnonzero(may_meet(path, reach.progress, cell, centres, radii))
            (vehicle, cell, start, end), centres, radii = (
                present.take(near),
                centres[near],
                radii[near],
            )
        pair, first, last = stretches_near(path, centres, radii, reach.likely_progress)
        cell = cell[pair]
        low, high, end = first - most[cell], last - least[cell], end[pair]
        bound = self._level(low, high, cell, start[pair], end)
        split = np.full(len(pair), _UNSEEN)
        boxes = _Boxes(vehicle[pair], cell, start[pair], end, low, high, bound, split)
        return boxes.take(bound < np.inf)

    def _parts(self, chosen: Indices, ways: int) -> _Boxes:
        """Each chosen box cut in `ways` squared."""
        parts = self._boxes.take(chosen.repeat(ways**2))
        if ways == 1:
            return parts
        unseen = ways**2 if self._reach.problem.model.path.is_straight else ways
        in_time = np.array([unseen, ways**2, ways, 1])[parts.split]
        across, along = np.divmod(np.arange(len(in_time)) % ways**2, in_time)
        step = (parts.end - parts.start) / in_time
        stride = (parts.high - parts.low) * in_time / ways**2
        start, low = parts.start + along * step, parts.low + across * stride
        return parts._replace(start=start, end=start + step, low=low, high=low + stride)

    def _contracted(self, boxes: _Boxes) -> _Boxes:
        """The boxes shrunk to the deviations that are too near, without those that hold none."""
        vehicle, cell, start, end, low, high = boxes[:6]
        self.work += len(cell)
        relative = RelativeMotion.of(self._reach, self._bodies, vehicle, (start, end), (low, high))
        # Turning by an angle moves no point further than that angle times its radius.
        ego_error = relative.path_error + relative.yaw_error * self._size[cell]
        first, last = self._too_near(relative, boxes, ego_error + relative.other_error + ROUND_OFF)
        first, last = low + np.maximum(first, 0.0), np.minimum(low + last, high)
        bound, estimate = self._level(
            first, last, cell, np.array([start, end]), np.array([end, start])
        )
        np.fmin.at(self.upper_estimates, cell, estimate)

        # The rest only chooses the direction in which splitting gains the most.
        width, duration = last[0] - first[0], end - start
        moved = duration * self._reach.nominal_speed(start)
        from_deviation = ego_error * width / (high - low + moved + ROUND_OFF)
        late = np.maximum(first[0], -last[0]) * duration / (end + ROUND_OFF)
        from_time = ego_error * moved / (high - low + moved + ROUND_OFF) + relative.other_error
        from_time += np.maximum(late, 0.0)
        split = _IN_BOTH + (from_deviation > 4 * from_time) - (4 * from_deviation < from_time)
        bound = np.maximum(bound, boxes.bound)
        contracted = _Boxes(vehicle, cell, start, end, first[0], last[0], bound, split)
        return contracted.take(bound < np.inf)

    def _too_near(
        self, relative: RelativeMotion, boxes: _Boxes, bloating: Array
    ) -> tuple[Array, Array]:
        """From and to which deviation (2, B) above a box's lowest the bodies may be too near, and
        surely are. NaN stands for nowhere."""
        vehicle, cell, bodies = boxes.vehicle, boxes.cell, self._bodies
        radius = self._radius(vehicle, cell, boxes.end)
        # What the radius cannot give up to the bloating comes off the ego's rectangle.
        shaved = np.maximum(bloating - radius, 0.0) * np.array([[0.0], [1.0]])
        length, width = self._half_length[cell] - shaved, self._half_width[cell] - shaved
        sides = (
            *half_sides(relative.facing, length, width),
            *(relative.other_facing * bodies.sides[vehicle].T),
            relative.sweep,
        )
        generators = np.empty((2, len(cell), len(sides)), dtype=complex)
        for column, side in enumerate(sides):
            generators[:, :, column] = side
        centre = relative.centre - 1j * self._offset[cell] * relative.facing
        radii = np.concatenate([radius + bloating, np.maximum(radius - bloating, 0.0)])
        span = span_on_axis(
            np.concatenate([centre, centre]), generators.reshape(-1, len(sides)), radii
        )
        first, last = np.array(span).reshape(2, 2, -1) / relative.arc_rate
        first[np.minimum(length, width) < -ROUND_OFF * 2] = np.nan
        return first, last

"""The margin signal of `gap >= threshold`, by branch and bound.

The deviations of progress at which the ego comes too near another vehicle are covered by boxes.
A box cannot be reached below its distance from the nominal, over the gain. Only the boxes that
hold the answer down are split.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from stlres_ros.arrays import Array, Indices, Mask
from stlres_ros.driving.certificate.collision.broad_phase import stretches_near
from stlres_ros.driving.certificate.collision.relative_motion import (
    ROUND_OFF,
    Bodies,
    Presence,
    RelativeMotion,
    half_sides,
    other_motion,
)
from stlres_ros.driving.certificate.reachable_set import ReachableSet, extremes
from stlres_ros.driving.geometry.zonotope import span_on_axis
from stlres_ros.driving.signals import DistanceSignal

_MOST_THRESHOLD = 1e6  # m
_BATCH = 16_384

# How a box is next split. It is UNSEEN while only circles round the bodies have been tried on it.
_UNSEEN, _IN_TIME, _IN_BOTH, _IN_DEVIATION = range(4)


class _Boxes(NamedTuple):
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
    """`threshold` (N,) is the gap in metres that each cell demands.

    `bounds` (N,) is the certified margin signal. `hopes` (N,) is about the best that more
    splitting can make of it; it steers the work and certifies nothing.
    """

    def __init__(self, reach: ReachableSet, gap: DistanceSignal, threshold: Array) -> None:
        self._reach = reach
        self._bodies = bodies = Bodies.of(reach.problem, gap)
        wander, (length, width) = reach.wander, bodies.ego
        right, left = (wander.right, wander.left) if gap.between_bodies else wander[:2]
        self._half_length = length + width * wander.heading
        self._half_width = width + (left - right) / 2
        self._offset = (left + right) / 2
        self._size = np.hypot(self._half_length, self._half_width + np.abs(self._offset))
        self._hopeless = threshold > _MOST_THRESHOLD
        self._threshold = np.minimum(np.maximum(threshold, -_MOST_THRESHOLD), _MOST_THRESHOLD)
        self.hopes = np.full(len(threshold), np.inf)
        self.work = 0
        present = Presence.of(reach, gap)
        self._hopeless &= np.bincount(present.cell, minlength=len(threshold)) > 0
        self.hopes[self._hopeless] = -np.inf
        self._set(self._first_boxes(present))

    def refine(self, floor: float, ceiling: float, tolerance: float, budget: int) -> bool:
        """Split about `budget` ways the boxes that keep the answer, now `floor`, under `ceiling`.

        Returns whether there were any.
        """
        boxes = self._boxes
        hopes = self.hopes[boxes.cell]
        wanted = (boxes.bound < (1 - tolerance) * np.minimum(hopes, ceiling)) & (hopes > floor)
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

    def nearest(self, cell: int) -> tuple[int, float] | None:
        """The vehicle, and the time, of the box that sets a cell's bound."""
        inside = np.flatnonzero(self._boxes.cell == cell)
        if not len(inside):
            return None
        box = inside[self._boxes.bound[inside].argmin()]
        return int(self._boxes.vehicle[box]), float(self._boxes.end[box])

    def _set(self, boxes: _Boxes) -> None:
        self._boxes = boxes
        self.bounds = np.where(self._hopeless, -np.inf, np.inf)
        np.minimum.at(self.bounds, boxes.cell, boxes.bound)

    def _radius(self, vehicle: Indices, cell: Indices, end: Array) -> Array:
        """How far apart the two rectangles must stay."""
        doubt = self._bodies.doubt(self._reach.problem, end)
        return np.maximum(self._threshold[cell] + self._bodies.radii[vehicle] + doubt, 0.0)

    def _level(self, low: Array, high: Array, cell: Indices, time: Array) -> Array:
        """The level at which the deviation reaches [low, high] by `time`; NaN if that is empty."""
        behind, ahead = self._reach.slack
        distance = np.maximum(low - ahead[cell], -high - behind[cell])
        with np.errstate(all="ignore"):
            level = np.where(distance > 0, distance / self._reach.gain(time), -np.inf)
        return np.where(low <= high, level, np.nan)

    def _first_boxes(self, present: Presence) -> _Boxes:
        """Boxes from circles round the bodies, against long straight pieces of the path."""
        reach, bodies = self._reach, self._bodies
        vehicle, cell, start, end = present
        other = other_motion(reach.problem, vehicle, start, end)[0]
        centres = (other.start + other.end) / 2
        radii = np.hypot(bodies.half_lengths, bodies.half_widths)[vehicle] + self._size[cell]
        radii += np.abs(other.end - centres) + other.error + 2 * ROUND_OFF
        radii += self._radius(vehicle, cell, end)
        least, most = extremes(reach.nominal_cells)
        nominal = float(least.min()), float(most.max())
        pair, first, last = stretches_near(reach.problem.model.path, centres, radii, nominal)
        cell = cell[pair]
        low, high, end = first - most[cell], last - least[cell], end[pair]
        bound = self._level(low, high, cell, end)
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
        meeting = RelativeMotion.of(self._reach, self._bodies, vehicle, (start, end), (low, high))
        ego_blur = meeting.path_blur + meeting.swing * self._size[cell]
        first, last = self._too_near(meeting, boxes, ego_blur + meeting.other_blur + ROUND_OFF)
        first, last = low + np.maximum(first, 0.0), np.minimum(low + last, high)
        bound, hope = self._level(first, last, cell, np.array([end, start]))
        np.fmin.at(self.hopes, cell, hope)

        width, duration = last[0] - first[0], end - start
        problem = self._reach.problem
        moved = duration * problem.model.path.speed_at(problem.plan_time + start)
        from_deviation = ego_blur * width / (high - low + moved + ROUND_OFF)
        late = np.maximum(first[0], -last[0]) * duration / (end + ROUND_OFF)
        from_time = ego_blur * moved / (high - low + moved + ROUND_OFF) + meeting.other_blur
        from_time += np.maximum(late, 0.0)
        split = _IN_BOTH + (from_deviation > 4 * from_time) - (4 * from_deviation < from_time)
        bound = np.maximum(bound, boxes.bound)
        contracted = _Boxes(vehicle, cell, start, end, first[0], last[0], bound, split)
        return contracted.take(bound < np.inf)

    def _too_near(self, meeting: RelativeMotion, boxes: _Boxes, blur: Array) -> tuple[Array, Array]:
        """From and to which deviation (2, B) above a box's lowest the bodies may be too near, and
        surely are. NaN stands for nowhere."""
        vehicle, cell, bodies = boxes.vehicle, boxes.cell, self._bodies
        radius = self._radius(vehicle, cell, boxes.end)
        # What the radius cannot give up to the blur comes off the ego's rectangle.
        shaved = np.maximum(blur - radius, 0.0) * np.array([[0.0], [1.0]])
        length, width = self._half_length[cell] - shaved, self._half_width[cell] - shaved
        other = bodies.half_lengths[vehicle], bodies.half_widths[vehicle]
        sides = (
            *half_sides(meeting.facing, length, width),
            *half_sides(meeting.other_facing, *other),
            meeting.sweep,
        )
        generators = np.empty((2, len(cell), len(sides)), dtype=complex)
        for column, side in enumerate(sides):
            generators[:, :, column] = side
        centre = meeting.centre - 1j * self._offset[cell] * meeting.facing
        radii = np.concatenate([radius + blur, np.maximum(radius - blur, 0.0)])
        span = span_on_axis(
            np.concatenate([centre, centre]), generators.reshape(-1, len(sides)), radii
        )
        first, last = np.array(span).reshape(2, 2, -1) / meeting.pace
        first[np.minimum(length, width) < -ROUND_OFF * 2] = np.nan
        return first, last

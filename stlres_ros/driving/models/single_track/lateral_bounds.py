"""How far the ego can stray from its path. docs/driving.md has the argument.

Assume limits on the errors, bound the linearisation's remainder within them, and derive bounds on
the errors from that. If those are strictly inside the limits, no run ever gets out.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from stlres_ros.arrays import Array, Mask, running_total
from stlres_ros.driving.models.single_track.model import (
    LEAST_TURN_ROOM,
    STEERING_LIMIT,
    PathState,
    SingleTrack,
)
from stlres_ros.driving.models.single_track.tracker_bounds import (
    FRONT,
    HEADING,
    LATERAL,
    Forcing,
    tracker_errors,
)

_MOST_HEADING = 1.2  # rad; progress must keep the sign of the speed
_SMALL_ERROR = 0.1  # rad
_ATTEMPTS = 30


class TrackingErrorBounds(NamedTuple):
    """Bounds (N,) over each time cell, in metres and radians.

    The lateral error lies in [low, high], that of the body's front and rear in [right, left].
    Progress is at most `behind` less, or `ahead` more, than the distance that the wheels rolled.
    """

    low: Array
    high: Array
    right: Array
    left: Array
    heading: Array
    behind: Array
    ahead: Array

    @staticmethod
    def none(cells: int) -> TrackingErrorBounds:
        return TrackingErrorBounds(*np.zeros((len(TrackingErrorBounds._fields), cells)))


class _AssumedBounds(NamedTuple):
    lateral: float = 0.0
    heading: float = 0.0
    feedback: float = 0.0


class _Driven(NamedTuple):
    """The distance driven by each grid time (N + 1,): at least, at most, and backwards."""

    least: Array
    most: Array
    backwards: Array


class _Stretch(NamedTuple):
    """The part of the path that the ego may have visited by the end of each cell (N,).

    `turning` (rad) bounds the integral of |curvature| over every visit.
    """

    last: Array
    turning: Array
    segments: slice


def wander(
    model: SingleTrack, start: PathState, steering: float, speeds: tuple[Array, Array], steps: Array
) -> TrackingErrorBounds | None:
    """Bounds for steering errors up to `steering` (rad), or None if they cannot be closed.

    `speeds` are the least and greatest speed (N,) in time cells of lengths `steps` (N,).
    """
    slowest, fastest = speeds
    rates = (np.maximum(slowest, 0), np.maximum(fastest, -slowest), np.maximum(-slowest, 0))
    driven = _Driven(*(running_total(rate * steps) for rate in rates))
    limits = _first_limits(model, start, steering)
    for _ in range(_ATTEMPTS):
        stretch = _stretch(model, start.progress, driven, limits.lateral)
        forcing = _forcing(model, stretch.segments, steering, limits) if stretch else None
        if stretch is None or forcing is None:
            return None
        one_way = _one_way(model, start, stretch, slowest < 0)
        low, high = tracker_errors(model, start, driven[:2], one_way, forcing)
        sizes = np.maximum(high, -low)
        needed = sizes[:, :FRONT].max(axis=0)
        if (needed < limits).all():
            break
        limits = _AssumedBounds(*(1.03 * needed + 1e-12).tolist())
    else:
        return None
    heading = sizes[:, HEADING]
    cutting = np.maximum.accumulate(sizes[:, LATERAL]) * stretch.turning
    weaving = _weaving(model, start, forcing.push, heading, driven.most)
    weaving_back = np.minimum(weaving, ((1 - np.cos(heading)) * rates[2] * steps).cumsum())
    right, left = low[:, FRONT:].min(axis=1), high[:, FRONT:].max(axis=1)
    slip = cutting + weaving, cutting + weaving_back
    return TrackingErrorBounds(low[:, LATERAL], high[:, LATERAL], right, left, heading, *slip)


def _first_limits(model: SingleTrack, start: PathState, steering: float) -> _AssumedBounds:
    """Without a steering error the energy cannot grow, so limits from it close at once. Larger
    ones are tighter when approached from below."""
    size = 1.03 * math.hypot(model.bandwidth * start.lateral, start.heading_error) + 1e-12
    if steering or size > _SMALL_ERROR:
        return _AssumedBounds()
    return _AssumedBounds(
        size / model.bandwidth, size, 2.5 * model.bandwidth * model.ego.wheelbase * size
    )


def _stretch(model: SingleTrack, start: float, driven: _Driven, lateral: float) -> _Stretch | None:
    """None if the ego may come too near the centre of a turn."""
    line, sharpest = model.path.line, 0.0
    while (room := 1 - sharpest * lateral) > LEAST_TURN_ROOM:
        back = driven.backwards[1:] / room
        first, last = start - back, start + driven.most[1:] / room + 1e-6
        again = 2 * sharpest * back
        # Progress gains on the wheels only where the path turns.
        cutting = lateral * (model.turning(first, last) + again)
        last = np.minimum(last, start + driven.most[1:] + cutting + 1e-6)
        segments = slice(line.segment(first[-1]), line.segment(last[-1]) + 1)
        reached = float(np.abs(model.curvatures[segments]).max())
        if reached <= sharpest:
            return _Stretch(last, model.turning(first, last) + again, segments)
        sharpest = reached
    return None


def _forcing(
    model: SingleTrack, segments: slice, steering: float, limits: _AssumedBounds
) -> Forcing | None:
    """None if the steering may reach its stop, or the ego may turn across its path."""
    wheelbase, curvatures = model.ego.wheelbase, np.abs(model.curvatures[segments])
    commands = wheelbase * curvatures / (1 - curvatures * limits.lateral) + limits.feedback
    if math.atan(commands.max()) + steering >= STEERING_LIMIT or limits.heading > _MOST_HEADING:
        return None
    bend = limits.heading**3 / 6
    if not steering:
        return Forcing(0.0, 0.0, 0.0, bend)
    tangent = math.tan(steering)
    pushes = tangent * (1 + commands**2) / (wheelbase * (1 - commands * tangent))
    lengths = np.diff(model.path.line.knots)[segments]
    lengths *= (1 + curvatures * limits.lateral) / math.cos(limits.heading)
    # A short sharp turn counts for less than a steady one. Any usual push is sound that is no less
    # than a straight's, which the path's ends, of any length, have.
    straight = tangent * (1 + limits.feedback**2) / (wheelbase * (1 - limits.feedback * tangent))
    order = (-pushes).argsort()
    brief = int(lengths[order].cumsum().searchsorted(math.e / model.bandwidth))
    usual = float(pushes[order[brief]]) if brief < len(order) else straight
    return Forcing(float(pushes.max()), usual, float(np.maximum(pushes - usual, 0) @ lengths), bend)


def _one_way(model: SingleTrack, start: PathState, stretch: _Stretch, backwards: Mask) -> Mask:
    """The cells (N,) in which the wheels surely roll onwards, with no cusp within reach."""
    path = model.path
    here = int(path.line.segment(start.progress))
    cusps = stretch.segments.start + np.flatnonzero(
        path.gears[stretch.segments] != path.gears[here]
    )
    if not len(cusps):
        return ~backwards
    ahead = cusps[cusps > here]
    before_cusp = stretch.last < (path.line.knots[ahead[0]] if len(ahead) else np.inf)
    return before_cusp & ~np.logical_or.accumulate(backwards)


def _weaving(
    model: SingleTrack, start: PathState, push: float, heading: Array, driven: Array
) -> Array:
    """Bounds (N,) on the integral of 1 - cos(heading error) over the distance driven."""
    bandwidth, largest = model.bandwidth, float(heading.max()) + 1e-12
    # The tracker's energy pays for the integral of heading * sin(heading).
    energy = (bandwidth * start.lateral) ** 2 + start.heading_error**2
    spent = energy / (2 * bandwidth) + (push / (2 * bandwidth)) ** 2 * driven[1:]
    by_cells = ((1 - np.cos(heading)) * (driven[1:] - driven[:-1])).cumsum()
    return np.minimum(by_cells, spent * (math.tan(largest / 2) / largest))

"""How far the ego can stray from its path: the linearisation's remainder, closed by a bootstrap.

Assume limits on the errors, bound the remainder within them, and derive bounds on the errors from
that. If those are strictly inside the limits, no run can be the first to leave them.

The symbols are those of docs/driving.md: lateral error e, heading error p in the direction of
travel, curvature k, wheelbase L, bandwidth b, and the distance x that the wheels roll.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from stlres_ros.arrays import Array, Mask, running_total
from stlres_ros.driving.models.base import PathState
from stlres_ros.driving.models.reachable_set import Range, TrackingErrorBounds
from stlres_ros.driving.models.single_track.tracker_bounds import (
    FRONT,
    HEADING,
    LATERAL,
    Forcing,
    tracker_errors,
)

if TYPE_CHECKING:
    from stlres_ros.driving.models.single_track.model import SingleTrack
    from stlres_ros.driving.problem import DrivingProblem

STEERING_LIMIT = 1.4
MIN_TURN_ROOM = 0.1
"""The limits of `|steering|` (rad) and of `1 - k e`, which keep the model defined. Soundness
needs the model's own: the certificate holds only where it shows that neither is reached."""

# Soundness needs less than pi/2 (rad), so that progress keeps the sign of the speed.
_MAX_HEADING = 1.2

# These only guess the limits, which are then checked. They affect tightness and speed alone.
_SMALL_ERROR = 0.1  # rad
_ATTEMPTS = 30
_WIDENING, _FEEDBACK_PER_ERROR = 1.03, 2.5
_ABOVE_ZERO = 1e-12  # a limit must exceed its error, even one of zero

# Soundness needs this (m) to exceed the round-off in progress, so that no segment is missed.
_FURTHER = 1e-6


class _AssumedBounds(NamedTuple):
    """Limits on |e| (m), |p| (rad) and the tracker's correction to tan(steering)."""

    lateral: float = 0.0
    heading: float = 0.0
    feedback: float = 0.0


class _Driven(NamedTuple):
    """The distance driven by each grid time (N + 1,): at least, at most, and backwards."""

    least: Array
    most: Array
    backwards: Array


class _VisitedPath(NamedTuple):
    """The part of the path that the ego may have visited by the end of each cell (N,).

    `turning` (rad) bounds the integral of |curvature| over every visit.
    """

    last: Array
    turning: Array
    segments: slice


def tracking_error_bounds(
    model: SingleTrack,
    problem: DrivingProblem,
    steering: float,
    speeds: Range,
    steps: Array,
    held: float = 0.0,
) -> TrackingErrorBounds | None:
    """Bounds for steering errors up to `steering` (rad), or None if they cannot be closed.

    `speeds` are the least and greatest speed (N,) in time cells of lengths `steps` (N,). For
    up to the signed distance `held` (m) the ego may keep its heading error, and so drift sideways.
    """
    start, half_length = problem.state, problem.body.length / 2
    drift = float(model.path.gear_at(start.progress)) * held * math.sin(start.heading_error)
    furthest = start._replace(lateral=max(abs(start.lateral), abs(start.lateral + drift)))
    slowest, fastest = speeds
    rates = (np.maximum(slowest, 0), np.maximum(fastest, -slowest), np.maximum(-slowest, 0))
    driven = _Driven(*(running_total(rate * steps) for rate in rates))
    limits = _first_limits(model, furthest, steering)
    for _ in range(_ATTEMPTS):
        visited = _visited(model, start.progress, driven, limits.lateral)
        forcing = _forcing(model, visited.segments, steering, limits) if visited else None
        if visited is None or forcing is None:
            return None
        one_way = _one_way(model, start, visited, slowest < 0)
        if drift:
            # Bounds that pass from one kind of phase to the other are not convex in the drift.
            one_way &= one_way.all()
        errors_from = partial(tracker_errors, model, half_length, one_way, forcing)
        if drift:
            low, high = _after_drifting(errors_from, start, driven, abs(held), drift, one_way.all())
        else:
            low, high = errors_from(start, driven[:2])
        sizes = np.maximum(high, -low)
        needed = sizes[:, :FRONT].max(axis=0)
        if (needed < limits).all():
            break
        limits = _AssumedBounds(*(_WIDENING * needed + _ABOVE_ZERO).tolist())
    else:
        return None
    # (1 - k e) ds = cos(p) dx, so s - x is the integral of k e ds less that of (1 - cos p) dx.
    # The second puts the ego behind, and ahead only by what it adds up to while rolling back.
    heading = sizes[:, HEADING]
    curvature_term = np.maximum.accumulate(sizes[:, LATERAL]) * visited.turning
    heading_term = _heading_term(model, furthest, forcing.curvature, heading, driven.most)
    # The energy says nothing of the distance over which the heading error is held.
    heading_term += (1 - math.cos(start.heading_error)) * np.minimum(driven.most[1:], abs(held))
    rolling_back = np.minimum(heading_term, ((1 - np.cos(heading)) * rates[2] * steps).cumsum())
    right, left = low[:, FRONT:].min(axis=1), high[:, FRONT:].max(axis=1)
    offsets = curvature_term + heading_term, curvature_term + rolling_back
    return TrackingErrorBounds(low[:, LATERAL], high[:, LATERAL], right, left, heading, *offsets)


def _after_drifting(
    errors_from: Callable[[PathState, Range], Range],
    start: PathState,
    driven: _Driven,
    held: float,
    drift: float,
    linear: np.bool_,
) -> Range:
    """The tracker takes over up to `held` (m) late, and up to `drift` (m) further to the left.

    Its response is convex in that shift, so the two extremes bound it. Where it is `linear`, a cell
    gets only the share of the shift that the ego can have drifted by then.
    """
    distances = np.maximum(driven.least - held, 0.0), driven.most
    low, high = errors_from(start, distances)
    far_low, far_high = errors_from(start._replace(lateral=start.lateral + drift), distances)
    share = np.minimum(driven.most[1:, None] / held, 1.0) if linear else 1.0
    return low + share * np.minimum(far_low - low, 0), high + share * np.maximum(far_high - high, 0)


def _first_limits(model: SingleTrack, start: PathState, steering: float) -> _AssumedBounds:
    """Without a steering error the energy cannot grow, so limits from it close at once. Larger
    ones are tighter when approached from below."""
    bandwidth = model.linearisation.tracker.bandwidth
    size = _WIDENING * math.hypot(bandwidth * start.lateral, start.heading_error) + _ABOVE_ZERO
    if steering or size > _SMALL_ERROR:
        return _AssumedBounds()
    feedback = _FEEDBACK_PER_ERROR * bandwidth * model.ego.wheelbase * size
    return _AssumedBounds(size / bandwidth, size, feedback)


def _visited(
    model: SingleTrack, start: float, driven: _Driven, lateral: float
) -> _VisitedPath | None:
    """None if the ego may come too near the centre of a turn.

    |ds| <= |dx| / (1 - k e), for the sharpest k visited: assume one, and repeat until it holds.
    """
    line, sharpest = model.path.line, 0.0
    while (room := 1 - sharpest * lateral) > MIN_TURN_ROOM:
        back = driven.backwards[1:] / room
        first, last = start - back, start + driven.most[1:] / room + _FURTHER
        # A metre rolled back is passed twice more than a run that only goes on would pass it.
        again = 2 * sharpest * back
        # Progress gains on the wheels only where the path turns.
        gained = lateral * (model.turning(first, last) + again)
        last = np.minimum(last, start + driven.most[1:] + gained + _FURTHER)
        segments = slice(line.segment(first[-1]), line.segment(last[-1]) + 1)
        reached = float(np.abs(model.curvatures[segments]).max())
        if reached <= sharpest:
            return _VisitedPath(last, model.turning(first, last) + again, segments)
        sharpest = reached
    return None


def _forcing(
    model: SingleTrack, segments: slice, steering: float, limits: _AssumedBounds
) -> Forcing | None:
    """None if the steering may reach its stop, or the ego may turn across its path."""
    wheelbase, curvatures = model.ego.wheelbase, np.abs(model.curvatures[segments])
    # |u| <= L |k| / (1 - |k e|) + feedback, since cos p <= 1.
    commands = wheelbase * curvatures / (1 - curvatures * limits.lateral) + limits.feedback
    if math.atan(commands.max()) + steering >= STEERING_LIMIT or limits.heading > _MAX_HEADING:
        return None
    sine_error = limits.heading**3 / 6  # Taylor's remainder of sin p - p
    if not steering:
        return Forcing(0.0, 0.0, 0.0, sine_error)

    def added_curvature(command: Array | float) -> Array:
        """(tan(atan(u) + d) - u) / L, by the tangent's addition formula. It grows with u and d."""
        tangent = math.tan(steering)
        return np.asarray(tangent * (1 + command**2) / (wheelbase * (1 - command * tangent)))

    added = added_curvature(commands)
    # The wheels roll at most this far over each segment: dx = (1 - k e) ds / cos p.
    lengths = np.diff(model.path.line.knots)[segments]
    lengths *= (1 + curvatures * limits.lateral) / math.cos(limits.heading)
    # A short sharp turn counts for less than a steady one. Any usual value is sound that is no less
    # than a straight's, which the path's ends, of any length, have. So e / b is for tightness.
    order = (-added).argsort()
    brief = int(
        lengths[order].cumsum().searchsorted(math.e / model.linearisation.tracker.bandwidth)
    )
    usual = float(added[order[brief]] if brief < len(order) else added_curvature(limits.feedback))
    extra_turn = float(np.maximum(added - usual, 0) @ lengths)
    return Forcing(float(added.max()), usual, extra_turn, sine_error)


def _one_way(model: SingleTrack, start: PathState, visited: _VisitedPath, backwards: Mask) -> Mask:
    """The cells (N,) in which the wheels surely roll onwards, with no cusp within reach."""
    path = model.path
    here = int(path.line.segment(start.progress))
    cusps = visited.segments.start + np.flatnonzero(
        path.gears[visited.segments] != path.gears[here]
    )
    if not len(cusps):
        return ~backwards
    ahead = cusps[cusps > here]
    before_cusp = visited.last < (path.line.knots[ahead[0]] if len(ahead) else np.inf)
    return before_cusp & ~np.logical_or.accumulate(backwards)


def _heading_term(
    model: SingleTrack, start: PathState, curvature: float, heading: Array, driven: Array
) -> Array:
    """Bounds (N,) on the integral of 1 - cos p over the distance driven: the lesser of two.

    The energy V of tracker_bounds.py has V' = -4 b p sin p + 2 w sin p <= -2 b p sin p + w^2 / 2b,
    and V >= 0. So p sin p integrates to at most V(0) / 2b + (w / 2b)^2 x. And 1 - cos p is
    p sin p times tan(p / 2) / p, which grows with |p|.
    """
    bandwidth, largest = model.linearisation.tracker.bandwidth, float(heading.max()) + _ABOVE_ZERO
    energy = (bandwidth * start.lateral) ** 2 + start.heading_error**2
    spent = energy / (2 * bandwidth) + (curvature / (2 * bandwidth)) ** 2 * driven[1:]
    by_cells = ((1 - np.cos(heading)) * (driven[1:] - driven[:-1])).cumsum()
    return np.minimum(by_cells, spent * (math.tan(largest / 2) / largest))

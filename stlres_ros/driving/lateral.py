"""How far the ego can stray from its path. docs/driving.md has the argument.

Measured per metre driven, the tracker's errors obey the same linear system at every speed. What
the linearisation leaves out enters it as two more bounded inputs.
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from stlres_ros.arrays import Array
from stlres_ros.driving.model import LEAST_TURN_ROOM, STEERING_LIMIT, PathState, SingleTrack
from stlres_ros.dynamics.sensitivity import integrated_gain, running_total

# The state is (bandwidth * lateral, heading error), over the bandwidth times the distance driven.
_TRACKER = np.array([[0.0, 1.0], [-1.0, -2.0]])
_SETTLED, _CELLS = 16.0, 256
_STEP = _SETTLED / _CELLS
_DISTANCES = np.linspace(0.0, _SETTLED, _CELLS + 1)[:, None]
_DECAY = np.exp(-_DISTANCES)
_TAIL = (_SETTLED + 2) * math.exp(-_SETTLED)

_LATERAL, _HEADING, _FEEDBACK, _FRONT, _REAR = range(5)
_MOST_HEADING = 1.2  # rad; progress must keep the sign of the speed
_ATTEMPTS = 20


class Wander(NamedTuple):
    """Bounds (N,) over each time cell, in metres and radians.

    The lateral error lies in [low, high], that of the body's front and rear in [right, left].
    Progress is within `slip` of the distance that the wheels have rolled.
    """

    low: Array
    high: Array
    right: Array
    left: Array
    heading: Array
    slip: Array

    @staticmethod
    def none(cells: int) -> Wander:
        return Wander(*np.zeros((6, cells)))


class _Driven(NamedTuple):
    """The distance driven by each grid time (N + 1,): at least, at most, and backwards."""

    least: Array
    most: Array
    backwards: Array


def wander(
    model: SingleTrack, start: PathState, steering: float, speeds: tuple[Array, Array], steps: Array
) -> Wander | None:
    """Bounds for steering errors up to `steering` (rad), or None if they cannot be closed.

    `speeds` are the least and greatest speed (N,) in time cells of lengths `steps` (N,).
    """
    slowest, fastest = speeds
    rates = (np.maximum(slowest, 0), np.maximum(fastest, -slowest), np.maximum(-slowest, 0))
    driven = _Driven(*(running_total(rate * steps) for rate in rates))
    wheelbase, line = model.ego.wheelbase, model.path.line
    lateral = heading = feedback = curvature = 0.0
    # Assume limits, and derive bounds from them. If those are strictly inside, no run gets out.
    for _ in range(_ATTEMPTS):
        room = 1 - curvature * lateral
        if room <= LEAST_TURN_ROOM or heading > _MOST_HEADING:
            return None
        ahead = start.progress + driven.most[1:] / room + 1e-6
        behind = start.progress - driven.backwards[1:] / room
        reached = model.curvatures[line.segment(behind[-1]) : line.segment(ahead[-1]) + 1]
        if (sharpest := float(np.abs(reached).max())) > curvature:
            curvature = sharpest
            continue
        command = wheelbase * curvature / room + feedback
        if math.atan(command) + steering >= STEERING_LIMIT:
            return None
        push = (math.tan(math.atan(command) + steering) - command) / wheelbase
        one_way = _cells_driven_one_way(model, start, driven, ahead)
        high, low = _errors(model, start, driven, one_way, push, heading**3 / 6)
        sizes = np.maximum(high, -low)
        needed = sizes[:, :_FRONT].max(axis=0)
        if (needed < (lateral, heading, feedback)).all():
            break
        lateral, heading, feedback = (1.05 * needed + 1e-12).tolist()
    else:
        return None
    turning = model.turning(behind, ahead) + 2 * curvature * driven.backwards[1:] / room
    slip = np.maximum.accumulate(sizes[:, _LATERAL]) * turning
    slip += ((1 - np.cos(sizes[:, _HEADING])) * rates[1] * steps).cumsum()
    right, left = low[:, _FRONT:].min(axis=1), high[:, _FRONT:].max(axis=1)
    return Wander(low[:, _LATERAL], high[:, _LATERAL], right, left, sizes[:, _HEADING], slip)


def _cells_driven_one_way(
    model: SingleTrack, start: PathState, driven: _Driven, ahead: Array
) -> int:
    """How many of the first cells surely hold no change of direction."""
    path = model.path
    first = int(path.line.segment(start.progress))
    changes = np.flatnonzero(path.gears[first:] != path.gears[first])
    cusp = path.line.knots[first + changes[0]] if len(changes) else np.inf
    return int(np.count_nonzero((driven.backwards[1:] == 0) & (ahead < cusp)))


def _errors(
    model: SingleTrack, start: PathState, driven: _Driven, one_way: int, push: float, bend: float
) -> tuple[Array, Array]:
    """Upper and lower bounds (N, 5) of the watched errors.

    `push` (1/m) bounds the curvature that the steering error adds, and `bend` bounds
    |sin(heading) - heading|.
    """
    bandwidth = model.bandwidth
    rows, gains = _watched(bandwidth, model.ego.wheelbase, model.ego.footprint.length / 2)
    travel = float(model.path.gear_at(start.progress))
    state = np.array([bandwidth * start.lateral, travel * start.heading_error])
    bounds = np.empty((len(driven.most) - 1, 2 * len(rows)))
    if one_way:
        table = _over_distance(rows, state, gains @ (bend, push / bandwidth))
        ends = np.column_stack([driven.least[:one_way], driven.most[1 : one_way + 1]])
        cells = np.minimum(ends * (bandwidth / _STEP), _CELLS).astype(np.intp) + np.array([0, 1])
        bounds[:one_way] = np.maximum.reduceat(table, cells.ravel())[::2]
    if one_way < len(bounds):
        # Whichever way the ego moves, (bandwidth lateral)^2 + 2 - 2 cos(heading) grows this slowly.
        growth = push**2 / (4 * bandwidth) * driven.most
        energy = state @ state
        if one_way:
            last = bounds[one_way - 1].reshape(2, -1).max(axis=0)
            at_change = (bandwidth * last[_LATERAL]) ** 2 + last[_HEADING] ** 2
            energy = min(energy, at_change - growth[one_way])
        size = np.sqrt(energy + growth[one_way + 1 :, None])
        heading = 2 * np.arcsin(np.minimum(size / 2, 1.0))
        bounds[one_way:] = np.tile(np.hypot(size * rows[:, 0], heading * rows[:, 1]), 2)
    return bounds[:, : len(rows)], -bounds[:, len(rows) :]


def _over_distance(rows: Array, state: Array, forced: Array) -> Array:
    """Upper bounds of each row and of its negative, over each cell of distance, then beyond."""
    constant, slope = rows @ state, (rows[:, 0] - rows[:, 1]) * state.sum()
    free = (constant + slope * _DISTANCES) * _DECAY
    free = np.concatenate([free, -free], axis=1)
    envelope = (np.abs(constant) + np.abs(slope) * (2 + _DISTANCES)) * _DECAY
    envelope[:-1] *= _STEP**2 / 8  # it bounds the second derivative too
    table = np.zeros((_CELLS + 2, free.shape[1]))  # reduceat needs a row past the last
    np.maximum(free[:-1], free[1:], out=table[:-2])
    table[:-1] += np.tile(envelope + forced, 2)
    return table


@lru_cache(maxsize=32)
def _watched(bandwidth: float, wheelbase: float, half_length: float) -> tuple[Array, Array]:
    """The watched errors as rows (5, 2), and their gains by the end of each cell of distance."""
    feedback = wheelbase * bandwidth
    rows = np.array(
        [
            [1 / bandwidth, 0.0],
            [0.0, 1.0],
            [feedback, 2 * feedback],
            [1 / bandwidth, half_length],
            [1 / bandwidth, -half_length],
        ]
    )
    gains = integrated_gain(_TRACKER, np.eye(2), rows, _STEP, _CELLS)
    for_ever = gains[-1:] + _TAIL * np.abs(rows).sum(axis=1)[:, None]
    return rows, np.concatenate([gains[1:], for_ever])

"""Bounds on the tracker's errors, given bounds on what disturbs it.

Per metre driven, the errors obey the same linear system at every speed, for as long as the ego
keeps its direction: z' = M z + (sin p - p, w / b), with z = (b e, p) and the curvature w that the
steering error adds. M has a double pole at -1, so exp(M x) = (I + (M + I) x) exp(-x).

While the ego may change direction, the Lyapunov function V = (b e)^2 + 2 - 2 cos p bounds them
instead. Either way, per metre, V' = -4 b p sin p + 2 w sin p <= w^2 / 4b, since p sin p >= sin^2 p.
"""

from __future__ import annotations

import math
from functools import lru_cache
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from stlres_ros.arrays import Array, Mask
from stlres_ros.driving.models.base import PathState
from stlres_ros.driving.models.single_track.linearisation import TrackerDynamics
from stlres_ros.ode.reachability.linear.sensitivity import integrated_gain

if TYPE_CHECKING:
    from stlres_ros.driving.models.single_track.model import SingleTrack

LATERAL, HEADING, FEEDBACK, FRONT, REAR = range(5)
"""The errors watched. FEEDBACK is the tracker's correction to the tangent of the steering angle;
FRONT and REAR are the lateral errors of the body's ends, or the reverse in reverse gear."""

# The responses are tabulated this far in b x, and on this many cells. Both affect tightness only.
_SETTLED, _CELLS = 16.0, 256
_STEP = _SETTLED / _CELLS
_DISTANCES = np.linspace(0.0, _SETTLED, _CELLS + 1)[:, None]
_DECAY = np.exp(-_DISTANCES)
# Soundness: no entry of exp(M x) exceeds (1 + x) exp(-x), whose integral beyond the table is this.
_TAIL = (_SETTLED + 2) * math.exp(-_SETTLED)


class Forcing(NamedTuple):
    """What the linear system leaves out.

    The steering error adds a curvature (1/m) of at most `curvature`. It exceeds `usual_curvature`
    only by `extra_turn` (rad) in all, while the direction is kept. `sine_error` bounds |sin p - p|.
    """

    curvature: float
    usual_curvature: float
    extra_turn: float
    sine_error: float


class _OutputRows(NamedTuple):
    """The watched errors as `rows` (5, 2) of z, with `slopes` = rows (M + I).

    `gains` (K + 1, 5, 2) are their integrated impulse responses by the end of each cell of distance
    and for ever, and `peaks` (5,) those of their responses to a turn.
    """

    rows: Array
    slopes: Array
    gains: Array
    peaks: Array


def tracker_errors(
    model: SingleTrack,
    half_length: float,
    one_way: Mask,
    forcing: Forcing,
    start: PathState,
    driven: tuple[Array, Array],
) -> tuple[Array, Array]:
    """Lower and upper bounds (N, 5) of the watched errors over N time cells.

    `driven` is the least and the greatest distance (N + 1,) by each grid time. A run of cells that
    are `one_way` (N,) holds no change of direction.
    """
    tracker = model.linearisation.tracker
    bandwidth = tracker.bandwidth
    least, most = bandwidth * driven[0], bandwidth * driven[1]
    watched = _watched(tracker, model.ego.wheelbase, half_length)
    rows, forced = watched.rows, _forced(watched, forcing, bandwidth)
    travel = float(model.path.gear_at(start.progress))
    state = np.array([bandwidth * start.lateral, travel * start.heading_error])
    # V <= |z|^2, and it grows by at most (w / 2b)^2 per unit of b x.
    energy, growth = float(state @ state), (forcing.curvature / (2 * bandwidth)) ** 2
    bounds = np.empty((len(one_way), 2 * len(rows)))
    edges = [0, *(np.flatnonzero(one_way[1:] != one_way[:-1]) + 1).tolist(), len(one_way)]
    for first, stop in pairwise(edges):
        furthest, phase = most[first + 1 : stop + 1] - most[first], bounds[first:stop]
        if first or not one_way[0]:
            phase[:] = _within_energy(rows, energy + growth * furthest[:, None])
        if one_way[first]:
            table = _from_energy(watched, energy) if first else _from_state(watched, state)
            table[:-1] += np.tile(forced, 2)
            ends = np.column_stack([least[first:stop] - least[first], furthest])
            cells = np.minimum(ends / _STEP, _CELLS).astype(np.intp) + np.array([0, 1])
            linear = np.maximum.reduceat(table, cells.ravel())[::2]
            phase[:] = np.minimum(phase, linear) if first else linear
        if stop < len(one_way):
            # The next phase starts within this one's energy, and within its last bounds.
            last = phase[-1].reshape(2, -1).max(axis=0)
            in_box = (bandwidth * last[LATERAL]) ** 2 + last[HEADING] ** 2
            energy = min(energy + growth * furthest[-1], in_box)
    return -bounds[:, len(rows) :], bounds[:, : len(rows)]


def _within_energy(rows: Array, energy: Array) -> Array:
    """V <= energy lies in the ellipse with the semi-axes sqrt(energy) and _heading_within,
    because 2 - 2 cos p = (2 sin(p / 2))^2 and the sine is concave."""
    size = np.sqrt(energy)
    return np.tile(np.hypot(size * rows[:, 0], _heading_within(size) * rows[:, 1]), 2)


def _heading_within(size: Array | float) -> Array:
    """The largest heading error whose energy is `size` squared. It bounds the state's norm too."""
    return 2 * np.arcsin(np.minimum(size / 2, 1.0))


def _forced(watched: _OutputRows, forcing: Forcing, bandwidth: float) -> Array:
    """The forced response: gain times input, or that of the usual input plus one peak per turn."""
    forced = watched.gains @ (forcing.sine_error, forcing.curvature / bandwidth)
    if forcing.usual_curvature < forcing.curvature:
        usual = watched.gains @ (forcing.sine_error, forcing.usual_curvature / bandwidth)
        forced = np.minimum(forced, usual + watched.peaks * forcing.extra_turn)
    return forced


def _from_state(watched: _OutputRows, state: Array) -> Array:
    """Upper bounds of each row's free response and of its negative, over each cell of distance,
    then beyond. A spare last row is for reduceat."""
    constant, slope = watched.rows @ state, watched.slopes @ state
    free = (constant + slope * _DISTANCES) * _DECAY
    free = np.concatenate([free, -free], axis=1)
    # This falls, and bounds the response and its second derivative. So it holds beyond the table,
    # and within a cell the response is at most step^2 / 8 times it from its chord.
    envelope = (np.abs(constant) + np.abs(slope) * (2 + _DISTANCES)) * _DECAY
    envelope[:-1] *= _STEP**2 / 8
    table = np.zeros((_CELLS + 2, free.shape[1]))
    np.maximum(free[:-1], free[1:], out=table[:-2])
    table[:-1] += np.tile(envelope, 2)
    return table


def _from_energy(watched: _OutputRows, energy: float) -> Array:
    """The same from any state of this energy. The flow contracts, so a cell's start bounds it."""
    norms = np.hypot(*(watched.rows.T[:, None] + watched.slopes.T[:, None] * _DISTANCES)) * _DECAY
    return np.tile(_heading_within(math.sqrt(energy)) * np.vstack([norms, norms[-1]]), 2)


@lru_cache(maxsize=32)
def _watched(tracker: TrackerDynamics, wheelbase: float, half_length: float) -> _OutputRows:
    """An end of the body is at e +- half_length sin p, which lies between e +- half_length p."""
    bandwidth, matrix = tracker.bandwidth, np.array(tracker.matrix)
    rows = np.array(
        [
            [1 / bandwidth, 0.0],
            [0.0, 1.0],
            -wheelbase * bandwidth * matrix[1],
            [1 / bandwidth, half_length],
            [1 / bandwidth, -half_length],
        ]
    )
    gains = integrated_gain(matrix, np.eye(2), rows, _STEP, _CELLS)
    for_ever = gains[-1:] + _TAIL * np.abs(rows).sum(axis=1)[:, None]
    # A turn of one radian leaves (constant + slope x) exp(-x), which peaks at 0 or where it levels.
    slopes = rows @ (matrix + np.eye(2))
    constant, slope = rows[:, 1], slopes[:, 1]
    level_at = np.maximum(1 - constant / np.where(slope == 0, 1.0, slope), 0.0)
    peaks = np.maximum(np.abs(constant), np.abs(slope) * np.exp(-level_at))
    return _OutputRows(rows, slopes, np.concatenate([gains[1:], for_ever]), peaks)

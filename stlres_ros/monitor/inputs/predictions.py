"""What the other road users are predicted to do."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from stlres_ros.arrays import Array, Indices, Mask
from stlres_ros.driving.checks import check_footprint, check_motion, check_poses
from stlres_ros.driving.geometry.traffic import Shape
from stlres_ros.driving.scene import ALL_OTHERS, Footprint, Plan, PlanBundle, Vehicle
from stlres_ros.errors import InputError
from stlres_ros.limits import SPEED
from stlres_ros.monitor.inputs.transforms import FrameChange

SAME_STAMP = 1e-6
"""Stamps (s) this close are of one instant."""

_ROUND_OFF = 1e-9  # s
# A very short segment (s) would have a slope made of round-off.
_MIN_EXTENSION = 1.0


@dataclass(frozen=True, eq=False)
class PredictedObject:
    """A road user whose centre may follow any of `paths`, each on its own time grid.

    With no `footprint` of its own, it has the one that the monitor's settings give its id.
    """

    id: str
    paths: Sequence[Plan]
    footprint: Shape | None = None


@dataclass(frozen=True, eq=False)
class Predictions:
    """All the predicted objects, in flat arrays. Path j is one of the object `owners[j]`.

    `velocity` (P, 2), in the poses' frame, is needed and used only for paths of one pose.
    `confidence` (P,) is NaN where none is given. `notes` say what the decoder assumed.
    `heights` (S,) are the poses' z, which counts only on the way out of a tilted frame.
    """

    ids: tuple[str, ...]
    footprints: tuple[Shape | None, ...]
    owners: Indices
    paths: PlanBundle
    velocity: Array | None = None
    confidence: Array | None = None
    pedestrians: frozenset[str] = frozenset()
    notes: tuple[str, ...] = ()
    may_hold_ego: bool = False
    heights: Array | None = None

    @staticmethod
    def of(objects: Sequence[PredictedObject]) -> Predictions:
        counts = np.array([len(each.paths) for each in objects], dtype=np.intp)
        return Predictions(
            tuple(each.id for each in objects),
            tuple(each.footprint for each in objects),
            np.repeat(np.arange(len(objects)), counts),
            PlanBundle.of([path for each in objects for path in each.paths]),
        )

    @staticmethod
    def one_path_each(
        ids: Iterable[str], paths: PlanBundle, velocity: Array | None = None
    ) -> Predictions:
        """Objects with no shape of their own."""
        ids = tuple(ids)
        return Predictions(ids, (None,) * len(ids), np.arange(len(ids)), paths, velocity)

    @staticmethod
    def from_plans(vehicles: Sequence[Vehicle], now: float, look_ahead: float) -> Predictions:
        """The coming motion of the vehicles that exist `now`, kept going where their plans end."""
        end = now + look_ahead
        present = _present(vehicles, now)
        plans = PlanBundle.of([vehicle.plan for vehicle in present]).extended(end=end)
        paths = PlanBundle.of([_between(plan, now, end) for plan in plans])
        return Predictions.one_path_each((vehicle.name for vehicle in present), paths)

    @staticmethod
    def at_constant_velocity(
        vehicles: Sequence[Vehicle], now: float, look_ahead: float
    ) -> Predictions:
        """The vehicles that exist `now` keep the velocity with which they came, and their yaw."""
        present = _present(vehicles, now)
        paths = PlanBundle.of([_straight_on(v.plan, now, look_ahead) for v in present])
        return Predictions.one_path_each((vehicle.name for vehicle in present), paths)

    def delayed(self, seconds: float) -> Predictions:
        """The same on a clock that is `seconds` ahead."""
        return replace(self, paths=replace(self.paths, t=self.paths.t + seconds))

    def moved(self, change: FrameChange) -> Predictions:
        paths, velocity = self.paths, self.velocity
        with np.errstate(invalid="ignore"):  # A velocity that no path uses can be anything.
            velocity = None if velocity is None else np.column_stack(change.vectors(*velocity.T))
        z = 0.0 if self.heights is None else self.heights
        paths = PlanBundle(paths.counts, paths.t, *change.poses(paths.x, paths.y, paths.yaw, z))
        check_poses(paths)
        return replace(self, paths=paths, velocity=velocity, heights=None)

    def or_else(self, other: Predictions) -> Predictions:
        """The same objects, which may also take their paths in `other`."""
        velocity, confidence = (
            None if ours is None or theirs is None else np.concatenate([ours, theirs])
            for ours, theirs in [
                (self.velocity, other.velocity),
                (self.confidence, other.confidence),
            ]
        )
        owners, paths = np.append(self.owners, other.owners), self.paths.joined(other.paths)
        return replace(
            self, owners=owners, paths=paths, velocity=velocity, confidence=confidence, heights=None
        )

    def only(self, paths: Sequence[int]) -> Predictions:
        """These paths, whose indices increase, and the objects that they belong to."""
        rows = np.array(paths, dtype=np.intp)
        kept, owners = np.unique(self.owners[rows], return_inverse=True)
        return replace(
            self,
            ids=tuple(self.ids[k] for k in kept),
            footprints=tuple(self.footprints[k] for k in kept),
            owners=owners,
            paths=self.paths.take(paths),
            velocity=None if self.velocity is None else self.velocity[rows],
            confidence=None if self.confidence is None else self.confidence[rows],
            heights=None,
        )

    def unlikely(self, threshold: float) -> Mask:
        """The paths with a confidence under `threshold`, but for each object's likeliest ones."""
        if self.confidence is None or not threshold:
            return np.zeros(len(self.owners), dtype=bool)
        best = np.full(len(self.ids), -math.inf)
        np.fmax.at(best, self.owners, self.confidence)
        # Messages hold single precision, in which 0.7 is a little under 0.7.
        return self.confidence < np.minimum(best[self.owners], float(np.float32(threshold)))

    def covering(self, start: float, end: float) -> PlanBundle:
        """The paths over [start, end] at least, at constant velocity and yaw beyond the samples."""
        paths = self.paths
        starts = np.minimum(start, paths.t[paths.first] - _MIN_EXTENSION)
        ends = np.maximum(end, paths.t[paths.last] + _MIN_EXTENSION)
        if self.velocity is None:
            return paths.extended(starts, ends)
        alone = paths.counts[:, None] == 1
        return paths.extended(starts, ends, np.where(alone, self.velocity, math.nan))

    @property
    def span(self) -> tuple[float, float]:
        """The first and last time (s) at which no path needs extending."""
        t, paths = self.paths.t, self.paths
        return float(t[paths.first].max(initial=-math.inf)), float(
            t[paths.last].min(initial=math.inf)
        )


def check_predictions(predictions: Predictions) -> None:
    ids, counts = predictions.ids, predictions.paths.counts
    if len(set(ids)) < len(ids):
        repeated = Counter(ids).most_common(1)[0][0]
        raise InputError(f"two vehicles are named {repeated!r}; give each its own name")
    if ALL_OTHERS in ids:
        raise InputError(f"a vehicle is named {ALL_OTHERS!r}, which means all of them; rename it")
    if not (counts.all() and np.bincount(predictions.owners, minlength=len(ids)).all()):
        raise InputError("a vehicle has no poses; send no names for an empty road")
    if (alone := counts == 1).any():
        if predictions.velocity is None:
            raise InputError(
                "one pose does not say how a vehicle moves; add velocities or a second"
            )
        if not np.all(np.abs(predictions.velocity[alone]) <= SPEED):
            raise InputError(f"a velocity is NaN or over {SPEED:g} m/s")
    for shape in predictions.footprints:
        if isinstance(shape, Footprint):
            check_footprint(shape)
    check_motion(predictions.paths)


def distinct(times: Array) -> Array:
    """Sorted times, without those that would merge with the one before on a topic."""
    return times[np.diff(times, prepend=-math.inf) > SAME_STAMP]


def _present(vehicles: Sequence[Vehicle], now: float) -> list[Vehicle]:
    return [v for v in vehicles if v.plan.t[0] - _ROUND_OFF <= now <= v.plan.t[-1] + _ROUND_OFF]


def _straight_on(plan: Plan, now: float, duration: float) -> Plan:
    """A first sample has no past, so it takes the velocity that follows."""
    after = min(max(int(plan.t.searchsorted(now - SAME_STAMP)), 1), len(plan.t) - 1)
    own = slice(max(after - 1, 0), after + 1)
    t, x, y, yaw = plan.t[own], plan.x[own], plan.y[own], plan.yaw[own]
    times = np.array([now, now + duration])
    shares = (times - t[0]) / (t[-1] - t[0] or 1.0)
    facing = np.full(2, np.interp(now, t, np.unwrap(yaw)))
    return Plan(times, x[0] + shares * (x[-1] - x[0]), y[0] + shares * (y[-1] - y[0]), facing)


def _between(plan: Plan, start: float, end: float) -> Plan:
    """That part of a plan, with its own samples, so that no turn is cut."""
    first, last = plan.t.searchsorted([start + SAME_STAMP, end - SAME_STAMP])
    times = distinct(np.concatenate([[start], plan.t[first:last], [end]]))
    return Plan(times, *plan.poses_at(times))

"""The driving signals of a run, with nothing missed between samples."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from stlres_ros.arrays import Array, Mask
from stlres_ros.driving.scene import ALL_OTHERS, Footprint, Plan, Vehicle
from stlres_ros.driving.signals import EGO_SIGNALS
from stlres_ros.sim.measurement.bodies import clearances, reach
from stlres_ros.stl.expressions.evaluate import evaluate
from stlres_ros.stl.rewriting.formulas import children, normal_form, signal_names, subformulas
from stlres_ros.stl.syntax.tree import And, Constant, Formula, Or, Predicate
from stlres_ros.stl.traces.flip_times import narrow_delays, nested_offsets
from stlres_ros.stl.traces.refinement import (
    STEP,
    Signals,
    changes_sign,
    even_times,
    first_times,
    may_hide_a_minimum,
    merged,
    passing_times,
    refine,
)

CLEARANCE = f"clearance({ALL_OTHERS})"

EgoAt = Callable[[Array], Signals]
"""The `ego_columns` at any increasing times of the run."""

# A body is not measured while it cannot come this close (m) to being the nearest in two STEPs.
_FAR = 3.0
# The gap is convex in time only between bodies that do not turn, so no cell turns by more (rad).
_MAX_TURN = 0.02
_MAX_SHIFTED = 100_000


def ego_columns() -> list[str]:
    """The ego's pose, and each of its signals but the time."""
    return ["x", "y", "yaw", *(name for name in EGO_SIGNALS if name != "t")]


class Tracer:
    """Measures the ego against the other bodies, and whatever else `formula` needs.

    `bends` are the increasing values of progress (m) at which the ego's path has a kink.
    """

    def __init__(
        self,
        footprint: Footprint,
        ego_at: EgoAt,
        others: Sequence[Vehicle],
        bends: Array,
        formula: Formula | None = None,
    ) -> None:
        self._footprint = footprint
        self._ego_at = ego_at
        # A vehicle that is listed once for each of its paths is measured under a name for each.
        listed = Counter(other.name for other in others)
        self._others = [
            replace(other, name=f"{other.name}\n{k}") if listed[other.name] > 1 else other
            for k, other in enumerate(others)
        ]
        self._owners = [other.name for other in others]
        self._top_speeds = [_top_speed(other.plan) for other in others]
        self._bends = bends
        self._formula = normal_form(formula or Constant(True))
        self._names = signal_names(self._formula)
        several = [ALL_OTHERS, *(name for name, count in listed.items() if count > 1)]
        self._has_distance = any(f"distance({name})" in self._names for name in several)

    def trace(self, start: float, end: float, kinks: Iterable[Array]) -> tuple[Array, Signals]:
        """Uneven times, and the ego's columns, CLEARANCE and the formula's signals at them.

        `kinks` are the times at which the ego's velocity or a window of the formula changes.
        """
        kinks = list(kinks)
        if len(self._bends):
            # A disturbed ego reaches its bends at other times than the plan's.
            times = np.concatenate([even_times(start, end), *kinks])
            times = np.unique(times.clip(start, end))
            kinks.append(passing_times(times, self._ego_at(times)["progress"], self._bends))
        times = first_times(start, end, [*kinks, *(other.plan.t for other in self._others)])
        times, signals = refine(times, self._measure, self._doubtful)
        if offsets := nested_offsets(self._formula):
            # A nested operator flips when an edge of its window passes a flip of what is inside.
            earlier = np.subtract.outer(self._flips(times, signals), offsets)
            times, signals = self._adding(times, signals, earlier[earlier >= start])
        for delay in narrow_delays(self._formula, 2 * STEP):
            # On uneven samples a window narrower than a cell would often hold none.
            times, signals = self._adding(times, signals, times[times + delay <= end] + delay)
        return times, self._kept(signals)

    def sample(self, times: Array) -> Signals:
        """The same signals at these increasing times alone, with no look between them."""
        return self._kept(self._measure(times))

    def _kept(self, signals: Signals) -> Signals:
        kept = {*ego_columns(), CLEARANCE, *self._names}
        return {name: values for name, values in signals.items() if name in kept}

    def _adding(self, times: Array, signals: Signals, added: Array) -> tuple[Array, Signals]:
        if not 0 < len(added) < _MAX_SHIFTED:
            return times, signals
        added = np.unique(added)
        return merged(times, signals, added, self._measure(added))

    def _flips(self, times: Array, signals: Signals) -> Array:
        """The samples on either side of each change in a comparison's truth."""
        cells = np.zeros(len(times) - 1, dtype=bool)
        for slack in _slacks(self._formula, {**signals, "t": times}).values():
            cells |= (slack[1:] < 0) != (slack[:-1] < 0)
        return np.append(times[:-1][cells], times[1:][cells])

    def _measure(self, times: Array) -> Signals:
        """An absent vehicle is infinitely far. The clearance of one not measured is NaN."""
        signals = self._ego_at(times)
        ego = (signals["x"], signals["y"], signals["yaw"])
        poses = [other.plan.poses_at(times) for other in self._others]
        nearest = np.full(len(times), np.inf)
        for other, (x, y, yaw) in zip(self._others, poses, strict=True):
            exists = (times >= other.plan.t[0]) & (times <= other.plan.t[-1])
            distance = np.where(exists, np.hypot(x - ego[0], y - ego[1]), np.inf)
            signals[f"distance({other.name})"] = distance
            signals[f"yaw({other.name})"] = yaw
            nearest = np.minimum(nearest, distance)
        least = np.full(len(times), np.inf)
        each = zip(self._others, self._owners, poses, self._top_speeds, strict=True)
        for other, owner, pose, speed in each:
            name, distance = f"clearance({other.name})", signals[f"distance({other.name})"]
            wanted = np.isfinite(distance)
            gaps = np.where(wanted, np.nan, np.inf)
            if f"clearance({owner})" not in self._names:
                closing = 2 * STEP * (speed + np.abs(signals["speed"]))
                bodies = reach(self._footprint) + reach(other.footprint)
                wanted &= distance - bodies - closing < nearest + _FAR
            if wanted.any():
                here, there = ((x[wanted], y[wanted], yaw[wanted]) for x, y, yaw in (ego, pose))
                gaps[wanted] = clearances(self._footprint, here, other.footprint, there)
            signals[name] = gaps
            least = np.fmin(least, gaps)
            if owner != other.name:
                for key, own in ((f"clearance({owner})", gaps), (f"distance({owner})", distance)):
                    signals[key] = np.fmin(signals.get(key, np.inf), own)
        return {**signals, CLEARANCE: least, f"distance({ALL_OTHERS})": nearest}

    def _doubtful(self, times: Array, signals: Signals) -> Mask:
        # Each vehicle is watched by itself, since the least of several can hide one's dip.
        kinds = ["clearance", *(["distance"] if self._has_distance else [])]
        cells = np.zeros(len(times) - 1, dtype=bool)
        ego_turn = np.abs(np.diff(signals["yaw"]))
        for other in self._others:
            for kind in kinds:
                cells |= may_hide_a_minimum(times, signals[f"{kind}({other.name})"])
            turn = ego_turn
            if other.footprint.length or other.footprint.width:
                turn = turn + np.abs(np.diff(signals[f"yaw({other.name})"]))
            measured = np.isfinite(signals[f"clearance({other.name})"])
            cells |= (turn > _MAX_TURN) & (measured[1:] | measured[:-1])
        for slack in _slacks(self._formula, {**signals, "t": times}).values():
            cells |= may_hide_a_minimum(times, slack) | may_hide_a_minimum(times, -slack)
            cells |= changes_sign(slack)
        return cells


def _top_speed(plan: Plan) -> float:
    return float(np.max(np.hypot(np.diff(plan.x), np.diff(plan.y)) / np.diff(plan.t), initial=0.0))


def _slacks(formula: Formula, signals: Mapping[str, Array]) -> dict[int, Array]:
    """The robustness in time of each part that has no temporal operator, by the part's id."""
    slacks: dict[int, Array] = {}
    for part in reversed(list(subformulas(formula))):
        if isinstance(part, Predicate):
            slack = evaluate(part.expression, signals)
            slacks[id(part)] = np.broadcast_to(slack, signals["t"].shape)
        elif isinstance(part, And | Or):
            operands = [slacks[id(child)] for child in children(part) if id(child) in slacks]
            if len(operands) > 1:
                slacks[id(part)] = (np.min if isinstance(part, And) else np.max)(operands, axis=0)
    return slacks

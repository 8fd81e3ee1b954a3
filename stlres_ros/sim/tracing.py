"""The driving signals of a run, with nothing missed between samples."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence

import numpy as np

from stlres_ros.arrays import Array, Mask
from stlres_ros.driving.scene import EVERYONE, Footprint, Vehicle
from stlres_ros.sim.bodies import clearances, reach
from stlres_ros.sim.sampling import (
    STEP,
    Signals,
    changes_sign,
    first_times,
    may_hide_a_minimum,
    merged,
    refine,
)
from stlres_ros.stl.expressions import evaluate
from stlres_ros.stl.formulas import Temporal, children, normal_form, signal_names, subformulas
from stlres_ros.stl.tree import And, Constant, Formula, Or, Predicate

CLEARANCE = f"clearance({EVERYONE})"
EGO_COLUMNS = ("x", "y", "yaw", "speed", "progress", "lateral")

EgoAt = Callable[[Array], Signals]
"""The EGO_COLUMNS at any increasing times of the run."""

# Bodies this much (m) farther than the nearest are not measured: more than any moves in a STEP.
_FAR = 5.0
_MOST_SHIFTED = 100_000


class Tracer:
    """Measures the ego against the other bodies, and whatever else `formula` needs."""

    def __init__(
        self,
        footprint: Footprint,
        ego_at: EgoAt,
        others: Sequence[Vehicle],
        formula: Formula | None = None,
    ) -> None:
        self._footprint = footprint
        self._ego_at = ego_at
        self._others = others
        self._formula = normal_form(formula or Constant(True))
        self._names = signal_names(self._formula)

    def trace(self, start: float, end: float, kinks: Iterable[Array]) -> tuple[Array, Signals]:
        """Uneven times, and the ego's columns, CLEARANCE and the formula's signals at them.

        `kinks` are the times at which the ego's velocity or a window of the formula changes.
        """
        times = first_times(start, end, [*kinks, *(other.plan.t for other in self._others)])
        times, signals = refine(times, self._measure, self._doubtful)
        for delay in self._delays():
            # On uneven samples a window narrower than a cell would often hold none.
            later = times[times + delay <= end] + delay
            if 0 < len(later) < _MOST_SHIFTED:
                times, signals = merged(times, signals, later, self._measure(later))
        kept = {*EGO_COLUMNS, CLEARANCE, *self._names}
        return times, {name: values for name, values in signals.items() if name in kept}

    def _measure(self, times: Array) -> Signals:
        """An absent vehicle is infinitely far. The clearance of one not measured is NaN."""
        signals = self._ego_at(times)
        ego = (signals["x"], signals["y"], signals["yaw"])
        poses = [other.plan.poses_at(times) for other in self._others]
        nearest = np.full(len(times), np.inf)
        for other, (x, y, _) in zip(self._others, poses, strict=True):
            exists = (times >= other.plan.t[0]) & (times <= other.plan.t[-1])
            distance = np.where(exists, np.hypot(x - ego[0], y - ego[1]), np.inf)
            signals[f"distance({other.name})"] = distance
            nearest = np.minimum(nearest, distance)
        least = np.full(len(times), np.inf)
        for other, pose in zip(self._others, poses, strict=True):
            name, distance = f"clearance({other.name})", signals[f"distance({other.name})"]
            wanted = np.isfinite(distance)
            gaps = np.where(wanted, np.nan, np.inf)
            if name not in self._names:
                wanted &= (
                    distance - reach(self._footprint) - reach(other.footprint) < nearest + _FAR
                )
            if wanted.any():
                here, there = ((x[wanted], y[wanted], yaw[wanted]) for x, y, yaw in (ego, pose))
                gaps[wanted] = clearances(self._footprint, here, other.footprint, there)
            signals[name] = gaps
            least = np.fmin(least, gaps)
        return {**signals, CLEARANCE: least, f"distance({EVERYONE})": nearest}

    def _doubtful(self, times: Array, signals: Signals) -> Mask:
        # Each vehicle is watched by itself, since the least of several can hide one's dip.
        kinds = ["clearance", *(["distance"] if f"distance({EVERYONE})" in self._names else [])]
        cells = np.zeros(len(times) - 1, dtype=bool)
        for other in self._others:
            for kind in kinds:
                cells |= may_hide_a_minimum(times, signals[f"{kind}({other.name})"])
        for slack in _slacks(self._formula, {**signals, "t": times}).values():
            cells |= may_hide_a_minimum(times, slack) | may_hide_a_minimum(times, -slack)
            cells |= changes_sign(slack)
        return cells

    def _delays(self) -> Iterator[float]:
        for part in subformulas(self._formula):
            if isinstance(part, Temporal) and part is not self._formula:
                start, end = part.window.start, part.window.end
                if start > 0 and end - start < 2 * STEP:
                    yield start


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

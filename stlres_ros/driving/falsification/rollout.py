"""One run of the nonlinear model, judged against a formula."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from stlres_ros.arrays import Array, Mask
from stlres_ros.driving.certificate.collision.distances import gap_at
from stlres_ros.driving.certificate.query import grid_through
from stlres_ros.driving.problem import DrivingProblem
from stlres_ros.driving.signals import PathSamples, as_distance_signal
from stlres_ros.resilience.held_signal import HeldSignal
from stlres_ros.stl.bounds.lower_bound import Bound, PiecewiseLowerBound, critical_bound
from stlres_ros.stl.expressions.evaluate import affine_form, evaluate
from stlres_ros.stl.expressions.interval_arithmetic import evaluate_interval
from stlres_ros.stl.rewriting.formulas import (
    breakpoints,
    predicates,
    signal_names,
    without_negation,
)
from stlres_ros.stl.syntax.tree import Formula, Predicate

# How finely a run is sampled. The lower bound depends on none of these.
_STEP = 0.02  # s
_CELLS = 200, 6000
_REFINEMENTS = 3
_INSERTED = np.arange(1, 8) / 8
_MAX_REFINED_CELLS = 400
_JUST_BEFORE = 1e-9  # s
_TINY = 1e-300


@dataclass(frozen=True, eq=False)
class RolloutResult:
    """A sampled run. `verdict` bounds the formula's negation: positive if the run violates it."""

    t: Array
    signals: Mapping[str, Array]
    verdict: Bound

    @property
    def violates(self) -> bool:
        return self.verdict.value > 0


class Rollout:
    """Simulates and checks runs from t = 0 on the plan. `formula` is in normal form."""

    def __init__(self, problem: DrivingProblem, formula: Formula, horizon: float | None) -> None:
        self.problem = problem
        self._negation = without_negation(formula, negate=True)
        self._predicates = predicates(self._negation)
        self._names = signal_names(formula)
        self._horizon = horizon
        edges, traffic = breakpoints(formula, horizon), problem.traffic
        self.duration = float(edges[-1])
        cells = int(np.clip(self.duration / _STEP, *_CELLS))
        self._times = grid_through(edges, self.duration, cells)
        self._times = self._with(np.concatenate([traffic.first, traffic.last]))

    def run(self, disturbance: HeldSignal, exact: bool = False) -> RolloutResult:
        """Samples are added where a predicate may change unseen. The ego's state at those is
        interpolated, unless `exact`."""
        model = self.problem.model
        stop = model.judged_until(disturbance)
        t = self._with(
            np.concatenate([disturbance.t, model.ego.plan.t, model.switch_times, [stop]])
        )
        coarse, states = t, self.states(disturbance, t)
        signals = self.signals(t, states)
        for _ in range(_REFINEMENTS):
            cells = np.flatnonzero(self._doubtful(t, signals))[:_MAX_REFINED_CELLS]
            if not len(cells):
                break
            added = (t[cells, None] + (t[cells + 1] - t[cells])[:, None] * _INSERTED).ravel()
            more = self.signals(added, np.array([np.interp(added, coarse, s) for s in states]))
            t, order = np.unique(np.append(t, added), return_index=True)
            signals = {name: np.append(signals[name], more[name])[order] for name in signals}
        if exact:
            signals = self.signals(t, self.states(disturbance, t))
        bounds = {}
        for predicate in self._predicates:
            slack = np.where(t > stop, -np.inf, _slack(predicate, signals))
            bounds[predicate] = PiecewiseLowerBound(
                _between_samples(predicate, signals, slack), slack
            )
        return RolloutResult(t, signals, critical_bound(self._negation, t, bounds, self._horizon))

    def states(self, disturbance: HeldSignal, t: Array) -> Array:
        """Progress, lateral error, heading error and speed (4, N)."""
        return np.array(self.problem.model.simulate(disturbance, t).samples[1:])

    def signals(self, t: Array, states: Array) -> dict[str, Array]:
        ego = PathSamples(t, *states)
        signals = self.problem.model.measure(ego)
        x, y, yaw = self.problem.model.path.poses(ego.progress, ego.lateral)
        for name in self._names:
            if gap := as_distance_signal(name):
                signals[name] = gap_at(self.problem, gap, t, x + 1j * y, yaw + ego.heading_error)[0]
        return signals

    def _with(self, jumps: Array) -> Array:
        """The base samples, and one on each side of every instant at which a signal may jump."""
        jumps = np.concatenate([jumps - _JUST_BEFORE, jumps, jumps + _JUST_BEFORE])
        return np.union1d(self._times, jumps[(jumps > 0) & (jumps < self.duration)])

    def _doubtful(self, t: Array, signals: Mapping[str, Array]) -> Mask:
        """The cells in which a slack crosses zero, and those beside its extremes that matter."""
        cells = np.zeros(len(t) - 1, dtype=bool)
        wide = np.flatnonzero(np.diff(t) > 4 * _JUST_BEFORE)
        for predicate in self._predicates:
            slack = np.clip(_slack(predicate, signals), -1e12, 1e12)
            before, after = slack[wide], slack[wide + 1]
            rise = after - before
            turns = np.sign(rise[:-1]) != np.sign(rise[1:])
            change = np.abs(rise[:-1]) + np.abs(rise[1:])
            peak = after[:-1]
            matters = (np.abs(peak) < 2 * change) | (peak + change >= slack.max())
            turns &= (matters | (peak - change <= slack.min())) & (change > 1e-9)
            cells[wide[(before > 0) != (after > 0)]] = True
            cells[wide[:-1][turns]] = cells[wide[1:][turns]] = True
        return cells


def _between_samples(predicate: Predicate, signals: Mapping[str, Array], slack: Array) -> Array:
    """The least slack in each cell. A curved predicate can dip between its signals' values."""
    at_ends = np.minimum(slack[:-1], slack[1:])
    if affine_form(predicate.expression):
        return at_ends
    box = {
        name: (np.minimum(values[:-1], values[1:]), np.maximum(values[:-1], values[1:]))
        for name, values in signals.items()
    }
    return np.minimum(at_ends, evaluate_interval(predicate.expression, box)[0])


def _slack(predicate: Predicate, signals: Mapping[str, Array]) -> Array:
    """Positive exactly where the predicate holds."""
    with np.errstate(all="ignore"):
        slack = evaluate(predicate.expression, signals) + np.zeros(len(signals["t"]))
    slack[slack == 0] = -_TINY if predicate.strict else _TINY
    slack[np.isnan(slack)] = -np.inf
    return slack

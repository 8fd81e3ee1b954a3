"""The certified margin from a measured state on, for as long as one plan is in force."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from stlres_ros.driving.certificate.collision.distances import gap_at
from stlres_ros.driving.certificate.collision.relative_motion import Bodies
from stlres_ros.driving.certificate.predicates import surely_holds
from stlres_ros.driving.certificate.query import GriddedFormula, grid_through
from stlres_ros.driving.certificate.search import Certificate, Effort, certify
from stlres_ros.driving.geometry.traffic import Traffic
from stlres_ros.driving.models.registry import ego_model
from stlres_ros.driving.problem import DrivingProblem, SpeedRecord
from stlres_ros.driving.scene import BodyState, Ego, Uncertainty, Weights
from stlres_ros.driving.signals import PathSamples, as_distance_signal, check_formula
from stlres_ros.errors import InputError
from stlres_ros.monitor.formula.remaining import RemainingFormula
from stlres_ros.monitor.localisation import Locator, Projection
from stlres_ros.stl.rewriting.formulas import signal_names
from stlres_ros.stl.syntax.tree import Formula, Predicate

_EFFORT = Effort(tolerance=0.02, rounds=12, budget=100, work=30_000, trials=16)
_CONTACT_CELLS = 32
_SAME_TIME = 1e-6  # s
_NOTHING_LEFT = "every window of the formula is over"


@dataclass(frozen=True)
class OnlineBounds:
    """`margin` is for the formula and `contact_margin` for touching, both over `look_ahead` (s).

    `critical_time` is on the clock of the update. At that time and at the level `margin`, the
    ego's progress lies in `stretch` (m). `observed_disturbance` is the least level that explains
    the speeds measured under this plan.
    """

    margin: float
    contact_margin: float
    critical_vehicle: str | None
    critical_time: float | None
    critical_predicate: str | None
    progress: float
    lateral: float
    heading_error: float
    observed_disturbance: float
    look_ahead: float
    stretch: tuple[float, float] | None
    limited_by: str | None


@dataclass(frozen=True)
class _FrenetMeasurement:
    time: float
    plan_time: float
    projection: Projection
    excess_speed: float


class OnlineCertificate:
    """A plan that is not `timed` gives only speeds: the ego is never early or late on it."""

    def __init__(
        self,
        ego: Ego,
        formula: Formula,
        horizon: float,
        weights: Weights,
        uncertainty: Uncertainty,
        timed: bool = True,
    ) -> None:
        check_formula(formula, None)
        self._model = ego_model(ego)
        self.path = self._model.path
        self._locator = Locator(self.path, timed)
        self._formula, self._horizon, self._timed = formula, horizon, timed
        self._weights, self._uncertainty = weights, uncertainty
        self._remaining: RemainingFormula | None = None
        self._first: _FrenetMeasurement | None = None
        self._last: _FrenetMeasurement | None = None
        self._observed = 0.0
        self._guesses: dict[float, tuple[float, float]] = {}

    def update(self, time: float, state: BodyState, traffic: Traffic) -> OnlineBounds:
        """`time` (s) never goes back. Raises InputError if the plan is not in force."""
        projections = self._locator.projections(time, state)
        measurements = [self._measurement(time, state, projection) for projection in projections]
        self._first = self._first or measurements[0]
        problems = [
            self._problem(measurement, self._first, traffic) for measurement in measurements
        ]
        problem = problems[0]
        needs = [self._level_needed(measurement) for measurement in measurements]
        self._observed, self._last = max(self._observed, needs[0]), measurements[0]
        if self._remaining is None:
            self._remaining = RemainingFormula(self._formula, problem.elapsed)
        left = max(float(self._model.ego.plan.t[-1]) - problem.plan_time, 0.0)
        horizon = min(self._horizon, left)
        query, look_ahead = self._remaining.at(
            problem.elapsed, horizon, lambda: self._holds(problem, state)
        )
        guesses = self._guesses_before(time)
        found = self._certify(problems, needs, query, guesses[0])
        # Touching matters even when the formula has nothing left to ask.
        times = grid_through(np.zeros(0), max(look_ahead, horizon), _CONTACT_CELLS)
        contact = self._certify(
            problems, needs, GriddedFormula.no_contact(times, explained=False), guesses[1]
        )
        self._guesses.setdefault(time, (float(f"{found.level:.3g}"), float(f"{contact.level:.3g}")))
        over = _NOTHING_LEFT if look_ahead == 0 < horizon else None
        return OnlineBounds(
            margin=found.level,
            contact_margin=contact.level,
            critical_vehicle=found.vehicle,
            critical_time=None if found.time is None else time + found.time,
            critical_predicate=found.predicate.text if found.predicate else None,
            progress=problem.state.progress,
            lateral=problem.state.lateral,
            heading_error=problem.state.heading_error,
            observed_disturbance=self._observed,
            look_ahead=look_ahead,
            stretch=_stretch(problem, found),
            limited_by=found.limited_by or over,
        )

    def _guesses_before(self, time: float) -> tuple[float | None, float | None]:
        """The rounded first answers at the time before, so that repeats change no later answer."""
        before = max((earlier for earlier in self._guesses if earlier < time), default=None)
        self._guesses = {t: pair for t, pair in self._guesses.items() if t in (before, time)}
        return (None, None) if before is None else self._guesses[before]

    def _certify(
        self,
        problems: list[DrivingProblem],
        needs: list[float],
        query: GriddedFormula,
        guess: float | None,
    ) -> Certificate:
        """A second one counts only if a disturbance within the first's margin explains it."""
        found = certify(problems[0], query, _EFFORT, guess)
        for problem, need in zip(problems[1:], needs[1:], strict=True):
            if need <= found.level:
                found = min(found, certify(problem, query, _EFFORT, guess), key=lambda c: c.level)
        return found

    def _problem(
        self, now: _FrenetMeasurement, first: _FrenetMeasurement, traffic: Traffic
    ) -> DrivingProblem:
        state, weights, first_speed = now.projection.state, self._weights, None
        if weights.acceleration or not weights.speed:
            state = state._replace(speed_error=now.excess_speed)
            if weights.speed:
                first_speed = SpeedRecord(first.excess_speed, now.time - first.time)
        position = self._uncertainty.position + now.projection.residual
        uncertainty = replace(self._uncertainty, position=position)
        began = float(self._model.ego.plan.t[0]) if self._timed else first.time
        clocks = now.time, now.plan_time, max(now.time - began, 0.0)
        return DrivingProblem(
            self._model, traffic, weights, uncertainty, state, *clocks, first_speed
        )

    def _measurement(
        self, time: float, body: BodyState, projection: Projection
    ) -> _FrenetMeasurement:
        progress = projection.state.progress
        plan_time = self._plan_time(time, progress)
        # Stamps are rounded, and a knot of the plan has the speed after it.
        planned = self.path.speed_at(plan_time + _SAME_TIME)
        excess = float(self.path.gear_at(progress) * body.speed - planned)
        return _FrenetMeasurement(time, plan_time, projection, excess)

    def _plan_time(self, time: float, progress: float) -> float:
        timetable = self.path.timetable
        if not self._timed:
            if progress >= self.path.length:
                raise InputError("the ego has reached the end of its path")
            return float(np.interp(progress, timetable.values, timetable.knots))
        if time > timetable.knots[-1] + _SAME_TIME:
            raise InputError(f"the plan ran out {time - timetable.knots[-1]:.2f} s ago")
        if time < timetable.knots[0] - _SAME_TIME:
            raise InputError(f"the plan begins in {timetable.knots[0] - time:.2f} s")
        return time

    def _level_needed(self, now: _FrenetMeasurement) -> float:
        """The least level that explains a measured speed; 0 if no disturbance acts on speed."""
        speed, acceleration = self._weights.speed, self._weights.acceleration
        if not acceleration:
            return abs(now.excess_speed) / speed if speed else 0.0
        levels = [0.0]
        for earlier in filter(None, (self._first, self._last)):
            if explained := 2 * speed + acceleration * (now.time - earlier.time):
                levels.append(abs(now.excess_speed - earlier.excess_speed) / explained)
        return max(levels)

    def _holds(self, problem: DrivingProblem, body: BodyState) -> dict[Predicate, bool]:
        """Which predicates surely hold at the measured state."""
        assert self._remaining is not None
        state = problem.state
        speed = float(self.path.gear_at(state.progress)) * body.speed
        ego = PathSamples(*np.array([[problem.elapsed, *state[:3], speed]]).T)
        measured = {
            name: (float(signal.measure(ego)[0]), signal.error(problem.uncertainty))
            for name, signal in self._model.signals.items()
        }
        pose = np.array([problem.time]), np.array([complex(body.x, body.y)]), np.array([body.yaw])
        for name in signal_names(self._formula):
            if gap := as_distance_signal(name):
                error = Bodies.of(problem, gap).input_uncertainty(problem, 0.0)
                measured[name] = float(gap_at(problem, gap, *pose)[0][0]), float(error)
        box = {name: (value - error, value + error) for name, (value, error) in measured.items()}
        return {p: bool(surely_holds(p, box)) for p in self._remaining.predicates}


def _stretch(problem: DrivingProblem, found: Certificate) -> tuple[float, float] | None:
    if found.time is None or found.time < 0 or math.isinf(found.level):
        return None
    reach = problem.model.reach(problem, np.array([0.0, found.time]), found.level)
    middle = float(reach.nominal_cells.end[0])
    half = float(found.level * reach.gain(reach.times)[1] + reach.spread * found.time)
    return middle - half, middle + half

"""The certified margin from a measured state on, for as long as one plan is in force."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from stlres_ros.driving.certificate import Certificate, Effort, certify
from stlres_ros.driving.gaps import gap_at
from stlres_ros.driving.goal import Goal, grid_through
from stlres_ros.driving.margin_signals import surely_holds
from stlres_ros.driving.meeting import Bodies
from stlres_ros.driving.model import PathState, SingleTrack
from stlres_ros.driving.online_goal import OnlineGoal
from stlres_ros.driving.reach import Outlook, Reach, SpeedRecord
from stlres_ros.driving.scene import BodyState, Ego, Uncertainty, Weights
from stlres_ros.driving.signals import as_gap, check_formula
from stlres_ros.driving.traffic import Traffic
from stlres_ros.errors import InputError
from stlres_ros.stl.formulas import signal_names
from stlres_ros.stl.tree import Formula, Predicate

_EFFORT = Effort(tolerance=0.02, rounds=12, budget=128, work=40_000)
_CONTACT_CELLS = 32
_ON_PATH = 1e-8  # m and rad: smaller errors are round-off, which every body is padded for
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
class _Sighting:
    time: float
    progress: float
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
        self._model = SingleTrack(ego)
        self.path = self._model.path
        self._formula, self._horizon, self._timed = formula, horizon, timed
        self._weights, self._uncertainty = weights, uncertainty
        self._goal: OnlineGoal | None = None
        self._first: _Sighting | None = None
        self._last: _Sighting | None = None
        self._observed = 0.0
        self._guesses: dict[float, tuple[float, float]] = {}

    def update(self, time: float, state: BodyState, traffic: Traffic) -> OnlineBounds:
        """`time` (s) never goes back. Raises InputError if the plan is not in force."""
        outlook = self._outlook(time, state, traffic)
        assert self._first is not None
        since_first = time - self._first.time
        if self._goal is None:
            self._goal = OnlineGoal(self._formula, outlook.elapsed)
        left = max(float(self._model.ego.plan.t[-1]) - outlook.plan_time, 0.0)
        horizon = min(self._horizon, left)
        goal, look_ahead = self._goal.at(since_first, horizon, lambda: self._holds(outlook, state))
        guesses = self._guesses_before(time)
        found = certify(outlook, goal, _EFFORT, guesses[0])
        # Touching matters even when the formula has nothing left to ask.
        times = grid_through(np.zeros(0), max(look_ahead, horizon), _CONTACT_CELLS)
        contact = certify(outlook, Goal.no_contact(times), _EFFORT, guesses[1])
        self._guesses.setdefault(time, (float(f"{found.level:.3g}"), float(f"{contact.level:.3g}")))
        over = _NOTHING_LEFT if look_ahead == 0 < horizon else None
        return OnlineBounds(
            margin=found.level,
            contact_margin=contact.level,
            critical_vehicle=found.vehicle,
            critical_time=None if found.time is None else time + found.time,
            critical_predicate=found.predicate.text if found.predicate else None,
            progress=outlook.state.progress,
            lateral=outlook.state.lateral,
            heading_error=outlook.state.heading_error,
            observed_disturbance=self._observed,
            look_ahead=look_ahead,
            stretch=_stretch(outlook, found),
            limited_by=found.limited_by or over,
        )

    def _guesses_before(self, time: float) -> tuple[float | None, float | None]:
        """The rounded first answers at the time before, so that repeats change no later answer."""
        before = max((earlier for earlier in self._guesses if earlier < time), default=None)
        self._guesses = {t: pair for t, pair in self._guesses.items() if t in (before, time)}
        return (None, None) if before is None else self._guesses[before]

    def _outlook(self, time: float, body: BodyState, traffic: Traffic) -> Outlook:
        state, misfit = self._locate(time, body)
        plan_time = self._plan_time(time, state.progress)
        speed = float(self.path.gear_at(state.progress)) * body.speed
        # At a knot of the plan, the measured speed may belong to either side.
        planned = self.path.speed_at(plan_time + np.array([_SAME_TIME, -_SAME_TIME]))
        excess = min((speed - planned).tolist(), key=abs)
        first = self._note(_Sighting(time, state.progress, excess))
        weights, first_speed = self._weights, None
        if weights.acceleration or not weights.speed:
            state = state._replace(speed_error=excess)
            if weights.speed:
                first_speed = SpeedRecord(first.excess_speed, time - first.time)
        uncertainty = replace(self._uncertainty, position=self._uncertainty.position + misfit)
        began = float(self._model.ego.plan.t[0]) if self._timed else first.time
        clocks = time, plan_time, max(time - began, 0.0)
        return Outlook(self._model, traffic, weights, uncertainty, state, *clocks, first_speed)

    def _locate(self, time: float, body: BodyState) -> tuple[PathState, float]:
        """The ego in path coordinates, and how far (m) those are from the measured position."""
        path, last = self.path, self._last
        near = float(path.progress_at(time)) if self._timed else 0.0
        if last is not None:
            near = last.progress + float(path.progress_at(time) - path.progress_at(last.time))
        progress, lateral, heading = path.locate(body.x, body.y, body.yaw, near, body.speed)
        if max(abs(lateral), abs(heading)) < _ON_PATH:
            lateral = heading = 0.0
        x, y, _ = path.poses(progress, lateral)
        return PathState(progress, lateral, heading), math.hypot(x - body.x, y - body.y)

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

    def _note(self, now: _Sighting) -> _Sighting:
        """Take a measurement into account, and return the first."""
        first = self._first = self._first or now
        speed, acceleration = self._weights.speed, self._weights.acceleration
        if speed and not acceleration:
            self._observed = max(self._observed, abs(now.excess_speed) / speed)
        elif acceleration:
            for earlier in (first, self._last or first):
                if explained := 2 * speed + acceleration * (now.time - earlier.time):
                    change = abs(now.excess_speed - earlier.excess_speed)
                    self._observed = max(self._observed, change / explained)
        self._last = now
        return first

    def _holds(self, outlook: Outlook, body: BodyState) -> dict[Predicate, bool]:
        """Which predicates surely hold at the measured state."""
        assert self._goal is not None
        state, unsure = outlook.state, outlook.uncertainty.position
        measured: dict[str, tuple[float, float]] = {
            "t": (outlook.elapsed, 0.0),
            "speed": (float(self.path.gear_at(state.progress)) * body.speed, 0.0),
            "progress": (state.progress, unsure),
            "lateral": (state.lateral, unsure),
        }
        pose = np.array([outlook.time]), np.array([complex(body.x, body.y)]), np.array([body.yaw])
        for name in signal_names(self._formula):
            if gap := as_gap(name):
                doubt = Bodies.of(outlook, gap).doubt(outlook, 0.0)
                measured[name] = float(gap_at(outlook, gap, *pose)[0][0]), float(doubt)
        box = {name: (value - error, value + error) for name, (value, error) in measured.items()}
        return {p: bool(surely_holds(p, box)) for p in self._goal.predicates}


def _stretch(outlook: Outlook, found: Certificate) -> tuple[float, float] | None:
    if found.time is None or found.time < 0 or math.isinf(found.level):
        return None
    reach = Reach(outlook, np.array([0.0, found.time]), found.level)
    middle = float(reach.nominal_cells.end[0])
    half = float(found.level * reach.gain(reach.times)[1] + reach.spread * found.time)
    return middle - half, middle + half

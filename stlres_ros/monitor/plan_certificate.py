"""The certified margin from a measured state on, for as long as one plan is in force."""

from __future__ import annotations

from copy import copy
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial

import numpy as np

from stlres_ros.driving.certificate.collision.distances import gap_range_at
from stlres_ros.driving.certificate.collision.relative_motion import Bodies
from stlres_ros.driving.certificate.predicates import surely_holds
from stlres_ros.driving.geometry.path import Path
from stlres_ros.driving.geometry.traffic import Traffic
from stlres_ros.driving.models.single_track.model import SingleTrack
from stlres_ros.driving.models.stopping.legs import Legs
from stlres_ros.driving.models.stopping.model import StoppingModel
from stlres_ros.driving.models.stopping.reaction import CREEPING_SPEED, STANDING_SPEED
from stlres_ros.driving.problem import DrivingProblem, SpeedRecord
from stlres_ros.driving.scene import BodyState, Ego, Uncertainty, Weights
from stlres_ros.driving.signals import PathSamples, as_distance_signal, check_formula
from stlres_ros.errors import InputError
from stlres_ros.monitor.bounds import OnlineBounds
from stlres_ros.monitor.crossing import Approach
from stlres_ros.monitor.drive import Drive
from stlres_ros.monitor.formula.deadlines import DeadlineWatch, deadlines_of
from stlres_ros.monitor.formula.remaining import QueryFor, RemainingFormula
from stlres_ros.monitor.look_ahead import LookAhead
from stlres_ros.monitor.measurement.localisation import Locator, Projection, project
from stlres_ros.monitor.measurement.speed_history import Excess, SpeedHistory
from stlres_ros.monitor.other_paths import Bend, OffThePath, OtherPath, OwnCourse
from stlres_ros.monitor.spot_turn import SpotTurn, is_at_the_goal
from stlres_ros.stl.expressions.evaluate import names
from stlres_ros.stl.syntax.tree import Formula, Predicate

_SAME_TIME = 1e-6  # s
_NOTHING_LEFT = "every window of the formula is over"


class EndOfPathError(InputError):
    """The ego has reached the end of an untimed plan that does not end at rest."""


@dataclass(frozen=True)
class _FrenetMeasurement:
    """A measured state in path coordinates. `speed` (m/s) is along the path.

    In a turn on the spot, `body` faces along the path, and `turning` is the body as measured.
    """

    time: float
    plan_time: float
    body: BodyState
    projection: Projection
    speed: float
    excess: Excess
    turning: BodyState | None = None
    yaw_rate: float = 0.0


class OnlineCertificate:
    """The maker of OnlineBounds under one plan.

    A plan that is not `timed` gives only speeds: the ego is never early or late on it. It takes
    over the drive from the certificate `before`, and the formula starts again if `restarts`.
    With `spot_turn`, the ego is a robot that can turn on the spot.
    """

    def __init__(
        self,
        ego: Ego,
        formula: Formula,
        horizon: float,
        weights: Weights,
        uncertainty: Uncertainty,
        timed: bool = True,
        before: OnlineCertificate | None = None,
        restarts: bool = True,
        spot_turn: SpotTurn | None = None,
        centre_offset: float = 0.0,
    ) -> None:
        check_formula(formula, None)
        self.path = Path(ego.plan)
        self._ego, self._formula, self._horizon, self._timed = ego, formula, horizon, timed
        self._weights, self._uncertainty, self._restarts = weights, uncertainty, restarts
        self._locator = Locator(self.path, timed)
        self._spot_turn, self._centre_offset = spot_turn, centre_offset
        self._models: dict[tuple[int, Ego], SingleTrack] = {}
        self._first: _FrenetMeasurement | None = None
        self._last: _FrenetMeasurement | None = None
        self._observed = self._odometer_at_start = 0.0
        self._before: OnlineCertificate | None = None
        self._drive: Drive
        if before is None:
            deadlines = deadlines_of(formula) if restarts else None
            self._drive = Drive(
                SpeedHistory(weights), DeadlineWatch(deadlines) if deadlines else None
            )
        else:
            self._before = before if before._first else before._before
            self._drive = before._drive

    def update(
        self, time: float, state: BodyState, traffic: Traffic, yaw_rate: float = 0.0
    ) -> OnlineBounds:
        """`time` (s) never goes back. Raises InputError if the plan is not in force."""
        projections = self._locator.projections(time, state)
        measurements = [self._measurement(time, state, yaw_rate, place) for place in projections]
        now, drive = measurements[0], self._drive
        drive.speeds.record(time, now.excess, None if self._first else self._begin(now))
        drive.motion.record(time, state, projections[0].state.heading_error)
        assert drive.remaining is not None
        problems = [self._problem(measurement, traffic) for measurement in measurements]
        needs = [self._level_needed(measurement) for measurement in measurements]
        self._observed, self._last = max(self._observed, needs[0]), now
        observe = partial(self._holds, problems[0], now)
        query_for = drive.remaining.at(
            problems[0].elapsed, partial(observe, drive.remaining.predicates, *drive.start)
        )
        if drive.deadlines:
            drive.deadlines.record(time, self._odometer(now), observe)

        ahead = self._look_ahead(problems[0], query_for, now)
        guesses, places = drive.guesses(time), [ahead]
        found, contact = ahead.certificates(*guesses)
        for problem, measurement, need in zip(
            problems[1:], measurements[1:], needs[1:], strict=True
        ):
            # A second place counts only if a disturbance within the first's margin explains it.
            other = self._look_ahead(problem, query_for, measurement)
            if min(found.level, contact.level) >= need * problem.braking_tail:
                places.append(other)
            found, contact = (
                second if second.level < first.level >= need * problem.braking_tail else first
                for first, second in zip(
                    (found, contact), other.certificates(*guesses), strict=True
                )
            )
        drive.levels.setdefault(time, (float(f"{found.level:.3g}"), float(f"{contact.level:.3g}")))
        drive.in_the_way_of = next(filter(None, (p.in_the_way_of(p.speed) for p in places)), None)
        least = min(found.level, contact.level)
        overspeed = 0.0 if self._ego.reaction_time else drive.speeds.overspeed_level
        return OnlineBounds(
            margin=found.level,
            contact_margin=contact.level,
            critical_vehicle=found.vehicle,
            critical_time=None if found.time is None else time + found.time,
            critical_predicate=found.predicate.text if found.predicate else None,
            progress=now.projection.state.progress,
            lateral=now.projection.state.lateral,
            heading_error=projections[0].state.heading_error,
            turns_on_the_spot=now.turning is not None,
            observed_disturbance=self._observed,
            measured_disturbance=drive.speeds.level,
            look_ahead=ahead.duration,
            plan_left=max(float(self._ego.plan.t[-1]) - now.plan_time, 0.0),
            stretch=ahead.stretch(found, now.projection.state.progress),
            limited_by=found.limited_by or (None if ahead.duration else _NOTHING_LEFT),
            deadline_missed=drive.deadlines.missed if drive.deadlines and drive.plans > 1 else None,
            in_the_way_of=drive.in_the_way_of,
            speed=now.speed,
            outruns_its_speed=drive.motion.outruns_its_speed,
            lateral_acceleration=ahead.lateral_acceleration,
            speed_limit=cache(
                lambda threshold: min(p.speed_limit(least, overspeed, threshold) for p in places)
            ),
        )

    def _look_ahead(
        self, problem: DrivingProblem, query_for: QueryFor, now: _FrenetMeasurement
    ) -> LookAhead:
        motion, speed = self._drive.motion, now.speed
        paths: list[OtherPath] = [OffThePath(problem, now.turning)] if now.turning else []
        if now.turning and now.yaw_rate and abs(now.turning.speed) > STANDING_SPEED:
            paths.append(OffThePath(problem, now.turning, now.yaw_rate / now.turning.speed))
        if isinstance(problem.model, StoppingModel):
            speed = problem.model.gear * now.body.speed
            if self._legs.index_at(now.projection.state.progress) == self._legs.last:
                paths.append(Bend(problem, self.path, motion.curvature, self._centre_offset))
            if speed > CREEPING_SPEED and motion.ignores_turns:
                paths.append(OwnCourse(problem, now.body, motion.curvature))
        approach = Approach(motion.gain_of_speed, self._drive.in_the_way_of)
        return LookAhead(problem, query_for, self._horizon, speed, approach, paths)

    def _begin(self, now: _FrenetMeasurement) -> Excess | None:
        """Take over the drive. Returns the excess of speed over the plan before."""
        self._first, before, self._before, drive = now, self._before, None, self._drive
        drive.plans += 1
        replaced = None
        if before is not None:
            progress, _, heading_error, _ = before._locator.projections(now.time, now.body)[0].state
            drive.motion.take_over(heading_error - now.projection.state.heading_error)
            odometer = before._odometer_at_start + progress
            self._odometer_at_start = odometer - now.projection.state.progress
            if before._timed and now.time <= before._ego.plan.t[-1]:
                speed = float(before.path.gear_at(progress)) * now.body.speed
                replaced = Excess.of(speed, before.path.timetable, now.time)
        if self._restarts or drive.remaining is None:
            began = min(float(self._ego.plan.t[0]), now.time) if self._timed else now.time
            drive.start = began, self._odometer_at_start
            drive.remaining = RemainingFormula(self._formula, now.time - began)
        return replaced

    def _odometer(self, now: _FrenetMeasurement) -> float:
        return self._odometer_at_start + now.projection.state.progress

    @cached_property
    def _legs(self) -> Legs:
        return Legs(self.path)

    def _located(self, now: _FrenetMeasurement) -> tuple[SingleTrack, Projection]:
        """The model, and the ego on that model's own path."""
        ego = self._spot_turn.ego if self._spot_turn and now.turning else self._ego
        progress = now.projection.state.progress
        index = self._legs.index_at(progress) if ego.reaction_time else 0
        if (index, ego) not in self._models:
            self._models[index, ego] = (
                StoppingModel(ego, self._legs, index)
                if ego.reaction_time
                else SingleTrack(ego, self.path)
            )
        model = self._models[index, ego]
        if model.path is self.path:
            return model, now.projection
        return model, project(model.path, now.body, progress - self._legs.start(index))

    def _problem(self, now: _FrenetMeasurement, traffic: Traffic) -> DrivingProblem:
        assert self._first is not None
        (model, (state, residual)), weights, first_speed = self._located(now), self._weights, None
        origin = now.projection.state.progress - state.progress
        if isinstance(model, StoppingModel):
            planned = float(model.planned_speed(now.plan_time))
            state = state._replace(speed_error=model.gear * now.body.speed - planned)
            if model.side_slip and not self._timed:
                # Such a plan's speeds can be mere limits, far from what the ego drives.
                allowance, model = model.side_slip.faster(state.speed_error), copy(model)
                model.side_slip = allowance
        elif weights.acceleration or not weights.speed:
            state = state._replace(speed_error=now.excess.stepped)
            if weights.speed:
                first_speed = SpeedRecord(self._first.excess.stepped, now.time - self._first.time)
        if model.side_slip:
            slip = model.side_slip.explained(state.progress, state.heading_error)
            state = state._replace(heading_error=state.heading_error - slip)
        # The ego is `residual` from the pose that its path coordinates stand for.
        position = self._uncertainty.position + residual
        began, odometer = self._drive.start
        return DrivingProblem(
            model,
            traffic,
            weights,
            replace(self._uncertainty, position=position),
            state,
            time=now.time,
            plan_time=now.plan_time,
            elapsed=now.time - began,
            first_speed=first_speed,
            origin=self._odometer_at_start - odometer + origin,
            braking_tail=not self._ego.reaction_time,
            # A plan with no timing may not say that the ego speeds up.
            gain_of_speed=0.0 if self._timed else self._drive.motion.gain_of_speed,
        )

    def _measurement(
        self, time: float, body: BodyState, yaw_rate: float, place: Projection
    ) -> _FrenetMeasurement:
        progress, _, heading_error, _ = place.state
        plan_time = self._plan_time(time, progress)
        speed = float(self.path.gear_at(progress)) * body.speed
        turn, left = self._spot_turn, self.path.length - progress
        arrived = left <= 0 or (turn and is_at_the_goal(body.speed, left))
        if arrived and not self._timed and self.path.timetable.slopes[-1]:
            raise EndOfPathError("the ego has reached the end of its path")
        if turn and turn.is_under_way(body.speed, yaw_rate, heading_error, left):
            # A disc has no heading to be wrong, and its wait for the turn is no disturbance.
            place = place._replace(state=place.state._replace(heading_error=0.0))
            aligned = replace(body, yaw=body.yaw - heading_error)
            return _FrenetMeasurement(
                time, plan_time, aligned, place, speed, Excess(0, 0), body, yaw_rate
            )
        excess = Excess.of(speed, self.path.timetable, plan_time)
        return _FrenetMeasurement(time, plan_time, body, place, speed, excess)

    def _plan_time(self, time: float, progress: float) -> float:
        timetable = self.path.timetable
        if not self._timed:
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
            return abs(now.excess.stepped) / speed if speed else 0.0
        levels = [0.0]
        for earlier in filter(None, (self._first, self._last)):
            if explained := 2 * speed + acceleration * (now.time - earlier.time):
                levels.append(abs(now.excess.stepped - earlier.excess.stepped) / explained)
        return max(levels)

    def _holds(
        self,
        problem: DrivingProblem,
        now: _FrenetMeasurement,
        predicates: tuple[Predicate, ...],
        began: float,
        odometer: float,
    ) -> dict[Predicate, bool]:
        """Which predicates surely hold at the measured state, for a formula with that start."""
        body = now.body
        state, progress = now.projection.state, self._odometer(now) - odometer
        values = now.time - began, progress, state.lateral, state.heading_error, now.speed
        ego = PathSamples(*np.array(values)[:, None])
        box = {}
        for name in {name for predicate in predicates for name in names(predicate.expression)}:
            if gap := as_distance_signal(name):
                low, high = gap_range_at(problem, gap, now.time, complex(body.x, body.y), body.yaw)
                error = Bodies.of(problem, gap).input_uncertainty(problem, 0.0)
            else:
                signal = problem.model.signals[name]
                low = high = signal.measure(ego)[0]
                error = signal.error(problem.uncertainty)
            box[name] = low - error, high + error
        return {predicate: bool(surely_holds(predicate, box)) for predicate in predicates}

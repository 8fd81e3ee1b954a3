"""From one measured state: how far to look, the two margins, and the speed limit."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property, partial
from operator import attrgetter

import numpy as np

from stlres_ros.driving.certificate.query import GriddedFormula, forbids_contact, grid_through
from stlres_ros.driving.certificate.screening import screened
from stlres_ros.driving.certificate.search import Certificate, Effort, certify, margin_at
from stlres_ros.driving.models.single_track.timetable import ends_at_rest, top_speed, under_limit
from stlres_ros.driving.models.stopping.model import StoppingModel
from stlres_ros.driving.models.stopping.reaction import CREEPING_SPEED
from stlres_ros.driving.problem import DrivingProblem, SpeedRecord
from stlres_ros.driving.scene import LONGEST_STOP
from stlres_ros.monitor.crossing import Approach, in_the_way_of
from stlres_ros.monitor.formula.deadlines import has_deadline
from stlres_ros.monitor.formula.remaining import QueryFor
from stlres_ros.monitor.other_paths import OtherPath
from stlres_ros.monitor.speed_limit import highest_safe_speed
from stlres_ros.stl.rewriting.formulas import conjuncts, junction
from stlres_ros.stl.syntax.tree import And

# These affect tightness only.
_EFFORT = Effort(tolerance=0.02, rounds=12, budget=100, work=30_000, trials=16)
_EFFORT_IN_A_CROWD = replace(_EFFORT, leeway=0.5, budget=600)
_CONTACT_CELLS = 32
_UP_TO_THE_STOP, _STOP_RESERVE = np.arange(1, 24) / 23, 1.0  # s: the grid is dense until then
_AFTER_THE_STOP = np.array([0.3, 0.6, 1.0, 1.6, 2.6, 4.5])  # s: and widens for faster runs
_CROWD = 80  # paths
_SCREEN_ABOVE, _SCREEN_SPARE, _SCREEN_GROWTH, _SCREEN_UP_TO = 1.1, 0.4, 2.0, 100.0
_SAME_TIME = 1e-6  # s
_MAX_SIZE = 1e3  # of a disturbance that a speed limit must withstand

# The status at the speed limit comes from a search of its own, which may fall short by this factor.
_HEADROOM = 1 + 1.5 * _EFFORT.tolerance

_level = attrgetter("level")


class LookAhead:
    """What can be certified from the `problem`'s state, where the ego has this signed `speed`.

    `duration` (s) is how far the formula looks. The other `paths` are judged where they matter.
    """

    def __init__(
        self,
        problem: DrivingProblem,
        query_for: QueryFor,
        horizon: float,
        speed: float,
        approach: Approach,
        paths: list[OtherPath],
    ) -> None:
        self._query_for, self._horizon, self.speed = query_for, horizon, speed
        self._approach, self._paths = approach, paths
        self._problem, self._query, self._contact, self.duration = self._posed(problem)

    def certificates(
        self, guess: float | None, contact_guess: float | None
    ) -> tuple[Certificate, Certificate]:
        """For the formula, and for contact."""
        pairs = [self._in_a_crowd(problem, guess, contact_guess) for problem in self._cases()]
        found, contact = (min(each, key=_level) for each in zip(*pairs, strict=True))
        return found, contact

    def _in_a_crowd(
        self, problem: DrivingProblem, guess: float | None, contact_guess: float | None
    ) -> tuple[Certificate, Certificate]:
        """Among the bodies that matter up to a ceiling, which rises until both are under it."""
        scale = 1 / float(problem.weights.as_array().max())
        ceiling = _SCREEN_ABOVE * max(guess or 0.0, contact_guess or 0.0) + _SCREEN_SPARE * scale
        screens = (
            len(problem.traffic.names) > _CROWD and len(_with_goals(problem, self._query)) == 1
        )
        # The padded body holds the bare one, so what cannot touch the first cannot touch either.
        queries = [self._query, *([] if forbids_contact(self._query) else [self._contact])]
        # Only steering makes the bounds grow quickly with the level.
        effort = _EFFORT if problem.weights.steering else _EFFORT_IN_A_CROWD
        while screens and guess is not None and ceiling < _SCREEN_UP_TO * scale:
            if (screen := screened(problem, queries, effort, guess, ceiling)) is None:
                break
            found, contact = self._certified(*screen, effort, guess, contact_guess, ceiling)
            if max(found.level, contact.level) < ceiling * (1 - _EFFORT.tolerance):
                return found, contact
            guess, contact_guess = min(found.level, ceiling), min(contact.level, ceiling)
            ceiling *= _SCREEN_GROWTH
        return self._certified(problem, None, _EFFORT, guess, contact_guess, math.inf)

    def _certified(
        self,
        problem: DrivingProblem,
        found: Certificate | None,
        effort: Effort,
        guess: float | None,
        contact_guess: float | None,
        enough: float,
    ) -> tuple[Certificate, Certificate]:
        cases, unpadded = _with_goals(problem, self._query), replace(problem, padded=False)
        found = found or min((certify(*case, effort, guess, enough) for case in cases), key=_level)
        if guess and contact_guess and 0 < found.level < enough < math.inf:
            contact_guess *= found.level / guess  # The two margins mostly change together.
        return found, certify(unpadded, self._contact, effort, contact_guess, enough)

    def speed_limit(self, margin: float, measured: float, threshold: float) -> float:
        """The highest speed (m/s) with both margins above the `measured` level and `threshold`.

        It holds for each way in which the ego moves or is about to. The present `margin` is a
        guess, which saves time.
        """
        problem, weights = self._problem, self._problem.weights
        size = float(weights.as_array().max())
        needed = min(_HEADROOM * max(measured, threshold, 1e-6 / size), _MAX_SIZE / size)
        if isinstance(problem.model, StoppingModel):
            within = problem.model.ego.reaction_time + _STOP_RESERVE
            ways = set(problem.model.planned_directions(problem.plan_time, within))
            ways |= {math.copysign(1.0, self.speed)} if abs(self.speed) > CREEPING_SPEED else set()
            starts = [(replace(problem, direction=way), max(way * self.speed, 0.0)) for way in ways]
        else:
            state = problem.state._replace(speed_error=0.0)
            speed = top_speed(problem.model.path.timetable, problem.plan_time)
            first = problem.first_speed and SpeedRecord(0.0, 0.0)
            starts = [(replace(problem, state=state, first_speed=first), speed)]
        scale = weights.speed + weights.acceleration or 1.0
        return min(
            highest_safe_speed(
                partial(self._margin_over, start, needed), needed, speed, margin, scale
            )
            for start, speed in starts
        )

    def _margin_over(
        self, problem: DrivingProblem, needed: float, low: float, high: float
    ) -> float:
        signed, least = (problem.direction or 1.0) * high, math.inf
        if self.in_the_way_of(signed) is not None:
            return 0.0
        for on_path in self._on_each_path(problem, signed):
            limited, query, contact, _ = self._posed(replace(on_path, speed_limits=(low, high)))
            cases = _with_goals(limited, query)
            cases += [] if forbids_contact(query) else [(replace(limited, padded=False), contact)]
            for case in cases:
                least = min(least, margin_at(*case, _EFFORT, needed))
                if least < needed:
                    return least
        return least

    def in_the_way_of(self, speed: float) -> str | None:
        """The model that follows its plan is judged at rest too, and needs no such warning."""
        if self._problem.braking_tail:
            return None
        paths = self._on_each_path(self._problem, speed)
        found = (in_the_way_of(problem, speed, self._approach) for problem in paths)
        return next((name for name in found if name is not None), None)

    def stretch(self, found: Certificate, progress: float) -> tuple[float, float] | None:
        """Where the ego, now at `progress`, can be at the certificate's time and level."""
        if found.time is None or found.time < 0 or math.isinf(found.level):
            return None
        problem = self._problem
        reach = problem.model.reach(problem, np.array([0.0, found.time]), found.level)
        middle = float(reach.nominal_cells.end[0]) + (progress - problem.state.progress)
        half = float(found.level * reach.gain(reach.times)[1] + reach.spread * found.time)
        return middle - half, middle + half

    @cached_property
    def lateral_acceleration(self) -> float:
        """What the path asks for at the measured speed (m/s^2), over the next second or so."""
        model, start = self._problem.model, self._problem.state.progress
        length = math.copysign(max(abs(self.speed), 2 * model.ego.wheelbase), self.speed)
        yaw = model.path.line.poses(start + length * np.linspace(0.0, 1.0, 3))[1]
        return float(self.speed**2 * np.abs(np.diff(yaw)).max() / abs(length / 2))

    def _cases(self) -> list[DrivingProblem]:
        """Each path, and the other way too if the plan may turn the ego round before it brakes."""
        problem = self._problem
        cases = self._on_each_path(problem, self.speed)
        if isinstance(problem.model, StoppingModel):
            reaction = partial(problem.model.reaction, problem.plan_time, problem.state.speed_error)
            other = reaction(-reaction().direction)
            if other.disturbed and (other.fast.any() or abs(self.speed) <= CREEPING_SPEED):
                cases.append(replace(problem, direction=other.direction))
        return cases

    def _on_each_path(self, problem: DrivingProblem, speed: float) -> list[DrivingProblem]:
        others = [path.problem for path in self._paths if path.matters_at(speed)]
        return [problem, *(replace(other, direction=problem.direction) for other in others)]

    def _posed(
        self, problem: DrivingProblem
    ) -> tuple[DrivingProblem, GriddedFormula, GriddedFormula, float]:
        """The problem with the time for which it is judged, its two queries, and the duration."""
        ego, edges = problem.model.ego, problem.model.switch_times
        if problem.braking_tail:
            problem = replace(problem, judged_for=self._until_stop(problem))
            horizon = min(self._horizon, problem.judged_for)
        else:
            speed = problem.speed_limits[1] if problem.speed_limits else abs(self.speed)
            stop = ego.reaction_time + speed / ego.braking + _STOP_RESERVE
            edges = np.union1d(edges, np.append(stop * _UP_TO_THE_STOP, stop + _AFTER_THE_STOP))
            horizon = max(self._horizon, LONGEST_STOP)
        query, duration = self._query_for(horizon, edges)
        # Touching matters even when the formula has nothing left to ask.
        times = grid_through(edges, max(duration, horizon), _CONTACT_CELLS - len(edges))
        return problem, query, GriddedFormula.no_contact(times, explained=False), duration

    def _until_stop(self, problem: DrivingProblem) -> float:
        """The time (s) to the end of the braking tail; infinite if the plan itself ends at rest.

        An ego that is off its planned speed takes longer to stop.
        """
        timetable, now = problem.model.path.timetable, problem.plan_time
        if ends_at_rest(timetable):
            return math.inf
        error = abs(self.speed - float(problem.model.path.speed_at(now)))
        if problem.speed_limits:
            timetable, error = under_limit(timetable, now, problem.speed_limits[1]), 0.0
        braking = (float(timetable.slopes[-1]) + error) / problem.model.ego.braking
        return max(float(timetable.knots[-1]) - now, 0.0) + braking


def _with_goals(
    problem: DrivingProblem, query: GriddedFormula
) -> list[tuple[DrivingProblem, GriddedFormula]]:
    """Nothing is judged beyond a braking tail, where any deadline would pass as met. So one that
    lies there is also judged on a plan that goes on at its last speed."""
    cases = [(problem, query)]
    if query.times[-1] > problem.judged_for + _SAME_TIME and (
        goals := list(filter(has_deadline, conjuncts(query.formula)))
    ):
        going_on = replace(problem, braking_tail=False, judged_for=math.inf)
        cases.append((going_on, replace(query, formula=junction(And, goals))))
    return cases

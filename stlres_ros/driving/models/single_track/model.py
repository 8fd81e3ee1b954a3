"""The kinematic single-track model with its path tracker, in path coordinates.

With wheelbase L, the plan's curvature k, the gear g and the speed v along the path:

    progress'      = v cos(heading) / (1 - k lateral)
    lateral'       = g v sin(heading)
    heading'       = g (v tan(steering) / L - k progress')
    speed_error'   = d_acceleration
    v              = planned speed + speed_error + d_speed
    steering       = tracker's angle + d_steering

The tracker cancels the curvature and makes the lateral error decay, critically damped, in the
distance driven. Nothing corrects an error of progress or of speed.
"""

from __future__ import annotations

import math
from bisect import bisect_right
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from stlres_ros.arrays import Array, running_total
from stlres_ros.driving.geometry.path import Path
from stlres_ros.driving.geometry.polyline import Polyline
from stlres_ros.driving.models.base import (
    ACCELERATION,
    SPEED,
    STEERING,
    EgoModel,
    Motion,
    PathState,
)
from stlres_ros.driving.models.reachable_set import ReachableSet
from stlres_ros.driving.models.single_track.lateral_bounds import MIN_TURN_ROOM, STEERING_LIMIT
from stlres_ros.driving.models.single_track.linearisation import Linearisation
from stlres_ros.driving.models.single_track.reach import PlanReach
from stlres_ros.driving.models.single_track.side_slip import SideSlip
from stlres_ros.driving.models.single_track.timetable import under_limit, with_braking_tail
from stlres_ros.driving.scene import Ego
from stlres_ros.resilience.held_signal import HeldSignal

if TYPE_CHECKING:
    from stlres_ros.driving.problem import DrivingProblem

TRACKER_BANDWIDTH = 0.4
"""Per wheelbase driven. These are the gains of pure pursuit about 3.5 wheelbases ahead."""

_STEP_IN_WHEELBASES = 0.1  # of the integrator, which the certificate does not use


class SpeedProfile(NamedTuple):
    """The speed and its error at each of the `times` (N,), and the acceleration until the next."""

    times: Array
    speed: Array
    acceleration: Array
    speed_error: Array


class SingleTrack(EgoModel):
    """An ego that follows its plan, with no feedback on its speed.

    `bandwidth` (1/m) and `damping` are the tracker's; `curvatures` (1/m) are the path's segments'.
    """

    damping = 1.0

    def __init__(self, ego: Ego, path: Path | None = None) -> None:
        self.ego = ego
        self.path = path or Path(ego.plan)
        if ego.side_slip and not self.path.is_straight:
            self.side_slip = SideSlip(self.path, ego.wheelbase)
        self.bandwidth = TRACKER_BANDWIDTH / ego.wheelbase
        # Turning tighter than 45 degrees of steering (a corner, a spin, noise at a standstill) is
        # not the model's doing: the body takes that part of its yaw from the plan as given.
        tightest = 1 / ego.wheelbase
        self.curvatures = np.clip(self.path.gears * self.path.line.yaw_rates, -tightest, tightest)
        self._turning = running_total(np.abs(self.curvatures) * np.diff(self.path.line.knots))

    @cached_property
    def linearisation(self) -> Linearisation:
        """The model linearised about its plan: on the path, in the middle of each segment."""
        knots = self.path.line.knots
        progress, zero = (knots[1:] + knots[:-1]) / 2, np.zeros(len(knots) - 1)
        states = np.column_stack([progress, zero, zero])
        return Linearisation(self, self._motion(zero, states, zero + 1.0, zero, zero))

    def timetable(self, plan_time: float, limit: float | None, braking_tail: bool) -> Polyline:
        """Progress against the plan's time, under a speed limit (m/s) from `plan_time` on."""
        if limit is None:
            return self._with_tail if braking_tail else self.path.timetable
        limited = under_limit(self.path.timetable, plan_time, limit)
        return with_braking_tail(limited, self.ego.braking) if braking_tail else limited

    @cached_property
    def _with_tail(self) -> Polyline:
        return with_braking_tail(self.path.timetable, self.ego.braking)

    def reach(self, problem: DrivingProblem, times: Array, level: float) -> ReachableSet:
        return PlanReach(self, problem, times, level)

    def jacobians(self, motion: Motion) -> tuple[Array, Array]:
        """They hold where no limit of the model is reached."""
        wheelbase, bandwidth = self.ego.wheelbase, self.bandwidth
        curvature = self.curvatures[self.path.line.segment(motion.progress)]
        speed, gear, heading = motion.speed, motion.gear, motion.heading_error
        by_heading = 2 * self.damping * bandwidth * np.where(gear * speed < 0, -1.0, 1.0)
        room = np.maximum(1 - curvature * motion.lateral, MIN_TURN_ROOM)
        advance = np.cos(heading) / room
        correction = bandwidth**2 * motion.lateral + by_heading * heading
        command, tangent = wheelbase * (curvature * advance - correction), np.tan(motion.steering)
        # Each of these is by the lateral error, then by the heading error.
        advance_slopes = np.array([advance * curvature, -np.sin(heading)]) / room
        feedback_slopes = np.array([np.full_like(speed, bandwidth**2), by_heading])
        follow_slopes = curvature * advance_slopes
        turn_slopes = (1 + tangent**2) / (1 + command**2) * (follow_slopes - feedback_slopes)

        A, E = np.zeros((len(speed), 4, 4)), np.zeros((len(speed), 4, len(self.channels)))
        A[:, 0, 1:3] = (speed * advance_slopes).T
        A[:, 1, 2] = gear * speed * np.cos(heading)
        A[:, 2, 1:3] = (gear * speed * (turn_slopes - follow_slopes)).T
        turn = tangent / wheelbase - curvature * advance
        A[:, :3, 3] = E[:, :3, SPEED] = np.transpose([advance, gear * np.sin(heading), gear * turn])
        E[:, 3, ACCELERATION] = 1.0
        E[:, 2, STEERING] = gear * speed * (1 + tangent**2) / wheelbase
        return A, E

    def turning(self, low: Array, high: Array) -> Array:
        """The integral of |curvature| (rad) between two values of progress."""
        knots = self.path.line.knots
        return np.interp(high, knots, self._turning) - np.interp(low, knots, self._turning)

    def steering(
        self, lateral: float, heading: float, curvature: float, travel: float, disturbance: float
    ) -> float:
        """The steering angle (rad); `travel` is +1 when the body moves forwards, -1 backwards."""
        return self._rates(lateral, heading, curvature, 1.0, travel, disturbance)[3]

    def _rates(
        self,
        lateral: float,
        heading: float,
        curvature: float,
        direction: float,
        travel: float,
        disturbance: float,
    ) -> tuple[float, float, float, float]:
        """Progress, lateral error and heading error gained per metre driven in `direction`, and
        the steering angle. A witness search spends most of its time here, so it calls little."""
        wheelbase, bandwidth = self.ego.wheelbase, self.bandwidth
        cosine, room = math.cos(heading), 1 - curvature * lateral
        if room < MIN_TURN_ROOM:
            room = MIN_TURN_ROOM
        correct = bandwidth * (bandwidth * lateral + 2 * self.damping * travel * heading)
        angle = math.atan(wheelbase * (curvature * cosine / room - correct)) + disturbance
        if not -STEERING_LIMIT <= angle <= STEERING_LIMIT:
            angle = math.copysign(STEERING_LIMIT, angle)
        advance = cosine / room
        turn = math.tan(angle) / wheelbase - curvature * advance
        return direction * advance, travel * math.sin(heading), travel * turn, angle

    def simulate(
        self, disturbance: HeldSignal, times: Array, start: PathState | None = None
    ) -> Motion:
        if start is None:
            start = PathState(float(self.path.progress_at(times[0])))
        grid, speed, acceleration, speed_error = self._speeds(disturbance, times, start)
        steering, steps = disturbance.at(grid)[:, STEERING], np.diff(grid)
        if start.lateral or start.heading_error or steering.any():
            inputs = np.column_stack([steps, speed[:-1], acceleration[:-1], steering[:-1]])
            states = self._track(start, inputs)
        else:
            distances = (speed[:-1] + 0.5 * acceleration[:-1] * steps) * steps
            states = np.zeros((len(grid), 3))
            states[:, 0] = start.progress + running_total(distances)

        wanted = grid.searchsorted(times)
        columns = speed[wanted], speed_error[wanted], steering[wanted]
        return self._motion(times, states[wanted], *columns)

    def _speeds(self, disturbance: HeldSignal, times: Array, start: PathState) -> SpeedProfile:
        """At `times`, and wherever between them the plan or the disturbance changes."""
        changes = np.concatenate([disturbance.t, self.ego.plan.t])
        grid = np.union1d(times, changes[(changes > times[0]) & (changes < times[-1])])
        held = disturbance.at(grid)
        acceleration = held[:, ACCELERATION]
        speed_error = start.speed_error + running_total(acceleration[:-1] * np.diff(grid))
        speed = self.path.speed_at(grid) + speed_error + held[:, SPEED]
        return SpeedProfile(grid, speed, acceleration, speed_error)

    def _motion(
        self, times: Array, states: Array, speed: Array, speed_error: Array, disturbance: Array
    ) -> Motion:
        progress, lateral, heading = states.T
        x, y, yaw = self.path.poses(progress, lateral)
        gear = self.path.gear_at(progress)
        steering = self._steering_along(states, gear * speed, disturbance)
        return Motion(
            t=times,
            x=x,
            y=y,
            yaw=yaw + heading,
            speed=speed,
            progress=progress,
            lateral=lateral,
            heading_error=heading,
            speed_error=speed_error,
            steering=steering,
            gear=gear,
        )

    def _steering_along(self, states: Array, body_speed: Array, disturbance: Array) -> Array:
        curvature = self.curvatures[self.path.line.segment(states[:, 0])]
        if not (states[:, 1:].any() or disturbance.any()):
            return np.arctan(self.ego.wheelbase * curvature)
        travel = np.where(body_speed < 0, -1.0, 1.0)
        rows = np.column_stack([states[:, 1:], curvature, travel, disturbance]).tolist()
        return np.array([self.steering(*row) for row in rows])

    def _track(self, start: PathState, inputs: Array) -> Array:
        """Progress, lateral error and heading error (N + 1, 3) at the ends of N time steps."""
        states = [start[:3]]
        for step, speed, acceleration, steering in inputs.tolist():
            state, distance = states[-1], (speed + 0.5 * acceleration * step) * step
            if speed * (speed + acceleration * step) < 0:
                # The tracker differs in reverse, so a step that turns back is driven in two.
                to_rest = -0.5 * speed**2 / acceleration
                state, distance = self._drive(state, to_rest, steering), distance - to_rest
            states.append(self._drive(state, distance, steering))
        return np.array(states)

    def _drive(
        self, state: tuple[float, float, float], distance: float, disturbance: float
    ) -> tuple[float, float, float]:
        """Runge-Kutta steps over a signed distance (m), which end where the curvature jumps."""
        progress, lateral, heading = state
        (knots, curvatures, gears), rates = self._segments, self._rates
        segment = bisect_right(knots, progress, 1, len(knots) - 1) - 1
        direction, remaining = math.copysign(1.0, distance), abs(distance)
        longest = _STEP_IN_WHEELBASES * self.ego.wheelbase
        while remaining > 0:
            k, travel = curvatures[segment], direction * gears[segment]
            a = rates(lateral, heading, k, direction, travel, disturbance)
            step = remaining if remaining < longest else longest
            e, p = lateral + 0.5 * step * a[1], heading + 0.5 * step * a[2]
            b = rates(e, p, k, direction, travel, disturbance)
            knot = segment + (b[0] > 0)
            if 0 < knot < len(knots) - 1 and (to_knot := knots[knot] - progress) / b[0] < step:
                segment += 1 if b[0] > 0 else -1
                # The rate of progress changes on the way, so aim twice.
                for _ in range(2):
                    step = min(max(to_knot / b[0], 0.0), remaining)
                    e, p = lateral + 0.5 * step * a[1], heading + 0.5 * step * a[2]
                    b = rates(e, p, k, direction, travel, disturbance)
            e, p = lateral + 0.5 * step * b[1], heading + 0.5 * step * b[2]
            c = rates(e, p, k, direction, travel, disturbance)
            e, p = lateral + step * c[1], heading + step * c[2]
            d = rates(e, p, k, direction, travel, disturbance)
            progress += step / 6 * (a[0] + 2 * (b[0] + c[0]) + d[0])
            lateral += step / 6 * (a[1] + 2 * (b[1] + c[1]) + d[1])
            heading += step / 6 * (a[2] + 2 * (b[2] + c[2]) + d[2])
            remaining -= step
        return progress, lateral, heading

    @cached_property
    def _segments(self) -> tuple[list[float], list[float], list[float]]:
        """The knots, curvatures and gears as lists, which are quicker to read one at a time."""
        return self.path.line.knots.tolist(), self.curvatures.tolist(), self.path.gears.tolist()

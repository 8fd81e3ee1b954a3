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
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from stlres_ros.arrays import Array, running_total
from stlres_ros.driving.geometry.path import Path
from stlres_ros.driving.scene import BodyState, Ego
from stlres_ros.resilience.held_signal import HeldSignal

TRACKER_BANDWIDTH = 0.4
"""Per wheelbase driven. These are the gains of pure pursuit about 3.5 wheelbases ahead."""

STEERING_LIMIT = 1.4
LEAST_TURN_ROOM = 0.1
"""The limits of `|steering|` (rad) and of `1 - k lateral`, which keep the model defined. The
certificate holds only where it shows that neither is reached."""

_STEP_IN_WHEELBASES = 0.1


class PathState(NamedTuple):
    progress: float = 0.0
    lateral: float = 0.0
    heading_error: float = 0.0
    speed_error: float = 0.0


@dataclass(frozen=True, eq=False)
class Motion:
    """The ego at the times `t` (N,). `speed` is along the path, disturbance included."""

    t: Array
    x: Array
    y: Array
    yaw: Array
    speed: Array
    progress: Array
    lateral: Array
    heading_error: Array
    speed_error: Array
    steering: Array
    gear: Array

    def state(self, k: int) -> PathState:
        columns = (self.progress, self.lateral, self.heading_error, self.speed_error)
        return PathState(*(float(column[k]) for column in columns))

    def body(self, k: int) -> BodyState:
        speed = float(self.gear[k] * self.speed[k])
        return BodyState(float(self.x[k]), float(self.y[k]), float(self.yaw[k]), speed)


class SingleTrack:
    """`bandwidth` (1/m) is the tracker's; `curvatures` (1/m) are the path's segments'."""

    def __init__(self, ego: Ego) -> None:
        self.ego = ego
        self.path = Path(ego.plan)
        self.bandwidth = TRACKER_BANDWIDTH / ego.wheelbase
        # Turning tighter than 45 degrees of steering (a corner, a spin, noise at a standstill) is
        # not the model's doing: the body takes that part of its yaw from the plan as given.
        tightest = 1 / ego.wheelbase
        self.curvatures = np.clip(self.path.gears * self.path.line.yaw_rates, -tightest, tightest)
        self._turning = running_total(np.abs(self.curvatures) * np.diff(self.path.line.knots))

    def turning(self, low: Array, high: Array) -> Array:
        """The integral of |curvature| (rad) between two values of progress."""
        knots = self.path.line.knots
        return np.interp(high, knots, self._turning) - np.interp(low, knots, self._turning)

    def steering(
        self, lateral: float, heading: float, curvature: float, travel: float, disturbance: float
    ) -> float:
        """The steering angle (rad); `travel` is +1 when the body moves forwards, -1 backwards."""
        follow = curvature * math.cos(heading) / max(1 - curvature * lateral, LEAST_TURN_ROOM)
        correct = self.bandwidth * (self.bandwidth * lateral + 2 * travel * heading)
        angle = math.atan(self.ego.wheelbase * (follow - correct)) + disturbance
        return min(max(angle, -STEERING_LIMIT), STEERING_LIMIT)

    def rates(
        self, lateral: float, heading: float, segment: int, direction: float, disturbance: float
    ) -> tuple[float, float, float]:
        """Progress, lateral error and heading error gained per metre driven in `direction`."""
        curvature, travel = self.curvatures.item(segment), direction * self.path.gears.item(segment)
        angle = self.steering(lateral, heading, curvature, travel, disturbance)
        advance = math.cos(heading) / max(1 - curvature * lateral, LEAST_TURN_ROOM)
        turn = math.tan(angle) / self.ego.wheelbase - curvature * advance
        return direction * advance, travel * math.sin(heading), travel * turn

    def simulate(
        self, disturbance: HeldSignal, times: Array, start: PathState | None = None
    ) -> Motion:
        """The nonlinear model from `start` at `times[0]`; by default, from on the plan."""
        if start is None:
            start = PathState(float(self.path.progress_at(times[0])))
        changes = np.concatenate([disturbance.t, self.ego.plan.t])
        grid = np.union1d(times, changes[(changes > times[0]) & (changes < times[-1])])
        held, steps = disturbance.at(grid), np.diff(grid)
        speed_error = start.speed_error + running_total(held[:-1, 1] * steps)
        speed = self.path.speed_at(grid) + speed_error + held[:, 0]

        if start.lateral or start.heading_error or held[:, 2].any():
            states = self._track(start, steps, speed[:-1], held[:-1])
        else:
            distances = (speed[:-1] + 0.5 * held[:-1, 1] * steps) * steps
            states = np.zeros((len(grid), 3))
            states[:, 0] = start.progress + running_total(distances)

        wanted = grid.searchsorted(times)
        progress, lateral, heading = states[wanted].T
        x, y, yaw = self.path.poses(progress, lateral)
        gear = self.path.gear_at(progress)
        steering = self._steering_along(states[wanted], gear * speed[wanted], held[wanted, 2])
        return Motion(
            t=times,
            x=x,
            y=y,
            yaw=yaw + heading,
            speed=speed[wanted],
            progress=progress,
            lateral=lateral,
            heading_error=heading,
            speed_error=speed_error[wanted],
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

    def _track(self, start: PathState, steps: Array, speeds: Array, held: Array) -> Array:
        """Progress, lateral error and heading error (N + 1, 3) at the ends of N time steps."""
        states = [start[:3]]
        for step, speed, (_, acceleration, steering) in zip(
            steps.tolist(), speeds.tolist(), held.tolist(), strict=True
        ):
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
        knots = self.path.line.knots
        segment = int(self.path.line.segment(progress))
        direction, remaining = math.copysign(1.0, distance), abs(distance)
        while remaining > 0:
            held = (segment, direction, disturbance)
            a = self.rates(lateral, heading, *held)
            step = min(remaining, _STEP_IN_WHEELBASES * self.ego.wheelbase)
            b = self.rates(lateral + 0.5 * step * a[1], heading + 0.5 * step * a[2], *held)
            knot = segment + (b[0] > 0)
            if 0 < knot < len(knots) - 1 and (to_knot := knots.item(knot) - progress) / b[0] < step:
                segment += 1 if b[0] > 0 else -1
                # The rate of progress changes on the way, so aim twice.
                for _ in range(2):
                    step = min(max(to_knot / b[0], 0.0), remaining)
                    b = self.rates(lateral + 0.5 * step * a[1], heading + 0.5 * step * a[2], *held)
            c = self.rates(lateral + 0.5 * step * b[1], heading + 0.5 * step * b[2], *held)
            d = self.rates(lateral + step * c[1], heading + step * c[2], *held)
            progress += step / 6 * (a[0] + 2 * (b[0] + c[0]) + d[0])
            lateral += step / 6 * (a[1] + 2 * (b[1] + c[1]) + d[1])
            heading += step / 6 * (a[2] + 2 * (b[2] + c[2]) + d[2])
            remaining -= step
        return progress, lateral, heading

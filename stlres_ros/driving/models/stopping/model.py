"""The stopping model: the single-track ego, with a reaction time and then a full stop.

For the reaction time T, the ego's speed is anywhere between holding its present one and following
its plan's changes, plus the disturbance, and is never negative. It may hold its heading error.
Then it brakes at b to rest, and only the steering is still disturbed. A formula is judged until
that stop. docs/driving.md has the whole definition.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from stlres_ros.arrays import Array, running_total
from stlres_ros.driving.geometry.path import Path
from stlres_ros.driving.models.base import ACCELERATION, SPEED, Motion, PathState
from stlres_ros.driving.models.reachable_set import ReachableSet
from stlres_ros.driving.models.single_track.model import SingleTrack, SpeedProfile
from stlres_ros.driving.models.stopping.legs import Legs
from stlres_ros.driving.models.stopping.reach import StoppingReach
from stlres_ros.driving.models.stopping.reaction import CREEPING_SPEED, Reaction
from stlres_ros.driving.scene import Ego
from stlres_ros.resilience.held_signal import HeldSignal

if TYPE_CHECKING:
    from stlres_ros.driving.problem import DrivingProblem

_SAME_TIME = 1e-6  # s: stamps are rounded, and a knot of the plan has the speed after it


class StoppingModel(SingleTrack):
    """The stopping model on one leg of the plan, which is its `path`.

    `gear` is +1 if the body faces along that path, and else -1.
    """

    never_reverses = True

    def __init__(self, ego: Ego, legs: Legs | None = None, index: int = 0) -> None:
        self._legs = legs or Legs(Path(ego.plan))
        super().__init__(ego, self._legs.path(index))
        self.gear = float(self.path.gears[1])

    def planned_speed(self, plan_time: Array | float) -> Array:
        """The plan's speed along this leg, which is negative where it is in the other gear."""
        segment = self._legs.whole.timetable.segment(plan_time + _SAME_TIME)
        return self.gear * self._legs.speeds[segment]

    def planned_directions(self, plan_time: float, within: float) -> list[float]:
        """The ways (+1 and -1) in which the plan moves in the next seconds, or else first does."""
        first, last = self._legs.whole.timetable.segment(plan_time + np.array([0.0, within]))
        speeds = self.gear * self._legs.speeds[first:]
        moves = np.flatnonzero(np.abs(speeds) > CREEPING_SPEED)
        soon = moves[moves <= last - first]
        return np.unique(np.sign(speeds[soon if len(soon) else moves[:1]])).tolist() or [1.0]

    def reaction(self, plan_time: float, speed_error: float, direction: float = 0.0) -> Reaction:
        knots, end = self._legs.whole.timetable.knots - plan_time, self.ego.reaction_time
        inner = knots[(knots > _SAME_TIME) & (knots < end - _SAME_TIME)]
        times = np.concatenate([[0.0], inner, [end]])
        planned = self.planned_speed(plan_time + times)
        return Reaction.of(float(planned[0]) + speed_error, times, planned, direction)

    def reach(self, problem: DrivingProblem, times: Array, level: float) -> ReachableSet:
        reaction = self.reaction(problem.plan_time, problem.state.speed_error, problem.direction)
        if problem.speed_limits:
            reaction = reaction.holding(*problem.speed_limits)
        elif problem.gain_of_speed > 0:
            reaction = reaction.gaining(problem.gain_of_speed)
        return StoppingReach(self, reaction, problem, times, level)

    @property
    def switch_times(self) -> Array:
        return np.array([self.ego.reaction_time])

    def jacobians(self, motion: Motion) -> tuple[Array, Array]:
        A, E = super().jacobians(motion)
        braking = motion.t > self.ego.reaction_time
        E[braking, :, SPEED] = E[braking, :, ACCELERATION] = 0.0
        return A, E

    def judged_until(self, disturbance: HeldSignal) -> float:
        stands = self.reaction(0.0, 0.0).stands
        return -np.inf if stands else float(self._run(disturbance).times[-1])

    def _speeds(self, disturbance: HeldSignal, times: Array, start: PathState) -> SpeedProfile:
        """Every run is one from the plan's start, so its speed depends on the time alone."""
        run = self._run(disturbance)
        changes = np.concatenate([disturbance.t, run.times])
        grid = np.union1d(times, changes[(changes > times[0]) & (changes < times[-1])])
        step = run.times.searchsorted(grid, "right") - 1
        speed = run.speed[step] + run.acceleration[step] * (grid - run.times[step])
        direction = self.reaction(0.0, 0.0).direction
        speed, acceleration = direction * np.maximum(speed, 0.0), direction * run.acceleration[step]
        return SpeedProfile(grid, speed, acceleration, speed - self.planned_speed(grid))

    def _run(self, disturbance: HeldSignal) -> SpeedProfile:
        """The slowest run if the disturbance holds the ego back, and else the fastest."""
        reaction, end = self.reaction(0.0, 0.0), self.ego.reaction_time
        t = np.union1d(reaction.times, disturbance.t[disturbance.t < end])
        held, steps = disturbance.at(t) * reaction.disturbed, np.diff(t)
        acceleration = held[:, ACCELERATION]
        error = held[:, SPEED] + running_total(acceleration[:-1] * steps)
        held_back = (error[:-1] + acceleration[:-1] * steps / 2) @ steps < 0
        base = reaction.slow if held_back else reaction.fast
        speed = base[reaction.times.searchsorted(t, "right") - 1] + error
        acceleration[-1], speed[-1] = -self.ego.braking, max(speed[-1], 0.0)
        # Each step in which the speed passes zero is cut there, and its negative part stands.
        with np.errstate(all="ignore"):
            to_zero = -speed / acceleration
        cut = (to_zero > 0) & (to_zero < np.append(steps, np.inf))
        times = np.append(t, t[cut] + to_zero[cut])
        order = times.argsort(kind="stable")
        speed = np.append(speed, np.zeros(cut.sum()))[order]
        acceleration = np.append(acceleration, acceleration[cut])[order]
        moves = (speed > 0) | ((speed == 0) & (acceleration > 0))
        return SpeedProfile(times[order], speed * moves, acceleration * moves, 0 * speed)

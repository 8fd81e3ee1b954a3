"""How the ego has been turning and gaining speed, which its plan need not say."""

from __future__ import annotations

import cmath
import math
from collections import deque
from itertools import pairwise

from stlres_ros.driving.scene import BodyState

_MEMORY = 2.0  # s
# Over less (s and m), noise in the odometry passes for acceleration and for turning.
_MIN_TIME, _MIN_DISTANCE = 0.5, 3.0
_SPEED_SLACK, _SCALE_SLACK = 1.0, 0.2  # m/s, and a share of the speed
_WRONG_WAY = 0.2  # m/s: the slack if the speed says that the ego goes the other way
# An ego that makes less than this share of a planned turn of over this angle (rad) is not steering.
_MIN_SHARE, _MIN_TURN = 0.25, 0.02


class RecentMotion:
    """The last measured states. Each rate is 0 until there are enough of them."""

    def __init__(self) -> None:
        self._states: deque[tuple[float, BodyState]] = deque()
        self._yaw_errors: deque[float] = deque()
        self._taken_over = 0.0

    def take_over(self, heading_error: float) -> None:
        """A new plan has taken this much (rad) off the heading error, by turning to the ego."""
        self._taken_over += heading_error

    def record(self, time: float, state: BodyState, heading_error: float) -> None:
        if self._states and time <= self._states[-1][0]:
            self._states.pop()
            self._yaw_errors.pop()
        self._yaw_errors.append(heading_error + self._taken_over)
        self._states.append((time, state))
        while self._states[0][0] < time - _MEMORY:
            self._states.popleft()
            self._yaw_errors.popleft()

    @property
    def outruns_its_speed(self) -> bool:
        """Whether the poses have moved faster than the speeds say, at every recent step.

        One step alone could be a jump of the localisation.
        """
        now, steps = self._states[-1][0], 0
        for (end, after), (start, before) in pairwise(reversed(self._states)):
            moved = complex(after.x - before.x, after.y - before.y) * cmath.exp(-1j * after.yaw)
            speed, steps = moved.real / (end - start), steps + 1
            said = max(math.copysign(1.0, speed) * state.speed for state in (before, after))
            slack = _WRONG_WAY if said < -_WRONG_WAY / 2 else _SPEED_SLACK
            if abs(speed) <= slack + (1 + _SCALE_SLACK) * max(said, 0.0):
                return False
            if steps > 1 and now - start >= _MIN_TIME - 1e-6:
                return True
        return False

    @property
    def ignores_turns(self) -> bool:
        """Whether its plans have been turning, one after another, and the ego has not."""
        (now, state), error = self._states[-1], self._yaw_errors[-1]
        for (time, then), earlier in zip(self._states, self._yaw_errors, strict=True):
            driven = math.hypot(state.x - then.x, state.y - then.y)
            if now - time >= _MIN_TIME - 1e-6 and driven >= _MIN_DISTANCE:
                turned = math.remainder(state.yaw - then.yaw, math.tau)
                planned = turned - (error - earlier)
                if abs(planned) > _MIN_TURN and turned / planned < _MIN_SHARE:
                    return True
        return False

    @property
    def gain_of_speed(self) -> float:
        """How fast (m/s^2) the speed grows in the present direction of travel."""
        now, state = self._states[-1]
        for time, then in reversed(self._states):
            if now - time >= _MIN_TIME - 1e-6:
                return math.copysign(1.0, state.speed) * (state.speed - then.speed) / (now - time)
        return 0.0

    @property
    def curvature(self) -> float:
        """The change of yaw (rad) per metre forwards."""
        state = self._states[-1][1]
        for _, then in reversed(self._states):
            dx, dy = state.x - then.x, state.y - then.y
            forwards = dx * math.cos(state.yaw) + dy * math.sin(state.yaw)
            if abs(forwards) >= _MIN_DISTANCE:
                turn = math.remainder(state.yaw - then.yaw, math.tau)
                return 2 * math.sin(turn / 2) / math.copysign(math.hypot(dx, dy), forwards)
        return 0.0

"""How the ego has been turning and gaining speed, which its plan need not say."""

from __future__ import annotations

import math
from collections import deque

from stlres_ros.driving.scene import BodyState

_MEMORY = 2.0  # s
# Over less (s and m), noise in the odometry passes for acceleration and for turning.
_MIN_TIME, _MIN_DISTANCE = 0.5, 3.0


class RecentMotion:
    """The last measured states. Each rate is 0 until there are enough of them."""

    def __init__(self) -> None:
        self._states: deque[tuple[float, BodyState]] = deque()

    def record(self, time: float, state: BodyState) -> None:
        if self._states and time <= self._states[-1][0]:
            self._states.pop()
        self._states.append((time, state))
        while self._states[0][0] < time - _MEMORY:
            self._states.popleft()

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

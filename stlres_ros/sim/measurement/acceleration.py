"""An error of acceleration, measured over a window."""

from __future__ import annotations

from collections import deque

WINDOW = 1.0
"""Seconds. Over one step of 0.05 s, a jolt of 2 cm/s from the tyres would read as 0.4 m/s^2."""


class WindowedAcceleration:
    """The mean speed error over the last WINDOW, less that over the one before, per second.

    That is a weighted mean of the acceleration error, so a steady one is read in full after two
    windows. Before the first step the speed error counts as 0.
    """

    def __init__(self, step: float) -> None:
        self._steps = max(round(WINDOW / step), 1)
        self._seconds = self._steps * step
        self._errors = deque([0.0] * 2 * self._steps, maxlen=2 * self._steps)

    def after(self, speed_error: float) -> float:
        """The error (m/s^2), given the mean speed error (m/s) over one more step."""
        self._errors.append(speed_error)
        errors = list(self._errors)
        change = sum(errors[self._steps :]) - sum(errors[: self._steps])
        return change / self._steps / self._seconds

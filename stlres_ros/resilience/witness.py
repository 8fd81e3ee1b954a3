"""The smallest violating disturbance found so far. Only a simulated violation counts."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from stlres_ros.arrays import Array
from stlres_ros.dynamics.enclosure import Influence
from stlres_ros.dynamics.held_signal import HeldSignal
from stlres_ros.dynamics.system import System
from stlres_ros.resilience.judge import Judge, Run
from stlres_ros.resilience.result import Witness

_TOLERANCE = 1e-3
_MOST_TRIALS = 18
_HIGHEST = 1e15


@dataclass(frozen=True, eq=False)
class Attack:
    """A `shape` of disturbance whose values are at most 1, and a `corner` (n,) of the unit box."""

    shape: HeldSignal
    corner: Array

    @staticmethod
    def against(influence: Influence) -> Attack:
        """The one that lowers the first signal of `influence` the most."""
        values, corner = (
            -np.sign(np.nan_to_num(influence.cells[0])),
            -np.sign(np.nan_to_num(influence.initial[0])),
        )
        if not len(values):
            return Attack(HeldSignal.constant(np.zeros(values.shape[1])), corner)
        # Switches that change nothing only slow the simulation and clutter the witness.
        sizes = np.nan_to_num(np.abs(influence.cells[0]))
        idle = int((np.cumsum(sizes.sum(axis=1)) < 1e-6 * sizes.sum()).sum())
        values[:idle] = values[min(idle, len(values) - 1)]
        distinct = np.diff(influence.t) > 0
        return Attack(HeldSignal(influence.t[:-1][distinct], values[distinct]).merged(), corner)

    def initial(self, system: System) -> Array:
        start = system.centre + self.corner * system.radius
        return np.clip(start, system.initial_low, system.initial_high)


class Witnesses:
    """`run` violates the formula under `attack` at the level `upper`."""

    def __init__(self, judge: Judge) -> None:
        self._judge, self._system = judge, judge.problem.system
        self.upper = math.inf
        self.attack: Attack | None = None
        self.run: Run | None = None
        self.lost: tuple[float, float] | None = None
        """The least level at which a run ended early, and when (s)."""

    def witness(self) -> Witness | None:
        if self.run is None or self.attack is None:
            return None
        system, signal = self._system, self.run.disturbance.merged()
        return Witness(
            signal.t,
            dict(zip(system.disturbances, signal.values.T + 0.0, strict=True)),
            dict(zip(system.states, self.attack.initial(system).tolist(), strict=True)),
        )

    def play(self, attack: Attack, level: float) -> Run:
        system = self._system
        signal = HeldSignal(attack.shape.t, attack.shape.values * (level * system.weights))
        run = self._judge.careful_run(signal, attack.initial(system))
        size = level * float(np.abs(attack.shape.values[:, system.weights > 0]).max(initial=0.0))
        if run.violated:
            if size < self.upper:
                self.upper, self.attack, self.run = size, attack, run
        elif run.ended is not None and (self.lost is None or size < self.lost[0]):
            self.lost = size, run.ended
        return run

    def scale(self, attack: Attack, guess: float, floor: float) -> None:
        """Look for the least level above `floor` at which `attack` violates, starting at `guess`."""
        if not (attack.shape.values * self._system.weights).any():
            self.play(attack, 0.0)
            return
        low, high, stride = floor, self.upper, 1.004
        depths: list[tuple[float, float]] = []
        level = min(guess, high * (1 - _TOLERANCE))
        confirmed = False
        for trial in range(_MOST_TRIALS):
            run = self.play(attack, level)
            if run.violated or run.ended is not None:
                high, confirmed = level, True
            else:
                low = level
            if high <= low * (1 + 2 * _TOLERANCE) or low >= _HIGHEST:
                return
            if math.isfinite(run.violation.value):
                depths.append((level, run.violation.value))
            root = _root(depths) * (1 - _TOLERANCE / 2 if run.violated else 1 + _TOLERANCE / 2)
            stride = min(stride**4, 1e3)
            if low < root < min(high, 1e3 * level) and trial % 4 != 3:
                level = root
            elif not confirmed:
                level = min(low * stride, high * (1 - _TOLERANCE))
            else:
                level = max(math.sqrt(low * high), high / stride)


def _root(depths: list[tuple[float, float]]) -> float:
    """Where the line through the last two depths reaches zero."""
    if len(depths) < 2 or depths[-1][1] == depths[-2][1]:
        return math.nan
    (before, depth_before), (level, depth) = depths[-2:]
    return level - depth * (level - before) / (depth - depth_before)

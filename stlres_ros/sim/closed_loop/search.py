"""The search for the least disturbance under which a closed loop fails.

The planner is a black box, so this only tries runs. What it finds is an upper bound, and finding
nothing proves nothing.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from stlres_ros.arrays import Array
from stlres_ros.driving.scene import Weights
from stlres_ros.resilience.held_signal import HeldSignal
from stlres_ros.sim.profiles import make_profile
from stlres_ros.sim.replay import Run

PRECISION = 0.01
"""A shape's failing level is narrowed to this fraction of itself."""

# The levels tried, in multiples of the scale, until a run fails. A larger one may pass again,
# as when the ego gets across first, so the ladder is not a bisection.
_LADDER = (1.0, 1.4, 2.0, 2.8, 4.0, 5.6, 8.0)
_SWITCHES = (0.5, 0.25, 0.75, 0.625, 0.375)  # of the run
_MOST_RUNS_TO_NARROW = 12


@dataclass(frozen=True, eq=False)
class Failure:
    """A disturbance of this `level`, and the run in which it broke the formula or made contact."""

    level: float
    disturbance: HeldSignal
    run: Run


class FailureSearch:
    """It makes at most `budget` runs with `play`, and learns from those that it is `told` of.

    `least` is the least failure so far. `highest` is the highest level that was tried.
    """

    def __init__(self, play: Callable[[HeldSignal, float], Run], budget: int) -> None:
        self._play, self._budget = play, budget
        self.least: Failure | None = None
        self.runs = 0
        self.highest = 0.0
        self._calm = math.nan

    def told(self, level: float, disturbance: HeldSignal, run: Run) -> bool:
        """Whether the run failed. It counts at the level that really acted, if that is higher."""
        failed = not run.satisfied or bool(run.collided)
        self.highest = max(self.highest, level)
        if level == 0:
            self._calm = run.robustness
        elif run.achieved_level > level * (1 + 1e-9):
            level = run.achieved_level
        if failed and (self.least is None or level < self.least.level):
            self.least = Failure(level, disturbance, run)
        return failed

    def search(
        self, weights: Weights, duration: float, scale: float, hints: Sequence[HeldSignal]
    ) -> None:
        """`scale` is a guess at the answer, and `hints` are shapes of level 1 that may do harm."""
        steady = _distinct([*hints, *map(HeldSignal.constant, _corners(weights))])
        varied = _varied(weights, duration)
        for level, shape in itertools.product(scale * np.array(_LADDER), steady):
            if self._is_spent or (self.least and self.least.level <= level):
                break
            self._try(shape, float(level))
        # Each other shape costs one run, unless it beats the best.
        for shape in itertools.chain(steady if self.least else (), varied):
            if self._is_spent:
                return
            self._try(shape, self.least.level * (1 - PRECISION) if self.least else self.highest)

    @property
    def _is_spent(self) -> bool:
        return self.runs >= self._budget or bool(self.least and self.least.level == 0)

    def _run(self, shape: HeldSignal, level: float) -> tuple[bool, float]:
        self.runs += 1
        disturbance = shape.scaled(level)
        run = self._play(disturbance, level)
        return self.told(level, disturbance, run), run.robustness

    def _try(self, shape: HeldSignal, high: float) -> None:
        """If the shape fails at this level, narrow it down by regula falsi on the robustness."""
        failed, at_high = self._run(shape, high)
        low, at_low, streak = 0.0, self._calm, 0
        for _ in range(_MOST_RUNS_TO_NARROW if failed else 0):
            if self._is_spent or low >= high * (1 - PRECISION):
                return
            # Where one end stays put, the robustness is no guide.
            guided = math.inf > at_low > 0 > at_high > -math.inf and abs(streak) < 2
            level = low + (high - low) * (at_low / (at_low - at_high) if guided else 0.5)
            room = min(0.9 * PRECISION * high, (high - low) / 2)
            level = min(max(level, low + room), high - room)
            failed, robustness = self._run(shape, level)
            if failed:
                high, at_high, streak = level, robustness, max(streak, 0) + 1
            else:
                low, at_low, streak = level, robustness, min(streak, 0) - 1


def _corners(weights: Weights) -> Iterator[Array]:
    sides = [(weight, -weight) if weight else (0.0,) for weight in weights.as_array()]
    return map(np.array, itertools.product(*sides))


def _varied(weights: Weights, duration: float) -> Iterator[HeldSignal]:
    """A reversal catches a planner that has adapted to the disturbance. Then come random holds."""
    for share in _SWITCHES if duration else ():
        for corner in _corners(weights):
            yield HeldSignal(np.array([0.0, share * duration]), np.array([-corner + 0.0, corner]))
    for seed in itertools.count():
        yield make_profile("random", 1.0, weights, duration, seed)


def _distinct(shapes: Sequence[HeldSignal]) -> list[HeldSignal]:
    merged = [shape.merged() for shape in shapes]
    return list({(*s.t, *s.values.round(9).flat): s for s in merged}.values())

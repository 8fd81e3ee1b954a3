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

# Levels rise by this factor, from half the least guess to 8 times the greatest, until a run fails.
# A larger one may pass again, as when the ego gets across first, so a bisection would not do.
_RUNG, _LOWEST, _HIGHEST = 2**0.5, 0.5, 8.0
_SWITCHES = (0.5, 0.25, 0.75, 0.625, 0.375)  # of the run
_MOST_RUNGS_BELOW, _MOST_RUNS_TO_NARROW = 8, 12


@dataclass(frozen=True, eq=False)
class Failure:
    """A disturbance of this `level`, and the run in which it broke the formula or made contact."""

    level: float
    disturbance: HeldSignal
    run: Run


class FailureSearch:
    """It makes at most `budget` runs with `play`, and learns from those that it is `told` of.

    `least` is the least failure so far. `highest` is the highest level that was played, and
    `trying` the latest that the search began.
    """

    def __init__(self, play: Callable[[HeldSignal, float], Run], budget: int) -> None:
        self._play, self._budget = play, budget
        self.least: Failure | None = None
        self.runs = 0
        self.highest = self.trying = 0.0
        self._calm = math.nan
        self._fails_at = math.inf  # the level of `least`, as asked of the simulator
        self._passed: dict[HeldSignal, tuple[float, float]] = {}

    def told(self, level: float, disturbance: HeldSignal, run: Run) -> bool:
        """Whether the run failed. It counts at the level that really acted, if that is higher."""
        failed = not run.satisfied or bool(run.collided)
        self.highest = max(self.highest, level)
        if level == 0:
            self._calm = run.robustness
        acted = run.achieved_level if level and run.achieved_level > level * (1 + 1e-9) else level
        if failed and (self.least is None or acted < self.least.level):
            self.least, self._fails_at = Failure(acted, disturbance, run), level
        return failed

    def search(
        self,
        weights: Weights,
        duration: float,
        guesses: Sequence[float],
        hints: Sequence[HeldSignal],
        required: float = 0.0,
    ) -> None:
        """`guesses` are levels that matter, and `hints` are shapes of level 1 that may do harm.

        The hints have been played at the level `required`, which the loop must withstand.
        """
        steady = _distinct([*hints, *map(HeldSignal.constant, _corners(weights))])
        varied = _varied(weights, duration)
        if self.least and not self._is_spent:
            # What is known to fail is narrowed first, since the runs may not last for more.
            shape = self.least.disturbance.scaled(1 / self._fails_at)
            self._narrow(shape, self._fails_at, self.least.run.robustness)
        # The ladder may spend every run below the required level, so the extremes go there first.
        for shape in steady[len(_distinct(hints)) :] if required else ():
            if not self._is_spent and self._fails_at > required:
                self._try(shape, required)
        for level, shape in itertools.product(_ladder(guesses), steady):
            if self._is_spent or self._fails_at <= level:
                break
            self._try(shape, level)
        # Each other shape costs one run, unless it beats the best.
        for shape in itertools.chain(steady if self.least else (), varied):
            if self._is_spent:
                return
            self._try(shape, min(self._fails_at * (1 - PRECISION), self.highest))

    @property
    def _is_spent(self) -> bool:
        return self.runs >= self._budget or self._fails_at == 0

    def _run(self, shape: HeldSignal, level: float) -> tuple[bool, float]:
        self.runs, self.trying = self.runs + 1, level
        disturbance = shape.scaled(level)
        run = self._play(disturbance, level)
        return self.told(level, disturbance, run), run.robustness

    def _try(self, shape: HeldSignal, level: float) -> None:
        failed, robustness = self._run(shape, level)
        if failed:
            self._narrow(shape, level, robustness)
        else:
            self._passed[shape] = level, robustness

    def _narrow(self, shape: HeldSignal, high: float, at_high: float) -> None:
        """Regula falsi on the robustness, down from a level at which the shape fails."""
        low, at_low = self._passed.get(shape, (math.inf, 0.0))
        if low >= high:
            low, at_low = 0.0, self._calm
        streak = 0
        for _ in range(_MOST_RUNS_TO_NARROW):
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


def _ladder(guesses: Sequence[float]) -> Iterator[float]:
    """It goes through the greatest guess, with wider rungs below if the least is far off."""
    low, top = _LOWEST * min(guesses), max(guesses)
    below = min(math.ceil(math.log(top / low, _RUNG) - 0.5), _MOST_RUNGS_BELOW)
    yield from np.geomspace(low, top, below + 1)[:-1].tolist()
    yield from (top * _RUNG**rung for rung in range(round(math.log(_HIGHEST, _RUNG)) + 1))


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

"""The search for a small disturbance that violates a driving formula."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from stlres_ros.arrays import Array
from stlres_ros.driving.certificate.search import Certificate
from stlres_ros.driving.falsification.rollout import Rollout, RolloutResult
from stlres_ros.driving.models.base import SPEED
from stlres_ros.driving.scene import Weights
from stlres_ros.ode.reachability.linear.sensitivity import influence
from stlres_ros.resilience.held_signal import HeldSignal
from stlres_ros.resilience.level_search import LevelSearch
from stlres_ros.resilience.result import JUST_BELOW, UnsoundBoundError
from stlres_ros.resilience.watch import checkpoint
from stlres_ros.stl.expressions.evaluate import evaluate
from stlres_ros.stl.syntax.tree import Expression, Negate

# These choose what is tried, and so affect only how low the upper bound is.
_RUNGS = (1.0004, 1.002, 1.01, 1.03, 1.06, 1.1, 1.16, 1.24, 1.35, 1.5, 1.7, 2.0)
_PRECISION = 2e-4
_CLOSE_ENOUGH = 1.0025
_POLISHES = 6
_SWITCHES = (0.15, 0.3, 0.45, 0.6, 0.75, 0.9)
_CELLS = 160
_NUDGE = 1e-4
_LAST_MOMENT = 1e-3  # s
_LARGEST = Weights(speed=100.0, acceleration=40.0, steering=3.0).as_array()
"""No disturbance beyond these (m/s, m/s^2, rad) is tried, unless the lower bound is."""


class Violation(NamedTuple):
    """A disturbance of size `level` that violates the formula, and its simulated run."""

    level: float
    disturbance: HeldSignal
    outcome: RolloutResult


class WitnessSearch:
    """The search, which climbs from the certified level. A shape is a disturbance of size 1."""

    def __init__(self, rollout: Rollout, certificate: Certificate, invariant: bool) -> None:
        self._rollout, self._certificate = rollout, certificate
        self._weights = rollout.problem.weights.as_array()
        self._along = replace(rollout.problem.weights, steering=0.0).as_array()
        switches = [] if invariant else self._switches()
        # What a run carries into the model's next phase need not be what got it there.
        for time in rollout.problem.model.switch_times if self._along.any() else ():
            t = np.array([0.0, time])
            switches += [HeldSignal(t, np.outer((-1.0, s), self._along)) for s in (1.0, 0.0)]
        self._shapes = _constants(self._weights) + switches
        # A run with no steering error has a closed form, and costs next to nothing.
        self._quick_shapes = (
            _constants(self._along) + switches if self._along.any() else self._shapes
        )
        self._sharpened: list[HeldSignal] = []
        self._runs: tuple[float, dict[bytes, RolloutResult]] = (math.nan, {})

    def find(self) -> Violation | None:
        """Raises UnsoundBoundError if a run below the certified level violates the formula."""
        if not self._weights.any():
            return None
        found = None if math.isinf(self._certificate.level) else self._climb()
        self._check_certificate(found)
        return found

    def _check_certificate(self, found: Violation | None) -> None:
        """The climb starts at the certified level, so by itself it makes any level look tight."""
        lower = self._certificate.level
        level = JUST_BELOW * lower if found else min(JUST_BELOW * lower, self._top)
        shapes = [found.disturbance.scaled(1 / found.level)] if found else self._quick_shapes
        for shape in shapes if level > 0 else ():
            if self._rollout.run(shape.scaled(level), exact=True).violates:
                raise UnsoundBoundError(lower, level)

    def _climb(self) -> Violation | None:
        for level in self._ladder():
            checkpoint()
            shape = self._violating(level, level <= _RUNGS[-1] * self._certificate.level)
            if shape is not None and (found := self._polished(shape, level)):
                return found
        return None

    def _switches(self) -> list[HeldSignal]:
        """Ahead and then behind, or the reverse; sideways if nothing acts along the path."""
        push = self._along if self._along.any() else self._weights
        times = [np.array([0.0, part * self._rollout.duration + 1e-9]) for part in _SWITCHES]
        return [HeldSignal(t, np.outer((s, -s), push)) for t in times for s in (1.0, -1.0)]

    @property
    def _top(self) -> float:
        """The level at which the search gives up."""
        with np.errstate(divide="ignore"):
            limits = _LARGEST / (self._along if self._along.any() else self._weights)
        return float(limits.min())

    def _ladder(self) -> Iterator[float]:
        lower, top = self._certificate.level, self._top
        yield from (lower * rung for rung in _RUNGS[: 3 if lower > top else None] if lower > 0)
        level = max(lower * _RUNGS[-1], 1e-9 * top)
        while level < top:
            level *= 1.3 if level > 1e-3 * top else 4.0
            yield level

    def _run(self, shape: HeldSignal, level: float) -> RolloutResult:
        """Sharpening often leads back to a shape that has been tried at this level."""
        if self._runs[0] != level:
            self._runs = level, {}
        runs, key = self._runs[1], shape.t.tobytes() + shape.values.tobytes()
        if key not in runs:
            runs[key] = self._rollout.run(shape.scaled(level))
        return runs[key]

    def _violating(self, level: float, thorough: bool = True) -> HeldSignal | None:
        """A shape that violates at this level: a known one, or one sharpened from the best."""
        tried = []
        for shape in self._sharpened + (self._shapes if thorough else self._quick_shapes):
            outcome = self._run(shape, level)
            if outcome.violates:
                return shape
            tried.append((shape, outcome))
        tried.sort(key=lambda pair: -pair[1].verdict.value)
        starts = [(shape, _target(outcome)) for shape, outcome in tried[:2]]
        if (critical := self._certificate).predicate and critical.time is not None:
            starts.append((tried[0][0], (Negate(critical.predicate.expression), critical.time)))
        reached = []
        for shape, target in starts[: None if thorough else 1]:
            for _ in range(1 + thorough):
                if target is None:
                    break
                shape = self._aimed(shape, level, *target)
                outcome = self._run(shape, level)
                if outcome.violates:
                    self._sharpened.insert(0, shape)
                    return shape
                reached.append((shape, outcome))
                target = _target(outcome)
        reached.sort(key=lambda pair: -pair[1].verdict.value)
        self._sharpened = [shape for shape, _ in reached[:2]]
        return None

    def _aimed(
        self, shape: HeldSignal, level: float, target: Expression, time: float
    ) -> HeldSignal:
        """The shape that raises `target` at `time` the most, by the linearisation about a run."""
        model, disturbance = self._rollout.problem.model, shape.scaled(level)
        t = np.linspace(0.0, max(time, _LAST_MOMENT), _CELLS + 1)
        motion = model.simulate(disturbance, t)
        end = np.array([*motion.state(-1)[:3], motion.speed[-1]])
        row = self._gradient(target, time, end)
        A, E = model.jacobians(motion)
        with np.errstate(all="ignore"):
            effect = np.nan_to_num(influence(t, A[:-1], E[:-1], row))
        matters = np.abs(effect) > 1e-7 * np.abs(effect).max()
        values = np.where(matters, np.sign(effect) * self._weights, shape.at(t[:-1]))
        # The speed disturbance is itself part of the speed, so its last value counts directly.
        last = values[-1].copy()
        last[SPEED] = np.sign(row[3]) * self._weights[SPEED] if row[3] else last[SPEED]
        t[-1] -= min(_LAST_MOMENT, t[1] / 2)
        return HeldSignal(t, np.vstack([values, last])).merged()

    def _gradient(self, target: Expression, time: float, state: Array) -> Array:
        nudged = state[:, None] + _NUDGE * np.hstack([np.eye(4), -np.eye(4)])
        with np.errstate(all="ignore"):
            values = evaluate(target, self._rollout.signals(np.full(8, time), nudged)) + np.zeros(8)
            slopes = (values[:4] - values[4:]) / (2 * _NUDGE)
        return np.where(np.isfinite(slopes), slopes, 0.0)

    def _polished(self, shape: HeldSignal, level: float) -> Violation | None:
        lower = self._certificate.level
        level = self._least_level(shape, level)
        for _ in range(_POLISHES):
            below = level / _CLOSE_ENOUGH
            better = self._violating(below) if below > lower else None
            if better is None:
                break
            shape, level = better, self._least_level(better, below)
        # A little more than the least, so that any other integrator sees the violation too.
        for size in (level * (1 + _PRECISION), level, level * _CLOSE_ENOUGH):
            outcome = self._rollout.run(shape.scaled(size), exact=True)
            if outcome.violates:
                return Violation(size, shape.scaled(size), outcome)
        return None

    def _least_level(self, shape: HeldSignal, level: float) -> float:
        search = LevelSearch(max(self._certificate.level, 1e-3 * level), level)
        while not search.is_within(2.5 * _PRECISION):
            level = search.next_level()
            if self._run(shape, level).violates:
                search.narrow(high=level)
            else:
                search.narrow(low=level)
        return search.high


def _constants(weights: Array) -> list[HeldSignal]:
    choices = [(weight, -weight) if weight else (0.0,) for weight in weights]
    return [HeldSignal.constant(np.array(row)) for row in itertools.product(*choices)]


def _target(outcome: RolloutResult) -> tuple[Expression, float] | None:
    verdict = outcome.verdict
    if verdict.predicate is None or verdict.time is None:
        return None
    return verdict.predicate.expression, verdict.time

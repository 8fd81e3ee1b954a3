"""Runs of any system under a held disturbance, by LSODA, which copes with stiffness."""

from __future__ import annotations

import math
import operator
import warnings
from collections.abc import Callable, Mapping
from itertools import pairwise
from typing import Any

import numpy as np

from stlres_ros.arrays import Array
from stlres_ros.ode.simulation.narrow_features import NarrowFeatures
from stlres_ros.ode.system.system import TIME, System, numbered
from stlres_ros.resilience.grid import Grid, joined
from stlres_ros.resilience.watch import checkpoint
from stlres_ros.stl.expressions.evaluate import FUNCTIONS, OPERATORS
from stlres_ros.stl.syntax.tree import Call, Expression, Name, Negate, Number

# The lower bound is sound whatever these are. A simulated run is only as good as they make it.
_TOLERANCE = 1e-10
_SHADOW_TOLERANCE = 1e-9
_MAX_EVALUATIONS = 1_500_000
_MAX_EXTRA_CELLS = 16_000
_MAX_PASSES = 8
_TINY, _HUGE = 1e-30, 1e150
_SCALAR: Mapping[str, Callable[..., float]] = {
    **{name: getattr(math, name, abs) for name in FUNCTIONS},
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": math.pow,
}
_Function = Callable[[list[Any]], Any]


class _IntegrationError(Exception):
    """A solution that blows up, leaves the equations' domain, or cannot be followed."""


class NumericalRuns:
    """The numerical simulator of any system.

    The solver restarts at each switch of the disturbance, and never strides over `grid`.
    """

    def __init__(self, system: System, grid: Grid) -> None:
        slots = numbered((*system.states, *system.disturbances, TIME))
        self._scalar = [_compile(part, slots, _SCALAR) for part in system.equations]
        self._vector = [
            _compile(part, slots, {**FUNCTIONS, **OPERATORS}) for part in system.equations
        ]
        self._grid, self._bumps = grid, NarrowFeatures(system)
        self._scale: Array | None = None
        self._budget = 0
        self._latest_grid = grid
        self._skew: Array | None = None
        self.allowance = _MAX_EVALUATIONS
        """Evaluations of the equations after which a run is given up."""
        self.spent = 0
        self.visited: list[float] = []
        """The times at which the solver evaluated the equations in its last run."""

    def states(self, times: Array, held: Array, initial: Array) -> Array:
        """States (N + 1, runs, n) from `initial` (runs, n), with `held` (N, runs, m) over cells.

        They are NaN from where a run ends.
        """
        self._budget = self.allowance
        grid, most = self._grid, len(self._grid) + _MAX_EXTRA_CELLS
        scale = np.abs(initial).max(axis=0)
        scale = np.where(scale > 0, scale, 1.0 if self._scale is None else self._scale)
        for _ in range(_MAX_PASSES):
            states, coarser = self._over(grid, times, held, initial, scale), grid
            # Bumps come first: a state that missed one may hold nothing but rounding noise.
            for run in range(len(initial) if self._bumps else 0):
                grid, hidden_from = self._bumps.following(
                    grid, times, states[:, run], held[:, run], most
                )
                # If no later pass resolves it, the solver may have stepped over it.
                states[times > hidden_from, run] = np.nan
            if grid is not coarser:
                continue
            # The absolute tolerance must follow each state's units, which only a run reveals.
            seen = np.fmax.reduce(np.abs(states), axis=(0, 1))
            too_coarse = (seen > 0) & (seen < 1e-3 * scale)
            scale = np.where(too_coarse, seen, scale)
            if not too_coarse.any() or self._budget <= 0:
                break
        self._scale, self._latest_grid = scale, grid
        return states

    def shadow(self, times: Array, held: Array, initial: Array) -> Array:
        """The latest run again, with errors that are larger than its own, and independent.

        Each rate is off by its own factor, so that no symmetry of the equations can hide them.
        """
        assert self._scale is not None
        self._budget, before = self.allowance, (self.spent, self.visited)
        self._skew = 1 + _TOLERANCE * np.random.default_rng(0).standard_normal(initial.size)
        try:
            return self._over(self._latest_grid, times, held, initial, self._scale)
        finally:
            self._skew, (self.spent, self.visited) = None, before

    def _over(self, grid: Grid, times: Array, held: Array, initial: Array, scale: Array) -> Array:
        runs = grid.runs()
        self._starts = np.array([grid.times[first] for first, _, _ in runs])
        self._longest = [4 * step for _, _, step in runs]
        points = joined(times, self._starts)
        held = held[times.searchsorted(points[:-1], side="right") - 1]
        return self._run(points, held, initial, scale)[points.searchsorted(times)]

    def _run(self, times: Array, held: Array, initial: Array, scale: Array) -> Array:
        states = np.full((len(times), *initial.shape), np.nan)
        states[0], self.visited = initial, []
        pieces = self._starts.searchsorted((times[:-1] + times[1:]) / 2) - 1
        restarts = np.any(held[1:] != held[:-1], axis=(1, 2)) | (np.diff(pieces) != 0)
        edges = [0, *(np.flatnonzero(restarts) + 1).tolist(), len(held)]
        for first, stop in pairwise(edges):
            checkpoint()
            scale = np.maximum(scale, 1e-6 * np.abs(states[first]).max(axis=0))
            span, longest = times[first : stop + 1], self._longest[max(pieces[first], 0)]
            found = self._piece(span, held[first], states[first], scale, longest)
            states[first : first + len(found)] = found
            if len(found) < len(span):
                break
        return states

    def _piece(
        self, times: Array, held: Array, start: Array, scale: Array, longest: float
    ) -> Array:
        """The states at as many of `times` as the solution reaches."""
        from scipy.integrate import odeint

        runs, size = start.shape
        band = size - 1 if runs > 1 else None
        tolerance = _TOLERANCE if self._skew is None else _SHADOW_TOLERANCE
        for retreat in (0.0, 0.001, 0.01, 0.1, 0.5, 1.0):
            if len(times) < 2 or times[-1] - times[0] < 1e-14 * times[-1]:
                return np.broadcast_to(start, (len(times), runs, size))
            progress = _Progress(float(times[0]), 300 + 30 * size, _MAX_EVALUATIONS)
            try:
                with warnings.catch_warnings():
                    warnings.simplefilter("error")  # the solver reports failure as a warning
                    rates = self._rates(held, progress)
                    # A finer tolerance would ask for a first step too short to move the clock.
                    floor = 1e-6 * times[0] * np.abs(rates(start.ravel(), times[0]))
                    found = odeint(
                        rates,
                        start.ravel(),
                        times,
                        rtol=tolerance,
                        atol=np.maximum(np.tile(scale, runs), floor + _TINY) * tolerance / 10,
                        tcrit=times[-1:],
                        hmax=longest,
                        mxstep=_MAX_EVALUATIONS,
                        ml=band,
                        mu=band,
                    )
                return found.reshape(len(times), runs, size)
            except (_IntegrationError, ArithmeticError, ValueError, Warning):
                reached = progress.reached - retreat * (progress.reached - times[0])
                times = times[: min(max(times.searchsorted(reached), 1), len(times) - 1)]
            finally:
                self._budget -= progress.calls
                self.spent += progress.calls
                self.visited += progress.visited
        return start[None]

    def _rates(self, held: Array, progress: _Progress) -> Callable[[Array, float], Any]:
        progress.allowed = max(self._budget + self.allowance // 10, 0)
        inputs, scalar, vector = held[0].tolist(), self._scalar, self._vector

        def one(state: Array, time: float) -> list[float]:
            progress.note(time)
            values = [*state.tolist(), *inputs, time]
            rates = [function(values) for function in scalar]
            if not abs(sum(rates)) < _HUGE:
                raise _IntegrationError
            progress.reached = time
            return rates

        def many(state: Array, time: float) -> Array:
            progress.note(time)
            values = [*state.reshape(len(held), -1).T, *held.T, time]
            rates = np.empty((len(held), len(vector)))
            for index, function in enumerate(vector):
                rates[:, index] = function(values)
            if not abs(rates.sum()) < _HUGE:
                raise _IntegrationError
            progress.reached = time
            return rates.ravel()

        exact, skew = one if len(held) == 1 else many, self._skew
        return exact if skew is None else lambda state, time: skew * exact(state, time)


class _Progress:
    """A watchdog that stops a stalled solver, before it prints its own complaints."""

    def __init__(self, start: float, check_every: int, allowed: int) -> None:
        self.reached = self._checked = self._last = start
        self._creeping = 0
        self.visited: list[float] = []
        self.check_every, self.allowed, self.calls = check_every, allowed, 0

    def note(self, time: float) -> None:
        self.calls += 1
        if time != self._last:
            self._creeping = self._creeping + 1 if abs(time - self._last) < 1e-13 * time else 0
            self._last = time
            self.visited.append(time)
        if self._creeping > 1:
            raise _IntegrationError
        if self.calls % self.check_every == 0:
            checkpoint()
            if abs(time - self._checked) <= 1e-12 * time or self.calls > self.allowed:
                raise _IntegrationError
            self._checked = time


def _compile(
    expression: Expression, slots: Mapping[str, int], table: Mapping[str, Callable[..., Any]]
) -> _Function:
    """The expression as nested closures over a list of values."""
    if isinstance(expression, Number):
        value = expression.value
        return lambda _: value
    if isinstance(expression, Name):
        return operator.itemgetter(slots[expression.name])
    if isinstance(expression, Negate):
        operand = _compile(expression.operand, slots, table)
        return lambda values: -operand(values)
    if isinstance(expression, Call):
        outer, inner = table[expression.function], _compile(expression.argument, slots, table)
        return lambda values: outer(inner(values))
    apply = table[expression.operator]
    left, right = (_compile(part, slots, table) for part in (expression.left, expression.right))
    if isinstance(expression.left, Number):
        constant = expression.left.value
        return lambda values: apply(constant, right(values))
    return lambda values: apply(left(values), right(values))

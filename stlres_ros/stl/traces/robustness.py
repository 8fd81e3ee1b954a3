"""The robustness of a trace at its first sample: on its own samples, or with each value held."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from stlres_ros.arrays import Array, Indices
from stlres_ros.errors import InputError
from stlres_ros.stl.expressions.evaluate import evaluate, names
from stlres_ros.stl.rewriting.formulas import children, signal_names, subformulas, without_negation
from stlres_ros.stl.sliding import neutral, over_ranges, over_width, unbounded_until
from stlres_ros.stl.syntax.shifts import shift_of
from stlres_ros.stl.syntax.tree import (
    Adjacent,
    Always,
    And,
    Backwards,
    BooleanSignal,
    Constant,
    Eventually,
    Formula,
    Or,
    Predicate,
    Release,
    Until,
    Window,
)
from stlres_ros.stl.traces.held import held_robustness, merged, tolerance
from stlres_ros.stl.traces.samples import SampleTimes, as_numbers
from stlres_ros.wording import nearest

_BLOCK = 16_384  # samples whose windows are worked on together, so that they stay in the cache


def robustness(
    formula: Formula,
    t: Array,
    signals: Mapping[str, Array],
    horizon: float | None = None,
    hold: bool = False,
) -> float:
    """By how much the trace satisfies (positive) or violates (negative) the formula.

    `t` (N,) increases, in seconds, and each signal is (N,). An operator with no interval runs to
    `horizon`, a time on the same clock, or else to the last sample. Windows are cut at the end of
    the trace. A comparison that is undefined, such as the root of a negative number, is violated.
    With `hold`, each value lasts until the next sample, and the formula is judged at every instant.
    """
    evaluator = _RobustnessEvaluator(formula, t, signals, horizon)
    return float(evaluator.held() if hold else evaluator.at_start()) + 0.0  # never -0.0


def satisfied(
    formula: Formula,
    t: Array,
    signals: Mapping[str, Array],
    horizon: float | None = None,
    hold: bool = False,
) -> bool:
    """Whether the formula holds. This tells `<` from `<=` where the robustness is zero."""
    evaluator = _RobustnessEvaluator(formula, t, signals, horizon, boolean=True)
    return bool((evaluator.held() if hold else evaluator.at_start()) > 0)


def robustness_of_runs(
    formula: Formula, t: Array, signals: Mapping[str, Array], horizon: float | None = None
) -> Array:
    """The robustness (runs,) of many traces at once. Each signal is (runs, N) or (N,)."""
    runs = np.broadcast_shapes(*(np.shape(signal)[:-1] for signal in signals.values()))
    return np.broadcast_to(
        _RobustnessEvaluator(formula, t, signals, horizon, runs=runs).at_start(), runs
    )


class _RobustnessEvaluator:
    """The robustness recursion. It evaluates a subformula only where its parent needs it."""

    def __init__(
        self,
        formula: Formula,
        t: Array,
        signals: Mapping[str, Array],
        horizon: float | None,
        boolean: bool = False,
        runs: tuple[int, ...] = (),
    ) -> None:
        if not isinstance(formula, Formula):
            raise InputError(f"expected a formula, got {type(formula).__name__}: use parse(text)")
        self.formula = without_negation(formula)
        self.times = SampleTimes(t, horizon)
        self.boolean = boolean
        self.runs = runs
        self._shifts = {name: shift_of(name) for name in sorted(signal_names(formula))}
        self._recorded = {own: self._signal(own, signals) for own, _ in self._shifts.values()}
        self.signals = {name: self._shifted(*shift) for name, shift in self._shifts.items()}
        for part in subformulas(formula):
            if isinstance(part, BooleanSignal):
                self._check_boolean(self._shifts[names(part.expression).pop()][0])

    def _shifted(self, name: str, seconds: float) -> Array:
        """Linear between the samples, as in Breach, and constant beyond them."""
        t, values = self.times.t, self._recorded[name]
        if not seconds:
            return values
        after = np.minimum(
            t.searchsorted(t + seconds - (slack := self.times.slack(abs(seconds)))), len(t) - 1
        )
        is_sample = np.abs(t[after] - (t + seconds)) <= slack
        return np.where(is_sample, values[after], np.interp(t + seconds, t, values))

    def _check_boolean(self, name: str) -> None:
        """It catches `speed => limit`, where >= was meant."""
        values = self._recorded[name]
        if len(np.unique(values[~np.isnan(values)])) > 2:
            raise InputError(
                f"the signal {name!r} stands as a condition, but takes more than two values: "
                f"compare it, as in {name} > 0"
            )

    def held(self) -> float:
        """The robustness at the start, with each value held until the next sample."""
        if "t" in self._recorded:
            raise InputError("the time t cannot be held between samples: use a window in its place")
        t = self.times.t
        close = tolerance(t)
        changes = merged([t, *(t - seconds for _, seconds in self._shifts.values())], t, close)
        self.signals = {
            name: self._recorded[own][
                np.maximum(t.searchsorted(changes + seconds + 4 * close, "right") - 1, 0)
            ]
            for name, (own, seconds) in self._shifts.items()
        }
        self.times = SampleTimes(changes, self.times.horizon)
        return held_robustness(
            self.formula, changes, lambda p: self._predicate(p, 0, len(changes)), self.times.horizon
        )

    def _signal(self, name: str, signals: Mapping[str, Array]) -> Array:
        if name == "t":
            return self.times.t
        if name not in signals:
            known = [str(key) for key in signals]
            close = nearest(name, known)
            remedy = f"did you mean {close!r}?" if close else f"use one of {known[:20]}"
            raise InputError(f"the trace has no signal {name!r}: {remedy}")
        values = as_numbers(f"the signal {name!r}", signals[name])
        if values.shape not in (self.times.t.shape, self.runs + self.times.t.shape):
            raise InputError(
                f"the signal {name!r} has shape {values.shape} and the times have "
                f"{self.times.t.shape}: give one value for each time"
            )
        return values

    def at_start(self) -> Array:
        return self.values(self.formula, 0, 1)[..., 0]

    def values(self, formula: Formula, begin: int, stop: int) -> Array:
        """The robustness (*runs, stop - begin) at the samples begin..stop-1."""
        if isinstance(formula, Predicate):
            return self._predicate(formula, begin, stop)
        if isinstance(formula, (And, Or)):
            pick = np.minimum if isinstance(formula, And) else np.maximum
            result = self.values(formula.operands[0], begin, stop)
            for operand in formula.operands[1:]:
                result = pick(result, self.values(operand, begin, stop))
            return result
        if isinstance(formula, (Always, Eventually)):
            return self._sliding(formula, begin, stop)
        if isinstance(formula, (Until, Release)):
            return self._until(formula, begin, stop)
        if isinstance(formula, Backwards):
            return self._past(formula, begin, stop)
        if isinstance(formula, Adjacent):
            return self._step(formula, begin, stop)
        assert isinstance(formula, Constant)
        return self._filled(np.inf if formula.value else -np.inf, stop - begin)

    def _filled(self, value: float, count: int) -> Array:
        return np.full((*self.runs, count), value)

    def _predicate(self, predicate: Predicate, begin: int, stop: int) -> Array:
        used = {name: self.signals[name][..., begin:stop] for name in names(predicate.expression)}
        slack = np.broadcast_to(evaluate(predicate.expression, used), (*self.runs, stop - begin))
        if np.isnan(slack.min()):
            self._refuse_gaps(used, begin)
            slack = np.where(np.isnan(slack), -np.inf, slack)
        if self.boolean:
            return np.where(slack > 0 if predicate.strict else slack >= 0, 1.0, -1.0)
        return slack

    def _refuse_gaps(self, used: Mapping[str, Array], begin: int) -> None:
        for name, values in used.items():
            gaps = np.isnan(values).nonzero()[-1]
            if len(gaps):
                raise InputError(
                    f"the signal {name!r} is NaN at t = {self.times.t[begin + gaps[0]]:g}: "
                    "fill in or remove that sample"
                )

    def _sliding(self, formula: Always | Eventually, begin: int, stop: int) -> Array:
        pick = np.minimum if isinstance(formula, Always) else np.maximum
        window = formula.window
        low, reach = self.times.span(window, begin)
        high = self.times.span(window, stop - 1)[1] if stop - begin > 1 else reach
        if low > high:
            return self._filled(neutral(pick), stop - begin)
        inner = self.values(formula.operand, low, high + 1)
        if stop - begin == 1:
            return pick.reduce(inner, axis=-1, keepdims=True)
        result = np.empty((*self.runs, stop - begin))
        size = max(_BLOCK, 4 * (reach - low))
        for start in range(begin, stop, size):
            end = min(start + size, stop)
            result[..., start - begin : end - begin] = self._block(
                pick, window, inner, low, start, end
            )
        return result

    def _block(
        self, pick: np.ufunc, window: Window, inner: Array, origin: int, begin: int, stop: int
    ) -> Array:
        """`pick` over each sample's window, where `inner` starts at the sample `origin`."""
        offsets = self.times.offsets(window, begin, stop)
        if offsets is not None:
            ahead, reach = offsets
            near = inner[..., begin + ahead - origin : stop + reach - origin]
            return over_width(pick, near, reach - ahead + 1, stop - begin)
        first, last = self.times.ranges(window, begin, stop)
        low = int(first[0])
        return over_ranges(
            pick, inner[..., low - origin : last[-1] + 1 - origin], first - low, last - low
        )

    def _until(self, formula: Until | Release, begin: int, stop: int) -> Array:
        first, last = (index - begin for index in self.times.ranges(formula.window, begin, stop))
        end = max(int(last[-1]) + 1, stop - begin)
        left, right = (self.values(part, begin, begin + end) for part in children(formula))
        return _bounded_until(formula, left, right, first, last)

    def _past(self, formula: Backwards, begin: int, stop: int) -> Array:
        operator = formula.operator
        first, last = self.times.mirrored(stop).ranges(operator.window, 0, stop - begin)
        earliest = min(stop - 1 - int(last[-1]), begin)
        parts = [self.values(part, earliest, stop)[..., ::-1] for part in children(operator)]
        if isinstance(operator, (Until, Release)):
            return _bounded_until(operator, parts[0], parts[1], first, last)[..., ::-1]
        pick = np.minimum if isinstance(operator, Always) else np.maximum
        return over_ranges(pick, parts[0], first, last)[..., ::-1]

    def _step(self, formula: Adjacent, begin: int, stop: int) -> Array:
        result = self._filled(-np.inf if formula.is_strong else np.inf, stop - begin)
        shift = 1 if formula.is_ahead else -1
        low, high = max(begin + shift, 0), min(stop + shift, len(self.times.t))
        if low < high:
            own = slice(low - shift - begin, high - shift - begin)
            result[..., own] = self.values(formula.operand, low, high)
        return result


def _bounded_until(
    formula: Until | Release, left: Array, right: Array, first: Indices, last: Indices
) -> Array:
    """`left` up to each window, `right` within it, and an unbounded until from its start."""
    release = isinstance(formula, Release)
    every, some = (np.maximum, np.minimum) if release else (np.minimum, np.maximum)
    within = over_ranges(some, right, first, last)
    first = np.minimum(first, left.shape[-1] - 1)  # only where `within` is empty, and decides
    result = every(within, unbounded_until(left, right, release)[..., first])
    if formula.window.start > 0 or formula.window.open_start:
        result = every(result, over_ranges(every, left, np.arange(len(first)), first - 1))
    return result

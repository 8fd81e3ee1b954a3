"""Where a trace is too short or too coarse for a formula."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from stlres_ros.arrays import Array, Indices, Mask
from stlres_ros.stl.expressions.evaluate import names
from stlres_ros.stl.rewriting.formulas import Temporal, children
from stlres_ros.stl.syntax.shifts import shift_of
from stlres_ros.stl.syntax.tree import Adjacent, Backwards, Formula, Predicate
from stlres_ros.stl.traces.samples import SampleTimes


def window_warnings(
    formula: Formula, t: Array, horizon: float | None = None, hold: bool = False
) -> list[str]:
    """A sentence for each window that runs past the end of the trace or holds no sample."""
    times = SampleTimes(t, horizon)
    if hold:
        found = _held_warnings(formula, times, float(times.t[0]))
    else:
        found = _warnings(formula, times, np.arange(len(times.t)) == 0)
    return list(dict.fromkeys([*_unseen_past(formula), *found]))


def _unseen_past(formula: Formula) -> Iterator[str]:
    if isinstance(formula, Backwards) or (isinstance(formula, Adjacent) and not formula.is_ahead):
        yield (
            "a past operator is judged at the first sample, where it sees nothing else: "
            "put always before the formula to judge it at every sample"
        )
    elif not isinstance(formula, Temporal | Adjacent):
        for child in children(formula):
            yield from _unseen_past(child)


def _held_warnings(formula: Formula, times: SampleTimes, latest: float) -> Iterator[str]:
    """The formula's value is needed until the time `latest`."""
    if isinstance(formula, Predicate):
        yield from _shift_problems(formula, times, np.array([latest]))
    if isinstance(formula, Temporal):
        yield from _problems(formula, times, np.array([latest]), np.array([False]))
        latest = min(latest + formula.window.end, float(times.t[-1]))
    for child in children(formula):
        yield from _held_warnings(child, times, latest)


def _shift_problems(predicate: Predicate, times: SampleTimes, now: Array) -> Iterator[str]:
    for name in sorted(names(predicate.expression)):
        seconds = shift_of(name)[1]
        if seconds and len(now):
            outside = max(now[-1] + seconds - times.t[-1], times.t[0] - now[0] - seconds)
            if outside > times.slack(abs(seconds)):
                yield f"beyond the trace, {name} takes the nearest value that was recorded"


def _warnings(formula: Formula, times: SampleTimes, needed: Mask) -> Iterator[str]:
    """`needed` (N,) marks the samples at which the formula's value is needed."""
    operands = children(formula)
    needs = [needed] * len(operands)
    if isinstance(formula, Predicate):
        yield from _shift_problems(formula, times, times.t[needed])
    if isinstance(formula, Adjacent):
        needs = [
            np.append(False, needed[:-1]) if formula.is_ahead else np.append(needed[1:], False)
        ]
    if isinstance(formula, Backwards):
        needs = [np.logical_or.accumulate(needed[::-1])[::-1]] * len(operands)
    if isinstance(formula, Temporal) and needed.any():
        (now,) = needed.nonzero()
        begin = int(now[0])
        first, last = (k[now - begin] for k in times.ranges(formula.window, begin, now[-1] + 1))
        yield from _problems(formula, times, times.t[now], first > last)
        held = first <= last
        needs[-1] = _covered(first[held], last[held] + 1, len(needed))
        if len(operands) == 2:
            needs[0] = _covered(now[held], last[held], len(needed))
    for operand, need in zip(operands, needs, strict=True):
        yield from _warnings(operand, times, need)


def _problems(formula: Temporal, times: SampleTimes, now: Array, empty: Mask) -> Iterator[str]:
    window, end = formula.window, float(times.t[-1])
    name = f"{type(formula).__name__.lower()}[{window.start:g},{window.end:g}]"
    reach = now[-1] + window.end if math.isfinite(window.end) else times.horizon
    if math.isfinite(reach) and reach > end + times.slack(reach - now[-1]):
        yield (
            f"the window of {name} runs {reach - end:g} s past the end of the trace "
            f"(t = {end:.12g}), so it was judged only on the samples that exist"
        )
    if empty.any():
        yield (
            f"the window of {name} holds no sample when opened at t = {now[empty][0]:.12g}: "
            "always is then true, and eventually and until are false"
        )


def _covered(begins: Indices, stops: Indices, count: int) -> Mask:
    depth = np.bincount(begins, minlength=count + 1) - np.bincount(stops, minlength=count + 1)
    return np.cumsum(depth[:count]) > 0

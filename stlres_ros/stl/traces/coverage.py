"""Where a trace is too short or too coarse for a formula."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from stlres_ros.arrays import Array, Indices, Mask
from stlres_ros.stl.rewriting.formulas import Temporal, children
from stlres_ros.stl.syntax.tree import Formula
from stlres_ros.stl.traces.samples import SampleTimes


def window_warnings(formula: Formula, t: Array, horizon: float | None = None) -> list[str]:
    """A sentence for each window that runs past the end of the trace or holds no sample."""
    times = SampleTimes(t, horizon)
    return list(dict.fromkeys(_warnings(formula, times, np.arange(len(times.t)) == 0)))


def _warnings(formula: Formula, times: SampleTimes, needed: Mask) -> Iterator[str]:
    """`needed` (N,) marks the samples at which the formula's value is needed."""
    operands = children(formula)
    needs = [needed] * len(operands)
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

"""What a formula still asks for as time passes.

Windows count from the plan's start. One with no end reaches `horizon` past the present. An
outermost `always` with no end is a standing rule: it forgets what is settled.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from stlres_ros.arrays import Array
from stlres_ros.driving.certificate.query import (
    GriddedFormula,
    Past,
    grid_through,
    is_invariant,
    with_band_crossings,
)
from stlres_ros.monitor.formula.history import History, is_instantaneous
from stlres_ros.stl.rewriting.formulas import (
    breakpoints,
    children,
    conjuncts,
    duration,
    junction,
    map_children,
    needs_horizon,
    normal_form,
    predicates,
)
from stlres_ros.stl.syntax.tree import (
    Always,
    And,
    Binary,
    Constant,
    Eventually,
    Formula,
    Name,
    Number,
    Predicate,
    Until,
    Window,
)

_CELLS, _FINE_CELLS = 32, 160

QueryFor = Callable[[float, Array], tuple[GriddedFormula, float]]
"""From a horizon and times that the grid must hold, both in seconds from now: the formula that is
left, and how far it looks ahead (s)."""


class RemainingFormula:
    """A formula with its history, which says at each update what is left to certify.

    `delay` (s) is the part of the plan that had passed, unseen, at the first update.
    """

    def __init__(self, formula: Formula, delay: float) -> None:
        self._formula = normal_form(formula)
        self._cells = _CELLS if is_invariant(self._formula) else _FINE_CELLS
        self._history: History | None = None
        self._rewritten = with_band_crossings(self._formula)
        self._seen: Predicate | None = None
        if delay > 0:
            self._seen = Predicate(Binary("-", Name("t"), Number(delay)), text=f"t >= {delay:g}")
            self._rewritten = _only_if_seen(self._rewritten, self._seen)
        self.predicates = predicates(self._rewritten)
        if not all(map(_has_no_memory, conjuncts(self._formula))):
            self._history = History(self._rewritten)
            self._rewritten = self._history.remembering(self._rewritten)

    def at(self, elapsed: float, observe: Callable[[], Mapping[Predicate, bool]]) -> QueryFor:
        """What is left `elapsed` s after the start. `observe` says which predicates hold now."""
        if self._history is None:
            return self._without_past
        holds = observe()
        if self._seen:
            # The unseen start of the plan is taken to have been like the first update.
            self._history.record(0.0, {**holds, self._seen: False})
            self._seen = None
        return partial(self._after, self._history.record(elapsed, holds))

    def _without_past(self, horizon: float, edges: Array) -> tuple[GriddedFormula, float]:
        times = grid_through(edges, horizon, self._cells - len(edges))
        return GriddedFormula(self._rewritten, self.predicates, times, horizon), horizon

    def _after(self, past: Past, horizon: float, edges: Array) -> tuple[GriddedFormula, float]:
        elapsed = float(past.times[-1])
        horizon += elapsed
        own = breakpoints(_forgetting(self._formula, self._formula, elapsed), horizon) - elapsed
        look_ahead = max(float(own[-1]), 0.0)
        times = grid_through(np.append(own, edges), look_ahead, self._cells if look_ahead else 1)
        rewritten = _forgetting(self._rewritten, self._formula, elapsed)
        return GriddedFormula(rewritten, self.predicates, times, horizon, past), look_ahead


def _has_no_memory(formula: Formula) -> bool:
    if isinstance(formula, Constant):
        return True
    standing = isinstance(formula, Always) and formula.window == Window()
    return standing and all(map(is_instantaneous, children(formula)))


def _forgetting(formula: Formula, original: Formula, elapsed: float) -> Formula:
    """The standing rules start where their verdict is still open; `original` says where that is."""
    if not isinstance(original, (And, Always)):
        return formula
    parts = []
    for part, source in zip(conjuncts(formula), conjuncts(original), strict=True):
        standing = isinstance(source, Always) and math.isinf(source.window.end)
        if standing and not needs_horizon(body := children(source)[0]):
            assert isinstance(part, Always)
            start = max(part.window.start, elapsed - duration(body, None))
            part = replace(part, window=Window(start))
        parts.append(part)
    return junction(And, parts)


def _only_if_seen(formula: Formula, seen: Predicate) -> Formula:
    """No goal counts as reached before the first update."""
    formula = map_children(formula, lambda part: _only_if_seen(part, seen))
    if isinstance(formula, Eventually):
        return replace(formula, operand=And((seen, formula.operand)))
    if isinstance(formula, Until):
        return replace(formula, right=And((seen, formula.right)))
    return formula

"""The windows that slide along a run: those of operators nested in another."""

from __future__ import annotations

import math
from collections.abc import Iterator

from stlres_ros.stl.rewriting.formulas import Temporal, children
from stlres_ros.stl.syntax.tree import Formula

_MAX_OFFSETS = 256  # no certified bound depends on this


def nested_offsets(formula: Formula) -> list[float]:
    """How long (s) before a comparison flips a nested operator can flip because of it."""
    offsets = {offset for part in _nested(formula) for offset in _offsets(part)}
    return sorted(offsets - {0.0})


def narrow_delays(formula: Formula, width: float) -> Iterator[float]:
    """The starts (s), outermost first, of the nested windows that are narrower than `width`."""
    for part in _nested(formula):
        if part.window.start > 0 and part.window.end - part.window.start < width:
            yield part.window.start


def _nested(formula: Formula, inside: bool = False) -> Iterator[Temporal]:
    if inside and isinstance(formula, Temporal):
        yield formula
    for child in children(formula):
        yield from _nested(child, inside or isinstance(formula, Temporal))


def _offsets(formula: Formula) -> set[float]:
    inner = {0.0}.union(*map(_offsets, children(formula)))
    if not isinstance(formula, Temporal):
        return inner
    edges = [0.0, *filter(math.isfinite, (formula.window.start, formula.window.end))]
    # Their number can triple at each level.
    return set(sorted({offset + edge for offset in inner for edge in edges})[:_MAX_OFFSETS])

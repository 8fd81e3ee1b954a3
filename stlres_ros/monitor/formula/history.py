"""What the monitor has seen of each predicate since its plan began, in bounded memory.

The past is judged on the measured states: a predicate held between two of them if it held at both.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from stlres_ros.driving.certificate.query import Past
from stlres_ros.stl.rewriting.formulas import (
    Temporal,
    junction,
    map_children,
    predicates,
    subformulas,
)
from stlres_ros.stl.syntax.tree import And, Constant, Formula, Name, Or, Predicate

_MAX_SAMPLES = 512


def is_instantaneous(formula: Formula) -> bool:
    return not any(isinstance(part, Temporal) for part in subformulas(formula))


class History:
    """The record of which predicates of a formula, in normal form, held when."""

    def __init__(self, formula: Formula) -> None:
        self._atoms: dict[Formula, Predicate] = {p: p for p in predicates(formula)}
        for part in subformulas(formula):
            if choice := _choice(part):
                text = " or ".join(p.text for p in predicates(choice))
                atom = Predicate(Name(f"choice {len(self._atoms)}"), text=text)
                self._atoms.setdefault(choice, atom)
        self._times = np.zeros(0)
        self._points = self._cells = np.zeros((0, len(self._atoms)), dtype=bool)

    def remembering(self, formula: Formula) -> Formula:
        """The formula, with each `or` also met where it was seen to be.

        From one sample to the next, another alternative may have taken over.
        """
        atom = self._atoms.get(_choice(formula) or Constant(True))
        formula = map_children(formula, self.remembering)
        return junction(Or, (formula, atom)) if atom else formula

    def record(self, time: float, holds: Mapping[Predicate, bool]) -> Past:
        """Add what holds at `time` (s). The first is at 0, and a repeat replaces the last."""
        row = np.array([[_holds(part, holds) for part in self._atoms]], dtype=bool)
        if len(self._times) and time <= self._times[-1]:
            self._points[-1] = row[0]
            self._cells[-1:] &= row
        else:
            self._cells = np.concatenate([self._cells, self._points[-1:] & row])
            self._points = np.concatenate([self._points, row])
            self._times = np.append(self._times, time)
        if len(self._times) > _MAX_SAMPLES:
            self._thin()
        cells, points = (np.where(t.T, np.inf, -np.inf) for t in (self._cells, self._points))
        atoms = enumerate(self._atoms.values())
        return Past(self._times, {atom: (cells[k], points[k]) for k, atom in atoms})

    def _thin(self) -> None:
        """Join old cells: alike ones if that is enough, else any. That only ever loses a truth."""
        half, cells = _MAX_SAMPLES // 2, self._cells
        keep = np.ones(len(self._times), dtype=bool)
        before, point, after = cells[: half - 1], self._points[1:half], cells[1:half]
        keep[1:half] = ((before != point) | (point != after)).any(axis=1)
        if keep[:half].sum() > 0.75 * half:
            keep[1:half:2] = False
        kept = np.flatnonzero(keep)
        self._cells = np.logical_and.reduceat(cells, kept[:-1], axis=0)
        self._times, self._points = self._times[kept], self._points[kept]


def _choice(formula: Formula) -> Formula | None:
    """The alternatives of an `or` that speak of one instant, if there are several."""
    if not isinstance(formula, Or):
        return None
    parts = tuple(filter(is_instantaneous, formula.operands))
    return Or(parts) if len(parts) > 1 else None


def _holds(formula: Formula, holds: Mapping[Predicate, bool]) -> bool:
    if isinstance(formula, (And, Or)):
        combine = all if isinstance(formula, And) else any
        return combine(_holds(part, holds) for part in formula.operands)
    if isinstance(formula, Constant):
        return formula.value
    assert isinstance(formula, Predicate)
    return holds[formula]

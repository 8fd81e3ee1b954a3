"""Staying outside a convex set: the best separating direction, not only the faces.

If a non-negative combination of slacks is non-negative, so is one of them. Any such combination
can therefore join an `or` of half-spaces without changing its meaning.
"""

from __future__ import annotations

import numpy as np

from stlres_ros.arrays import Array
from stlres_ros.ode.certificate.features import feature_supports
from stlres_ros.ode.certificate.half_spaces import MarginSignals
from stlres_ros.ode.lp import least_level
from stlres_ros.ode.reachability.enclosure import Enclosure
from stlres_ros.stl.expressions.derivatives import multiply, sum_of
from stlres_ros.stl.rewriting.formulas import children, map_children, subformulas
from stlres_ros.stl.syntax.tree import Formula, Number, Or, Predicate

# Any non-negative combination is sound, so only tightness and speed depend on the numbers here.
_MAX_FACES = 64
_MAX_GENERATORS = 256


class SeparatingPlanes:
    """The combinations found so far, for each `or` of a formula."""

    def __init__(self, formula: Formula, margins: MarginSignals) -> None:
        self._margins = margins
        groups = (self._faces(part) for part in subformulas(formula))
        self._found: dict[tuple[Predicate, ...], list[Predicate]] = {
            faces: [] for faces in groups if 2 <= len(faces) <= _MAX_FACES
        }

    def added_to(self, formula: Formula) -> Formula:
        if not any(self._found.values()):
            return formula
        extra = self._found.get(self._faces(formula))
        formula = map_children(formula, self.added_to)
        return Or((*children(formula), *extra)) if extra else formula

    def improve(self, critical: Predicate, enclosure: Enclosure, point: int, level: float) -> bool:
        """Add the best combination at a grid point to each `or` that holds `critical`."""
        improved = False
        for faces, found in self._found.items():
            if critical in faces or critical in found:
                combined = self._best(faces, enclosure, point, level)
                if combined is not None and combined not in found:
                    found.append(combined)
                    improved = True
        return improved

    def _faces(self, formula: Formula) -> tuple[Predicate, ...]:
        parts = formula.operands if isinstance(formula, Or) else ()
        return tuple(p for p in parts if isinstance(p, Predicate) and self._margins.half_space(p))

    def _best(
        self, faces: tuple[Predicate, ...], enclosure: Enclosure, point: int, level: float
    ) -> Predicate | None:
        features = [self._margins.features(face)[0] for face in faces]
        supports = feature_supports(enclosure, features, level)
        influence = enclosure.influence(np.array([feature.row for feature in features]), point)
        gains = _merged(influence.cells.reshape(len(faces), -1))
        slacks = np.array([support.centre[point] for support in supports])
        solution = least_level(slacks, gains, influence.initial, unit=level or 1.0)
        if solution is None or np.count_nonzero(solution.multipliers) < 2:
            return None
        factors = solution.multipliers / solution.multipliers.max()
        used = [(float(f"{k:.5g}"), face) for k, face in zip(factors, faces, strict=True) if k > 0]
        slack = sum_of([multiply(Number(k), face.expression) for k, face in used])
        strict = any(face.strict for _, face in used)
        return Predicate(slack, strict, " or ".join(face.text for _, face in used))


def _merged(generators: Array) -> Array:
    """Columns (p, K) that point nearly the same way, added together."""
    if generators.shape[1] <= _MAX_GENERATORS:
        return generators
    scaled = np.nan_to_num(generators / np.abs(generators).sum(axis=1, keepdims=True))
    largest = scaled[np.abs(scaled).argmax(axis=0), np.arange(scaled.shape[1])]
    headings = np.round(64 * np.nan_to_num(scaled / largest))
    groups = np.unique(headings, axis=1, return_inverse=True)[1].ravel()
    return np.array([np.bincount(groups, row * np.sign(largest)) for row in generators])

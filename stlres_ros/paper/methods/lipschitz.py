"""Lipschitz constants of robustness."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from stlres_ros.arrays import Array
from stlres_ros.ode.system.system import TIME
from stlres_ros.stl.expressions.derivatives import gradient, size_of
from stlres_ros.stl.rewriting.formulas import predicates
from stlres_ros.stl.syntax.tree import Formula


def formula_constant(formula: Formula, ranges: Mapping[str, tuple[Array, Array]]) -> float:
    """L_psi, for the sup norm of signals that stay within `ranges`; infinite if none is found.

    Negation, min and max keep a Lipschitz constant, so it is the largest of the predicates'.
    """
    largest = 0.0
    for predicate in predicates(formula):
        slopes = gradient(predicate.expression)
        sizes = (size_of(slope, ranges) for name, slope in slopes.items() if name != TIME)
        largest = max(largest, float(np.max(sum(sizes))))
    return largest


def envelope_constant(gains: Array) -> float:
    """The largest 2-norm of the envelope (p, m, N) over time. L_omega is L_psi times this."""
    return float(np.linalg.norm(gains, 2, axis=(0, 1)).max()) if gains.size else 0.0

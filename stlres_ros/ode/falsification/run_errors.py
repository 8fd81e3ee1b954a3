"""How far the slacks of a simulated run may be from those of the true one."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from stlres_ros.arrays import Array, running_total
from stlres_ros.ode.reachability.linear.rounding import LinearRounding
from stlres_ros.ode.system.problem import Problem
from stlres_ros.ode.system.system import TIME
from stlres_ros.resilience.held_signal import HeldSignal, level_of
from stlres_ros.stl.expressions.rounding import rounding_error
from stlres_ros.stl.rewriting.formulas import predicates, signal_names
from stlres_ros.stl.syntax.tree import Predicate

# The lower bound depends on none of these. Whether a witness is believed does.
_SOLVED_STATE_ERROR = 1e-8  # of the largest that a state has been: 100 times a step's tolerance
_SHADOW_FACTOR = 2
_STEPS = 4096
_TIMES = 256  # at which the errors of constant matrices are kept


class RunErrors:
    """The errors of one problem's runs, which follow the size of the terms that cancel."""

    def __init__(self, problem: Problem) -> None:
        system, used = problem.system, signal_names(problem.formula)
        self._predicates, self._weights = predicates(problem.formula), system.weights
        rows = np.vstack([np.eye(len(system.states)), system.C])
        read = [name in used for name in system.states + system.outputs]
        self._names = [name for name in system.states + system.outputs if name in used]
        self._rows, self._linear = rows[read], None
        self.needs_shadow = system.matrices is None or bool(system.matrices.forcing)
        if self._names and not self.needs_shadow:
            self._times = np.linspace(0.0, problem.duration, _TIMES + 1)
            with np.errstate(all="ignore"):
                rounding = LinearRounding(system, problem.duration)
                errors = rounding.errors(self._rows, self._times[1:], _STEPS)
                gain = running_total(errors.disturbed * self._times[1])[1:]
            self._linear = errors.free, gain

    def of(
        self,
        disturbance: HeldSignal,
        t: Array,
        states: Array,
        signals: Mapping[str, Array],
        shadow: Array | None = None,
    ) -> dict[Predicate, Array]:
        """For each slack (N,) of the run `states` (N, n), whose `shadow` is the same shape."""
        with np.errstate(all="ignore"):
            if self._linear is not None:
                level = level_of(disturbance.values, self._weights)
                errors = self._linear[0] + (level * self._linear[1] if level else 0.0)
                errors = errors[np.minimum(self._times[1:].searchsorted(t), _TIMES - 1)]
            else:
                drift = _SOLVED_STATE_ERROR * np.abs(states)
                if shadow is not None:
                    drift = np.fmax(drift, _SHADOW_FACTOR * np.abs(shadow - states))
                errors = np.fmax.accumulate(drift) @ np.abs(self._rows).T
        by_name = dict(zip(self._names, np.where(np.isnan(errors), np.inf, errors).T, strict=True))
        values = {TIME: t, **signals}
        return {
            p: np.where(t > 0, rounding_error(p.expression, values, by_name), 0.0)
            for p in self._predicates
        }

"""The trajectories nominal(t) + envelope(t) omega, which the paper checks in place of real ones."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from stlres_ros.arrays import Array
from stlres_ros.ode.system.system import TIME
from stlres_ros.paper.methods.lipschitz import envelope_constant, formula_constant
from stlres_ros.paper.methods.program import Program
from stlres_ros.stl.expressions.evaluate import affine_form, evaluate
from stlres_ros.stl.expressions.interval_arithmetic import evaluate_interval
from stlres_ros.stl.rewriting.formulas import map_predicates, predicates
from stlres_ros.stl.syntax.tree import Expression, Formula, Name, Predicate
from stlres_ros.stl.traces.robustness import robustness_of_runs

_VALUES_AT_ONCE = 50_000
_MAX_SAMPLES = 100_000
_MAX_VALUES = 1e8  # samples x times x predicates: about a second of work
_MAX_COORDINATES = 2e6


@dataclass(frozen=True, eq=False)
class Family:
    """The trajectories that the paper's program samples: the nominal plus gains times a vector.

    The signals `names`, with `nominal` (p, N) and `gains` (p, inputs, N) at `times` (N,). `formula`
    is in normal form.
    """

    formula: Formula
    horizon: float | None
    times: Array
    names: tuple[str, ...]
    nominal: Array
    gains: Array

    @property
    def inputs(self) -> int:
        return self.gains.shape[1]

    def program(self, share: float = 1.0) -> Program:
        """The scenario program, with this share of the budget."""
        norm = envelope_constant(self.gains)
        cost = len(self.times) * max(len(predicates(self.formula)), self.inputs, 1)
        budget = min(_MAX_SAMPLES, _MAX_VALUES / cost, _MAX_COORDINATES / max(self.inputs, 1))
        slack = float(self.robustness(np.zeros((1, self.inputs)))[0])
        return Program(
            self.robustness,
            lambda size: formula_constant(self.formula, self._ranges(size)) * norm,
            self.inputs,
            first_size=slack / norm if norm else math.inf,
            budget=int(share * budget),
            least=self.least,
        )

    def robustness(self, omegas: Array) -> Array:
        """The robustness (M,) of the trajectory of each of `omegas` (M, inputs)."""
        result = np.empty(len(omegas))
        for batch in self._batches(len(omegas)):
            signals = self._signals(omegas[batch])
            result[batch] = robustness_of_runs(self.formula, self.times, signals, self.horizon)
        return result

    def least(self, centres: Array, radii: Array) -> Array:
        """A lower bound (M,) of the robustness over each box of omega.

        L_omega is the worst of all predicates and times, which may be many orders of magnitude
        above the one that decides. Here each predicate at each time gives up only its own slack.
        """
        labels = {part: f"p{k}" for k, part in enumerate(predicates(self.formula))}
        formula = map_predicates(self.formula, lambda part: Predicate(Name(labels[part])))
        result = np.empty(len(centres))
        for batch in self._batches(len(centres)):
            signals = self._signals(centres[batch])
            slacks = {
                label: self._least_slack(part.expression, signals, radii[batch])
                for part, label in labels.items()
            }
            result[batch] = robustness_of_runs(formula, self.times, slacks, self.horizon)
        return result

    def _least_slack(self, slack: Expression, signals: dict[str, Array], radii: Array) -> Array:
        if affine := affine_form(slack):
            row = np.array([affine[0].get(name, 0.0) for name in self.names])
            return evaluate(slack, signals) - radii @ np.abs(np.tensordot(row, self.gains, 1))
        least = evaluate_interval(slack, self._box(signals, radii))[0]
        return np.broadcast_to(least, (len(radii), len(self.times)))

    def _batches(self, count: int) -> Iterator[slice]:
        size = max(_VALUES_AT_ONCE // len(self.times), 1)
        return (slice(start, start + size) for start in range(0, count, size))

    def _signals(self, omegas: Array) -> dict[str, Array]:
        values = omegas @ self.gains
        values += self.nominal[:, None]
        return {**dict(zip(self.names, values, strict=True)), TIME: self.times}

    def _ranges(self, size: float) -> dict[str, tuple[Array, Array]]:
        """Where each signal can be at each time while omega is within `size`."""
        zero = np.zeros((1, self.inputs))
        return self._box(self._signals(zero), zero + size)

    def _box(self, signals: dict[str, Array], radii: Array) -> dict[str, tuple[Array, Array]]:
        reach = dict(zip(self.names, radii @ np.abs(self.gains), strict=True))
        return {
            name: (values - reach.get(name, 0.0), values + reach.get(name, 0.0))
            for name, values in signals.items()
        }

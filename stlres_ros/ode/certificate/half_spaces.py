"""Margin signals: for each predicate and time cell, a level below which it surely holds."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from stlres_ros.arrays import Array
from stlres_ros.ode.certificate.features import Feature, feature_supports
from stlres_ros.ode.certificate.nonlinear_predicates import NonlinearPredicate
from stlres_ros.ode.reachability.enclosure import Enclosure, SupportBound
from stlres_ros.ode.system.system import TIME, System
from stlres_ros.stl.bounds.lower_bound import PiecewiseLowerBound
from stlres_ros.stl.expressions.derivatives import range_of
from stlres_ros.stl.expressions.evaluate import subexpressions
from stlres_ros.stl.syntax.tree import Call, Predicate

# Only tightness and speed depend on this.
_MAX_DERIVATIVES = 4


class MarginSignals:
    """The source of one system's margin signals. It keeps what does not depend on the grid."""

    def __init__(self, system: System) -> None:
        self.system = system
        self._shapes: dict[Predicate, Feature | NonlinearPredicate] = {}
        self._rates: dict[Predicate, Predicate | None] = {}

    def half_space(self, predicate: Predicate) -> Feature | None:
        shape = self._shape(predicate)
        return shape if isinstance(shape, Feature) else None

    def features(self, predicate: Predicate) -> list[Feature]:
        shape = self._shape(predicate)
        return [shape] if isinstance(shape, Feature) else shape.features

    def normal(
        self, predicate: Predicate, enclosure: Enclosure, point: int, level: float
    ) -> Feature:
        """The slack's gradient where the tube comes nearest to breaking it at a grid point."""
        shape = self._shape(predicate)
        return shape if isinstance(shape, Feature) else shape.normal(enclosure, point, level)

    def need_level(self, predicates: Iterable[Predicate]) -> bool:
        """Whether the signals hold only up to the level that they were made for."""
        return any(self.half_space(predicate) is None for predicate in predicates)

    def signals(
        self, enclosure: Enclosure, predicates: Iterable[Predicate], level: float
    ) -> dict[Predicate, PiecewiseLowerBound]:
        predicates = list(predicates)
        rows = [feature.row for predicate in predicates for feature in self.features(predicate)]
        if rows:
            enclosure.supports(np.array(rows), level)  # together they take less time
        return {p: self._signal(enclosure, p, level, _MAX_DERIVATIVES) for p in predicates}

    def _signal(
        self, enclosure: Enclosure, predicate: Predicate, level: float, derivatives: int
    ) -> PiecewiseLowerBound:
        shape = self._shape(predicate)
        if isinstance(shape, Feature):
            signal = half_space_margins(
                feature_supports(enclosure, [shape], level)[0], predicate.strict
            )
        else:
            signal = shape.margins(enclosure, level)
        rate = self._rate_from_edge(predicate) if derivatives else None
        if rate is None or (
            self.half_space(rate) is None and isinstance(shape, Feature) and enclosure.is_linear
        ):
            return signal
        # A slack that starts at zero stays at or above it for as long as its rate does.
        rising = np.minimum.accumulate(self._signal(enclosure, rate, level, derivatives - 1).cells)
        assert signal.points is not None
        return PiecewiseLowerBound(
            np.maximum(signal.cells, rising), np.append(np.inf, signal.points[1:])
        )

    def _shape(self, predicate: Predicate) -> Feature | NonlinearPredicate:
        if predicate not in self._shapes:
            feature = Feature.of(self.system, predicate.expression)
            self._shapes[predicate] = feature or NonlinearPredicate(self.system, predicate)
        return self._shapes[predicate]

    def _rate_from_edge(self, predicate: Predicate) -> Predicate | None:
        """That the slack does not fall, for a smooth one whose least initial value is zero."""
        if predicate not in self._rates:
            system, slack = self.system, predicate.expression
            self._rates[predicate] = None
            if predicate.strict or not system.is_continuous(predicate):
                return None
            if self._least_at_start(predicate) == 0 and not any(
                isinstance(part, Call) and part.function == "abs" for part in subexpressions(slack)
            ):
                self._rates[predicate] = Predicate(system.rate(system.in_states(slack)))
        return self._rates[predicate]

    def _least_at_start(self, predicate: Predicate) -> float:
        system, zero = self.system, np.zeros(())
        feature = self.half_space(predicate)
        if feature is not None:
            initial_vertex = np.where(feature.row > 0, system.initial_low, system.initial_high)
            return float(
                feature.row @ initial_vertex + range_of(feature.offset, {TIME: (zero, zero)})[0]
            )
        box = dict(
            zip(
                system.states,
                zip(system.initial_low, system.initial_high, strict=True),
                strict=True,
            )
        )
        slack = system.in_states(predicate.expression)
        return float(range_of(slack, {**box, TIME: (zero, zero)})[0])


def half_space_margins(support: SupportBound, strict: bool) -> PiecewiseLowerBound:
    """The slack over the gain. Both are linear over a cell, so its ends decide."""
    slack = support.centre - support.offset
    early, late = (
        ratio(
            slack[end] - support.offset_chord_error,
            support.gain[end] + support.gain_chord_error,
            strict,
        )
        for end in (np.s_[:-1], np.s_[1:])
    )
    return PiecewiseLowerBound(np.minimum(early, late), ratio(slack, support.gain, strict))


def ratio(slack: Array, gain: Array, strict: bool = True) -> Array:
    """The level at which `slack - level * gain` reaches zero; -inf if either is not known."""
    holds = slack > 0 if strict else slack >= 0
    found = np.where(gain == 0, np.where(holds, np.inf, -np.inf), slack / gain)
    return np.where(np.isnan(found), -np.inf, found)

"""A predicate as a function of a few features, each of which is linear in the state."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from stlres_ros.arrays import Array
from stlres_ros.ode.reachability.enclosure import Enclosure, SupportBound, unit_rows
from stlres_ros.ode.reachability.nonlinear.interpolation_bounds import Curve
from stlres_ros.ode.system.system import TIME, System, numbered, split_linear
from stlres_ros.stl.expressions.derivatives import ZERO, multiply, plus, range_of, sum_of
from stlres_ros.stl.expressions.evaluate import linear_form, names
from stlres_ros.stl.syntax.tree import Binary, Call, Expression, Name, Negate, Number


@dataclass(frozen=True, eq=False)
class Feature:
    """A signal that is linear in the state and the disturbance.

    `row` (n,) times the state, plus `direct` (m,) times the disturbance, plus `offset`(t).
    """

    row: Array
    direct: Array
    offset: Expression

    @staticmethod
    def of(system: System, expression: Expression) -> Feature | None:
        """None if the expression is not linear in the states, outputs and disturbances."""
        size, inputs = len(system.states), len(system.disturbances)
        split = split_linear(
            expression, numbered(system.states + system.disturbances + system.outputs)
        )
        if split is None or not np.isfinite(split[0]).all():
            return None
        row, direct, outputs = np.split(split[0], [size, size + inputs])
        if system.D is not None:
            direct = direct + outputs @ system.D
        return Feature(row + outputs @ system.C, direct, split[1])


def combination(features: Sequence[Feature], factors: Array) -> Feature:
    pairs = [(float(k), feature) for k, feature in zip(factors, features, strict=True) if k]
    return Feature(
        np.sum([k * feature.row for k, feature in pairs], axis=0),
        np.sum([k * feature.direct for k, feature in pairs], axis=0),
        sum_of([multiply(Number(k), feature.offset) for k, feature in pairs]),
    )


def feature_supports(
    enclosure: Enclosure, features: Sequence[Feature], level: float
) -> list[SupportBound]:
    if not features:
        return []
    supports = enclosure.supports(np.array([feature.row for feature in features]), level)
    pairs = zip(features, supports, strict=True)
    return [_shifted(enclosure, feature, support) for feature, support in pairs]


def _shifted(enclosure: Enclosure, feature: Feature, support: SupportBound) -> SupportBound:
    if feature.direct.any():
        support = replace(
            support, gain=support.gain + np.abs(feature.direct) @ enclosure.system.weights
        )
    if isinstance(feature.offset, Number) and np.isfinite(feature.offset.value):
        return replace(support, centre=support.centre + feature.offset.value)
    clock = Curve.clock(enclosure.grid)
    chord = clock.chord(feature.offset)
    defined = np.isfinite(range_of(feature.offset, {TIME: (clock.grid.times,) * 2})[0])
    return replace(
        support,
        centre=support.centre + np.where(np.isfinite(chord.values), chord.values, 0.0),
        offset=np.where(defined, support.offset, np.inf),
        offset_chord_error=support.offset_chord_error + chord.chord_error,
    )


def decomposed(system: System, expression: Expression) -> tuple[Expression, dict[str, Feature]]:
    """An expression of the same sign in the names of features, and those features."""
    found: dict[tuple[bytes, Expression], tuple[str, Feature]] = {}

    def name(feature: Feature) -> Name:
        key = (np.append(feature.row, feature.direct).tobytes(), feature.offset)
        return Name(found.setdefault(key, (f"u{len(found)}", feature))[0])

    def rewritten(part: Expression) -> Expression:
        if not names(part):
            return part
        feature = Feature.of(system, part)
        if feature is not None:
            if not isinstance(feature.offset, Number) or feature.direct.any():
                return name(feature)
            units, factors = unit_rows(feature.row[None])
            unit = name(Feature(units[0], feature.direct, ZERO))
            return plus(multiply(Number(float(factors[0])), unit), feature.offset)
        if isinstance(part, Binary):
            return Binary(part.operator, rewritten(part.left), rewritten(part.right))
        if isinstance(part, Call):
            return Call(part.function, rewritten(part.argument))
        assert isinstance(part, Negate)
        return Negate(rewritten(part.operand))

    return _without_root(rewritten(expression)), dict(found.values())


def _without_root(expression: Expression) -> Expression:
    """A distance against a radius becomes its square, whose curvature is known exactly."""
    terms, constant = linear_form(expression)
    if len(terms) != 1:
        return expression
    ((term, factor),) = terms.items()
    if isinstance(term, Call) and term.function == "sqrt":
        square = term.argument
    elif isinstance(term, Binary) and term.operator == "^" and term.right == Number(0.5):
        square = term.left
    else:
        return expression
    # Soundness: the root must be defined for all values that a feature takes.
    anywhere = dict.fromkeys(names(square), (np.array(-1e30), np.array(1e30)))
    if not (factor * constant < 0 and range_of(square, anywhere)[0] >= 0):
        return expression
    radius = constant / factor
    limit = Number(radius * radius)
    return Binary("-", square, limit) if factor > 0 else Binary("-", limit, square)

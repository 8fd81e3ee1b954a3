"""What a slack can do between two samples of a run."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from stlres_ros.arrays import Array, Mask
from stlres_ros.ode.reachability.nonlinear.interpolation_bounds import Curve, hull
from stlres_ros.ode.system.system import TIME
from stlres_ros.resilience.grid import Grid
from stlres_ros.stl.expressions.derivatives import Range, range_of
from stlres_ros.stl.expressions.evaluate import names, subexpressions
from stlres_ros.stl.syntax.tree import Binary, Call, Expression, Name, Negate, Number


def estimated_chord_error(values: Array, t: Array, switches: Mask) -> Array:
    """Twice the estimated distance (N - 1,) from the chord in each cell.

    A corner at one of the `switches` (N,) is no curvature, so the cell's other end is asked.
    """
    steps = np.diff(t)
    curvature = np.zeros(len(t))
    curvature[1:-1] = 2 * np.abs(np.diff(np.diff(values) / steps)) / (steps[:-1] + steps[1:])
    smooth = ~switches
    smooth[[0, -1]] = False
    early = np.where(switches[:-1] & smooth[1:], 0.0, curvature[:-1])
    late = np.where(switches[1:] & smooth[:-1], 0.0, curvature[1:])
    return np.nan_to_num(np.fmax(early, late), posinf=np.inf) * steps**2 / 4


def curved_range(
    slack: Expression, t: Array, signals: Mapping[str, Array], switches: Mask
) -> Range:
    """Bounds (N - 1,) over each cell, while each signal keeps near its chord.

    Interval arithmetic sees a peak however narrow. Where the slack is undefined it is -inf.
    """
    steps = np.diff(t)
    clock = Curve.clock(Grid(t, steps))
    points, ranges, rates = dict(clock.points), dict(clock.ranges), dict(clock.rates)
    for name in names(slack) - {TIME}:
        points[name] = values = signals[name]
        (low, high), slope = hull(values), np.diff(values) / steps
        room = estimated_chord_error(values, t, switches)
        slope_error = 4 * room / steps
        ranges[name] = low - room, high + room
        ranges[name + "'"] = slope - slope_error, slope + slope_error
        ranges[name + "''"] = -2 * slope_error / steps, 2 * slope_error / steps
        rates[name], rates[name + "'"] = Name(name + "'"), Name(name + "''")
    chord = Curve(clock.grid, points, ranges, rates).chord(slack)
    least, most = hull(chord.values)
    low, high = range_of(slack, ranges)
    if not np.isfinite(high).all():
        high = np.minimum(high, range_of(_extended(slack), ranges)[1])
        for part in subexpressions(slack):
            if isinstance(part, Call) and part.function in ("sqrt", "log"):
                high = np.where(range_of(part.argument, ranges)[1] < 0, -np.inf, high)
    return np.maximum(low, least - chord.chord_error), np.minimum(high, most + chord.chord_error)


def _extended(expression: Expression) -> Expression:
    """The same wherever it is defined, and bounded at the edge of a root's or a log's domain."""
    match expression:
        case Negate(operand):
            return Negate(_extended(operand))
        case Binary("^", left, Number(power)) if power % 1:
            return Binary("^", Call("abs", _extended(left)), Number(power))
        case Binary(operator, left, right):
            return Binary(operator, _extended(left), _extended(right))
        case Call("sqrt", argument):
            return Call("sqrt", Call("abs", _extended(argument)))
        case Call("log", argument):
            return Call("log", Binary("+", Call("abs", _extended(argument)), Number(math.ulp(0.0))))
        case Call(function, argument):
            return Call(function, _extended(argument))
    return expression

"""Past operators, open windows and held values, against the definitions on a fine grid."""

import dataclasses
import math
import random
from functools import cache

import numpy as np
import pytest
from support.stl_reference import random_formula

from stlres_ros import InputError, parse, robustness
from stlres_ros.stl.rewriting.formulas import Temporal, children, map_children
from stlres_ros.stl.syntax import tree
from stlres_ros.stl.traces.coverage import window_warnings
from stlres_ros.stl.traces.robustness import satisfied

ATOMS = [parse("x >= 0"), parse("y > 0")]


def varied(rng, formula):
    """Some operators look back, some windows are open, and some parts are a step away."""
    formula = map_children(formula, lambda child: varied(rng, child))
    if not isinstance(formula, Temporal):
        return (
            tree.Adjacent(formula, *rng.choices([True, False], k=2))
            if rng.random() < 0.1
            else formula
        )
    start, end = formula.window.start, formula.window.end
    if start < end:
        window = tree.Window(start, end, rng.random() < 0.3, end < math.inf and rng.random() < 0.3)
        formula = dataclasses.replace(formula, window=window)
    return tree.Backwards(formula) if rng.random() < 0.4 else formula


def by_definition(formula, t, signals, unit, hold):
    """`t` is in whole units. Held, an even instant is a multiple of the unit, and an odd one the
    stretch between two."""
    instants = range(2 * t[-1] + 1) if hold else [2 * own for own in t]

    def inside(window, i, sign):
        start, end = (2 * round(min(e / unit, 1e6)) for e in (window.start, window.end))
        sharp = i % 2 == 0
        start, end = start + (window.open_start and sharp), end - (window.open_end and sharp)
        return [j for j in instants if start <= sign * (j - i) <= end]

    @cache
    def value(f, i, sign=1):
        if isinstance(f, tree.Predicate):
            return signals[f.expression.left.name][np.searchsorted(t, i // 2, "right") - 1]
        if isinstance(f, tree.Constant):
            return math.inf if f.value else -math.inf
        if isinstance(f, tree.Not):
            return -value(f.operand, i)
        if isinstance(f, tree.And | tree.Or):
            return (min if isinstance(f, tree.And) else max)(value(p, i) for p in f.operands)
        if isinstance(f, tree.Backwards):
            return value(f.operator, i, -1)
        if isinstance(f, tree.Adjacent):
            k = instants.index(i) + (0 if i % 2 else 1 if f.is_ahead else -1)
            missing = -math.inf if f.is_strong else math.inf
            return value(f.operand, instants[k]) if 0 <= k < len(instants) else missing
        every = isinstance(f, tree.Always | tree.Release)
        outer, inner, empty = (min, max, math.inf) if every else (max, min, -math.inf)

        def reached(j):
            between = [k for k in instants if 0 <= sign * (k - i) < sign * (j - i)]
            between += [j] * (j % 2 == 1 and (j != i or f.window.open_start))
            *left, right = children(f)
            return inner([value(right, j), *(value(p, k) for p in left for k in between)])

        return outer(map(reached, inside(f.window, i, sign)), default=empty)

    return value(formula, 0)


@pytest.mark.parametrize("hold", [False, True])
@pytest.mark.parametrize(("unit", "origin"), [(1.0, 0.0), (0.1, 0.3), (0.01, 1.7e9)])
def test_random_formulas_meet_the_definition(hold, unit, origin):
    for seed in range(300):
        rng, numbers = random.Random(seed), np.random.default_rng(seed)
        formula = varied(rng, random_formula(rng, ATOMS, 1 + seed % 3, unit, 4, negation=True))
        formula = tree.Eventually(
            formula, tree.Window(*sorted(rng.choices([0, 3 * unit, 7 * unit], k=2)))
        )
        t = [0, *np.cumsum(numbers.integers(1, 4, seed % 8)).tolist()]
        signals = dict(zip("xy", numbers.normal(size=(2, len(t))), strict=True))
        value = robustness(formula, origin + unit * np.array(t), signals, hold=hold)
        assert value == by_definition(formula, t, signals, unit, hold), seed


def test_a_log_of_changes_hides_a_violation_unless_it_is_held():
    t, door = [0, 1, 9], {"open": [0, 1, 0]}
    formula = parse("always (open -> eventually[0,3] not open)")
    assert not satisfied(formula, t, door, hold=True)
    formula = parse("always[4,6] not open")
    assert satisfied(formula, t, door) and not satisfied(formula, t, door, hold=True)
    assert window_warnings(formula, t) and not window_warnings(formula, t, hold=True)
    assert "1 s past the end" in window_warnings(parse("G[0,5] F[0,5] open"), t, hold=True)[0]


def test_a_held_trace_keeps_to_the_horizon():
    formula, signals = parse("always x >= 0"), {"x": [2, 1, -1]}
    values = [robustness(formula, [5, 6, 7], signals, end, hold=True) for end in (5.5, 6, 6.9, 7)]
    assert values == [2, 1, 1, -1]


def test_a_shifted_signal_is_interpolated_or_held():
    t, x = [0, 2, 4], {"x": [0, 4, 5]}
    formula = parse("always (x[t+0.5] - x[t] <= 3)")
    assert [robustness(formula, t, x, hold=hold) for hold in (False, True)] == [2, -1]
    assert robustness(parse("F[4,4] x[t-2] >= 0"), t, x, hold=True) == 4
    assert "x[t+0.5] takes the nearest value" in window_warnings(formula, t)[0]


def test_equality_is_exact_and_has_no_margin():
    t, gear = [0, 1], {"gear": [2, 4]}
    for text, value, holds in [
        ("F gear == 4", 0, True),
        ("G gear != 2", 0, False),
        ("gear == 5", -3, False),
    ]:
        assert (robustness(parse(text), t, gear), satisfied(parse(text), t, gear)) == (value, holds)


def test_what_would_mislead_is_refused_or_warned_of():
    signals = {"speed": [1, 2, 3], "limit": [2, 2, 2]}
    with pytest.raises(InputError, match="'speed' stands as a condition"):
        robustness(parse("always (speed => limit)"), [0, 1, 2], signals)
    with pytest.raises(InputError, match="t cannot be held"):
        robustness(parse("t >= 1"), [0, 1, 2], signals, hold=True)
    assert "put always before" in window_warnings(parse("not once speed > 2"), [0, 1, 2])[0]
    assert window_warnings(parse("always once[0,1] speed > 2"), [0, 1, 2]) == []

"""Random formulas, and STL's semantics written straight from the definition."""

import math
from functools import cache

from stlres_ros.stl.syntax.tree import (
    Always,
    And,
    Constant,
    Eventually,
    Not,
    Or,
    Predicate,
    Release,
    Until,
    Window,
)


def random_formula(rng, atoms, depth, unit=1.0, longest=6, negation=False, unbounded=True):
    """Window edges are whole multiples of `unit`."""

    def inner():
        return random_formula(rng, atoms, depth - 1, unit, longest, negation, unbounded)

    if depth == 0 or rng.random() < 0.1:
        return Constant(rng.random() < 0.5) if rng.random() < 0.04 else rng.choice(atoms)
    kind = rng.choice([And, Or, Always, Eventually, Until, Release] + [Not] * negation)
    if kind is Not:
        return Not(inner())
    if kind in (And, Or):
        return kind((inner(), inner()))
    start = rng.choice([0, rng.randint(0, longest)])
    end = start + rng.choice([0, 1, *rng.choices(range(longest + 1), k=4)])
    window = Window(start * unit, math.inf if unbounded and rng.random() < 0.15 else end * unit)
    return kind(inner(), window) if kind in (Always, Eventually) else kind(inner(), inner(), window)


def by_definition(formula, atom, inside, lead_up):
    """The value at index 0, from `atom(p, i)`, `inside(window, i)` and `lead_up(i, j)`."""
    parts = {}

    def value(part, i):
        parts[id(part)] = part
        return cached(id(part), i)

    @cache
    def cached(key, i):
        f = parts[key]
        if isinstance(f, Predicate):
            return atom(f, i)
        if isinstance(f, Constant):
            return math.inf if f.value else -math.inf
        if isinstance(f, Not):
            return -value(f.operand, i)
        if isinstance(f, (And, Or)):
            return (min if isinstance(f, And) else max)(value(part, i) for part in f.operands)
        every = isinstance(f, (Always, Release))
        outer, inner, empty = (min, max, math.inf) if every else (max, min, -math.inf)
        if isinstance(f, (Always, Eventually)):
            return outer((value(f.operand, j) for j in inside(f.window, i)), default=empty)
        return outer(
            (
                inner([value(f.right, j), *(value(f.left, k) for k in lead_up(i, j))])
                for j in inside(f.window, i)
            ),
            default=empty,
        )

    return value(formula, 0)


def in_continuous_time(formula, signals, unit, horizon):
    """The exact value for signals that are constant between whole multiples of `unit`.

    Index 2k of a signal is its value at k * unit, and 2k + 1 its value just after.
    """

    def inside(window, i):
        last = (
            2 * round(horizon / unit)
            if math.isinf(window.end)
            else i + 2 * round(window.end / unit)
        )
        return range(i + 2 * round(window.start / unit), last + 1)

    def lead_up(i, j):
        return range(i, j + (j % 2 == 1 and j > i))

    return by_definition(formula, lambda p, i: signals[p][i], inside, lead_up)

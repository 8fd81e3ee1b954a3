import math
import random

import numpy as np
import pytest
from support.stl_reference import by_definition, random_formula

from stlres_ros.errors import InputError
from stlres_ros.stl.expressions.evaluate import evaluate
from stlres_ros.stl.rewriting.formulas import normal_form
from stlres_ros.stl.syntax.parser import parse
from stlres_ros.stl.syntax.tree import Window
from stlres_ros.stl.traces.coverage import window_warnings
from stlres_ros.stl.traces.robustness import robustness, robustness_of_runs, satisfied
from stlres_ros.stl.traces.samples import SampleTimes

ATOMS = [parse(text) for text in ("x >= 0", "y < 1", "abs(x - y) <= 1", "abs(y) > 1")]


def reference(formula, ticks, signals, horizon, boolean=False):
    """On whole-numbered times, in tenths of a second, where no edge can be missed."""

    def atom(predicate, i):
        slack = evaluate(predicate.expression, {name: v[i] for name, v in signals.items()})
        if boolean:
            return 1 if slack > 0 or (slack == 0 and not predicate.strict) else -1
        return slack

    def inside(window, i):
        end = horizon if math.isinf(window.end) else ticks[i] + round(10 * window.end)
        return np.flatnonzero((ticks >= ticks[i] + round(10 * window.start)) & (ticks <= end))

    return by_definition(formula, atom, inside, range)


@pytest.mark.parametrize("clock", [0.0, -7.3, 1.7e9])
@pytest.mark.parametrize("longest_step", [1, 4])
def test_matches_the_definition(clock, longest_step):
    for seed in range(250):
        rng, numbers = random.Random(seed), np.random.default_rng(seed)
        formula = random_formula(rng, ATOMS, rng.randint(1, 4), 0.1, negation=True)
        count = rng.randint(1, 25)
        ticks = np.cumsum([0, *rng.choices(range(1, longest_step + 1), k=count - 1)])
        signals = {name: numbers.integers(-6, 7, count) / 2 for name in "xy"}
        last = rng.choice([math.inf, 8])
        trace = clock + ticks * 0.1, signals, clock + last * 0.1
        expected = reference(formula, ticks, signals, last)
        assert robustness(formula, *trace) == expected, (seed, formula)
        assert robustness(normal_form(formula), *trace) == expected
        assert satisfied(formula, *trace) == (reference(formula, ticks, signals, last, True) > 0)


def test_many_runs_at_once_match_one_at_a_time():
    for seed in range(100):
        numbers = np.random.default_rng(seed)
        formula = random_formula(random.Random(seed), ATOMS, 3, negation=True)
        t = np.cumsum(numbers.integers(1, 2 + seed % 2, 30))
        x, y = numbers.normal(size=(3, 30)), numbers.normal(size=30)
        expected = [robustness(formula, t, {"x": run, "y": y}) for run in x]
        assert robustness_of_runs(formula, t, {"x": x, "y": y}).tolist() == expected


@pytest.mark.parametrize("steps", [[1], [1, 2, 3], [1] * 300 + [400]])
@pytest.mark.parametrize(("start", "end"), [(0, 100), (3, 150), (2, 2)])
def test_blocks_of_a_long_trace_match_a_plain_loop(steps, start, end, monkeypatch):
    """Each run probes one sample's value, by masking all the others."""
    monkeypatch.setattr("stlres_ros.stl.traces.robustness._BLOCK", 600)
    numbers = np.random.default_rng(0)
    ticks, y = numbers.choice(steps, 1400).cumsum(), numbers.normal(size=1400).cumsum()
    windows = [y[(ticks >= now + start) & (ticks <= now + end)] for now in ticks]
    signals = {"y": y, "mask": np.where(np.eye(1400), -np.inf, np.inf)}
    formula = parse(f"G (mask >= 0 or F[{start / 10},{end / 10}] y >= 0)")
    values = robustness_of_runs(formula, ticks * 0.1, signals)
    assert values.tolist() == [window.max(initial=-np.inf) for window in windows]


@pytest.mark.parametrize("dropped", [[], [2000, 2001, 2002, 2003, 2004], [2010]])
def test_the_windows_of_jittered_times_match_a_plain_search(dropped):
    ticks = np.delete(
        10 * np.arange(4000) + np.random.default_rng(0).integers(0, 10, 4000), dropped
    )
    first, last = SampleTimes(ticks * 0.1, None).ranges(Window(1.0, 3.0), 100, 3800)
    assert (first == ticks.searchsorted(ticks[100:3800] + 10)).all()
    assert (last == ticks.searchsorted(ticks[100:3800] + 30, "right") - 1).all()


def test_times_summed_step_by_step_keep_their_edges():
    t = np.cumsum(np.full(100_001, 0.01))
    assert robustness(parse("G[0,990] F[1,1] x >= 0"), t, {"x": np.ones_like(t)}) == 1


@pytest.mark.parametrize(
    ("text", "x", "value", "holds"),
    [
        ("always x >= 1", [1, 2, 3], 0, True),
        ("always x > 1", [1, 2, 3], 0, False),
        ("x < 2 until x >= 2", [1, 2, 3], 0, True),
        ("always x >= t", [1, 2, 2.5], 0.5, True),
        ("always x >= 3", [np.inf, 5, np.inf], 2, True),
        ("always sqrt(x) >= 0", [1, -1, 1], -math.inf, False),
        ("always not sqrt(x) < 0", [1, -1, 1], -math.inf, False),
        ("always[0.2,0.4] x >= 9", [1, 2, 3], math.inf, True),
        ("eventually[5,6] x >= 0", [1, 2, 3], -math.inf, False),
        ("always 2 >= 1", [1, 2, 3], 1, True),
    ],
)
def test_conventions(text, x, value, holds):
    assert robustness(parse(text), [0, 1, 2], {"x": x}) == value
    assert satisfied(parse(text), [0, 1, 2], {"x": x}) is holds


@pytest.mark.parametrize(
    ("t", "signals", "message"),
    [
        ([0, 1], {"sped": [1, 2]}, "did you mean 'sped'"),
        ([0, 1], {"speed": [1]}, "one value for each time"),
        ([0, 1], {"speed": [1, math.nan]}, "NaN at t = 1"),
        ([0, 1], {"speed": ["a", "b"]}, "cannot be read as numbers"),
        ([1, 0], {"speed": [1, 2]}, "sort the samples"),
        ([0, math.inf], {"speed": [1, 2]}, "not finite"),
        ([], {"speed": []}, "at least one"),
    ],
)
def test_bad_traces_are_refused(t, signals, message):
    with pytest.raises(InputError, match=message):
        robustness(parse("always speed >= 0"), t, signals)


@pytest.mark.parametrize(
    ("text", "horizon", "expected"),
    [
        ("G[0,0.7] F[0,0.3] x >= 0", None, []),
        ("G x >= 0", None, []),
        ("G x >= 0", 3, ["always[0,inf] runs 2 s past the end"]),
        ("G[0,0.8] F[0,0.3] x >= 0", None, ["eventually[0,0.3] runs 0.1 s past the end"]),
        ("G F[0,0.3] x >= 0", None, ["runs 0.3 s past the end"]),
        ("G[0,0.1] x >= 0 U[0,1] x >= 1", None, []),
        ("F[0.31,0.39] x >= 0", None, ["holds no sample when opened at t = 0"]),
        ("F[2,3] G[0,1] x >= 0", None, ["runs 2 s past the end", "holds no sample"]),
    ],
)
def test_windows_that_the_trace_cannot_fill_are_reported(text, horizon, expected):
    warnings = window_warnings(parse(text), np.arange(11) * 0.1, horizon)
    assert len(warnings) == len(expected)
    assert all(part in warning for part, warning in zip(expected, warnings, strict=True))

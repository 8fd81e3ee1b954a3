"""The robustness of a long trace beside sentil and RTAMT, and the overhead of the fold."""

import importlib.util

import numpy as np
from _timing import best

from stlres_ros.stl.bounds.lower_bound import (
    PiecewiseLowerBound,
    critical_bound,
    robustness_lower_bound,
)
from stlres_ros.stl.syntax.parser import parse
from stlres_ros.stl.traces.robustness import robustness

STEP = 0.01
SPACINGS = {
    "even": lambda count, rng: np.arange(count),
    "jittered": lambda count, rng: np.arange(count) + 0.9 * rng.random(count),
    "random": lambda count, rng: count * np.append(0.0, np.sort(rng.random(count - 1))),
}


def problem(count, spacing):
    rng = np.random.default_rng(0)
    t = STEP * SPACINGS[spacing](count, rng)
    signals = {"x": 0.5 * np.sin(t), "y": np.sin(7 * t) - 0.6 + 0.05 * rng.normal(size=count)}
    return f"always[0,{count * STEP - 2:g}]((x<=1) and eventually[0,1](y>=0))", t, signals


def ours(text, t, signals):
    formula = parse(text)
    return best(lambda: robustness(formula, t, signals))


def by_sentil(text, t, signals):
    import sentil

    formula, trace = sentil.Formula.parse(text), sentil.Trace(t, signals)
    return best(lambda: formula.robustness(trace))


def by_rtamt(text, t, signals):
    import rtamt

    specification = rtamt.StlDiscreteTimeSpecification()
    for name in signals:
        specification.declare_var(name, "float")
    specification.set_sampling_period(round(STEP * 1000), "ms")
    specification.spec = text
    specification.parse()
    data = {"time": t.tolist(), **{name: values.tolist() for name, values in signals.items()}}
    return best(lambda: specification.evaluate(data)[0][1], repeats=1)


def compare(name, peer, count, spacing):
    """Parsing, and building the peer's trace object, are left out of both times."""
    label = f"{name}, {count:,} {spacing} samples"
    if importlib.util.find_spec(name) is None:
        print(f"{label:36}not installed")
        return
    case = problem(count, spacing)
    (seconds, value), (theirs, their_value) = ours(*case), peer(*case)
    print(
        f"{label:36}{seconds * 1e3:9.2f}{theirs * 1e3:10.1f}{theirs / seconds:9.1f}"
        f"{abs(value - their_value):12.1e}"
    )


def main():
    print(f"{'beside':36}{'ours ms':>9}{'peer ms':>10}{'speed-up':>9}{'difference':>12}")
    for spacing in SPACINGS:
        compare("sentil", by_sentil, 100_000, spacing)
    # RTAMT judges every start, which is quadratic for this formula.
    compare("rtamt", by_rtamt, 10_000, "even")
    print("target: 3 times sentil's speed")
    print(f"\n{'ns per sample':>14}", *(f"{spacing:>9}" for spacing in SPACINGS))
    for count in (10_000, 100_000, 1_000_000):
        seconds = (ours(*problem(count, spacing))[0] for spacing in SPACINGS)
        print(f"{count:14,}", *(f"{each / count * 1e9:9.1f}" for each in seconds))
    print("target: linear, so each column about level")
    formula, times = parse("always x >= 0"), np.linspace(0, 10, 101)
    signals = {formula.operand: PiecewiseLowerBound(np.cos(times[1:]))}
    print()
    for function in (robustness_lower_bound, critical_bound):
        seconds, _ = best(lambda f=function: [f(formula, times, signals) for _ in range(200)])
        print(f"{function.__name__} of `always p` on 100 cells: {seconds / 200 * 1e6:.0f} us")


if __name__ == "__main__":
    main()

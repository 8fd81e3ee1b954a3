"""The robustness of a long trace beside sentil and RTAMT, and the overhead of the fold."""

import importlib.util
import time

import numpy as np

from stlres_ros.stl.fold import CellSignal, fold, fold_value
from stlres_ros.stl.parser import parse
from stlres_ros.stl.robustness import robustness

STEP = 0.01


def best(work, repeats=9):
    """The shortest CPU time (s) of several runs, and the result."""
    seconds = []
    for _ in range(repeats):
        start = time.process_time()
        result = work()
        seconds.append(time.process_time() - start)
    return min(seconds), result


def problem(count, even):
    rng = np.random.default_rng(0)
    t = STEP * (np.arange(count) + (0.0 if even else 0.9 * rng.random(count)))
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


def compare(name, peer, count, even):
    """Parsing, and building the peer's trace object, are left out of both times."""
    label = f"{name}, {count:,} {'even' if even else 'uneven'} samples"
    if importlib.util.find_spec(name) is None:
        print(f"{label:34}not installed")
        return
    case = problem(count, even)
    (seconds, value), (theirs, their_value) = ours(*case), peer(*case)
    print(
        f"{label:34}{seconds * 1e3:9.2f}{theirs * 1e3:10.1f}{theirs / seconds:9.1f}"
        f"{abs(value - their_value):12.1e}"
    )


def main():
    print(f"{'beside':34}{'ours ms':>9}{'peer ms':>10}{'speed-up':>9}{'difference':>12}")
    compare("sentil", by_sentil, 100_000, even=True)
    compare("sentil", by_sentil, 100_000, even=False)
    # RTAMT judges every start, which is quadratic for this formula.
    compare("rtamt", by_rtamt, 10_000, even=True)
    print(f"\n{'samples':>10}{'even ns/sample':>16}{'uneven ns/sample':>18}")
    for count in (10_000, 100_000, 1_000_000):
        even, uneven = (ours(*problem(count, even))[0] / count * 1e9 for even in (True, False))
        print(f"{count:10,}{even:16.1f}{uneven:18.1f}")
    formula, times = parse("always x >= 0"), np.linspace(0, 10, 101)
    signals = {formula.operand: CellSignal(np.cos(times[1:]))}
    print()
    for function in (fold_value, fold):
        seconds, _ = best(lambda f=function: [f(formula, times, signals) for _ in range(200)])
        print(f"{function.__name__} of `always p` on 100 cells: {seconds / 200 * 1e6:.0f} us")


if __name__ == "__main__":
    main()

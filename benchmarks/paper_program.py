"""The certified bracket beside the paper's scenario program, at a covering fine enough for 1%.

The paper covers the box with balls of one size. That grid is given every advantage here: it is
the coarsest that passes, and it is evaluated once, at a size that is known beforehand. The
adaptive covering is the one that `--method jordan` uses.
"""

import math
from itertools import product

import numpy as np
from _timing import best

from stlres_ros import margin
from stlres_ros.paper.methods.estimate import estimate
from stlres_ros.paper.methods.setting import Setting
from stlres_ros.paper.studies.comparison import shipped

TOLERANCE = 0.01
TARGET = 50
MAX_SAMPLES = 300_000
"""A larger grid is timed on this many of its samples, and the time is scaled up."""


def meets_condition(family, size, cells, indices):
    """eta + L delta <= 0 for `indices` (M, inputs) into a grid with `cells` on each axis."""
    radius = size / cells
    eta = -family.robustness((2 * indices + 1) * radius - size).min()
    return eta + family.program().lipschitz(size) * radius * math.sqrt(family.inputs) <= 0


def fewest_cells(family, size):
    """On each axis, for the corner cells to pass. No coarser grid can pass as a whole."""
    corners = np.array(list(product((0, 1), repeat=family.inputs)))
    low, high = 1, 10**6
    while high - low > 1:
        middle = (low + high) // 2
        passes = meets_condition(family, size, middle, corners * (middle - 1))
        low, high = (low, middle) if passes else (middle, high)
    return high


def even_covering(scenario):
    """The time (s), the number of samples, and the size that they cover."""
    (family,) = Setting.of(scenario.model, scenario.formula, scenario.horizon, "jordan").families
    size = (1 - TOLERANCE) * family.program().solve(1e-4).failed
    cells = fewest_cells(family, size)
    samples = cells**family.inputs
    timed = min(samples, MAX_SAMPLES)
    indices = np.column_stack(np.unravel_index(np.arange(timed), (cells,) * family.inputs))
    seconds, passes = best(lambda: meets_condition(family, size, cells, indices), repeats=2)
    assert passes
    return seconds * samples / timed, samples, size


def compare(name):
    scenario = shipped(name)
    ours, bracket = best(lambda: margin(scenario), repeats=3)
    print(f"{name}: bracket [{bracket.lower:.5g}, {bracket.upper:.5g}] in {ours * 1e3:.0f} ms")
    problem = scenario.model, scenario.formula, scenario.horizon
    seconds, found = best(lambda: estimate(*problem, "jordan", TOLERANCE), repeats=3)
    rows = {
        "even covering": even_covering(scenario),
        "adaptive covering": (seconds, found.samples, found.linearised or found.value),
    }
    if found.correction:
        print(f"  the program covers the linearised model; its correction leaves {found.value:.4g}")
    for label, (seconds, samples, size) in rows.items():
        scaled = f"  (scaled up from {MAX_SAMPLES:,} samples)" if samples > MAX_SAMPLES else ""
        print(
            f"  {label:20}{size:10.4g}{samples:10.3g}{seconds:10.3g}{seconds / ours:10.3g}{scaled}"
        )


def main():
    print(f"{'':22}{'covers':>10}{'samples':>10}{'seconds':>10}{'speed-up':>10}")
    for name in ("rooms", "spiral"):
        compare(name)
    print(f"target: the bracket {TARGET} times faster than the even covering")


if __name__ == "__main__":
    main()

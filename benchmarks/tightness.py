"""lower / upper on seeded random linear systems with nested formulas, and on three oscillators."""

import sys
import time
from pathlib import Path

import numpy as np

from stlres_ros import load, margin, parse
from stlres_ros.ode.bracket import system_margin

sys.path.insert(0, str(Path(__file__).parents[1] / "test"))
from support.random_systems import linear_problem
from support.system_reference import CUBIC_SPRING, PENDULUM, VAN_DER_POL, system_of

SYSTEMS = 200
OSCILLATORS = [
    ("pendulum", PENDULUM, (0.5, 0), "always[0,10] abs(x) <= 1"),
    ("cubic spring", CUBIC_SPRING, (1, 0), "always[0,10] abs(x) <= 1.1"),
    ("Van der Pol", VAN_DER_POL, (0.5, 0), "always[0,5] abs(x) <= 1.7"),
    ("Van der Pol", VAN_DER_POL, (2, 0), "eventually[0,4] x <= -1.9"),
    ("Van der Pol", VAN_DER_POL, (2, 0), "always[0,7] abs(x) <= 2.1"),
]


def tightness(found):
    return 1.0 if found.lower == found.upper else found.lower / found.upper


def random_linear():
    ratios, seconds, trivial = [], [], 0
    for seed in range(SYSTEMS):
        system, text = linear_problem(seed)
        start = time.process_time()
        found = system_margin(system, parse(text), None)
        seconds.append(time.process_time() - start)
        ratios.append(tightness(found))
        trivial += found.lower == found.upper
    print(f"{SYSTEMS} random linear systems; for {trivial}, both ends are 0 or both infinite")
    for percentile, target in ((50, 0.99), (25, None), (10, 0.8), (5, None), (0, None)):
        aim = f"   target {target}" if target else ""
        print(f"  percentile {percentile:2}: {np.percentile(ratios, percentile):.3f}{aim}")
    print(f"  seconds each: median {np.median(seconds):.2f}, most {max(seconds):.1f}")
    print(f"  brackets upside down: {sum(ratio > 1 for ratio in ratios)}")


def main():
    random_linear()
    print(f"spiral: {tightness(margin(load('spiral'))):.3f}   target 0.98")
    print("oscillators, with a target of 0.6 at moderate amplitudes")
    for name, dynamics, start, spec in OSCILLATORS:
        system = system_of(dynamics, dict(zip("xy", start, strict=True)))
        ratio = tightness(system_margin(system, parse(spec), None))
        print(f"  {name:13}from {start!s:10}{spec:30}{ratio:.3f}")


if __name__ == "__main__":
    main()

"""lower / upper on seeded random driving scenes, for each mix of disturbances."""

import sys
from pathlib import Path

import numpy as np

from stlres_ros import parse
from stlres_ros.driving.bracket import driving_margin

sys.path.insert(0, str(Path(__file__).parents[1] / "test"))
from support.scenes import DURATION, MANOEUVRES, WEIGHTS, random_scene

FORMULA = parse("always (clearance(others) >= 0.7)")
SCENES = {"speed": 21, "acceleration": 21, "all": 21, "steering": 42}
MODERATE_STEERING = 0.2  # rad: it settles a car 3.7 m off its path


def brackets(weights, count):
    for seed in range(count):
        rng, manoeuvre = np.random.default_rng([9, seed]), MANOEUVRES[seed % len(MANOEUVRES)]
        # A ratio says nothing of a scene that is violated already, or out of any real reach.
        while True:
            found = driving_margin(
                random_scene(rng, manoeuvre, WEIGHTS[weights]), FORMULA, DURATION
            )
            if 0 < found.lower < 20:
                break
        yield found.lower, found.upper


def report(name, ends):
    ratios = ends[:, 0] / ends[:, 1]
    print(
        f"{name:34}{len(ends):3} scenes   median {np.median(ratios):.3f}   least {ratios.min():.3f}"
        f"   at least 0.6 in {(ratios >= 0.6).sum()}"
    )


def main():
    for weights, count in SCENES.items():
        ends = np.array(list(brackets(weights, count)))
        report(weights, ends)
    report(f"  witness under {MODERATE_STEERING} rad", ends[ends[:, 1] < MODERATE_STEERING])
    report("  larger witness", ends[(ends[:, 1] >= MODERATE_STEERING) & np.isfinite(ends[:, 1])])
    print(f"  no witness in {np.isinf(ends[:, 1]).sum()}; the target with steering is 0.6")


if __name__ == "__main__":
    main()

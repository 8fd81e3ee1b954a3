"""The time and memory of a bracket: the case studies, Building and ISS, and longer horizons."""

import os
import tracemalloc
from pathlib import Path

import numpy as np
from _timing import best
from scipy.integrate import solve_ivp

from stlres_ros import load, margin, parse
from stlres_ros.ode.bracket import system_margin
from stlres_ros.ode.system.building import from_matrices

STUDIES = ("motor_safety", "motor_safety_printed", "motor_reach", "motor_reach_printed")
STUDIES += ("rooms", "rooms_outside", "spiral")
LARGE = {"building": "always[0,20] y1 <= 0.0051", "iss": "always[0,20] abs(y3) <= 0.0007"}


def peak_megabytes(work):
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def studies():
    print(f"{'case study':24}{'lower':>11}{'upper':>11}{'ms':>7}   target: under 1000 ms")
    for name in STUDIES:
        scenario = load(name)
        seconds, found = best(lambda scenario=scenario: margin(scenario), repeats=3)
        print(f"{name:24}{found.lower:11.5g}{found.upper:11.5g}{seconds * 1e3:7.0f}")


def one_simulation(system, absolute):
    """RK45 at rtol 1e-8, under a constant disturbance."""
    A, push = system.matrices.A, system.matrices.c + system.matrices.E @ system.weights
    return solve_ivp(lambda _, x: A @ x + push, (0, 20), system.centre, rtol=1e-8, atol=absolute)


def large(name, folder):
    with np.load(folder / f"{name}.npz") as arrays:
        system, formula = from_matrices(**arrays), parse(LARGE[name])
    seconds, found = best(lambda: system_margin(system, formula, None), repeats=5)
    memory = peak_megabytes(lambda: system_margin(system, formula, None))
    print(
        f"{name}: [{found.lower:.5g}, {found.upper:.5g}] in {seconds * 1e3:.0f} ms, {memory:.0f} MB"
    )
    # The states are near 1e-4, so under scipy's default atol the rtol of 1e-8 never binds.
    for label, absolute in (("atol 1e-12", 1e-12), ("the default atol 1e-6", 1e-6)):
        theirs, _ = best(lambda a=absolute: one_simulation(system, a), repeats=3)
        print(f"  solve_ivp with {label}: {theirs * 1e3:.0f} ms, {theirs / seconds:.2f} times ours")


def horizons():
    system = from_matrices([[0, 20], [-20, -0.001]], [[0], [1]], x0_lo=[0, 1])
    print(f"{'horizon s':>10}{'ms':>8}{'ms per s':>10}{'MB per s':>10}   target: neither grows")
    for horizon in (25, 100, 400):
        problem = system, parse(f"always[0,{horizon}] x1 <= 2"), None
        seconds, _ = best(lambda problem=problem: system_margin(*problem), repeats=2)
        memory = peak_megabytes(lambda problem=problem: system_margin(*problem))
        print(
            f"{horizon:10}{seconds * 1e3:8.0f}{seconds * 1e3 / horizon:10.2f}"
            f"{memory / horizon:10.3f}"
        )


def main():
    studies()
    print("\ntargets: faster than one simulation; Building under 1 s; ISS under 3 s and 500 MB")
    folder = Path(os.environ.get("STLRES_DATA", "")) / "arch"
    for name in LARGE:
        if (folder / f"{name}.npz").is_file():
            large(name, folder)
        else:
            print(f"{name}: skipped, since STLRES_DATA names no folder with arch/{name}.npz")
    print()
    horizons()


if __name__ == "__main__":
    main()

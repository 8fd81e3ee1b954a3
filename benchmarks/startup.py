"""How long the command takes from start to exit, beside importing numpy and scipy.linalg."""

import os
import resource
import statistics
import subprocess
import sys
import tempfile
import time

REPEATS = 15
BASELINE = "import numpy, scipy.linalg"
STLRES = ["-m", "stlres_ros"]
RUNS = {
    BASELINE: (["-c", BASELINE], None),
    "stlres --help": ([*STLRES, "--help"], 1),
    "stlres margin --help": ([*STLRES, "margin", "--help"], None),
    "stlres margin fire_truck": ([*STLRES, "margin", "fire_truck"], 2),
}


def cpu_seconds():
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def measure(arguments, environment):
    """The elapsed and the CPU time (s) of one process."""
    wall, cpu = time.perf_counter(), cpu_seconds()
    subprocess.run(
        [sys.executable, *arguments], env=environment, stdout=subprocess.DEVNULL, check=True
    )
    return time.perf_counter() - wall, cpu_seconds() - cpu


def main():
    with tempfile.TemporaryDirectory() as cache:
        # The first round fills the bytecode cache, as an installation does, and is not counted.
        environment = {**os.environ, "PYTHONPYCACHEPREFIX": cache, "PYTHONDONTWRITEBYTECODE": ""}
        rounds = [
            [measure(arguments, environment) for arguments, _ in RUNS.values()]
            for _ in range(1 + REPEATS)
        ][1:]
    medians = [
        [statistics.median(times) for times in zip(*samples, strict=True)]
        for samples in zip(*rounds, strict=True)
    ]
    print(f"{f'median of {REPEATS} runs':30}{'ms':>6}{'ratio':>8}{'CPU ratio':>11}  target")
    base_wall, base_cpu = medians[0]
    for (name, (_, target)), (wall, cpu) in zip(RUNS.items(), medians, strict=True):
        goal = f"  at most {target}" if target else ""
        print(f"{name:30}{wall * 1e3:6.0f}{wall / base_wall:8.2f}{cpu / base_cpu:11.2f}{goal}")


if __name__ == "__main__":
    main()

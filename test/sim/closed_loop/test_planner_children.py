"""What a planner starts ends with it. Left running, it would hold a CI job's output open."""

import subprocess
import sys

import pytest

PLANNER = """
import os, subprocess, time

def solver(*_):
    subprocess.run(["sleep", "300"])

def pool(*_):
    if os.fork():
        os._exit(3)
    time.sleep(300)
"""


@pytest.mark.parametrize(
    ("name", "timeout", "cause"),
    [("solver", 0.5, "gave no answer"), ("pool", 30, "crashed (exit status 3)")],
)
def test_nothing_outlives_a_planner_that_hangs_or_crashes(save, name, timeout, cause):
    flags = [f"--planner={save('own.py', PLANNER)}:{name}", f"--planner-timeout={timeout}"]
    command = [sys.executable, "-m", "stlres_ros", "replay", "fire_truck", "--level=0", *flags]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert done.returncode == 2 and cause in done.stderr

"""Planners for `--planner support.planners:NAME`: plain ones, and ones that go wrong."""

import os
import signal
import time as clock

import numpy as np

AHEAD = np.array([0.0, 10.0])
calls = []


def straight(time, state, speed):
    x, y, yaw, _ = state
    driven = speed * AHEAD
    return time + AHEAD, x + driven * np.cos(yaw), y + driven * np.sin(yaw), np.full(2, yaw)


def keep_7(time, state, objects):
    return straight(time, state, 7.0)


def keep_5(time, state, objects):
    return straight(time, state, 5.0)


def keep_6(time, state, objects):
    return straight(time, state, 6.0)


def tiring(time, state, objects):
    """Slower at each call, and noisy about it."""
    calls.append(time)
    print("call", len(calls))
    return straight(time, state, 5 / len(calls))


def reporting(time, state, objects):
    if time:
        (lead,) = objects
        (path,) = lead["paths"]
        raise ValueError(f"{time} {state} {lead['id']} {lead['size']} {path['t']} {path['x']}")
    return keep_5(time, state, objects)


def by_the_name_of_the_lead(time, state, objects):
    name = objects[0]["id"]
    if time > 0.1 and name == "raises":
        return 1 / 0
    if name == "hangs":
        clock.sleep(1000)
    if name == "crashes":
        os.kill(os.getpid(), signal.SIGKILL)
    if name == "exits":
        raise SystemExit(0)
    if name == "nothing":
        return None
    return straight(time, state, np.nan if name == "nan" else 5.0)


def hanging_in_sight(time, state, objects):
    """Leaves its process id in the file that PLANNER_PID names."""
    with open(os.environ["PLANNER_PID"], "w") as file:
        file.write(str(os.getpid()))
    clock.sleep(1000)

"""A planner that keeps to a straight lane, and yields to whatever will cross its way."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

HALF_LENGTH, HALF_WIDTH = 2.4, 1.1  # of the ego (m)
BRAKING, ACCELERATION = 4.0, 2.0  # m/s^2
AHEAD = np.linspace(0.0, 10.0, 101)  # s

_run: dict[str, Any] = {}


def plan(
    time: float,
    state: Sequence[float],
    objects: Sequence[Mapping[str, Any]],
    cruise: float = 7.0,
    gap: float = 3.0,
    reserve: float = 2.0,
) -> tuple[Any, Any, Any, Any]:
    """Drive at `cruise` (m/s), or at the run's first speed if that is higher.

    Stay `gap` (m) short of others, even if `reserve` (m/s) too fast.
    """
    x, y, yaw = _on_lane(time, *state[:3])
    wanted = np.full(len(AHEAD), _run.setdefault("cruise", max(cruise, state[3])))
    for other in objects:
        radius = math.hypot(*other.get("size", (0, 0))) / 2 + other.get("radius", 0) + gap
        for path in other["paths"]:
            places = np.interp(time + AHEAD, path["t"], path["x"] + 1j * np.asarray(path["y"]))
            seen = (places - complex(x, y)) * np.exp(-1j * yaw)  # ahead, and to the left
            in_the_way = (seen.real > 0) & (abs(seen.imag) < HALF_WIDTH + radius) & (AHEAD > 0)
            if in_the_way.any():
                room = seen.real[in_the_way] - HALF_LENGTH - radius
                allowed = max((room / AHEAD[in_the_way]).min() - reserve, 0.0)
                waiting = np.flatnonzero(in_the_way)[-1] + 1
                wanted[:waiting] = np.minimum(wanted[:waiting], allowed)

    # Each plan goes on from the last one's speed, so an error of speed acts on the ego in full.
    planned = np.interp(time, *_run["speeds"]) if "speeds" in _run else max(state[3], 0.0)
    speeds, step = [planned], AHEAD[1]
    for target in wanted[1:]:
        change = min(max(target - speeds[-1], -BRAKING * step), ACCELERATION * step)
        speeds.append(speeds[-1] + change)
    _run["speeds"] = time + AHEAD, speeds
    driven = step * (np.cumsum(speeds) - (speeds[0] + np.array(speeds)) / 2)
    headings = np.full(len(AHEAD), yaw)
    return time + AHEAD, x + driven * math.cos(yaw), y + driven * math.sin(yaw), headings


def _on_lane(time: float, x: float, y: float, yaw: float) -> tuple[float, float, float]:
    """The nearest pose on the line on which this run began. Between runs the clock jumps."""
    if not (time and 0 <= time - _run.get("seen", math.inf) < 2):
        _run.clear()
        _run["start"] = x, y, yaw
    _run["seen"], (x0, y0, yaw) = time, _run["start"]
    along = (x - x0) * math.cos(yaw) + (y - y0) * math.sin(yaw)
    return x0 + along * math.cos(yaw), y0 + along * math.sin(yaw), yaw

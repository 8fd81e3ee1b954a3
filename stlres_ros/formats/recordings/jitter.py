"""Tracks whose times jitter, so that the speeds between their samples are false."""

from __future__ import annotations

import numpy as np

from stlres_ros.arrays import Array
from stlres_ros.driving.scene import Plan

_SLOWEST_RATE = 5.0
_FEWEST_SAMPLES = 10
_UNEVEN_SHARE = 0.05
# No vehicle changes its speed (m/s) by so much from one step to the next, or so fast (m/s^2).
_SPEED_JUMP, _ACCELERATION = 0.2, 15.0
_HALF_WINDOW_SECONDS, _HALF_WINDOW_STEPS = 0.6, 100
# A pose is not just mistimed if it is this far (m) from the curve, even up to so long (s) away.
_NOISE_METRES, _NOISE_SECONDS = 0.2, 0.25


def steadied(name: str, plan: Plan, notes: list[str]) -> Plan:
    """The plan, or if its times jitter, a smooth curve through its positions at the same times."""
    if len(plan.t) < _FEWEST_SAMPLES:
        return plan
    points, steps = plan.x + 1j * plan.y, np.diff(plan.t)
    speeds, usual = np.abs(np.diff(points)) / steps, float(np.median(steps))
    changes = np.diff(speeds)
    jumps = np.abs(changes) > np.maximum(_SPEED_JUMP, _ACCELERATION * (steps[1:] + steps[:-1]) / 2)
    jumps &= np.abs(np.diff(steps)) > _UNEVEN_SHARE * usual
    # A crash is a jump too, but a false one is soon taken back.
    signs = np.sign(changes) * jumps
    is_undone = any((signs[k:] * signs[:-k] < 0).any() for k in (1, 2, 3))
    if usual > 1 / _SLOWEST_RATE or not is_undone:
        return plan
    smooth = _fitted(plan.t, points, min(_HALF_WINDOW_SECONDS, _HALF_WINDOW_STEPS * usual))
    shift = float(np.abs(smooth - points).max())
    travel = np.gradient(smooth, plan.t)
    off = (points - smooth) * np.exp(-1j * np.angle(travel))
    mistimed = np.abs(travel) * min(steps.max(), _NOISE_SECONDS)
    if np.hypot(np.maximum(np.abs(off.real) - mistimed, 0), off.imag).max() > _NOISE_METRES:
        notes.append(
            f"The position of {name} jumps, which gives speeds of up to {speeds.max():.3g} m/s. "
            "It is taken as recorded."
        )
        return plan
    notes.append(
        f"The times of {name} jitter, which gives false speeds of up to {speeds.max():.3g} m/s. "
        f"Its positions are smoothed, and move by at most {shift:.2g} m."
    )
    return Plan(plan.t, smooth.real.copy(), smooth.imag.copy(), plan.yaw)


def _fitted(t: Array, points: Array, half_window: float) -> Array:
    """Local quadratic regression with tricube weights, which keeps a steady acceleration as is."""
    count = len(t)
    reach = int((t.searchsorted(t + half_window) - np.arange(count)).max())
    moments, targets = np.zeros((5, count)), np.zeros((3, count), dtype=complex)
    moments[0] = 1.0
    for k in range(1, min(reach, 4 * _HALF_WINDOW_STEPS)):
        ahead, gain = (t[k:] - t[:-k]) / half_window, points[k:] - points[:-k]
        term = np.maximum(1 - ahead**3, 0) ** 3
        for power in range(5):
            moments[power, :-k] += term
            moments[power, k:] += (-1) ** power * term
            if power < 3:
                targets[power, :-k] += term * gain
                targets[power, k:] -= (-1) ** power * term * gain
            term = term * ahead
    # The ridge settles samples that have fewer than two neighbours.
    normal = moments[np.add.outer(range(3), range(3))].T + np.diag([0, 1e-9, 1e-9])
    return points + np.linalg.solve(normal, targets.T[..., None])[:, 0, 0]

"""A scene for the monitor whose margin is plain arithmetic.

The ego follows a lead car along the x axis, both at SPEED, with 33 m between the bodies. A speed
disturbance eps closes 10 eps in the 10 s horizon, so 3 m are kept up to eps = 3 and contact comes
at 3.3.
"""

import numpy as np

from stlres_ros.driving.scene import BodyState, Plan, PlanBundle
from stlres_ros.monitor.inputs.predictions import Predictions

SPEED, LENGTH, GAP = 10.0, 4.8, 33.0
MARGIN, CONTACT_MARGIN = 3.0, 3.3


def assert_certifies(value, exact):
    """Never above the exact margin, and within 2% of it."""
    assert 0.98 * exact <= value <= exact + 1e-4, f"{value} is no tight lower bound of {exact}"


def straight_plan(start, x=0.0, speed=SPEED, duration=30.0, count=31):
    elapsed = np.linspace(0, duration, count)
    return Plan(start + elapsed, x + speed * elapsed, np.zeros(count), np.zeros(count))


def ego_at(x=0.0, y=0.0, yaw=0.0, speed=SPEED):
    return BodyState(x, y, yaw, speed)


def cars(start, gaps=None, x=0.0, speed=SPEED, offsets=(0.0, 5.0, 12.0)):
    """Cars on the x axis, by name and gap to an ego at `x`; a negative gap is behind it."""
    gaps = {"lead": GAP} if gaps is None else gaps
    centres = np.array([x + gap + np.copysign(LENGTH, gap) for gap in gaps.values()])
    offsets = np.array(offsets, dtype=float)
    along = centres[:, None] + speed * offsets
    paths = PlanBundle.on_grid(start + offsets, along, np.zeros_like(along), np.zeros_like(along))
    return Predictions.one_path_each(gaps, paths)


def figure_of_eight(start, size=60.0, duration=60.0):
    """It passes the origin at `start` + duration / 4, and at right angles half a lap later."""
    phase = np.linspace(-0.5, 1.5, 601) * np.pi
    yaw = np.arctan2(np.cos(2 * phase), np.cos(phase))
    times = start + np.linspace(0, duration, len(phase))
    return Plan(times, size * np.sin(phase), size / 2 * np.sin(2 * phase), yaw)


def on_plan(plan, time):
    x, y, yaw = plan.poses_at(np.array([time, time + 1e-3]))
    speed = float(np.hypot(x[1] - x[0], y[1] - y[0]) / 1e-3)
    return BodyState(float(x[0]), float(y[0]), float(yaw[0]), speed)

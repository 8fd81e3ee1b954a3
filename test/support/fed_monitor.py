"""A monitor that has been sent the serialised messages of other stacks. Needs no ROS."""

import math

import numpy as np
from support import stack_messages as sent
from support.stack_messages import ODOMETRY, PATH, PREDICTED, TRAJECTORY

from stlres_ros.messages.adapters import RawMessage, feed
from stlres_ros.monitor.engine import MonitorEngine
from stlres_ros.monitor.settings import MonitorSettings

NOW, X = 100.0, np.arange(-5.0, 120.0)
STOPPING = {"ego.reaction_time": 0.5, "ego.braking": 6.0, "ego.size": [4.0, 2.0]}
STOPPING |= {"spec": "always (clearance(others) > 0)"}


def top_speed(gap):
    """From which an ego that reacts in 0.5 s and brakes at 6 m/s^2 stops in this gap."""
    return math.sqrt(9 + 12 * gap) - 3


def send(monitor, role, kind, values):
    feed(monitor, RawMessage(role, kind, sent.serialised(kind, values)))


def fed(*entries, kind=PREDICTED, plan=None, odom=None, frame="map", **parameters):
    monitor = MonitorEngine(MonitorSettings.from_parameters(STOPPING | parameters))
    plan = plan or sent.trajectory(NOW, X, 10.0)
    send(monitor, "plan", TRAJECTORY if "points" in plan else PATH, plan)
    send(monitor, "predictions", kind, sent.objects(NOW, *entries, frame=frame))
    send(monitor, "odom", ODOMETRY, odom or sent.odometry(NOW, speed=10))
    return monitor


def verdict_on(*entries, **scene):
    return fed(*entries, **scene).update(NOW)


def assert_margin(verdict, exact):
    assert 0.97 * exact <= verdict.margin <= exact + 1e-6, verdict.message


def assert_withheld(verdict, reason, words):
    assert (verdict.reason, verdict.margin, verdict.speed_limit) == (reason, 0, 0)
    assert words in verdict.message


def oncoming_margin(gap=46.0, speed=5.0):
    """v/2 + v^2/12 + speed (1/2 + v/6) = gap, less the ego's 10 m/s."""
    return max(np.roots([1 / 12, 0.5 + speed / 6, speed / 2 - gap])) - 10

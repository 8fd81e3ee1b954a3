"""Closed forms for the fire truck, where the car's front corner passes the truck's rear one."""

import math

from scipy.optimize import brentq


def least_clearance(extra_speed, t=0.0, earlier_extra=0.0):
    """Going 7 + `extra_speed` m/s from time `t` on, having gone 7 + `earlier_extra` until then."""
    speed, gap, truck_gap = 7 + extra_speed, 66.15 - (7 + earlier_extra) * t, 75.35 - 11 * t
    return (gap * 11 - truck_gap * speed) / math.hypot(speed, 11)


def true_margin(t=0.0, earlier_extra=0.0):
    """Good while the truck is still short of the junction."""
    if least_clearance(0.0, t, earlier_extra) <= 3:
        return 0.0
    return brentq(lambda extra: least_clearance(extra, t, earlier_extra) - 3, 0, 100)

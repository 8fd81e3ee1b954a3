"""The names and units by which the columns of a table are recognised."""

import math

from stlres_ros.formats.tables.table import Quantity, Units

SECONDS: Units = {
    **dict.fromkeys(["", "s", "sec", "secs", "seconds"], 1.0),
    **dict.fromkeys(["ms", "msec", "milliseconds"], 1e3),
    **dict.fromkeys(["us", "\u03bcs"], 1e6),
    "ns": 1e9,
    "min": 1 / 60,
    "h": 1 / 3600,
    "days": 1 / 86_400,
}
METRES: Units = {"": 1.0, "m": 1.0, "cm": 100.0, "mm": 1e3, "km": 1e-3, "ft": 1 / 0.3048}
RADIANS: Units = {
    **dict.fromkeys(["", "rad", "radians"], 1.0),
    **dict.fromkeys(["deg", "degrees", "\u00b0"], 180 / math.pi),
}

TIME = Quantity(("t", "time", "timestamp"), SECONDS)
X = Quantity(("x",), METRES)
Y = Quantity(("y",), METRES)
BODY_YAW = "body_yaw"
"""In a plan, the name of a yaw that need not follow the motion."""
YAW = Quantity(("yaw", "psi", "heading", "theta", BODY_YAW), RADIANS)

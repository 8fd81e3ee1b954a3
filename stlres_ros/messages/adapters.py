"""Which types of message each input of the monitor takes, live or from a bag."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

from stlres_ros.errors import InputError
from stlres_ros.messages import autoware, derived_objects, standard
from stlres_ros.messages.cdr import Reader

if TYPE_CHECKING:
    from stlres_ros.monitor.engine import MonitorEngine

OBJECT_DECODERS: dict[str, Callable[[Reader], Any]] = {
    "autoware_perception_msgs/msg/PredictedObjects": autoware.read_predicted_objects,
    "autoware_auto_perception_msgs/msg/PredictedObjects": autoware.read_predicted_objects,
    "autoware_perception_msgs/msg/TrackedObjects": autoware.read_tracked_objects,
    "autoware_auto_perception_msgs/msg/TrackedObjects": partial(
        autoware.read_tracked_objects, older=True
    ),
    "derived_object_msgs/msg/ObjectArray": derived_objects.read_object_array,
}

DECODERS: dict[tuple[str, str], Callable[[Reader], Any]] = {
    ("odom", standard.ODOMETRY): standard.read_odometry,
    ("plan", standard.TRAJECTORY): standard.read_plan,
    ("path", standard.PATH): standard.read_path,
    ("predictions", standard.TRAJECTORY): standard.read_predictions,
    ("plan", standard.PATH): standard.read_path,
    ("plan", "autoware_planning_msgs/msg/Trajectory"): autoware.read_trajectory,
    ("plan", "autoware_auto_planning_msgs/msg/Trajectory"): autoware.read_trajectory,
    **{("predictions", kind): decoder for kind, decoder in OBJECT_DECODERS.items()},
}
"""By role and type of message. A role's first type is the one that needs no other package."""

TRANSFORM_TOPICS = {"tf": "/tf", "tf_static": "/tf_static"}
"""By role. Each of their messages counts, where on the other inputs only the last does."""

_MAX_UNREAD_TRANSFORMS = 10_000

ROLES = tuple(dict.fromkeys(role for role, _ in DECODERS))


class RawMessage(NamedTuple):
    """A message that is not yet decoded. `role` and `kind` are its key in DECODERS."""

    role: str
    kind: str
    data: bytes


class Inbox:
    """The last message to arrive on each input, so that none is decoded only to be replaced."""

    def __init__(self) -> None:
        self._unread: dict[str, RawMessage] = {}
        self._transforms: deque[RawMessage] = deque(maxlen=_MAX_UNREAD_TRANSFORMS)
        self.arrivals = 0

    def put(self, role: str, kind: str, data: bytes) -> None:
        if role in TRANSFORM_TOPICS:
            self._transforms.append(RawMessage(role, kind, data))
        else:
            self._unread.pop(role, None)
            self._unread[role] = RawMessage(role, kind, data)
        self.arrivals += 1

    def take(self) -> list[RawMessage]:
        """Empty the inbox. The order is that of arrival, which decides between plan and path."""
        unread = [*self._transforms, *self._unread.values()]
        self._transforms.clear()
        self._unread.clear()
        return unread


def feed(monitor: MonitorEngine, message: RawMessage) -> None:
    """Hand the monitor a message, readable or not."""
    role, stamp = message.role, math.nan
    try:
        if role in TRANSFORM_TOPICS:
            monitor.add_transforms(standard.read_transforms(message.data), role == "tf_static")
            return
        reader = Reader(message.data)
        stamp = reader.stamp
        value = DECODERS[role, message.kind](reader)
    except InputError as error:
        monitor.reject(role, stamp, str(error))
        return
    if role == "odom":
        monitor.set_odometry(stamp, value, reader.frame)
    elif role == "predictions":
        monitor.set_predictions(stamp, value, reader.frame)
    elif message.kind == standard.TRAJECTORY:
        monitor.set_plan(value, stamp, reader.frame)
    elif message.kind == standard.PATH:
        monitor.set_path(value, stamp, reader.frame)
    else:
        monitor.set_speed_plan(value, stamp, reader.frame)

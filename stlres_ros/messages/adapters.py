"""Which types of message each input of the monitor takes, live or from a bag."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

from stlres_ros.errors import InputError
from stlres_ros.messages import standard
from stlres_ros.messages.cdr import Reader

if TYPE_CHECKING:
    from stlres_ros.monitor.engine import MonitorEngine

DECODERS: dict[tuple[str, str], Callable[[Reader], Any]] = {
    ("odom", standard.ODOMETRY): standard.read_odometry,
    ("plan", standard.TRAJECTORY): standard.read_plan,
    ("path", standard.PATH): standard.read_path,
    ("predictions", standard.TRAJECTORY): standard.read_predictions,
}
"""By role and type of message. All the decoders of one role return the same kind of value."""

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
        self.arrivals = 0

    def put(self, role: str, kind: str, data: bytes) -> None:
        self._unread.pop(role, None)
        self._unread[role] = RawMessage(role, kind, data)
        self.arrivals += 1

    def take(self) -> list[RawMessage]:
        """Empty the inbox. The order is that of arrival, which decides between plan and path."""
        unread, self._unread = self._unread, {}
        return list(unread.values())


def feed(monitor: MonitorEngine, message: RawMessage) -> None:
    """Hand the monitor a message, readable or not."""
    role, stamp = message.role, math.nan
    try:
        reader = Reader(message.data)
        stamp = reader.stamp
        value = DECODERS[role, message.kind](reader)
    except InputError as error:
        monitor.reject(role, stamp, str(error))
        return
    if role == "odom":
        monitor.set_state(stamp, value.state, reader.frame, value.sideways_speed)
    elif role == "predictions":
        monitor.set_predictions(stamp, value, reader.frame)
    elif role == "plan":
        monitor.set_plan(value, stamp, reader.frame)
    else:
        monitor.set_path(value, stamp, reader.frame)

"""The message types that a bag defines, in ROS 2 or in ROS 1."""

from __future__ import annotations

import re
from typing import Any

from stlres_ros.errors import InputError

_IDL_SEPARATOR = re.compile(r"^=+\nIDL: .*\n", re.MULTILINE)
# The header lost its counter in ROS 2, and ROS 1 defines no messages for times.
_AS_IN_ROS_2 = (
    "std_msgs/msg/Header",
    "builtin_interfaces/msg/Time",
    "builtin_interfaces/msg/Duration",
)


def defined_types(kind: str, definition: Any) -> dict[str, Any]:
    """rosbags makes classes of these, so only the fields' names and types are passed on."""
    from rosbags.typesys import get_types_from_idl, get_types_from_msg

    if definition.format.name == "IDL":
        parts = filter(str.strip, _IDL_SEPARATOR.split(definition.data))
        defined = {k: v for part in parts for k, v in get_types_from_idl(part).items()}
    else:
        defined = get_types_from_msg(definition.data, kind)
    for name, (_, fields) in defined.items():
        if not all(word.isidentifier() for word in (*name.split("/"), *dict(fields))):
            raise InputError("a name in it is not a plain word")
    return {name: ([], fields) for name, (_, fields) in defined.items()}


def ros1_types(kind: str, definition: Any) -> Any:
    """A store of a ROS 1 bag's own types alone, since some standard ones changed in ROS 2."""
    from rosbags.typesys import Stores, get_typestore

    standard, store = get_typestore(Stores.LATEST).fielddefs, get_typestore(Stores.EMPTY)
    store.register(defined_types(kind, definition) | {k: standard[k] for k in _AS_IN_ROS_2})
    return store


def as_cdr(store: Any, kind: str, data: bytes) -> bytes:
    """A ROS 1 message in the encoding of ROS 2."""
    # rosbags would walk through the billions of items that a damaged count can claim.
    store.max_sequence_length = max(len(data), 1)
    return bytes(store.ros1_to_cdr(data, kind))

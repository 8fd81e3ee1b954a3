"""Any number in a message of any type that is standard, or that its bag defines."""

from __future__ import annotations

import dataclasses
import numbers
import re
from typing import Any

import numpy as np

from stlres_ros.errors import InputError
from stlres_ros.formats.recordings.bag.definitions import defined_types, ros1_types
from stlres_ros.formats.recordings.bag.reader import Topic
from stlres_ros.wording import quoted, reason, suggestion

_INDEX = re.compile(r"\[(\d+)\]")


class Decoder:
    """A decoder of one topic's messages, of a standard type or of one that the bag defines."""

    def __init__(self, topic: Topic) -> None:
        from rosbags.typesys import Stores, get_typestore

        self._kind = topic.kind
        self._types = get_typestore(Stores.LATEST)
        if topic.kind in self._types.types and not topic.is_ros1:
            return
        if not getattr(topic.definition, "data", ""):
            raise InputError(
                f"the bag does not define its type {topic.kind}. Record it as MCAP, which does."
            )
        try:
            if topic.is_ros1:
                self._types = ros1_types(topic.kind, topic.definition)
            defined = defined_types(topic.kind, topic.definition)
            self._types.register({k: v for k, v in defined.items() if k not in self._types.types})
        except Exception as error:  # rosbags reports bad definitions with many kinds.
            raise InputError(
                f"cannot use the bag's definition of {topic.kind}: {reason(error)}."
            ) from None

    def decode(self, data: bytes) -> Any:
        try:
            return self._types.deserialize_cdr(data, self._kind)
        except Exception as error:  # As does its generated code, for a damaged message.
            raise InputError(f"cannot be read as {self._kind}: {reason(error)}.") from None


def number_at(message: Any, field: str) -> float:
    """`field` is dotted, and an array's items count from 0: `position.2` or `position[2]`."""
    value = message
    for key in _INDEX.sub(r".\1", field).split("."):
        if isinstance(value, list | np.ndarray):
            if not (key.isdecimal() and len(key) < 10 and int(key) < len(value)):
                raise InputError(
                    f"{quoted(field)}: expected an index below {len(value)}, found {quoted(key)}."
                )
            value = value[int(key)]
        elif key in getattr(value, "__dataclass_fields__", ()):
            value = getattr(value, key)
        else:
            raise InputError(f"has no field {quoted(field)}. {suggestion(key, _keys(value))}")
    if not isinstance(value, numbers.Real | np.bool_):
        raise InputError(f"{quoted(field)} is not a number. {suggestion('', _keys(value))}")
    return float(value)


def _keys(value: Any) -> list[str]:
    if isinstance(value, list | np.ndarray):
        return [str(k) for k in range(len(value))]
    fields = dataclasses.fields(value) if dataclasses.is_dataclass(value) else ()
    return [field.name for field in fields if not field.name.startswith("_")]

"""Messages, read straight from their CDR bytes.

rclpy builds a Python object for every pose, which takes far longer than the certificate does.
"""

from __future__ import annotations

import struct
from typing import Any

import numpy as np

from stlres_ros.arrays import Array
from stlres_ros.errors import InputError
from stlres_ros.limits import MEGABYTE, MESSAGE_BYTES

_BYTE_ORDERS = {b"\x00\x00": ">", b"\x00\x01": "<"}
_ENCAPSULATION = 4
_MAX_PADDING = 7
_CUT_SHORT = "the message is cut short"


class Reader:
    """A cursor in one message of plain CDR, past its header. It raises only InputError."""

    def __init__(self, data: bytes, has_header: bool = True) -> None:
        order = _BYTE_ORDERS.get(data[:2])
        if order is None:
            raise InputError("it is not in plain CDR, the encoding of ROS 2")
        self._data, self._at, self._order = memoryview(data)[_ENCAPSULATION:], 0, order
        self.stamp, self.frame = (self.time(), self.text()) if has_header else (0.0, "")
        if len(data) > MESSAGE_BYTES:
            raise InputError(f"it is over the limit of {MESSAGE_BYTES // MEGABYTE} MB")

    def count(self) -> int:
        return int(self.fields("I")[0])

    def length(self, what: str, most: int) -> int:
        """The length of a sequence of `what`."""
        if (count := self.count()) > most:
            raise InputError(f"it has {count:,} {what}, and the limit is {most:,}")
        return count

    def byte(self) -> int:
        return self.take(1, 1)[0]

    def time(self) -> float:
        seconds, nanoseconds = self.fields("iI")
        return float(seconds + nanoseconds / 1e9)

    def fields(self, codes: str, size: int = 4) -> tuple[Any, ...]:
        """Numbers of `size` bytes each, by the codes of the struct module."""
        start = self._at + -self._at % size
        self._at = start + size * len(codes)
        try:
            return struct.unpack_from(self._order + codes, self._data, start)
        except struct.error:
            raise InputError(_CUT_SHORT) from None

    def text(self) -> str:
        return str(self.take(self.count(), 1), "utf-8", "backslashreplace").partition("\0")[0]

    def doubles(self, count: int) -> memoryview:
        """The bytes of `count` doubles, for `array` to convert all at once."""
        # An empty sequence is not padded.
        return self.take(8 * count, 8 if count else 1)

    def array(self, pieces: list[memoryview], *shape: int, item: str = "f8") -> Array:
        values: Any = np.frombuffer(b"".join(pieces), self._order + item).reshape(shape)
        with np.errstate(invalid="ignore"):  # A signalling NaN is a NaN like any other.
            return values.astype(float, copy=False)

    def as_bytes(self, values: Array) -> memoryview:
        """Doubles as this message would hold them."""
        return memoryview(values.astype(self._order + "f8").tobytes())

    def take(self, size: int, alignment: int) -> memoryview:
        start = self._at + -self._at % alignment
        self._at = start + size
        if self._at > len(self._data):
            raise InputError(_CUT_SHORT)
        return self._data[start : self._at]

    def finish(self) -> None:
        """Bytes that are left show another version of the type, whose fields were misread."""
        if (left := len(self._data) - self._at) > _MAX_PADDING:
            raise InputError(f"{left:,} bytes follow its last field; is it of another version?")

"""Messages, read straight from their CDR bytes.

rclpy builds a Python object for every pose, which takes far longer than the certificate does.
"""

from __future__ import annotations

import struct

import numpy as np

from stlres_ros.arrays import Array
from stlres_ros.errors import InputError

_BYTE_ORDERS = {b"\x00\x00": ">", b"\x00\x01": "<"}
_ENCAPSULATION = 4


class Reader:
    """A cursor in one message of plain CDR, past its header. It raises only InputError."""

    def __init__(self, data: bytes) -> None:
        order = _BYTE_ORDERS.get(data[:2])
        if order is None:
            raise InputError("it is not in plain CDR, the encoding of ROS 2")
        self._data, self._at = memoryview(data)[_ENCAPSULATION:], 0
        self._integer, self._double = struct.Struct(f"{order}i"), np.dtype(f"{order}f8")
        self.stamp, self.frame = self.time(), self.text()

    def count(self) -> int:
        return self._signed() % 2**32

    def time(self) -> float:
        return self._signed() + self.count() / 1e9

    def text(self) -> str:
        return str(self._take(self.count(), 1), "utf-8", "backslashreplace").partition("\0")[0]

    def doubles(self, count: int) -> memoryview:
        """The bytes of `count` doubles, for `array` to convert all at once."""
        # An empty sequence is not padded.
        return self._take(8 * count, 8 if count else 1)

    def array(self, pieces: list[memoryview], *shape: int) -> Array:
        return np.frombuffer(b"".join(pieces), self._double).reshape(shape)

    def _take(self, size: int, alignment: int) -> memoryview:
        start = self._at + -self._at % alignment
        self._at = start + size
        if self._at > len(self._data):
            raise InputError("the message is cut short")
        return self._data[start : self._at]

    def _signed(self) -> int:
        return int(self._integer.unpack(self._take(4, 4))[0])

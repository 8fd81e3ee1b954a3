"""The framing of a MAT 5 file. scipy trusts it, and a damaged one can crash the interpreter."""

from __future__ import annotations

import struct
import zlib

from stlres_ros import limits
from stlres_ros.errors import InputError

_HEADER_BYTES = 128
_UINT32, _MATRIX, _COMPRESSED = 6, 14, 15
_DATA_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16}
_COMPLEX = 0x800
# By an array's class: its flags, shape, name and values, and a sparse one's two indices.
_PARTS = {5: 6, **dict.fromkeys(range(6, 16), 4)}
_MAX_ARRAYS = 100
# Values and their indices, for the largest sparse matrix.
_MAX_UNPACKED = 16 * limits.MATRIX_SIDE**2


def check_mat_layout(content: bytes) -> None:
    """For a file whose arrays all claim to be numeric."""
    if 0 in content[:4]:  # MAT 4, which scipy reads in plain Python.
        return
    order = "<" if content[126:128] == b"IM" else ">"
    for kind, body in _elements(memoryview(content)[_HEADER_BYTES:], order, _MAX_ARRAYS):
        if kind == _COMPRESSED:
            unpacked = zlib.decompressobj().decompress(body, _MAX_UNPACKED)
            ((kind, body),) = _elements(memoryview(unpacked), order, 1)
        parts = _elements(body, order, max(_PARTS.values()) + 1)
        _require(
            kind == _MATRIX and bool(parts) and (parts[0][0], len(parts[0][1])) == (_UINT32, 8)
        )
        (flags,) = struct.unpack_from(f"{order}I", parts[0][1])
        if flags & _COMPLEX:
            raise InputError("holds complex numbers. Expected real numbers.")
        _require(len(parts) == _PARTS.get(flags & 0xFF) and {k for k, _ in parts} <= _DATA_TYPES)


def _elements(data: memoryview, order: str, most: int) -> list[tuple[int, memoryview]]:
    """The type and the bytes of each."""
    found: list[tuple[int, memoryview]] = []
    while len(data):
        kind, size = struct.unpack_from(f"{order}II", data)
        start, end = 8, 8 + size + (0 if kind == _COMPRESSED else -size % 8)
        if kind >> 16:  # Up to four bytes are packed into the tag.
            kind, size, start, end = kind & 0xFFFF, kind >> 16, 4, 8
        _require(start + size <= min(end, len(data)) and len(found) < most)
        found.append((kind, data[start : start + size]))
        data = data[end:]
    return found


def _require(condition: bool) -> None:
    if not condition:
        raise InputError("cannot be read: it is damaged. Save it again.")

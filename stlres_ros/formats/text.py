"""The one place where a user's file becomes text."""

from __future__ import annotations

import codecs
import io
import re
from pathlib import Path

from stlres_ros import limits
from stlres_ros.errors import InputError
from stlres_ros.formats.foreign import refuse_foreign
from stlres_ros.wording import nearest, quoted, reason

UNDECODED = "\ufffd"
"""Stands for bytes of a legacy code page, which matter only if they are in a name or a value."""

SAVE_AS_UTF8 = "the file is not UTF-8 and does not say which code page it uses. Save it as UTF-8"

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, limit: int) -> bytes:
    """The whole file, or pipe, unless it is longer than `limit` bytes."""
    try:
        if path.stat().st_size <= limit:
            # A pipe has no size, and one read of `limit` bytes would reserve them all.
            content = io.BytesIO()
            with path.open("rb") as stream:
                while content.tell() <= limit and (piece := stream.read(limits.MEGABYTE)):
                    content.write(piece)
            if content.tell() <= limit:
                return content.getvalue()
    except FileNotFoundError:
        raise no_such_file(path) from None
    except IsADirectoryError:
        raise InputError(f"{path}: is a folder. Name a file in it.") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {reason(error)}.") from None
    refuse_foreign(path)
    raise InputError(
        f"{path}: is larger than the limit of {limit // limits.MEGABYTE} MB for such a file. "
        "Keep only the part that you need."
    )


def no_such_file(path: Path) -> InputError:
    try:
        neighbours = [entry.name for entry in path.parent.iterdir()]
    except OSError:
        neighbours = []
    close = nearest(path.name, neighbours)
    remedy = f"Did you mean {quoted(close)}?" if close else "Check the path."
    return InputError(f"{path}: no such file. {remedy}")


def as_text(content: bytes, path: Path) -> io.TextIOWrapper:
    """A stream of the content's characters, with every kind of line end read as a newline."""
    refuse_foreign(path, content)
    # DOS tools end a file with Ctrl-Z.
    encoding = _encoding(content)
    if encoding.startswith("utf-8"):
        content = content.removesuffix(b"\x1a")
        if b"\0" in content:
            raise InputError(
                f"{path}: holds zero bytes, so is not text. If it is in a binary format, export "
                "it as text: a table as CSV."
            )
    return io.TextIOWrapper(io.BytesIO(content), encoding=encoding, errors="replace")


def _encoding(content: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    # Our formats are mostly ASCII, so UTF-16 with no mark has a zero in every other byte.
    even, odd = content[0:400:2].count(0), content[1:400:2].count(0)
    if max(even, odd) > len(content[:400]) / 4 > 4 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def fold_name(name: str) -> str:
    """What remains of a key or a column's name when its case and spacing are set aside."""
    return re.sub(r"[\s_\-\ufeff\u200b]+", "", name).casefold()


def natural_order(name: str) -> tuple[str, str]:
    """A sort key that puts car_2 before car_10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), name), name


def check_name(name: str) -> str:
    """A name that the user chose, which will be shown in terminals, pages and topics."""
    if UNDECODED in name:
        raise InputError(f"cannot read the name {quoted(name)}: {SAVE_AS_UTF8}.")
    if not name.isprintable() or not 0 < len(name) <= limits.NAME_CHARACTERS:
        raise InputError(
            f"{quoted(name)} cannot be a name. "
            f"Use 1 to {limits.NAME_CHARACTERS} printable characters."
        )
    return name

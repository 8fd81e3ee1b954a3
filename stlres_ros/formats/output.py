"""Files that appear whole or not at all, and in which users' names stay text."""

from __future__ import annotations

import contextlib
import csv
import io
import json
import math
import os
import stat
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np

from stlres_ros.errors import InputError
from stlres_ros.wording import reason

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def check_writable(path: str | os.PathLike[str]) -> None:
    """Refuse, before a long computation, an output that could not be written after it."""
    target = Path(path)
    if os.path.isdir(target):
        raise InputError(f"{target}: is a folder. Name a file to write.")
    if os.path.exists(target):
        if not os.access(target, os.W_OK):
            raise InputError(f"{target}: is read-only. Choose another name.")
        return
    folder = next(parent for parent in target.absolute().parents if os.path.exists(parent))
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        raise InputError(f"{target}: cannot write in {folder}. Choose another folder.")


def write_atomically(path: str | os.PathLike[str], content: str | bytes) -> None:
    """Write text as UTF-8, or bytes, creating missing folders. A failure leaves the old file."""
    check_writable(path)
    data = content.encode("utf-8", "backslashreplace") if isinstance(content, str) else content
    try:
        if os.path.exists(path) and not os.path.isfile(path):
            Path(path).write_bytes(data)  # A pipe or /dev/null must not be replaced.
        else:
            _replace(Path(os.path.realpath(path)), data)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {reason(error)}.") from None


def _replace(target: Path, data: bytes) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".stlres-{os.urandom(6).hex()}.tmp")
    try:
        with draft.open("xb") as stream:
            stream.write(data)
            stream.flush()
            os.fsync(stream.fileno())
        with contextlib.suppress(FileNotFoundError):
            draft.chmod(stat.S_IMODE(target.stat().st_mode))
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def csv_text(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Numbers keep every digit. Text that a spreadsheet would run gets a leading apostrophe."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_cell, header))
    writer.writerows(map(_cell, row) for row in rows)
    return text.getvalue()


def _cell(value: object) -> object:
    if isinstance(value, str):
        value = value.replace("\r", " ")  # csv would not quote it, and it starts a new row.
        return f"'{value}" if value.lstrip(" ").startswith(_FORMULA_STARTS) else value
    return value.item() if isinstance(value, np.generic) else value


def json_text(value: object, indent: int | None = None) -> str:
    """Strict JSON. Infinities become "inf" and "-inf", NaN null, and numpy values plain ones."""
    return json.dumps(_plain(value), indent=indent, allow_nan=False)


def _plain(value: object) -> object:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return os.fspath(value) if isinstance(value, os.PathLike) else value

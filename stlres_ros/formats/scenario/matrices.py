"""The arrays of `dx/dt = A x + c + E d, y = C x + D d`: inline, in a file or in an object."""

from __future__ import annotations

import contextlib
import io
import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from stlres_ros import limits
from stlres_ros.arrays import Array
from stlres_ros.errors import InputError
from stlres_ros.formats.scenario.fields import Field, spelling_of
from stlres_ros.formats.scenario.mat_layout import check_mat_layout
from stlres_ros.formats.scenario.out_of_scope import DISCRETE_TIME, check_keys, reason_against
from stlres_ros.formats.text import read_bytes
from stlres_ros.wording import listed, located, quoted, reason, suggestion

NAMES = ("A", "E", "B", "c", "C", "D", "x0_lo", "x0_hi")
_VECTORS = ("c", "x0_lo", "x0_hi")


def read_matrices(block: Field, folder: Path) -> dict[str, Array]:
    """The arrays that are given, by name. Whether their shapes agree is for the system to say."""
    if any(hasattr(block.value, mark) for mark in ("A", "num", "poles")):
        block = replace(block, value=_state_space(block))
    if isinstance(block.value, Mapping):
        check_keys(block)
        entries = block.record(NAMES[:1], NAMES[1:])
        with located(block.where):
            _check_letter_case(block.value)
        arrays = {name: _inline(entry) for name, entry in entries.items()}
    else:
        path = block.file(folder, "a mapping with the key A, or the name of an .npz or .mat file")
        with located(block.where):
            arrays = _read_file(path)
    if "B" in arrays:
        if "E" in arrays:
            raise block.error(
                "has both B and E, and either is where the disturbances enter. Close the loop of "
                "a control input in A, or put a constant one in c."
            )
        arrays["E"] = arrays.pop("B")
    # MATLAB has no vectors, only matrices of one row or one column.
    return {
        name: array.ravel() if name in _VECTORS and array.size in array.shape else array
        for name, array in arrays.items()
    }


def _state_space(block: Field) -> dict[str, Array]:
    """The arrays of a scipy or python-control object. Its inputs are the disturbances."""
    model = block.value
    if getattr(model, "dt", None):
        raise block.error(DISCRETE_TIME)
    if not all(hasattr(model, name) for name in "ABCD"):
        raise block.error("expected a state-space model. Convert it with to_ss() or control.ss().")
    return {name: np.asarray(getattr(model, name)) for name in "ABCD"}


def _inline(entry: Field) -> Array:
    if isinstance(entry.value, np.ndarray) or hasattr(entry.value, "toarray"):
        with located(entry.where):
            return _real(entry.value)
    if entry.keys[-1:] == ("D",) and not entry.is_list:  # as in ss(A, B, C, 0)
        return np.array(entry.number())
    rows = entry.items("a list of numbers, or a list of such rows")
    if not rows or not rows[0].is_list:
        values: list[Any] = [item.number() for item in rows]
    else:
        values = [[item.number() for item in row.items("a row of numbers")] for row in rows]
        for row, numbers in zip(rows, values, strict=True):
            if len(numbers) != len(values[0]):
                raise row.expected(f"a row of {len(values[0])} numbers, like the first")
    with located(entry.where):
        return _real(np.array(values, dtype=float))


def _read_file(path: Path) -> dict[str, Array]:
    readers = {".npz": _read_npz, ".mat": _read_mat}
    if path.suffix.lower() not in readers:
        raise InputError(f"{path}: save the matrices as an .npz or a .mat file.")
    content = read_bytes(path, limits.MATRIX_FILE_BYTES)
    with located(path):
        try:
            stored = readers[path.suffix.lower()](content)
        except InputError:
            raise
        except Exception as error:  # Damaged files fail in these libraries in a dozen ways.
            raise InputError(f"cannot be read: {reason(error)}. Save it again.") from None
        arrays = {}
        for name, value in stored.items():
            with located(name):
                arrays[name] = _real(value)
    return arrays


def _read_npz(content: bytes) -> dict[str, Any]:
    import zipfile

    stored = {}
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = archive.namelist()
        names = _known_names(member.removesuffix(".npy") for member in members)
        for name, member in zip(names, members, strict=True):
            with located(name), archive.open(member) as stream:
                # The header tells the size before any of the array is unpacked.
                if np.lib.format.read_magic(stream) == (1, 0):
                    shape, _, dtype = np.lib.format.read_array_header_1_0(stream)
                else:
                    shape, _, dtype = np.lib.format.read_array_header_2_0(stream)
                _check_layout(shape, dtype)
                stream.seek(0)
                stored[name] = np.lib.format.read_array(stream, allow_pickle=False)
    return stored


def _read_mat(content: bytes) -> dict[str, Any]:
    import scipy.io

    if content.startswith(b"MATLAB 7.3"):
        raise InputError("is in MATLAB's HDF5 format. Save it with save(..., '-v7').")
    listing = scipy.io.whosmat(io.BytesIO(content))
    names = _known_names(written for written, _, _ in listing)
    for name, (_, shape, kind) in zip(names, listing, strict=True):
        with located(name):
            is_numeric = kind in ("double", "single", "sparse", "logical") or "int" in kind
            _check_layout(shape, np.dtype(float if is_numeric else object))
    check_mat_layout(content)
    stored = scipy.io.loadmat(io.BytesIO(content))
    return {name: stored[written] for name, (written, _, _) in zip(names, listing, strict=True)}


def _known_names(written_names: Iterable[str]) -> list[str]:
    names, written_names = [], list(written_names)
    _check_letter_case(written_names)
    for written in written_names:
        name = spelling_of(written, NAMES)
        if name is None:
            raise InputError(
                f"{quoted(written)}: {refusal}"
                if (refusal := reason_against(written))
                else f"unknown array {quoted(written)}. {suggestion(written, NAMES)}"
            )
        if name in names:
            raise InputError(f"the array {name} is repeated. Remove one of them.")
        names.append(name)
    if "A" not in names:
        raise InputError(f"the array A is missing. The file holds: {listed(names)}.")
    return names


def _check_letter_case(written: Collection[str]) -> None:
    """The output row of MATLAB's `[a, b, c, d] = ssdata(sys)` has the shape of a drift."""
    if "c" in written and "C" not in written and ("b" in written or "d" in written):
        raise InputError(
            "c could be the outputs' matrix or a constant drift. Write A, B, C and D in capitals, "
            "and keep c for the drift."
        )


def _check_layout(shape: tuple[int, ...], dtype: np.dtype[Any]) -> None:
    if dtype.kind not in "biuf":
        raise InputError("expected real numbers. Text, objects and pickles are never loaded.")
    if len(shape) > 2 or math.prod(shape) == 0:
        raise InputError(f"expected a vector or a matrix, found the shape {shape}.")
    if max(shape, default=1) > limits.MATRIX_SIDE:
        raise InputError(
            f"has the shape {shape}, and the limit is {limits.MATRIX_SIDE:,} on each side. "
            "Reduce the model's order."
        )


def _real(value: Any) -> Array:
    _check_layout(value.shape, value.dtype)
    if hasattr(value, "indptr"):
        _check_indices(value)
    array = np.array(value.toarray() if hasattr(value, "toarray") else value, dtype=float)
    if not np.isfinite(array).all():
        raise InputError("holds NaN or infinity. Every entry must be finite.")
    return array


def _check_indices(sparse: Any) -> None:
    """Densifying trusts them, and scipy's own check passes over a matrix that claims no entries."""
    with contextlib.suppress(ValueError):
        sparse.check_format()
        if np.all(np.diff(sparse.indptr) >= 0):
            return
    raise InputError("the indices of this sparse matrix are damaged. Save it again.")

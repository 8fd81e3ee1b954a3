"""The process in which a user's planner runs. Each answer is a fault in words, or a result."""

from __future__ import annotations

import faulthandler
import importlib
import os
import sys
import traceback
from typing import Any

import numpy as np

from stlres_ros.child_process import serve
from stlres_ros.wording import quoted

_LONGEST_WATCH = 1e6  # s
_LONGEST_MESSAGE = 500


class _Host:
    def __init__(self) -> None:
        self._function: Any = None

    def answer(self, request: tuple[str, tuple[Any, ...], float]) -> tuple[str, Any]:
        method, arguments, timeout = request
        # This watchdog needs no interpreter lock, so it also ends a hang in compiled code.
        faulthandler.dump_traceback_later(min(timeout, _LONGEST_WATCH), exit=True)
        try:
            return (self._load if method == "load" else self._plan)(*arguments)
        except BaseException as error:
            return _raised(error), None
        finally:
            faulthandler.cancel_dump_traceback_later()

    def _load(self, name: str, folder: str) -> tuple[str, Any]:
        module, _, attribute = name.rpartition(":")
        if module.endswith(".py"):
            folder, module = os.path.split(os.path.join(folder, module.removesuffix(".py")))
        sys.path.insert(0, folder)
        # Python would take a cached module for current after an edit within the same second.
        sys.dont_write_bytecode = True
        try:
            imported = importlib.import_module(module)
        except ModuleNotFoundError as error:
            if not f"{module}.".startswith(f"{error.name}."):
                raise
            return f"was not found: put {quoted(module)} in {folder}, or install it", None
        self._function = imported
        for part in attribute.split("."):
            self._function = getattr(self._function, part, None)
        if not callable(self._function):
            where = getattr(imported, "__file__", module)
            return f"was not found: {where} has no function {quoted(attribute)}", None
        return "", None

    def _plan(self, *arguments: Any) -> tuple[str, Any]:
        result = self._function(*arguments)
        try:
            # Only plain arrays go back: the parent must not import the user's classes.
            columns = [np.asarray(column) for column in result] if len(result) == 4 else []
        except (TypeError, ValueError):
            columns = []
        if not columns or any(column.dtype.kind not in "iuf" for column in columns):
            return f"returned {quoted(result)}; return four arrays of numbers, (t, x, y, yaw)", None
        return "", columns


def _raised(error: BaseException) -> str:
    """With the last place in the user's own files, if there is one, and else the last of all."""
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if frame.filename != __file__ and "importlib" not in frame.filename
    ]
    own = [frame for frame in frames if frame.filename.startswith(sys.path[0])]
    own = [frame for frame in own if "site-packages" not in frame.filename]
    text = f"raised {type(error).__name__}: {str(error)[:_LONGEST_MESSAGE]}".removesuffix(": ")
    for frame in (own or frames)[-1:]:
        text += f" (in {os.path.basename(frame.filename)}, line {frame.lineno})"
    return text


if __name__ == "__main__":
    serve(_Host().answer)

"""Following an analysis as it runs, and stopping it early.

Both ends of a bracket hold at every stage, so a search may be left at any `checkpoint`.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from numbers import Real

from stlres_ros.errors import InputError
from stlres_ros.resilience.result import Bracket

_active: ContextVar[Watch | None] = ContextVar("watch", default=None)


class _StoppedError(Exception):
    """Leaves a search from a checkpoint."""


@dataclass
class Stop:
    """Why a search was left early, in the words of `Margin.limited_by`; None if it was not."""

    reason: str | None = None


class Watch:
    """A limit of `time_limit` seconds from now, and a listener for each narrower bracket."""

    def __init__(
        self, time_limit: float | None = None, listener: Callable[[Bracket], None] | None = None
    ) -> None:
        if time_limit is not None and not (isinstance(time_limit, Real) and time_limit > 0):
            raise InputError(f"time_limit is {time_limit!r}: give seconds above 0, or None")
        self._limit = math.inf if time_limit is None else float(time_limit)
        self._deadline = time.monotonic() + self._limit
        self.listener = listener
        self.interrupted = False
        """Set this, from a signal handler or another thread, to stop at the next checkpoint."""
        self.has_answer = False
        """Whether stopping would leave a bracket."""
        self.is_stoppable = False

    @contextmanager
    def watching(self) -> Iterator[Watch]:
        """It applies to the analyses that this thread runs meanwhile."""
        token = _active.set(self)
        try:
            yield self
        finally:
            _active.reset(token)

    @property
    def reason_to_stop(self) -> str | None:
        if self.interrupted:
            return "an interrupt"
        return f"the time limit of {self._limit:g} s" if time.monotonic() > self._deadline else None


@contextmanager
def stoppable() -> Iterator[Stop]:
    """A block that a checkpoint may end."""
    watch, stop = _active.get() or Watch(), Stop()
    watch.has_answer = watch.is_stoppable = True
    try:
        yield stop
    except _StoppedError:
        stop.reason = watch.reason_to_stop
    finally:
        watch.is_stoppable = False


def checkpoint() -> None:
    """Leave the enclosing `stoppable` block, if there is one and it is time to."""
    watch = _active.get()
    if watch is not None and watch.is_stoppable and watch.reason_to_stop:
        raise _StoppedError


def announce(lower: float, upper: float) -> None:
    watch = _active.get()
    if watch is not None and watch.listener is not None:
        watch.listener(Bracket(lower, upper))

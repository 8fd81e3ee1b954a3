"""Progress on a terminal's standard error, and stopping a margin early."""

from __future__ import annotations

import signal
import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, TypeVar

from stlres_ros.report.text.formatting import bracket

if TYPE_CHECKING:
    from stlres_ros.resilience.result import Bracket
    from stlres_ros.resilience.watch import Watch

T = TypeVar("T")

_CLEAR_LINE = "\r\x1b[K"


def with_progress(items: Iterable[T], label: str, total: int) -> Iterable[T]:
    """The items, with a progress bar if someone is watching."""
    if not sys.stderr.isatty():
        return items
    from rich.console import Console
    from rich.progress import track

    return track(items, label, total, console=Console(stderr=True), transient=True)


@contextmanager
def closing_bracket(time_limit: float | None) -> Iterator[Watch]:
    """A terminal shows the bracket of the margin found meanwhile, and Ctrl-C settles for it."""
    from stlres_ros.resilience.watch import Watch

    watch = Watch(time_limit, _show if sys.stderr.isatty() else None)

    def interrupt(*_: object) -> None:
        if watch.interrupted or not watch.has_answer:
            raise KeyboardInterrupt
        watch.interrupted = True

    with ExitStack() as stack:
        is_main = threading.current_thread() is threading.main_thread()
        if is_main and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
            stack.callback(signal.signal, signal.SIGINT, signal.signal(signal.SIGINT, interrupt))
        if watch.listener:
            stack.callback(print, end=_CLEAR_LINE, file=sys.stderr, flush=True)
        yield stack.enter_context(watch.watching())


def _show(so_far: Bracket) -> None:
    text = f"So far {bracket(so_far.lower, so_far.upper)}. Ctrl-C settles for that."
    print(end=_CLEAR_LINE + text, file=sys.stderr, flush=True)

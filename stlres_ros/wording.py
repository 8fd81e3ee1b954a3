"""The wording that error messages share."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from stlres_ros import limits
from stlres_ros.errors import InputError


@contextmanager
def located(where: object) -> Iterator[None]:
    """Put `where` in front of the message of any InputError raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{where}: {error}") from None


def quoted(value: object) -> str:
    """A user's value as a message may show it: short, and with no control characters."""
    text = repr(value)
    return text if len(text) <= 60 else text[:56] + "..." + text[-1]


def listed(names: Iterable[str], most: int = 12) -> str:
    shown = [name if name.isprintable() and len(name) < 60 else quoted(name) for name in names]
    rest = f" and {len(shown) - most} more" if len(shown) > most else ""
    return ", ".join(shown[:most]) + rest if shown else "none"


def nearest(name: str, choices: Iterable[str], similar: float = 0.6) -> str | None:
    import difflib

    folded = {choice.casefold(): choice for choice in choices}
    close = difflib.get_close_matches(name[: limits.NAME_CHARACTERS].casefold(), folded, 1, similar)
    return folded[close[0]] if close else None


def suggestion(name: str, choices: Iterable[str]) -> str:
    """The sentences that follow "unknown name" in a message."""
    known = list(choices)
    close = nearest(name, known)
    guess = f"Did you mean {quoted(close)}? " if close else ""
    return f"{guess}Choose from: {listed(known, most=16)}."


def reason(error: BaseException) -> str:
    """A library's complaint as part of a one-line message."""
    text = getattr(error, "strerror", None) or str(error) or type(error).__name__
    return "".join(c for c in " ".join(text.split())[:200] if c.isprintable()).rstrip(".")

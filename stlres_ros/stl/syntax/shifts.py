"""A signal at another time, as in `x[t+0.1]`, which is one name."""

from __future__ import annotations

import re

_SHIFTED = re.compile(r"(.+)\[t([-+][\d.e+-]+)\]")


def shifted_name(signal: str, seconds: float) -> str:
    return f"{signal}[t{seconds:+.15g}]" if seconds else signal


def shift_of(name: str) -> tuple[str, float]:
    """The signal, and how far (s) ahead it is read."""
    match = _SHIFTED.fullmatch(name)
    return (match[1], float(match[2])) if match else (name, 0.0)

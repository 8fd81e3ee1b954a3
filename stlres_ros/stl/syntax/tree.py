"""The trees of arithmetic expressions and of formulas."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Literal


@dataclass(frozen=True)
class Number:
    value: float


@dataclass(frozen=True)
class Name:
    """A signal, a parameter or the time `t`. `clearance(bus)` is one name, brackets included."""

    name: str


@dataclass(frozen=True)
class Negate:
    operand: Expression


@dataclass(frozen=True)
class Binary:
    operator: Literal["+", "-", "*", "/", "^"]
    left: Expression
    right: Expression


@dataclass(frozen=True)
class Call:
    """One of abs, sqrt, sin, cos, tan, tanh, exp and log."""

    function: str
    argument: Expression


Expression = Number | Name | Negate | Binary | Call


@dataclass(frozen=True)
class Window:
    """A closed interval, in seconds from the instant at which its operator is judged.

    An infinite end reaches to the horizon, which is an absolute time.
    """

    start: float = 0.0
    end: float = math.inf


@dataclass(frozen=True)
class Constant:
    value: bool


@dataclass(frozen=True)
class Predicate:
    """`expression >= 0`, or `> 0` when strict. `text` is the comparison as a user would read it."""

    expression: Expression
    strict: bool = False
    text: str = field(default="", compare=False)


@dataclass(frozen=True)
class Not:
    operand: Formula


@dataclass(frozen=True)
class And:
    operands: tuple[Formula, ...]


@dataclass(frozen=True)
class Or:
    operands: tuple[Formula, ...]


@dataclass(frozen=True)
class Always:
    operand: Formula
    window: Window = Window()


@dataclass(frozen=True)
class Eventually:
    operand: Formula
    window: Window = Window()


@dataclass(frozen=True)
class Until:
    """`right` holds at some instant of the window, and `left` from now until that instant."""

    left: Formula
    right: Formula
    window: Window = Window()


@dataclass(frozen=True)
class Release:
    """`not ((not left) until (not right))`, which negation normal form needs."""

    left: Formula
    right: Formula
    window: Window = Window()


Formula = Constant | Predicate | Not | And | Or | Always | Eventually | Until | Release

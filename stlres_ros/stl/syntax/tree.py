"""The trees of arithmetic expressions and of formulas."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Literal


@dataclass(frozen=True)
class Number:
    """A numeric constant."""

    value: float


@dataclass(frozen=True)
class Name:
    """A signal, a parameter or the time `t`. `clearance(bus)` is one name, brackets included."""

    name: str


@dataclass(frozen=True)
class Negate:
    """The arithmetic negative of an expression."""

    operand: Expression


@dataclass(frozen=True)
class Binary:
    """An arithmetic operation on two expressions."""

    operator: Literal["+", "-", "*", "/", "^"]
    left: Expression
    right: Expression


@dataclass(frozen=True)
class Call:
    """A call of abs, sqrt, sin, cos, tan, tanh, exp or log."""

    function: str
    argument: Expression


Expression = Number | Name | Negate | Binary | Call


@dataclass(frozen=True)
class Window:
    """An interval, in seconds from the instant at which its operator is evaluated.

    An infinite end reaches to the horizon, which is an absolute time. Only formulas for recorded
    traces have open ends.
    """

    start: float = 0.0
    end: float = math.inf
    open_start: bool = False
    open_end: bool = False


@dataclass(frozen=True)
class Constant:
    """The formula `true` or `false`."""

    value: bool


@dataclass(frozen=True)
class Predicate:
    """An atomic formula.

    `expression >= 0`, or `> 0` when strict. `text` is the comparison as a user would read it.
    """

    expression: Expression
    strict: bool = False
    text: str = field(default="", compare=False)


@dataclass(frozen=True)
class Equality(Predicate):
    """`a == b`, as `-abs(a - b) >= 0`. It is for recorded traces alone."""


@dataclass(frozen=True)
class BooleanSignal(Predicate):
    """A bare signal, as `signal > 0`. It is for recorded traces alone."""


@dataclass(frozen=True)
class Not:
    """The negation of a formula."""

    operand: Formula


@dataclass(frozen=True)
class And:
    """The conjunction of formulas."""

    operands: tuple[Formula, ...]


@dataclass(frozen=True)
class Or:
    """The disjunction of formulas."""

    operands: tuple[Formula, ...]


@dataclass(frozen=True)
class Always:
    """The formula that `operand` holds at every instant of the window."""

    operand: Formula
    window: Window = Window()


@dataclass(frozen=True)
class Eventually:
    """The formula that `operand` holds at some instant of the window."""

    operand: Formula
    window: Window = Window()


@dataclass(frozen=True)
class Until:
    """The formula that `right` holds at an instant of the window, and `left` until then."""

    left: Formula
    right: Formula
    window: Window = Window()


@dataclass(frozen=True)
class Release:
    """The dual of until, `not ((not left) until (not right))`, for negation normal form."""

    left: Formula
    right: Formula
    window: Window = Window()


@dataclass(frozen=True)
class Backwards:
    """`operator` with its window reaching back: historically, once, since, or since's dual."""

    operator: Always | Eventually | Until | Release


@dataclass(frozen=True)
class Adjacent:
    """`operand` at the next sample or the one before. With none there, only a weak step holds."""

    operand: Formula
    is_ahead: bool
    is_strong: bool = False


Formula = (
    Constant
    | Predicate
    | Not
    | And
    | Or
    | Always
    | Eventually
    | Until
    | Release
    | Backwards
    | Adjacent
)

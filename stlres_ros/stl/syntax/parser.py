"""One precedence-climbing parser for expressions and formulas.

From loosest to tightest: xor, iff, implies, or, and, until and its kin, the prefixes (such as not),
comparisons, + and -, * and /, a sign, ^. A bracket may hold either kind of tree, so kinds are
checked when an operator takes its operands, and nothing is parsed twice.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from stlres_ros.errors import InputError
from stlres_ros.stl.expressions.evaluate import FUNCTIONS, evaluate, names
from stlres_ros.stl.syntax.shifts import shifted_name
from stlres_ros.stl.syntax.specification import flattened
from stlres_ros.stl.syntax.tokens import Cursor, Token, infix_kind, prefix_kind
from stlres_ros.stl.syntax.tree import (
    Adjacent,
    Always,
    And,
    Backwards,
    Binary,
    BooleanSignal,
    Call,
    Constant,
    Equality,
    Eventually,
    Expression,
    Formula,
    Name,
    Negate,
    Not,
    Number,
    Or,
    Predicate,
    Release,
    Until,
    Window,
)
from stlres_ros.stl.syntax.windows import read_window

MAX_DEPTH = 100
MAX_POWER = 100
MAX_PARTS = 200_000

_XOR, _IFF, _IMPLIES, _OR, _AND, _UNTIL, _PREFIX = range(7)
_COMPARISON, _SUM, _PRODUCT, _SIGN, _POWER = range(7, 12)
_BINDING = {
    "xor": _XOR,
    "iff": _IFF,
    "implies": _IMPLIES,
    "or": _OR,
    "and": _AND,
    **dict.fromkeys(("until", "since", "unless", "release"), _UNTIL),
    **dict.fromkeys(("<", "<=", ">", ">=", "==", "!="), _COMPARISON),
    **dict.fromkeys("+-", _SUM),
    **dict.fromkeys("*/", _PRODUCT),
    "^": _POWER,
}
_OPERAND_STARTS = {"name", "number", "(", "[", "not", "always", "eventually", "true", "false"}
_MAX_CHAIN = 8
_NO_PAST = "a certificate bounds only what is to come: write it with always, eventually or until"
_NO_SAMPLES = "a model runs in continuous time, and has no samples to step to: use a window"
_NO_EQUALITY = "equality has no margin: compare with <= or >=, as in abs(x - 1) <= 0.01"
_NO_BOOLEANS = "a model's signals are numbers: compare it with >= or <=, as in x >= 0"
_NO_OPEN_ENDS = "a certificate counts both ends: use square brackets, as in [0,5] or [0.01,5]"
_NO_SHIFTS = "a certificate bounds the signals at each instant, and not how two instants differ"


def parse(text: str) -> Formula:
    """Read a formula, or the last one of an RTAMT or Breach specification.

    An InputError gives the column and the remedy.
    """
    parser = _Parser(flattened(text), formulas=True, traces=True)
    return parser.formula(parser.whole())


def parse_for_model(text: str, parameters: Mapping[str, float] | None = None) -> Formula:
    """As `parse`, but refuse what no certificate supports.

    `parameters` may stand in windows.
    """
    parser = _Parser(flattened(text), formulas=True, parameters=parameters)
    return parser.formula(parser.whole())


def parse_expression(text: str) -> Expression:
    """Read an arithmetic expression. An InputError gives the column and the remedy."""
    parser = _Parser(text, formulas=False)
    return parser.expression(parser.whole())


class _Piece(NamedTuple):
    """A subtree, its place in the text, and what the limits need to know of it."""

    tree: Expression | Formula
    start: int
    end: int
    depth: int = 1
    power: float = 1.0
    constant: float | None = None
    size: int = 1


class _Parser:
    """A precedence-climbing parser of one formula or arithmetic expression."""

    def __init__(
        self,
        text: str,
        formulas: bool,
        traces: bool = False,
        parameters: Mapping[str, float] | None = None,
    ) -> None:
        self.cursor = Cursor(text)
        self.formulas, self.traces, self.parameters = formulas, traces, parameters or {}
        self.nesting = 0

    def whole(self) -> _Piece:
        piece = self.climb(_XOR)
        if self.cursor.peek().kind == ")":
            raise self.cursor.unexpected("remove it, or add its '('")
        self.cursor.expect("end", "put an operator before it, such as * or 'and'")
        return piece

    def climb(self, floor: int) -> _Piece:
        """The longest piece whose operators bind at least as tightly as `floor`."""
        self.nesting += 1
        self.check_depth(self.nesting, self.cursor.peek().start)
        left = self.operand(floor)
        while (binding := self.next_binding()) >= floor:
            if binding == _COMPARISON:
                left = self.comparisons(left)
            elif binding == _SUM:
                left = self.sum(left)
            elif binding in (_AND, _OR):
                left = self.junction(left, binding)
            elif binding in (_XOR, _IFF):
                left = self.equivalence(left, binding)
            elif binding in (_IMPLIES, _UNTIL):
                left = self.implication(left) if binding == _IMPLIES else self.until(left)
            else:
                operator = self.cursor.take().kind
                left = self.binary(operator, left, self.climb(_SIGN))
        self.nesting -= 1
        return left

    def next_binding(self) -> int:
        return _BINDING.get(infix_kind(self.cursor.peek()), -1)

    def operand(self, floor: int) -> _Piece:
        token = self.cursor.peek()
        prefix = self.short_prefix(floor)
        kind = prefix or token.kind
        if not prefix and kind not in _OPERAND_STARTS - {"["} and kind not in ("+", "-"):
            example = "a comparison such as x >= 0" if self.formulas and floor <= _PREFIX else None
            raise self.cursor.unexpected(f"write {example or 'a number or a name'} here")
        self.cursor.take()
        if kind == "name":
            return self.name(token)
        if kind == "number":
            value = float(token.text)
            return self.finite(_Piece(Number(value), token.start, token.end, constant=value))
        if kind == "(":
            return self.bracket(token)
        if kind in ("true", "false"):
            return _Piece(Constant(kind == "true"), token.start, token.end)
        if kind in ("+", "-"):
            return self.signed(token)
        return self.prefixed(kind, token)

    def short_prefix(self, floor: int) -> str | None:
        """The operator that a word such as G stands for here, unless it is a signal's name."""
        if not self.formulas or floor > _PREFIX or self.at_time_index(1):
            return None
        operator = prefix_kind(self.cursor.peek())
        return operator if self.cursor.peek(1).kind in _OPERAND_STARTS else None

    def at_time_index(self, ahead: int) -> bool:
        *start, then = (self.cursor.peek(ahead + k) for k in range(3))
        return [token.text for token in start] == ["[", "t"] and then.kind in ("]", "+", "-")

    def name(self, token: Token) -> _Piece:
        if self.cursor.peek().kind == "(":
            return self.call(token)
        if self.at_time_index(0):
            return self.indexed(token)
        if self.cursor.peek().kind == "[":
            raise self.cursor.error(
                token.start,
                f"{token.text[:40]!r} takes no interval or index other than [t] or [t+1]: "
                "the temporal operators include always, eventually and until",
            )
        return _Piece(Name(token.text), token.start, token.end)

    def indexed(self, token: Token) -> _Piece:
        remedy = "write the time as [t], or with a number of seconds, as in [t+0.1]"
        self.cursor.take()
        self.cursor.take()
        seconds = 0.0 if self.cursor.peek().kind == "]" else self.constant(remedy)
        if seconds:
            self.only_for_traces(token.start, "a shift in time", _NO_SHIFTS)
        end = self.cursor.expect("]", remedy).end
        return _Piece(Name(shifted_name(token.text, seconds)), token.start, end)

    def constant(self, remedy: str) -> float:
        """The value of the arithmetic at the cursor, over numbers and parameters."""
        piece = self.climb(_SUM)
        tree = self.expression(piece)
        for name in sorted(names(tree) - self.parameters.keys()):
            raise self.cursor.error(piece.start, f"{name[:40]!r} has no value: {remedy}")
        value = float(evaluate(tree, self.parameters))
        self.finite(piece._replace(constant=value))
        return value

    def window(self) -> Window:
        position = self.cursor.peek().start
        window = read_window(self.cursor, self.constant)
        if window.open_start or window.open_end:
            self.only_for_traces(position, "an open window", _NO_OPEN_ENDS)
        return window

    def only_for_traces(self, position: int, what: str, reason: str) -> None:
        if not self.traces:
            raise self.cursor.error(position, f"{what} is only for recorded traces, since {reason}")

    def call(self, token: Token) -> _Piece:
        if token.text in ("clearance", "distance"):
            raise self.cursor.error(
                token.start, f'name one vehicle, as in {token.text}(bus) or {token.text}("bus 7")'
            )
        if token.text == "pow":
            return self.power(token)
        function = "log" if token.text == "ln" else token.text
        if function not in FUNCTIONS:
            raise self.cursor.error(
                token.start,
                f"unknown function {token.text[:40]!r}: use one of {', '.join(FUNCTIONS)}, "
                "an operator such as always or eventually, or * to multiply",
            )
        argument = self.bracket(self.cursor.take())
        piece = self.joined(Call(function, self.expression(argument)), [argument], token.start)
        if argument.constant is None:
            return piece
        return self.with_value(piece, Call(function, Number(argument.constant)))

    def power(self, token: Token) -> _Piece:
        self.cursor.take()
        base = self.climb(_SUM)
        self.cursor.expect(",", "give pow a base and an exponent, as in pow(x, 2)")
        piece = self.binary("^", base, self.climb(_SUM))
        closing = self.cursor.expect(")", "close the open bracket with ')'")
        return piece._replace(start=token.start, end=closing.end)

    def bracket(self, opening: Token) -> _Piece:
        inner = self.climb(_XOR)
        closing = self.cursor.expect(")", "close the open bracket with ')', or add an operator")
        return inner._replace(start=opening.start, end=closing.end)

    def signed(self, sign: Token) -> _Piece:
        operand = self.climb(_SIGN)
        tree = self.expression(operand)
        if sign.kind == "+":
            return operand._replace(start=sign.start)
        negated = Number(-tree.value) if isinstance(tree, Number) else Negate(tree)
        constant = None if operand.constant is None else -operand.constant
        return self.joined(negated, [operand], sign.start)._replace(constant=constant)

    def binary(self, operator: Any, left: _Piece, right: _Piece) -> _Piece:
        tree = Binary(operator, self.expression(left), self.expression(right))
        piece = self.joined(tree, [left, right])
        if operator == "^" and right.constant is not None:
            piece = piece._replace(power=left.power * max(abs(right.constant), 1.0))
            if piece.power > MAX_POWER:
                raise self.cursor.error(
                    right.start,
                    f"powers (nested ones multiplied) are limited to {MAX_POWER}: lower it",
                )
        if left.constant is None or right.constant is None:
            return piece
        return self.with_value(
            piece, Binary(operator, Number(left.constant), Number(right.constant))
        )

    def sum(self, first: _Piece) -> _Piece:
        terms = [(True, first)]
        while self.next_binding() == _SUM:
            terms.append((self.cursor.take().kind == "+", self.climb(_PRODUCT)))
        return self.added(terms)

    def added(self, terms: Sequence[tuple[bool, _Piece]]) -> _Piece:
        """The sum, with the first term's sign taken out. Halving keeps a long one shallow."""
        if len(terms) == 1:
            return terms[0][1]
        split = len(terms) // 2 if len(terms) > _MAX_CHAIN else len(terms) - 1
        operator = "+" if terms[0][0] == terms[split][0] else "-"
        return self.binary(operator, self.added(terms[:split]), self.added(terms[split:]))

    def comparisons(self, left: _Piece) -> _Piece:
        links = []
        while self.next_binding() == _COMPARISON:
            relation = self.cursor.take()
            right = self.climb(_SUM)
            links.append(self.joined(self.compared(left, relation, right), [left, right]))
            left = right
        return links[0] if len(links) == 1 else self.joined(And(self.all_formulas(links)), links)

    def compared(self, left: _Piece, relation: Token, right: _Piece) -> Formula:
        larger, smaller = (right, left) if relation.kind[0] == "<" else (left, right)
        slack = Binary("-", self.expression(larger), self.expression(smaller))
        text = f"{self.source(left)} {relation.kind} {self.source(right)}"
        if relation.kind not in ("==", "!="):
            return Predicate(slack, strict="=" not in relation.kind, text=text)
        self.only_for_traces(relation.start, relation.text, _NO_EQUALITY)
        equality = Equality(Negate(Call("abs", slack)), text=text)
        return equality if relation.kind == "==" else Not(equality)

    def junction(self, first: _Piece, binding: int) -> _Piece:
        parts = [first]
        while self.next_binding() == binding:
            self.cursor.take()
            parts.append(self.climb(binding + 1))
        return self.joined((And if binding == _AND else Or)(self.all_formulas(parts)), parts)

    def implication(self, premise: _Piece) -> _Piece:
        self.cursor.take()
        denied = self.joined(Not(self.formula(premise)), [premise])
        parts = [denied, self.climb(_IMPLIES)]
        return self.joined(Or(self.all_formulas(parts)), parts)

    def equivalence(self, left: _Piece, binding: int) -> _Piece:
        self.cursor.take()
        right = self.climb(binding + 1)
        first, second = self.all_formulas([left, right])
        same = And((Or((Not(first), second)), Or((first, Not(second)))))
        return self.doubled(same if binding == _IFF else Not(same), [left, right])

    def until(self, left: _Piece) -> _Piece:
        token = self.cursor.take()
        kind, window = infix_kind(token), self.window()
        parts = [left, self.climb(_UNTIL)]
        first, second = self.all_formulas(parts)
        tree = (Release if kind == "release" else Until)(first, second, window)
        if kind == "since":
            self.only_for_traces(token.start, kind, _NO_PAST)
            return self.joined(Backwards(tree), parts)
        if kind == "unless":
            throughout = Always(first, Window(0.0, window.end, open_end=window.open_end))
            return self.doubled(Or((throughout, tree)), parts)
        return self.joined(tree, parts)

    def prefixed(self, kind: str, token: Token) -> _Piece:
        is_timed = kind in ("always", "eventually", "historically", "once")
        if kind not in ("not", "always", "eventually"):
            self.only_for_traces(token.start, kind, _NO_PAST if is_timed else _NO_SAMPLES)
        window = self.window() if is_timed else Window()
        operand = self.climb(_PREFIX)
        inner = self.formula(operand)
        tree: Formula
        if kind in ("rise", "fall"):
            now, before = (inner, Not(inner)) if kind == "rise" else (Not(inner), inner)
            return self.doubled(
                And((now, Adjacent(before, is_ahead=False))), [operand], token.start
            )
        if is_timed:
            tree = (Always if kind in ("always", "historically") else Eventually)(inner, window)
            tree = Backwards(tree) if kind in ("historically", "once") else tree
        elif kind == "not":
            tree = Not(inner)
        else:
            tree = Adjacent(inner, kind.endswith("next"), kind.startswith("s_"))
        return self.joined(tree, [operand], token.start)

    def doubled(self, tree: Formula, parts: Sequence[_Piece], start: int | None = None) -> _Piece:
        """For a tree that holds its operands twice, up to four levels down."""
        twice = [part._replace(depth=part.depth + 3, size=2 * part.size) for part in parts]
        return self.joined(tree, twice, start)

    def joined(
        self, tree: Expression | Formula, parts: Sequence[_Piece], start: int | None = None
    ) -> _Piece:
        depth = 1 + max(part.depth for part in parts)
        self.check_depth(depth, parts[-1].start)
        power = max(part.power for part in parts)
        if (size := 1 + sum(part.size for part in parts)) > MAX_PARTS:
            raise self.cursor.error(
                parts[-1].start, f"written out, it is over the limit of {MAX_PARTS:,} parts"
            )
        start = parts[0].start if start is None else start
        return _Piece(tree, start, parts[-1].end, depth, power, size=size)

    def check_depth(self, depth: int, position: int) -> None:
        if depth > MAX_DEPTH:
            raise self.cursor.error(
                position, f"nesting is limited to {MAX_DEPTH} levels: write it more flatly"
            )

    def with_value(self, piece: _Piece, constant: Expression) -> _Piece:
        return self.finite(piece._replace(constant=float(evaluate(constant, {}))))

    def finite(self, piece: _Piece) -> _Piece:
        if piece.constant is not None and not math.isfinite(piece.constant):
            raise self.misplaced(piece, "is not a finite number: correct it")
        return piece

    def expression(self, piece: _Piece) -> Expression:
        if not isinstance(piece.tree, Expression):
            raise self.misplaced(
                piece, "is true or false where a number is needed: write arithmetic such as 2*x + 1"
            )
        return piece.tree

    def formula(self, piece: _Piece) -> Formula:
        if isinstance(piece.tree, Name) and piece.tree.name != "t":
            self.only_for_traces(piece.start, f"the bare {self.source(piece)[:40]!r}", _NO_BOOLEANS)
            return BooleanSignal(piece.tree, strict=True, text=self.source(piece))
        if not isinstance(piece.tree, Formula):
            raise self.misplaced(
                piece,
                "is a number where a condition is needed: compare it with >= or <=, as in x >= 0",
            )
        return piece.tree

    def all_formulas(self, pieces: Sequence[_Piece]) -> tuple[Formula, ...]:
        return tuple(map(self.formula, pieces))

    def source(self, piece: _Piece) -> str:
        return " ".join(self.cursor.text[piece.start : piece.end].split())

    def misplaced(self, piece: _Piece, problem: str) -> InputError:
        return self.cursor.error(piece.start, f"{self.source(piece)[:40]!r} {problem}")

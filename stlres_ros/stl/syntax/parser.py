"""One precedence-climbing parser for expressions and formulas.

From loosest to tightest: implies, or, and, until, the prefixes (not, always, eventually),
comparisons, + and -, * and /, a sign, ^. A bracket may hold either kind of tree, so kinds are
checked when an operator takes its operands, and nothing is parsed twice.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from stlres_ros.errors import InputError
from stlres_ros.stl.expressions.evaluate import FUNCTIONS, evaluate
from stlres_ros.stl.syntax.tokens import Cursor, Token
from stlres_ros.stl.syntax.tree import (
    Always,
    And,
    Binary,
    Call,
    Constant,
    Eventually,
    Expression,
    Formula,
    Name,
    Negate,
    Not,
    Number,
    Or,
    Predicate,
    Until,
)
from stlres_ros.stl.syntax.windows import read_window

MAX_DEPTH = 100
MAX_POWER = 100

_IMPLIES, _OR, _AND, _UNTIL, _PREFIX, _COMPARISON, _SUM, _PRODUCT, _SIGN, _POWER = range(10)
_BINDING = {
    "implies": _IMPLIES,
    "or": _OR,
    "and": _AND,
    "until": _UNTIL,
    **dict.fromkeys(("<", "<=", ">", ">=", "=="), _COMPARISON),
    **dict.fromkeys("+-", _SUM),
    **dict.fromkeys("*/", _PRODUCT),
    "^": _POWER,
}
# These are operators only where a signal of the same name could not stand.
_SHORT_PREFIXES = {"G": "always", "alw": "always", "F": "eventually", "ev": "eventually"}
_OPERAND_STARTS = {"name", "number", "(", "[", "not", "always", "eventually", "true", "false"}
_MAX_CHAIN = 8


def parse(text: str) -> Formula:
    """Read a formula. An InputError gives the column and the remedy."""
    parser = _Parser(text, formulas=True)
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


class _Parser:
    """A precedence-climbing parser of one formula or arithmetic expression."""

    def __init__(self, text: str, formulas: bool) -> None:
        if not isinstance(text, str):
            raise InputError(f"expected text, got {type(text).__name__}: put it in quotes")
        self.cursor = Cursor(text)
        self.formulas = formulas
        self.nesting = 0

    def whole(self) -> _Piece:
        piece = self.climb(_IMPLIES)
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
            elif binding in (_IMPLIES, _UNTIL):
                left = self.implication(left) if binding == _IMPLIES else self.until(left)
            else:
                operator = self.cursor.take().kind
                left = self.binary(operator, left, self.climb(_SIGN))
        self.nesting -= 1
        return left

    def next_binding(self) -> int:
        token = self.cursor.peek()
        return _UNTIL if token.text in ("U", "U_") else _BINDING.get(token.kind, -1)

    def operand(self, floor: int) -> _Piece:
        token = self.cursor.peek()
        kind = self.short_prefix(floor) or token.kind
        if kind not in _OPERAND_STARTS - {"["} and kind not in ("+", "-"):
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
        """The operator that G, F, alw or ev stands for here, unless it is a signal's name."""
        if not self.formulas or floor > _PREFIX or self.at_time_index(1):
            return None
        operator = _SHORT_PREFIXES.get(self.cursor.peek().text.removesuffix("_"))
        return operator if self.cursor.peek(1).kind in _OPERAND_STARTS else None

    def at_time_index(self, ahead: int) -> bool:
        return [self.cursor.peek(ahead + k).text for k in range(3)] == ["[", "t", "]"]

    def name(self, token: Token) -> _Piece:
        if self.cursor.peek().kind == "(":
            return self.call(token)
        end = token.end
        if self.at_time_index(0):
            end = [self.cursor.take() for _ in "[t]"][-1].end
        elif self.cursor.peek().kind == "[":
            raise self.cursor.error(
                token.start,
                f"{token.text[:40]!r} takes no interval or index other than [t]: "
                "the temporal operators are always, eventually and until",
            )
        return _Piece(Name(token.text), token.start, end)

    def call(self, token: Token) -> _Piece:
        if token.text in ("clearance", "distance"):
            raise self.cursor.error(
                token.start, f'name one vehicle, as in {token.text}(bus) or {token.text}("bus 7")'
            )
        if token.text not in FUNCTIONS:
            raise self.cursor.error(
                token.start,
                f"unknown function {token.text[:40]!r}: use one of {', '.join(FUNCTIONS)}, "
                "an operator such as always or eventually, or * to multiply",
            )
        argument = self.bracket(self.cursor.take())
        piece = self.joined(Call(token.text, self.expression(argument)), [argument], token.start)
        if argument.constant is None:
            return piece
        return self.with_value(piece, Call(token.text, Number(argument.constant)))

    def bracket(self, opening: Token) -> _Piece:
        inner = self.climb(_IMPLIES)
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
            if relation.kind == "==":
                raise self.cursor.error(
                    relation.start,
                    "equality has no margin: compare with <= or >=, as in abs(x - 1) <= 0.01",
                )
            right = self.climb(_SUM)
            larger, smaller = (left, right) if relation.kind[0] == ">" else (right, left)
            slack = Binary("-", self.expression(larger), self.expression(smaller))
            text = f"{self.source(left)} {relation.kind} {self.source(right)}"
            predicate = Predicate(slack, strict="=" not in relation.kind, text=text)
            links.append(self.joined(predicate, [left, right]))
            left = right
        return links[0] if len(links) == 1 else self.joined(And(self.all_formulas(links)), links)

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

    def until(self, left: _Piece) -> _Piece:
        self.cursor.take()
        window = read_window(self.cursor)
        right = self.climb(_UNTIL)
        return self.joined(Until(self.formula(left), self.formula(right), window), [left, right])

    def prefixed(self, kind: str, token: Token) -> _Piece:
        window = None if kind == "not" else read_window(self.cursor)
        operand = self.climb(_PREFIX)
        inner = self.formula(operand)
        if window is None:
            return self.joined(Not(inner), [operand], token.start)
        operator = Always if kind == "always" else Eventually
        return self.joined(operator(inner, window), [operand], token.start)

    def joined(
        self, tree: Expression | Formula, parts: Sequence[_Piece], start: int | None = None
    ) -> _Piece:
        depth = 1 + max(part.depth for part in parts)
        self.check_depth(depth, parts[-1].start)
        power = max(part.power for part in parts)
        return _Piece(tree, parts[0].start if start is None else start, parts[-1].end, depth, power)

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

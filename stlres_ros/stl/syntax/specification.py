"""Specifications as RTAMT and Breach write them, flattened to the text of one formula.

A specification is a list of statements: declarations, parameters, and formulas that may have names
and use earlier ones. Flattening writes those and the parameters' values in.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from stlres_ros.errors import InputError
from stlres_ros.stl.syntax.tokens import (
    MAX_LENGTH,
    Token,
    error_at,
    infix_kind,
    prefix_kind,
    tokenize,
)
from stlres_ros.stl.syntax.windows import PER_SECOND
from stlres_ros.wording import quoted, suggestion

_TYPES = ("float", "int", "long", "complex", "real", "bool")
_DIRECTIONS = ("input", "output", "internal")
_OPERAND_STARTS = ("name", "number", "not", "always", "eventually", "true", "false")
_MAX_WRITTEN_OUT = 20 * MAX_LENGTH


@dataclass(frozen=True)
class _Statement:
    """A formula, or a named quantity. `values` are the parameters' until the next one begins."""

    name: str
    tokens: Sequence[Token]
    values: dict[str, str] = field(default_factory=dict)


def flattened(text: str) -> str:
    """The last formula of a specification. A text that is only a formula stays as it is."""
    specification = Specification(text)
    return text if specification.is_plain else specification.formula()


def with_values(text: str, values: Mapping[str, float]) -> str:
    """A formula's text with the parameters' values written in."""
    written = {name: f"({value!r})" for name, value in values.items()}
    return _replaced(text, tokenize(text)[:-1], written)


class Specification:
    """The statements of a text. `given` values of parameters win over its own."""

    def __init__(self, text: str, given: Mapping[str, float] | None = None) -> None:
        self._text = text
        self._given = {name: _enclosed(f"{value:.15g}") for name, value in (given or {}).items()}
        self._values = dict(self._given)
        self._types = set(_TYPES)
        self._statements: list[_Statement] = []
        self._tokens = tokenize(text, comments=True)[:-1]
        self._is_breach = any(token.kind == ":=" for token in self._tokens)
        if self._is_breach:
            self._values.setdefault("pi", repr(math.pi))
        if self.is_plain:
            self._add(None, self._tokens)
        else:
            self._read()

    @cached_property
    def is_plain(self) -> bool:
        """Whether it is one formula and no more. In that, `//` is more likely a division."""
        if not self._tokens:
            return True
        has_marks = any(token.kind in (";", ":=", "=") for token in self._tokens)
        has_comment = self._text[: self._tokens[0].start].strip()
        return not (has_marks or has_comment or self._declares(next(self._lines())))

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys(own.name for own in self._statements if own.name))

    def set_names(self) -> set[str]:
        """The names in its formulas that stand for its own parameters, or for Breach's `pi`."""
        return {
            token.text
            for own in self._statements
            for token in own.tokens
            if token.kind == "name" and token.text in self._values
        }

    def passed_over(self) -> list[str]:
        """The formulas, by name or by their text, that the last one does not use."""
        needed = {
            id(own)
            for last in self._statements[-1:]
            for own in self._needed(last.tokens, len(self._statements) - 1)
        }
        rest = [own for own in self._statements[:-1] if id(own) not in needed]
        return [own.name or _replaced(self._text, own.tokens, {}) for own in rest]

    def formula(self, wanted: str | None = None) -> str:
        """`wanted` is a formula's name, or a formula over the names. By default, the last."""
        count = len(self._statements)
        if wanted is not None and wanted.strip() not in self.names:
            if wanted.strip().isidentifier():
                raise InputError(
                    f"there is no formula {quoted(wanted)}. {suggestion(wanted, self.names)}"
                )
            tokens = tokenize(wanted)[:-1]
            return self._finished(_replaced(wanted, tokens, self._written_out(tokens, count)), {})
        if not count:
            raise InputError("it holds no formula: add one, as in always[0,10] (x <= 1)")
        if wanted is not None:
            count = max(
                k + 1 for k, own in enumerate(self._statements) if own.name == wanted.strip()
            )
        chosen = self._statements[count - 1]
        parts = self._written_out(chosen.tokens, count - 1)
        if len(chosen.tokens) == 1 and chosen.name and not (parts or self._is_breach):
            raise self._error(chosen.tokens[0], "= gives a name to a formula: to compare, write ==")
        return self._finished(self._body(chosen, parts), chosen.values)

    def _finished(self, text: str, values: Mapping[str, str]) -> str:
        tokens = tokenize(text, comments=True)[:-1]
        known = {token.text for token in (*self._tokens, *tokens) if token.kind == "name"}
        for name in self._given.keys() - known:
            remedy = suggestion(name, self._values.keys() - self._given.keys() - {"pi"})
            raise InputError(f"there is no parameter {quoted(name)}. {remedy}")
        return _replaced(text, tokens, {**self._values, **values})

    def _needed(self, tokens: Sequence[Token], count: int) -> list[_Statement]:
        """Those of the first `count` statements that `tokens` use, however indirectly."""
        missing, needed = {token.text for token in tokens if token.kind == "name"}, []
        for own in reversed(self._statements[:count]):
            if own.name in missing:
                missing.remove(own.name)
                missing.update(token.text for token in own.tokens if token.kind == "name")
                needed.append(own)
        return needed[::-1]

    def _written_out(self, tokens: Sequence[Token], count: int) -> dict[str, str]:
        texts: dict[str, str] = {}
        total = 0
        for own in self._needed(tokens, count):
            texts[own.name] = _enclosed(self._body(own, texts))
            if (total := total + len(texts[own.name])) > _MAX_WRITTEN_OUT:
                raise self._error(own.tokens[0], "written out, this is over the limit: shorten it")
        return texts

    def _body(self, statement: _Statement, texts: Mapping[str, str]) -> str:
        if not self.is_plain:
            self._check_groupings(statement.tokens)
        return _replaced(self._text, statement.tokens, texts)

    def _check_groupings(self, tokens: Sequence[Token]) -> None:
        """Refuse what the other tool would group otherwise than we do."""
        levels: list[set[str]] = [set()]
        for k, token in enumerate(tokens):
            kind = (
                infix_kind(token)
                if k and tokens[k - 1].kind in (")", "]", "name", "number")
                else ""
            )
            if token.kind in ("(", "["):
                levels.append(set())
            elif token.kind in (")", "]") and len(levels) > 1:
                levels.pop()
            elif kind in ("implies", "or", "and", "until", "since", "unless"):
                kind, seen = kind if kind in ("implies", "or", "and") else "until", levels[-1]
                is_chain = kind in seen and kind in ("implies", "until")
                if is_chain or (kind == "implies" and "or" in seen and self._is_breach):
                    raise self._error(token, "tools group this in different ways: add brackets")
                levels[-1] = (seen - {"until"}) | {kind}

    def _read(self) -> None:
        body: list[Token] = []
        name: Token | None = None
        for line in self._lines():
            is_named = len(line) > 1 and line[0].kind == "name" and line[1].kind in ("=", ":=")
            is_declaration = self._declares(line)
            # Older RTAMT has no semicolons, and a formula cannot go on with its own name.
            uses_it = name and not self._is_breach and any(t.text == name.text for t in line)
            if is_named or is_declaration or (uses_it and body):
                self._add(name, body)
                name, body = line[0] if is_named else None, []
            if is_declaration:
                self._declare([token for token in line if token.kind != ";"])
                continue
            body += [token for token in line[2 * is_named :] if token.kind != ";"]
            if line[-1].kind == ";":
                self._add(name, body)
                name, body = None, []
        self._add(name, body)

    def _lines(self) -> Iterator[list[Token]]:
        """The tokens up to each line's end or semicolon."""
        line: list[Token] = []
        for token in self._tokens:
            if line and (line[-1].kind == ";" or "\n" in self._text[line[-1].end : token.start]):
                yield line
                line = []
            line.append(token)
        if line:
            yield line

    def _add(self, name: Token | None, body: Sequence[Token]) -> None:
        if name and not body:
            raise self._error(name, f"{quoted(name.text)} has no formula: add one")
        if body:
            self._statements.append(_Statement(name.text if name else "", body, dict(self._values)))

    def _declares(self, line: Sequence[Token]) -> bool:
        """In a formula, no name but an operator's follows a signal's."""
        is_keyword = line[0].text in _DIRECTIONS or line[0].text in self._types
        is_keyword |= line[0].text in ("specification", "from", "param", "const", "signal")
        if not is_keyword or len(line) < 2 or line[1].kind != "name":
            return False
        return not infix_kind(line[1]) or len(line) == 2 or line[2].kind in ("=", ",", ";")

    def _declare(self, line: Sequence[Token]) -> None:
        words = [token.text for token in line]
        if words[0] == "from":
            self._types.add(words[-1])
        elif words[0] in ("param", "const"):
            for part in _split(line[1 if words[0] == "param" else 2 :]):
                self._assign(part, line[0])
        elif any(token.kind not in ("name", ",") for token in line) and "=" not in words:
            raise self._error(
                line[0], "a declaration holds only names: put it on a line of its own"
            )

    def _assign(self, part: Sequence[Token], keyword: Token) -> None:
        if len(part) < 3 or (part[0].kind, part[1].kind) != ("name", "="):
            raise self._error(
                part[0] if part else keyword, "write a parameter as in 'param a=1, b=2.5'"
            )
        if part[0].text not in self._given:
            value = _enclosed(_replaced(self._text, part[2:], self._values))
            self._values[part[0].text] = value
            # Breach gives a formula the values that stand when the next one begins.
            if self._statements:
                self._statements[-1].values[part[0].text] = value

    def _error(self, token: Token, message: str) -> InputError:
        return error_at(self._text, token.start, message)


def _split(tokens: Iterable[Token]) -> list[list[Token]]:
    """At the commas outside brackets."""
    parts: list[list[Token]] = [[]]
    depth = 0
    for token in tokens:
        depth += (token.kind == "(") - (token.kind == ")")
        if token.kind == "," and not depth:
            parts.append([])
        else:
            parts[-1].append(token)
    return parts


def _enclosed(text: str) -> str:
    return text if text.replace(".", "", 1).isdecimal() else f"({text})"


def _is_operand(before: Token, name: Token, after: Token) -> bool:
    """A name is not one as a recorded signal, a function, a unit of time or an operator."""
    follows_operand = before.kind in ("number", "name", ")")
    is_unit = follows_operand and name.text in PER_SECOND and after.kind in (",", "]")
    is_operator = prefix_kind(name) or (follows_operand and infix_kind(name))
    starts_operand = after.kind in _OPERAND_STARTS and not (
        after.kind == "name" and infix_kind(after)
    )
    return not (after.kind in ("[", "(") or is_unit or (is_operator and starts_operand))


def _replaced(text: str, tokens: Sequence[Token], texts: Mapping[str, str]) -> str:
    """The text of `tokens` on one line, without comments, and with names replaced by `texts`."""
    pieces, length = [], 0
    for k, token in enumerate(tokens):
        before = tokens[k - 1] if k else Token("(", "", token.start, token.start)
        after = tokens[k + 1] if k + 1 < len(tokens) else Token(")", "", token.end, token.end)
        piece = text[token.start : token.end]
        if piece in texts and token.kind == "name" and _is_operand(before, token, after):
            piece = texts[piece]
            if (
                piece.startswith("(")
                and 0 < k < len(tokens) - 1
                and before.kind == "("
                and after.kind == ")"
            ):
                piece = piece[1:-1]
        pieces.append(" " * (before.end < token.start) + piece)
        if (length := length + len(pieces[-1])) > MAX_LENGTH:
            raise InputError(
                f"written out, it is over the limit of {MAX_LENGTH:,} characters: shorten it"
            )
    return "".join(pieces)

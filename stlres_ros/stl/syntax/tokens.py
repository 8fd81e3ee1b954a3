"""Splitting text into tokens, with every spelling of an operator reduced to one."""

from __future__ import annotations

import re
from typing import NamedTuple

from stlres_ros.errors import InputError

MAX_LENGTH = 100_000

_SPELLINGS = {
    "always": ("[]", "□", "◻", "☐"),
    "eventually": ("<>", "◇", "◊", "⋄"),
    "and": ("&&", "&", "/\\", "∧"),
    "or": ("||", "|", "\\/", "∨"),  # noqa: RUF001
    "not": ("!", "~", "¬"),
    "implies": ("->", "=>", "==>", "→", "⇒"),
    "<=": ("<=", "≤"),
    ">=": (">=", "≥"),
    "==": ("==", "=", "!=", "!==", "~="),
    "^": ("^", "**"),
    "-": ("-", "−"),  # noqa: RUF001
    ",": (",", ":"),
    **{symbol: (symbol,) for symbol in "<>+*/()[]"},
}
_SYMBOLS = {spelling: kind for kind, spellings in _SPELLINGS.items() for spelling in spellings}
_KEYWORDS = {"always", "eventually", "until", "and", "or", "not", "implies", "true", "false"}
# Other tools' operators. They are not reserved, since a signal may have such a name.
_ABSENT = {"historically", "once", "since", "prev", "next", "unless", "iff", "xor"}

_TOKEN = re.compile(
    r"""(?P<number>(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
      | (?P<signal>clearance|distance)\s*\(\s*(?P<vehicle>"[^"\n]+"|'[^'\n]+'|[^\s()"']+)\s*\)
      | (?P<word>[^\W\d]\w*)
      | (?P<symbol>SYMBOLS)""".replace(
        "SYMBOLS", "|".join(map(re.escape, sorted(_SYMBOLS, key=len, reverse=True)))
    ),
    re.VERBOSE,
)
_BLANK = re.compile(r"\s*")
_QUOTES = "'\""


class Token(NamedTuple):
    """One word or symbol of a text.

    `kind` is "number", "name", "end", or the usual spelling of an operator.
    """

    kind: str
    text: str
    start: int
    end: int


def tokenize(text: str) -> list[Token]:
    """The tokens of `text`, closed by one of kind "end"."""
    if len(text) > MAX_LENGTH:
        raise InputError(
            f"the text has {len(text):,} characters and the limit is {MAX_LENGTH:,}: shorten it"
        )
    tokens = []
    position = _after_blanks(text, 0)
    while position < len(text):
        match = _TOKEN.match(text, position)
        if match is None:
            raise error_at(text, position, f"{text[position]!r} has no meaning here: remove it")
        tokens.append(_token(match))
        position = _after_blanks(text, match.end())
    end = len(text.rstrip())
    return [*tokens, Token("end", "", end, end)]


def _after_blanks(text: str, position: int) -> int:
    match = _BLANK.match(text, position)
    return match.end() if match else position


def _token(match: re.Match[str]) -> Token:
    text = match[0]
    if match["number"]:
        kind = "number"
    elif match["symbol"]:
        kind = _SYMBOLS[text]
    elif match["signal"]:
        vehicle = match["vehicle"]
        kind, text = (
            "name",
            f"{match['signal']}({vehicle[1:-1] if vehicle[0] in _QUOTES else vehicle})",
        )
    else:
        word = text.lower().removesuffix("_")  # Breach writes until_[a,b]
        kind = word if word in _KEYWORDS else "name"
    return Token(kind, text, match.start(), match.end())


def error_at(text: str, position: int, message: str) -> InputError:
    """An error that gives the column, and the line if there are several, and quotes the place."""
    column = position - text.rfind("\n", 0, position)
    line = text.count("\n", 0, position) + 1
    place = f"line {line}, column {column}" if "\n" in text.strip() else f"column {column}"
    excerpt = text[max(position - 20, 0) : position + 20].strip()
    return InputError(f"{place}, near {excerpt!r}: {message}" if excerpt else f"{place}: {message}")


class Cursor:
    """A position in the tokens of one text."""

    def __init__(self, text: str) -> None:
        self.text = text
        self._tokens = tokenize(text)
        self._index = 0

    def peek(self, ahead: int = 0) -> Token:
        return self._tokens[min(self._index + ahead, len(self._tokens) - 1)]

    def take(self) -> Token:
        token = self.peek()
        self._index += 1
        return token

    def accept(self, kind: str) -> bool:
        """Take the next token if it is of this kind."""
        found = self.peek().kind == kind
        self._index += found
        return found

    def expect(self, kind: str, remedy: str) -> Token:
        if self.peek().kind != kind:
            raise self.unexpected(remedy)
        return self.take()

    def unexpected(self, remedy: str) -> InputError:
        token = self.peek()
        for near in self._tokens[max(self._index - 1, 0) : self._index + 1]:
            if near.text in _ABSENT and token.kind not in ("end", ")"):
                return self.error(
                    near.start,
                    f"there is no operator {near.text!r}: "
                    "use always, eventually, until, and, or, not and implies",
                )
        problem = (
            "the text ends early" if token.kind == "end" else f"unexpected {token.text[:40]!r}"
        )
        return self.error(token.start, f"{problem}: {remedy}")

    def error(self, position: int, message: str) -> InputError:
        return error_at(self.text, position, message)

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
    "iff": ("<->", "<=>", "↔", "⇔"),
    "==": ("==",),
    "!=": ("!=", "!==", "~=", "≠"),
    "^": ("^", "**"),
    "-": ("-", "−"),  # noqa: RUF001
    ",": (",", ":"),
    **{symbol: (symbol,) for symbol in (*"<>+*/()[]=;", ":=")},
}
_SYMBOLS = {spelling: kind for kind, spellings in _SPELLINGS.items() for spelling in spellings}
_KEYWORDS = {"always", "eventually", "until", "and", "or", "not", "implies", "true", "false"}
# These are operators only where no signal could stand, so a signal may have such a name.
_INFIXES = {
    **{word: word for word in ("since", "unless", "release", "iff", "xor")},
    "U": "until",
    "S": "since",
    "W": "unless",
    "R": "release",
}
_PREFIXES = {
    **{word: word for word in ("historically", "once", "rise", "fall")},
    **{word: word for word in ("next", "prev", "s_next", "s_prev")},
    "G": "always",
    "alw": "always",
    "F": "eventually",
    "ev": "eventually",
    "H": "historically",
    "hist": "historically",
    "O": "once",
    "X": "next",
    "Y": "prev",
    "sX": "s_next",
    "sY": "s_prev",
}

_TOKEN = re.compile(
    r"""(?P<number>(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
      | (?P<signal>clearance|distance)\s*\(\s*(?P<vehicle>"[^"\n]+"|'[^'\n]+'|[^\s()"']+)\s*\)
      | (?P<word>[^\W\d]\w*(?:\.[^\W\d]\w*)*)
      | (?P<symbol>SYMBOLS)""".replace(
        "SYMBOLS", "|".join(map(re.escape, sorted(_SYMBOLS, key=len, reverse=True)))
    ),
    re.VERBOSE,
)
_BLANK = re.compile(r"\s*")
# RTAMT's annotations, such as @ topic(x, /x), say nothing about a formula's meaning.
_BLANK_OR_COMMENT = re.compile(r"(?:\s+|(?:#|//|@\s*topic)[^\n]*|/\*[\s\S]*?\*/)*")
_QUOTES = "'\""


class Token(NamedTuple):
    """One word or symbol of a text.

    `kind` is "number", "name", "end", or the usual spelling of an operator.
    """

    kind: str
    text: str
    start: int
    end: int


def infix_kind(token: Token) -> str:
    """The operator that the token would be after an operand, if it would be one."""
    return _spelled(token, _INFIXES) if token.kind == "name" else token.kind


def prefix_kind(token: Token) -> str:
    """The operator that a name would be before a formula, if it would be one."""
    return _spelled(token, _PREFIXES)


def _spelled(token: Token, operators: dict[str, str]) -> str:
    word = token.text.removesuffix("_")
    return operators.get(word if word in operators or len(word) < 3 else word.lower(), "")


def tokenize(text: str, comments: bool = False) -> list[Token]:
    """The tokens of `text`, closed by one of kind "end".

    With `comments`, those are skipped, and a stray character is left for the parser to refuse.
    """
    if not isinstance(text, str):
        raise InputError(f"expected text, got {type(text).__name__}: put it in quotes")
    if len(text) > MAX_LENGTH:
        raise InputError(
            f"the text has {len(text):,} characters and the limit is {MAX_LENGTH:,}: shorten it"
        )
    tokens = []
    blank = _BLANK_OR_COMMENT if comments else _BLANK
    position = _after(blank, text, 0)
    while position < len(text):
        match = _TOKEN.match(text, position)
        if match is None and not comments:
            raise error_at(text, position, f"{text[position]!r} has no meaning here: remove it")
        tokens.append(_token(match) if match else Token("stray", "", position, position + 1))
        position = _after(blank, text, tokens[-1].end)
    end = len(text.rstrip())
    return [*tokens, Token("end", "", end, end)]


def _after(blank: re.Pattern[str], text: str, position: int) -> int:
    match = blank.match(text, position)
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
        if token.kind == "=":
            remedy = "to compare, write ==, <= or >="
        problem = (
            "the text ends early" if token.kind == "end" else f"unexpected {token.text[:40]!r}"
        )
        return self.error(token.start, f"{problem}: {remedy}")

    def error(self, position: int, message: str) -> InputError:
        return error_at(self.text, position, message)

"""YAML as dictionaries, lists, text and None, within limits.

Scalars stay text, and each key's reader converts its own. So `1e-3` is a number and a state
may be called `on` or `no`, whatever YAML 1.1 makes of them.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from stlres_ros import limits
from stlres_ros.errors import InputError
from stlres_ros.formats.scenario.fields import Field, Keys
from stlres_ros.formats.text import as_text, read_bytes
from stlres_ros.wording import quoted, reason

_NULLS = {"", "~", "null", "Null", "NULL"}
_PLAIN_TAGS = {None, "!"} | {
    f"tag:yaml.org,2002:{kind}" for kind in ("str", "int", "float", "bool", "null", "seq", "map")
}


def read_yaml(path: Path) -> Field:
    """The file's one document."""
    text = as_text(read_bytes(path, limits.YAML_BYTES), path).read()
    # Text pasted from a web page is indented with no-break spaces.
    text = text.replace("\u00a0", " ").replace("\ufeff", "")
    builder = _Builder(yaml.parse(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader)), path)
    try:
        return Field(builder.document(), str(path), lines=builder.lines)
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(error, text, path) from None
    except (yaml.YAMLError, UnicodeError) as error:
        raise InputError(f"{path}: is not YAML: {reason(error)}.") from None


def _syntax_error(error: yaml.MarkedYAMLError, text: str, path: Path) -> InputError:
    marks = [mark for mark in (error.problem_mark, error.context_mark) if mark is not None]
    lines = text.split("\n")
    near = "\n".join(lines[mark.line] for mark in marks if mark.line < len(lines))
    if re.search(r"^ *\t", near, re.MULTILINE):
        remedy = "Indent with spaces, not tabs."
    elif re.search(r"^spec\s*:", near, re.MULTILINE | re.IGNORECASE):
        remedy = "Put the whole formula in single quotes."
    else:
        remedy = "Check the indentation and the brackets, and put text with : [ { or # in quotes."
    where = f"{path}:{marks[0].line + 1}: column {marks[0].column + 1}" if marks else path
    context = f" {error.context} from line {marks[-1].line + 1}" if error.context else ""
    return InputError(f"{where}: not valid YAML: {error.problem}{context}. {remedy}")


class _Builder:
    """A builder of plain values from the YAML parser's events.

    It stops as soon as a limit is passed.
    """

    def __init__(self, events: Iterator[Any], path: Path) -> None:
        self.lines: dict[Keys, int] = {}
        self._events = events
        self._path = path
        self._anchors: dict[str, tuple[object, int]] = {}
        self._count = 0

    def document(self) -> object:
        found = None
        for event in self._events:
            if isinstance(event, yaml.NodeEvent):
                value = self._value(event, ())
                if value is not None and found is not None:
                    raise self._error(event, "a second document starts here. Keep one in a file.")
                found = found if value is None else value
        return found

    def _value(self, event: Any, keys: Keys) -> object:
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise self._error(
                    event, f"*{event.anchor} is not defined. Complete &{event.anchor} before it."
                )
            value, size = self._anchors[str(event.anchor)]
            self._spend(size, event)
            return value
        if event.tag not in _PLAIN_TAGS:
            raise self._error(
                event,
                f"the tag {quoted(event.tag)} is not supported. "
                "Remove it, or put the value in single quotes if the ! is part of it.",
            )
        before = self._count
        self._spend(1, event)
        value = self._fresh_value(event, keys)
        if event.anchor is not None:
            self._anchors[event.anchor] = (value, self._count - before)
        return value

    def _fresh_value(self, event: Any, keys: Keys) -> object:
        if isinstance(event, yaml.ScalarEvent):
            if event.tag == "!":  # YAML takes the negation in `spec: ! (x > 1)` for a tag.
                raise self._error(event, "YAML drops a leading !. Put the value in single quotes.")
            # Long text costs as much as many values each time an alias repeats it.
            self._spend(len(event.value) // 32, event)
            return None if not event.style and event.value in _NULLS else event.value
        if len(keys) >= limits.YAML_DEPTH:
            raise self._error(event, f"nested deeper than the limit of {limits.YAML_DEPTH} levels.")
        if isinstance(event, yaml.SequenceStartEvent):
            return [self._value(item, (*keys, k)) for k, item in enumerate(self._children())]
        return self._mapping(keys)

    def _mapping(self, keys: Keys) -> dict[str, object]:
        own: dict[str, object] = {}
        for event in self._children():
            key = self._value(event, (*keys, "?"))
            if not isinstance(key, str):
                raise self._error(event, "a key must be text. Put it in quotes.")
            if key in own:
                raise self._error(
                    event,
                    f"the key {quoted(key)} is repeated from line {self.lines[(*keys, key)]}. "
                    "Remove or rename one of them.",
                )
            self.lines[(*keys, key)] = event.start_mark.line + 1
            following = next(self._events)
            own[key] = self._value(following, (*keys, key))
            if own[key] is None and re.fullmatch(r"\d+([eE][+-]?\d+)?", key):
                raise self._error(
                    event,
                    f"{key} stands alone. If it follows a decimal comma, write a decimal point: "
                    "inside braces a comma separates entries.",
                )
            if key == "<<":
                own[key] = self._merged(own[key], following)
        inherited: Any = own.pop("<<", {})
        return {**inherited, **own}

    def _merged(self, sources: object, event: Any) -> dict[str, object]:
        merged: dict[str, object] = {}
        for source in reversed(sources if isinstance(sources, list) else [sources]):
            if not isinstance(source, dict):
                raise self._error(event, "<< merges mappings only. Give it an alias of one.")
            merged.update(source)
        return merged

    def _children(self) -> Iterator[Any]:
        for event in self._events:
            if isinstance(event, yaml.CollectionEndEvent):
                return
            yield event

    def _spend(self, values: int, event: Any) -> None:
        self._count += values
        if self._count > limits.YAML_VALUES:
            raise self._error(
                event,
                f"more than the limit of {limits.YAML_VALUES:,} values, with aliases expanded. "
                "Put large matrices in an .npz file.",
            )

    def _error(self, event: Any, message: str) -> InputError:
        return InputError(f"{self._path}:{event.start_mark.line + 1}: {message}")

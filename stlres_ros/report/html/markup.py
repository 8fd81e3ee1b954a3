"""HTML in which every plain string is escaped, so that users' names stay text."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from html import escape

from stlres_ros.report.text.formatting import printable

_VOID = {"img", "input", "meta"}


@dataclass(frozen=True)
class Markup:
    """HTML that is safe as it stands."""

    html: str


Content = Markup | str | None


def join(parts: Iterable[Content]) -> Markup:
    """The parts in a row. None adds nothing."""
    return Markup("".join(p.html if isinstance(p, Markup) else _escaped(p or "") for p in parts))


def tag(name: str, /, *children: Content, **attributes: str | None) -> Markup:
    """An element. In attribute names, `class_` stands for class and `aria_label` for aria-label."""
    opening = name + "".join(
        f' {key.rstrip("_").replace("_", "-")}="{_escaped(value)}"'
        for key, value in attributes.items()
        if value is not None
    )
    return Markup(f"<{opening}>" if name in _VOID else f"<{opening}>{join(children).html}</{name}>")


def code(text: str) -> Markup:
    return tag("code", text)


def bullets(items: Sequence[Content]) -> Markup | None:
    return tag("ul", *(tag("li", item) for item in items)) if items else None


def table(header: Sequence[str], rows: Iterable[Sequence[Content]]) -> Markup:
    head = tag("tr", *(tag("th", title, scope="col") for title in header))
    body = (tag("tr", *(tag("td", cell) for cell in row)) for row in rows)
    return tag("div", tag("table", tag("thead", head), tag("tbody", *body)), class_="scroll")


def facts(rows: Iterable[tuple[str, Content]]) -> Markup:
    """A list of terms and their values, without those that have none."""
    return tag("dl", *(join([tag("dt", term), tag("dd", value)]) for term, value in rows if value))


def _escaped(text: str) -> str:
    return escape("\n".join(map(printable, text.split("\n"))))

"""The frame of every HTML report: one file, which fetches nothing."""

from __future__ import annotations

import base64
import hashlib
from pathlib import Path
from typing import Literal

from matplotlib.figure import Figure

from stlres_ros import __version__
from stlres_ros.report.html.markup import Content, Markup, join, tag
from stlres_ros.report.plots import style

Tone = Literal["good", "bad", "neutral"]

WIDTH = 9.0
DPI = 170
"""A figure of this width (inches) and resolution fills the page and stays sharp."""

_ASSETS = Path(__file__).with_name("assets")
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def page(kind: str, subject: str, verdict: str, tone: Tone, *body: Content) -> str:
    """A whole document, which opens with its verdict."""
    script = (_ASSETS / "replay_widget.js").read_text(encoding="utf-8")
    digest = _base64(hashlib.sha256(script.encode()).digest())
    policy = f"{_POLICY}; script-src 'sha256-{digest}'"
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", http_equiv="Content-Security-Policy", content=policy),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("title", f"{subject}: {kind}"),
        tag("style", Markup((_ASSETS / "page.css").read_text(encoding="utf-8"))),
    )
    content = tag(
        "main",
        tag("header", tag("p", kind, class_="kind"), tag("h1", subject)),
        tag("p", verdict, id="verdict", class_=tone),
        *body,
        tag("footer", f"Written by stlres_ros {__version__}."),
    )
    document = tag("html", head, tag("body", content, tag("script", Markup(script))), lang="en")
    return f"<!DOCTYPE html>\n{document.html}\n"


def section(title: str, *body: Content, anchor: str | None = None, level: int = 2) -> Markup | None:
    """A titled part of the page, or None if it would be empty."""
    content = join(body)
    return tag("section", tag(f"h{level}", title), content, id=anchor) if content.html else None


def picture(figure: Figure, description: str, caption: Content = None) -> Markup:
    """Call it inside the `style.figure` block. `description` stands in for the image."""
    image = tag(
        "img",
        src=f"data:image/png;base64,{_base64(style.encode(figure))}",
        alt=description,
        width=str(round(100 * figure.get_figwidth())),
    )
    return tag("figure", image, tag("figcaption", caption) if caption else None)


def _base64(data: bytes) -> str:
    return base64.b64encode(data).decode("ascii")

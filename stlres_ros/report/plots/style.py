"""The look of every picture. Importing this loads matplotlib, but never pyplot or a screen."""

from __future__ import annotations

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

from stlres_ros.formats.output import write_atomically
from stlres_ros.report.text.formatting import printable

# Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE = "#0072b2"
SKY = "#56b4e9"
GREEN = "#009e73"
ORANGE = "#e69f00"
RED = "#d55e00"
PURPLE = "#cc79a7"
INK = "#1f2933"
GREY = "#7b8794"
ROAD = "#e4e7eb"

_SETTINGS: dict[Any, Any] = {
    "axes.prop_cycle": cycler(color=[BLUE, ORANGE, GREEN, PURPLE, SKY, RED, GREY]),
    "axes.axisbelow": True,
    "axes.edgecolor": GREY,
    "axes.facecolor": "white",
    "axes.grid": True,
    "axes.labelcolor": INK,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 11,
    "figure.facecolor": "white",
    "font.size": 10,
    "grid.color": ROAD,
    "legend.fontsize": 9,
    "legend.frameon": False,
    "svg.hashsalt": "stlres",
    "text.color": INK,
    "text.usetex": False,
    "xtick.color": INK,
    "ytick.color": INK,
}


@contextmanager
def figure(width: float, height: float, dpi: int = 110) -> Iterator[Figure]:
    """An empty figure (inches) with constrained layout. Draw and save it inside the block."""
    with matplotlib.rc_context(_SETTINGS), warnings.catch_warnings():
        # A name in a script that the font lacks is drawn as boxes, which is no cause for alarm.
        warnings.filterwarnings("ignore", message="Glyph .* missing from")
        picture = Figure(figsize=(width, height), dpi=dpi, constrained_layout=True)
        FigureCanvasAgg(picture)
        yield picture


def plain(text: str, limit: int = 60) -> str:
    """A user's text as a label: never read as mathtext, and short enough to fit."""
    label = printable(text)
    if len(label) > limit:
        label = label[: limit - 3] + "..."
    # A legend leaves out labels that begin with an underscore.
    return (" " if label.startswith("_") else "") + label.replace("$", r"\$")


def encode(picture: Figure, kind: str = "png") -> bytes:
    """The figure as a png, svg or pdf file."""
    buffer = io.BytesIO()
    picture.savefig(buffer, format=kind)
    return buffer.getvalue()


def save(picture: Figure, path: Path) -> None:
    """Write the figure atomically: as SVG or PDF if the name says so, otherwise as PNG."""
    kind = path.suffix.lower()[1:]
    write_atomically(path, encode(picture, kind if kind in ("svg", "pdf") else "png"))

"""CommonRoad's shapes as footprints: exactly where they can be, else enclosed.

They are read from the XML because commonroad-io refuses groups of shapes, and drops the `center`
and `orientation` of an obstacle's rectangle without a word.
"""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass
from xml.etree.ElementTree import Element

import numpy as np

from stlres_ros import limits
from stlres_ros.driving.scene import Footprint
from stlres_ros.errors import InputError
from stlres_ros.wording import quoted

_CORNERS = ((1, 1), (1, -1), (-1, -1), (-1, 1))


@dataclass(frozen=True)
class PlacedFootprint:
    """A footprint placed at `centre` (x + iy) and turned by `yaw`, in the shape's own frame."""

    footprint: Footprint
    centre: complex = 0j
    yaw: float = 0.0
    is_exact: bool = True

    @property
    def half_diagonal(self) -> float:
        return math.hypot(self.footprint.length, self.footprint.width) / 2


def read_body(shape: Element | None, may_turn: bool) -> PlacedFootprint:
    """With `may_turn`, an enclosing rectangle takes the angle that makes it smallest."""
    parts = [] if shape is None else list(shape)
    if not parts:
        raise InputError("it has no shape. Add one.")
    if len(parts) == 1 and parts[0].tag != "polygon":
        return _simple(parts[0])
    points = np.array([point for part in parts for point in _outline(part)])
    if len(points) < 3:
        raise InputError("its polygon has fewer than three points. Add them.")
    angles = np.angle(np.diff(points))[:200].tolist() if may_turn else []
    boxes = [_box(points, angle) for angle in (0.0, *angles)]
    return min(boxes, key=lambda box: box.footprint.length * box.footprint.width)


def _simple(part: Element) -> PlacedFootprint:
    centre = part.find("center")
    offset = 0j if centre is None else read_point(centre)
    if part.tag == "circle":
        return PlacedFootprint(Footprint(radius=_size(part, "radius")), offset)
    if part.tag != "rectangle":
        raise InputError(
            f"the shape {quoted(part.tag)} is not supported. Replace it with a rectangle."
        )
    footprint = Footprint(_size(part, "length"), _size(part, "width"))
    offset -= _number(part, "originXShift", "0")
    return PlacedFootprint(footprint, offset, _number(part, "orientation", "0"))


def _outline(part: Element) -> list[complex]:
    """Points whose convex hull holds the part."""
    if part.tag == "polygon":
        return [read_point(point) for point in part.findall("point")]
    body = _simple(part)
    along = body.footprint.length / 2 + body.footprint.radius
    across = body.footprint.width / 2 + body.footprint.radius
    turn = cmath.rect(1, body.yaw)
    return [body.centre + turn * complex(i * along, j * across) for i, j in _CORNERS]


def _box(points: np.ndarray, angle: float) -> PlacedFootprint:
    turn = cmath.rect(1, angle)
    local = points / turn
    low = complex(local.real.min(), local.imag.min())
    size = complex(local.real.max(), local.imag.max()) - low
    return PlacedFootprint(
        Footprint(size.real, size.imag), (low + size / 2) * turn, angle, is_exact=False
    )


def read_point(node: Element) -> complex:
    return complex(_number(node, "x"), _number(node, "y"))


def _size(node: Element, tag: str) -> float:
    value = _number(node, tag)
    if not 0 < value <= limits.SIZE_METRES:
        raise InputError(f"expected a {tag} above 0 and up to {limits.SIZE_METRES:g} m.")
    return value


def _number(node: Element, tag: str, default: str = "") -> float:
    text = node.findtext(tag, default)
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not abs(value) <= limits.COORDINATE_METRES:
        raise InputError(f"expected a number in <{tag}>, found {quoted(text)}.")
    return value

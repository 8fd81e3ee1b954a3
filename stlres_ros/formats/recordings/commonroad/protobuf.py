"""CommonRoad's protobuf files, as the XML tree of the same scenario.

There are two formats: 2020a in one file, and 2024 in three, for the map, the obstacles and the
planning problems. No release of commonroad-io reads both, so the fields are taken by their numbers.
"""

from __future__ import annotations

import re
import struct
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, SubElement

from stlres_ros import limits
from stlres_ros.errors import InputError
from stlres_ros.formats.foreign import refuse_foreign
from stlres_ros.formats.text import read_bytes
from stlres_ros.wording import located

_VARINT, _DOUBLE, _BYTES, _FLOAT = 0, 1, 2, 5
_PEDESTRIAN = 5
_DAMAGED = "is not a whole CommonRoad protobuf file. Export it again, or as XML."
_STATE_VALUES = {"orientation": 3, "velocity": 4, "velocityY": 13}
_DEEPEST_GROUP = 8


class _Message:
    """A protobuf message, whose fields are asked for by number and type."""

    def __init__(self, data: bytes = b"") -> None:
        self._fields: dict[tuple[int, int], list[Any]] = defaultdict(list)
        at = 0
        while at < len(data):
            key, at = _varint(data, at)
            kind = key & 7
            if kind == _VARINT:
                value, at = _varint(data, at)
                self._fields[key >> 3, kind].append(value)
                continue
            if kind not in (_DOUBLE, _BYTES, _FLOAT):
                raise InputError(_DAMAGED)
            size, at = _varint(data, at) if kind == _BYTES else (8 if kind == _DOUBLE else 4, at)
            self._fields[key >> 3, kind].append(data[at : at + size])
            at += size
        if at > len(data):
            raise InputError(_DAMAGED)

    def each(self, number: int) -> Iterator[_Message]:
        return map(_Message, self._fields[number, _BYTES])

    def has(self, number: int) -> bool:
        return bool(self._fields[number, _BYTES])

    def part(self, number: int) -> _Message:
        return next(self.each(number), _Message())

    def text(self, number: int) -> str:
        return b"".join(self._fields[number, _BYTES][:1]).decode(errors="replace")

    def integer(self, number: int) -> int | None:
        values = self._fields[number, _VARINT]
        return (values[-1] + 2**63) % 2**64 - 2**63 if values else None

    def double(self, number: int) -> float | None:
        values = self._fields[number, _DOUBLE]
        return struct.unpack("<d", values[-1])[0] if values else None


def _varint(data: bytes, at: int) -> tuple[int, int]:
    value = 0
    for k, byte in enumerate(data[at : at + 10]):
        value |= (byte & 0x7F) << 7 * k
        if byte < 0x80:
            return value, at + k + 1
    raise InputError(_DAMAGED)


def read_protobuf(path: Path, notes: list[str]) -> Element:
    content = read_bytes(path, limits.COMMONROAD_BYTES)
    refuse_foreign(path, content)
    with located(path):
        top = _Message(content)
        if re.fullmatch(r"\d{4}[a-z]?", top.part(1).text(1)):
            return _one_file(top)
        root, map_file = _dynamic_file(top, path)
    if not map_file.is_file():
        notes.append(
            f"Its map {map_file.name} is not beside it, so buildings and other fixed obstacles "
            "of the map are not counted."
        )
        return root
    content = read_bytes(map_file, limits.COMMONROAD_BYTES)
    with located(map_file):
        _add_map(root, _Message(content))
    return root


def _root(step: float | None) -> Element:
    return Element("commonRoad", commonRoadVersion="2020a", timeStepSize=repr(step))


def _one_file(top: _Message) -> Element:
    root = _root(top.part(1).double(7))
    for lanelet in top.each(4):
        _add_lanelet(root, lanelet.part(2).each(1), lanelet.part(3).each(1))
    _add_obstacles(root, top, static=8, dynamic=9, environment=10, phantom=11)
    for problem in top.each(12):
        SubElement(root, "planningProblem", id=str(problem.integer(1)))
    return root


def _dynamic_file(top: _Message, path: Path) -> tuple[Element, Path]:
    """The obstacles, and where their map would be."""
    step = top.part(1).double(3)
    # Only the file of planning problems has a name in this field.
    if step is None or re.fullmatch(r"[\w-]+", top.text(4), re.ASCII):
        raise InputError(
            "holds no CommonRoad traffic. Of a scenario's three protobuf files, name the one "
            "with the obstacles, as in DEU_Town-1_1_T-1.pb, and not the map or the -SC file."
        )
    root = _root(step)
    _add_obstacles(root, top, static=5, dynamic=6, phantom=7)
    place = top.part(1).part(1).part(2)
    name = f"{place.text(1)}_{place.text(2)}-{place.integer(3)}"
    return root, path.with_name(re.sub(r"[^\w-]", "", name)[: limits.NAME_CHARACTERS] + ".pb")


def _add_map(root: Element, top: _Message) -> None:
    bounds = {bound.integer(1): bound for bound in top.each(5)}
    for lanelet in top.each(3):
        sides = [list(bounds.get(lanelet.integer(n), _Message()).each(2)) for n in (2, 3)]
        left, right = (
            side[::-1] if lanelet.integer(n) else side
            for side, n in zip(sides, (4, 5), strict=True)
        )
        _add_lanelet(root, iter(left), iter(right))
    _add_obstacles(root, top, environment=10)


def _add_lanelet(root: Element, left: Iterator[_Message], right: Iterator[_Message]) -> None:
    lanelet = SubElement(root, "lanelet")
    for tag, points in (("leftBound", left), ("rightBound", right)):
        bound = SubElement(lanelet, tag)
        for point in points:
            _add_point(bound, "point", point)


def _add_obstacles(root: Element, top: _Message, **numbers: int) -> None:
    for kind, number in numbers.items():
        for obstacle in top.each(number):
            node = SubElement(root, f"{kind}Obstacle", id=str(obstacle.integer(1)))
            SubElement(node, "type").text = "pedestrian" * (obstacle.integer(2) == _PEDESTRIAN)
            if kind == "phantom":
                continue
            _add_shape(SubElement(node, "shape"), obstacle.part(3))
            if kind != "environment":
                _add_state(node, "initialState", obstacle.part(4))
            if kind == "dynamic" and obstacle.has(6):
                SubElement(node, "occupancySet")
            if kind == "dynamic" and obstacle.has(5):
                trajectory = SubElement(node, "trajectory")
                for state in obstacle.part(5).part(1).each(2):
                    _add_state(trajectory, "state", state)


def _add_shape(parent: Element, shape: _Message, depth: int = 0) -> None:
    if shape.has(1):
        rectangle, node = shape.part(1), SubElement(parent, "rectangle")
        for tag, number in {"length": 1, "width": 2, "orientation": 4}.items():
            _add_number(node, tag, rectangle.double(number))
        for centre in rectangle.each(3):
            _add_point(node, "center", centre)
    elif shape.has(2):
        circle, node = shape.part(2), SubElement(parent, "circle")
        _add_number(node, "radius", circle.double(1))
        for centre in circle.each(2):
            _add_point(node, "center", centre)
    elif shape.has(3):
        node = SubElement(parent, "polygon")
        for vertex in shape.part(3).each(1):
            _add_point(node, "point", vertex)
    # For an obstacle of 2024 this field is a truck, which has a number where a group has none.
    elif shape.has(5) or shape.part(4).double(2) is not None:
        SubElement(parent, "truckShape")
    elif depth > _DEEPEST_GROUP:
        raise InputError(_DAMAGED)
    else:
        for part in shape.part(4).each(1):
            _add_shape(parent, part, depth + 1)


def _add_state(parent: Element, tag: str, state: _Message) -> None:
    node = SubElement(parent, tag)
    if state.has(1):
        _add_point(SubElement(node, "position"), "point", state.part(1))
    elif state.has(2):
        _add_shape(SubElement(node, "position"), state.part(2))
    for name, number in _STATE_VALUES.items():
        for value in state.each(number):
            ends = value.part(2)
            _add_range(SubElement(node, name), value.double(1), ends.double(1), ends.double(2))
    for value in state.each(39):
        ends = value.part(2)
        _add_range(SubElement(node, "time"), value.integer(1), ends.integer(1), ends.integer(2))


def _add_range(node: Element, *values: float | None) -> None:
    for tag, value in zip(("exact", "intervalStart", "intervalEnd"), values, strict=True):
        _add_number(node, tag, value)


def _add_point(parent: Element, tag: str, point: _Message) -> None:
    node = SubElement(parent, tag)
    _add_number(node, "x", point.double(1))
    _add_number(node, "y", point.double(2))


def _add_number(parent: Element, tag: str, value: float | None) -> None:
    if value is not None:
        SubElement(parent, tag).text = repr(value)

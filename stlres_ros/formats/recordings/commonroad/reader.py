"""The obstacles of a CommonRoad scenario and the outlines of its lanes."""

from __future__ import annotations

import codecs
import contextlib
import dataclasses
import logging
import math
import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from stlres_ros import limits
from stlres_ros.arrays import Array
from stlres_ros.driving.checks import check_motion
from stlres_ros.driving.scene import Plan, Vehicle
from stlres_ros.errors import InputError, UnavailableError
from stlres_ros.formats.foreign import refuse_foreign
from stlres_ros.formats.recordings.commonroad.protobuf import read_protobuf
from stlres_ros.formats.recordings.commonroad.shapes import PlacedFootprint, read_body, read_point
from stlres_ros.formats.recordings.recording import Recording, Sizes, gap_notes
from stlres_ros.formats.text import as_text, read_bytes
from stlres_ros.wording import listed, located, quoted, reason

_VERSIONS = {"2018b": ("obstacle",), "2020a": ("staticObstacle", "dynamicObstacle")}
_NOT_BODIES = (
    *("lanelet", "trafficSign", "trafficLight", "intersection", "area"),
    *("location", "scenarioTags", "planningProblem"),
)
_SAME_POSE_METRES = 0.01
_ENCLOSED = "so the lower bound holds, but the upper bound may be too low"


def read_commonroad(path: Path, sizes: Sizes) -> Recording:
    """The road is only drawn: bodies alone enter a formula."""
    notes: list[str] = []
    root = read_protobuf(path, notes) if path.suffix.lower() == ".pb" else _parse(path)
    version, step = _header(root, path)
    vehicles: list[Vehicle] = []
    fixtures: list[Vehicle] = []
    enlarged = []
    nodes = _obstacle_nodes(root, path, notes)
    if len(nodes) > limits.VEHICLES:
        raise InputError(f"{path}: has more than the limit of {limits.VEHICLES:,} obstacles.")
    for node in nodes:
        name = node.get("id", "").strip()
        with located(f"{path}: obstacle {listed([name])}"):
            vehicle, is_exact = _obstacle(node, name, version, step)
        if name in sizes.named:
            vehicle, is_exact = Vehicle(name, sizes.named[name], vehicle.plan), True
        (vehicles if _moves(node) else fixtures).append(vehicle)
        enlarged += [] if is_exact else [name]
    notes += gap_notes(vehicles)
    if enlarged:
        notes.append(
            f"The shape or the uncertain pose of {listed(enlarged)} is enclosed in a larger "
            f"body, {_ENCLOSED}."
        )
    if problems := [node.get("id", "") for node in root.findall("planningProblem")]:
        notes.append(f"Planning problem {listed(problems)} has no trajectory and is left out.")
    on_foot = (
        node.get("id", "").strip() for node in nodes if node.findtext("type") == "pedestrian"
    )
    lanes = _lanes(root, notes)
    return Recording(
        path,
        tuple(vehicles),
        tuple(fixtures),
        tuple(notes),
        pedestrians=frozenset(on_foot),
        lanes=lanes,
    )


def _obstacle_nodes(root: Element, path: Path, notes: list[str]) -> list[Element]:
    nodes = [node for node in root if node.tag.casefold().endswith("obstacle")]
    rest = [node for node in root if not node.tag.casefold().endswith("obstacle")]
    unknown = [node for node in rest if node.tag not in _NOT_BODIES]
    for node in unknown:
        if node.find(".//shape") is not None:
            raise InputError(
                f"{path}: {quoted(node.tag)} holds a body, but is no kind of obstacle. "
                "Check it against the CommonRoad schema."
            )
    if tags := dict.fromkeys(node.tag for node in unknown):
        notes.append(f"These elements are unknown, and not read: {listed(tags)}.")
    return nodes


def _lanes(root: Element, notes: list[str]) -> tuple[Array, ...]:
    """Each lanelet's outline: along its left bound, and back along its right."""
    lanes = []
    for lanelet in (lanelets := root.findall("lanelet")):
        corners = lanelet.findall("leftBound/point") + lanelet.findall("rightBound/point")[::-1]
        with contextlib.suppress(InputError):
            if len(points := np.array([read_point(corner) for corner in corners])) > 2:
                lanes.append(np.column_stack([points.real, points.imag]))
    if len(lanes) < len(lanelets):
        notes.append(
            f"{len(lanelets) - len(lanes)} lanelets have no usable bounds, and are not drawn."
        )
    return tuple(lanes)


def _parse(path: Path) -> Element:
    content = read_bytes(path, limits.COMMONROAD_BYTES)
    # Numbers and ids are ASCII, so the declared code page does not matter.
    text = as_text(content.removeprefix(codecs.BOM_UTF8), path).read().lstrip()
    if "<!ENTITY" in text:
        raise InputError(f"{path}: defines XML entities, which are never expanded. Remove them.")
    if text.count("<") > limits.XML_TAGS:
        raise InputError(f"{path}: has more than the limit of {limits.XML_TAGS:,} tags. Split it.")
    try:
        root = ElementTree.fromstring(re.sub(r"^<\?xml.*?\?>", "", text, count=1))
    except ElementTree.ParseError as error:
        raise InputError(f"{path}: is not valid XML: {reason(error)}. Export it again.") from None
    for node in root.iter():
        node.tag = node.tag.rpartition("}")[2]
        node.text = node.text and node.text.strip()
    return root


def _header(root: Element, path: Path) -> tuple[str, float]:
    if root.tag != "commonRoad":
        refuse_foreign(path, root=root.tag)
        raise InputError(f"{path}: is not a CommonRoad scenario: its root is {quoted(root.tag)}.")
    version = root.get("commonRoadVersion", "").strip()
    if version not in _VERSIONS:
        raise InputError(
            f"{path}: commonRoadVersion is {quoted(version)}. Convert it to 2018b or 2020a."
        )
    with contextlib.suppress(ValueError):
        if 1e-6 <= (step := float(root.get("timeStepSize", ""))) <= limits.DRIVING_SECONDS:
            return version, step
    raise InputError(f"{path}: timeStepSize must be a number of seconds, such as 0.1.")


def _moves(node: Element) -> bool:
    return node.tag == "dynamicObstacle" or node.findtext("role") == "dynamic"


def _obstacle(node: Element, name: str, version: str, step: float) -> tuple[Vehicle, bool]:
    """The vehicle, and whether its footprint is exact."""
    if not re.fullmatch(r"\d{1,18}", name):
        raise InputError("its id must be a whole number.")
    if node.find("occupancySet") is not None or node.tag == "phantomObstacle":
        raise InputError(
            "it is predicted as occupied sets, which a plan cannot represent. "
            "Give it a trajectory, or remove it."
        )
    if len(node.findall("shape")) > 1:
        raise InputError("it has more than one shape. Put all its parts in one.")
    body = read_body(node.find("shape"), may_turn=not _moves(node))
    if node.tag == "environmentObstacle":
        pose = np.array([[0.0, body.centre.real, body.centre.imag, body.yaw]])
        return Vehicle(name, body.footprint, Plan(*pose.T)), body.is_exact
    if node.tag not in _VERSIONS[version]:
        raise InputError(f"format {version} has no {quoted(node.tag)}. Correct commonRoadVersion.")
    written = [*node.findall("initialState"), *node.findall("trajectory/state")]
    if sum(part.find("position") is not None for part in node.iter()) > len(written):
        raise InputError("it has a position outside its initialState and its trajectory's states.")
    if len(written) > 1 and not _moves(node):
        raise InputError("it is static and has a trajectory. Make it dynamic.")
    # commonroad-io would put zeros in place of what an initial state lacks.
    for tag in ("position", "orientation", "time"):
        if node.find(f"initialState/{tag}") is None:
            raise InputError(f"its initialState has no {tag}. Add it.")
    states = _states(node, version, step)
    if len(states) != len(written):
        raise InputError("it has more than one initialState or trajectory. Keep one of each.")
    rows = np.array([_pose(*pair, body) for pair in zip(states, written, strict=True)])
    # A trajectory may start with the initial state again, and commonroad-io then takes that one.
    again = np.flatnonzero(rows[1:, 0] == rows[0, 0]) + 1
    shift = np.abs(rows[again, 1:4] - rows[0, 1:4]) @ [1, 1, body.half_diagonal]
    rows = np.unique(np.delete(rows, again[shift <= _SAME_POSE_METRES], axis=0), axis=0)
    steps, x, y, yaw, slack = rows.T.copy()
    if len(repeated := steps[1:][np.diff(steps) == 0]):
        raise InputError(
            f"two of its states have the same time, step {repeated[0]:g}, and other poses. "
            "Remove one."
        )
    plan = Plan(np.round(steps * step, 9), x, y, yaw)
    check_motion(plan)
    footprint = dataclasses.replace(
        body.footprint, radius=body.footprint.radius + float(slack.max())
    )
    return Vehicle(name, footprint, plan), body.is_exact and not slack.any()


def _states(node: Element, version: str, step: float) -> list[Any]:
    """One obstacle's states, from a scenario that holds it alone, so that errors can name it."""
    try:
        from commonroad.common.file_reader import CommonRoadFileReader
    except ImportError as error:
        raise UnavailableError(
            f"CommonRoad files need commonroad-io ({error}): pip install commonroad-io"
        ) from None
    root = ElementTree.fromstring(
        f'<commonRoad commonRoadVersion="{version}" timeStepSize="{step}" author="" source=""'
        ' affiliation="" tags="" benchmarkID="ZAM_Obstacle-1_1_T-1"><scenarioTags/></commonRoad>'
    )
    alone = ElementTree.SubElement(root, node.tag, id="1")
    alone.extend(child for child in node if child.tag in ("role", "initialState", "trajectory"))
    alone.extend(
        ElementTree.fromstring(
            "<_><type>unknown</type><shape><circle><radius>1</radius></circle></shape></_>"
        )
    )
    try:
        with _quiet():
            scenario, _ = CommonRoadFileReader(ElementTree.tostring(root)).open()
    except Exception as error:  # It reports bad files with any kind, bare Exception included.
        raise InputError(
            f"commonroad-io cannot read its states: {reason(error)}. "
            "Check it against the CommonRoad schema."
        ) from None
    (obstacle,) = scenario.obstacles
    prediction = getattr(obstacle, "prediction", None)
    return [obstacle.initial_state, *(prediction.trajectory.state_list if prediction else [])]


@contextlib.contextmanager
def _quiet() -> Iterator[None]:
    """It would warn of the location and other parts that were deliberately left out."""
    logger = logging.getLogger("commonroad")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    finally:
        logger.setLevel(level)


def _pose(state: Any, written: Element, body: PlacedFootprint) -> tuple[float, ...]:
    """The time step, the body's x, y and yaw, and how far from there any of its points may be."""
    if not isinstance(getattr(state, "time_step", None), int) or abs(state.time_step) > 1e12:
        raise InputError("a state has no exact time. Give each one a time step.")
    place = written.find("position")
    # A point-mass state has no orientation, and commonroad-io derives it from the velocity.
    yaw = getattr(state, "orientation", None)
    if place is None or yaw is None:
        raise InputError(f"its state at step {state.time_step} needs a position and orientation.")
    if isinstance(state.position, np.ndarray):
        origin, slack = complex(*state.position[:2]), 0.0
    else:
        region = read_body(place, may_turn=True)
        origin, slack = region.centre, region.half_diagonal + region.footprint.radius
    if not isinstance(yaw, float | int):
        swing = min((yaw.end - yaw.start) / 2, math.pi)
        slack += 2 * math.sin(swing / 2) * (abs(body.centre) + body.half_diagonal)
        yaw = (yaw.start + yaw.end) / 2
    if not math.isfinite(yaw):
        raise InputError(f"its orientation at step {state.time_step} is not a finite number.")
    centre = origin + body.centre * complex(math.cos(yaw), math.sin(yaw))
    return state.time_step, centre.real, centre.imag, yaw + body.yaw, slack

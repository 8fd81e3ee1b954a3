"""The flags that choose an ego and what to analyse when FILE is recorded traffic."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from stlres_ros.cli.options import non_negative, positive
from stlres_ros.cli.parameter_options import bag_parameters, given_parameters
from stlres_ros.errors import InputError
from stlres_ros.presets import preset_values

if TYPE_CHECKING:
    from stlres_ros.formats.recordings.recording import Sizes
    from stlres_ros.formats.recordings.request import RecordingRequest
    from stlres_ros.formats.recordings.to_scenario import AnalysisOptions

DEFAULT_CLEARANCE = 0.5
_FLAGS = (
    *("ego", "clearance", "disturbance", "horizon", "size"),
    *("yaw", "topics", "centre_offset", "vehicle_info"),
)
# Repeated here, since importing them would make --help wait for numpy.
YAWS = ("compass", "clockwise", "from-y", "as-written")


def add_recording_options(
    parser: argparse.ArgumentParser,
    horizon_help: str = "seconds to analyse (default: as long as the ego is recorded)",
) -> None:
    group = parser.add_argument_group("recorded traffic (CommonRoad, track tables, ROS bags)")
    group.add_argument("--ego", metavar="ID", help="the vehicle to disturb")
    group.add_argument(
        "--clearance",
        type=non_negative,
        metavar="M",
        help=f"metres to keep from all others, in place of --spec (default: {DEFAULT_CLEARANCE})",
    )
    group.add_argument(
        "--disturbance",
        action="append",
        type=_weight,
        metavar="NAME=WEIGHT",
        help="speed, acceleration or steering; repeat for several (default: speed=1)",
    )
    group.add_argument("--horizon", type=positive, metavar="S", help=horizon_help)
    group.add_argument(
        "--size",
        action="append",
        type=_size,
        metavar="[ID=]LxW",
        help="length and width in metres: of vehicle ID, or of all that have none in the file",
    )
    group.add_argument(
        "--yaw",
        choices=YAWS,
        help="how a track table counts its angles (default: anticlockwise from x); as-written "
        "accepts bodies that move sideways",
    )
    group.add_argument(
        "--topics",
        action="extend",
        type=lambda text: text.split(","),
        metavar="A,B",
        help="read only these topics of a bag; plan=, path= or predictions= gives one its role",
    )
    group.add_argument(
        "--centre-offset",
        type=_offset,
        metavar="M",
        help="how far a body's centre is ahead of the pose in a bag's odometry (default: 0)",
    )
    group.add_argument(
        "--vehicle-info",
        metavar="FILE",
        help="Autoware's vehicle_info.param.yaml, for the size and centre offset of a bag's ego",
    )


def recording_request(arguments: argparse.Namespace) -> RecordingRequest:
    from stlres_ros.formats.recordings.recording import BagOptions
    from stlres_ros.formats.recordings.request import RecordingRequest

    return RecordingRequest(
        Path(arguments.file),
        arguments.ego,
        analysis_options(arguments),
        sizes(arguments),
        BagOptions(
            tuple(arguments.topics or ()),
            arguments.centre_offset,
            bag_parameters(arguments),
        ),
        arguments.yaw,
    )


def refuse_recording_options(
    file: str, arguments: argparse.Namespace, but: tuple[str, ...] = ()
) -> None:
    for flag in _FLAGS:
        if flag not in but and getattr(arguments, flag) is not None:
            raise InputError(
                f"{file}: --{flag.replace('_', '-')} is for recorded traffic (.xml, .csv or a "
                "bag). For a scenario, edit the file or give --spec."
            )


def sizes(arguments: argparse.Namespace) -> Sizes:
    from stlres_ros.driving.scene import Footprint
    from stlres_ros.formats.recordings.recording import Sizes

    named = {name: Footprint(length, width) for name, length, width in arguments.size or ()}
    return Sizes(named.pop("", None), named)


def analysis_options(arguments: argparse.Namespace) -> AnalysisOptions:
    from stlres_ros.driving.scene_parameters import model_values
    from stlres_ros.formats.recordings.to_scenario import AnalysisOptions
    from stlres_ros.formats.scenario.driving_form import read_weights
    from stlres_ros.formats.scenario.fields import Field

    given = given_parameters(arguments)
    preset, spec = preset_values(given.get("preset", "")), given.get("spec", arguments.spec)
    if spec is not None and arguments.clearance is not None:
        raise InputError("--clearance stands for a formula. Give it or --spec, not both.")
    if spec is None and arguments.clearance is None:
        spec = preset.get("spec")
    if spec is None:
        clearance = DEFAULT_CLEARANCE if arguments.clearance is None else arguments.clearance
        spec = f"always (clearance(others) >= {clearance:.15g})"
    weights = read_weights(Field(dict(arguments.disturbance or {"speed": 1}), "--disturbance"))
    horizon = given.get("horizon", arguments.horizon)
    return AnalysisOptions(spec, weights, horizon, parameters=model_values(preset) | given)


def _weight(text: str) -> tuple[str, float]:
    name, equals, weight = text.partition("=")
    return name, non_negative(weight) if equals else 1.0


def _offset(text: str) -> float:
    distance = non_negative(text.removeprefix("-"))
    if distance > 100:
        raise argparse.ArgumentTypeError(f"expected metres from -100 to 100, got {text!r}")
    return -distance if text.startswith("-") else distance


def _size(text: str) -> tuple[str, float, float]:
    from stlres_ros.limits import SIZE_METRES

    name, _, size = text.rpartition("=")
    sides = [positive(side) for side in size.lower().split("x")] if "x" in size.lower() else []
    if len(sides) != 2 or max(sides) > SIZE_METRES:
        raise argparse.ArgumentTypeError(f"expected metres, as 4.8x2.2 or bus=12x2.6, got {text!r}")
    return name.removeprefix("/"), sides[0], sides[1]

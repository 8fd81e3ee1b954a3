"""The flags --preset and --param, which name values as the monitor's parameters do."""

from __future__ import annotations

import argparse
import sys
from pathlib import Path
from typing import Any

from stlres_ros.errors import InputError
from stlres_ros.presets import PRESETS, over_preset
from stlres_ros.wording import located, quoted

_HAVE_A_FLAG = {"ego.centre_offset": "--centre-offset", "others.default_size": "--size LxW"}


def add_parameter_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--preset", choices=PRESETS, help="for driving: values for all that you do not give"
    )
    parser.add_argument(
        "--param",
        dest="parameters",
        type=_assignment,
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="for driving: a parameter of the monitor, as in ego.braking=6; may be repeated",
    )


def given_parameters(arguments: argparse.Namespace) -> dict[str, Any]:
    """The checked values of both flags, by name."""
    values: dict[str, Any] = {"preset": arguments.preset} if arguments.preset else {}
    if not arguments.parameters:
        return values
    from stlres_ros.monitor.settings import PARAMETERS

    with located("--param"):
        for name, text in arguments.parameters:
            row = PARAMETERS[name]
            if name in _HAVE_A_FLAG:
                raise InputError(f"{name}: give {_HAVE_A_FLAG[name]} instead")
            if name in ("spec", "horizon", "preset") and getattr(arguments, name) is not None:
                raise InputError(f"{name}: --{name} is given too; leave one of them out")
            values[name] = row.checked(_value(text, row.default), name)
    return values


def bag_parameters(arguments: argparse.Namespace) -> dict[str, Any]:
    """Those and their preset's, with what the flags for recordings say of the recording vehicle."""
    vehicle = {}
    if arguments.vehicle_info:
        from stlres_ros.formats.recordings.file_kinds import is_bag
        from stlres_ros.formats.vehicle_info import read_vehicle_info

        if not is_bag(Path(arguments.file)):
            raise InputError(f"{arguments.file}: is not a bag. Leave out --vehicle-info.")
        vehicle = read_vehicle_info(Path(arguments.vehicle_info))
    if arguments.centre_offset is not None:
        vehicle["ego.centre_offset"] = arguments.centre_offset
    return over_preset(vehicle | given_parameters(arguments))


def check_offline(values: dict[str, Any]) -> None:
    """Refuse what would change a margin but only the monitor models, and warn of the rest."""
    from stlres_ros.driving.scene_parameters import describes_scene

    for name in values:
        if name.startswith("uncertainty."):
            raise InputError(f"--param: {name}: only the monitor models it; use `stlres timeline`")
        if name not in ("preset", "spec", "horizon") and not describes_scene(name):
            print(f"stlres: {name} is for the monitor, and has no effect here.", file=sys.stderr)


def _assignment(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not (name.strip() and equals):
        raise argparse.ArgumentTypeError(f"expected the form ego.braking=6, got {quoted(text)}")
    return name.strip(), value.strip()


def _value(text: str, default: object) -> object:
    """In the type of `default`. What cannot be read stays text, which its check refuses."""
    try:
        if isinstance(default, bool):
            return {"true": True, "false": False}.get(text.lower(), text)
        if isinstance(default, tuple):
            return [float(side) for side in text.removeprefix("[").removesuffix("]").split(",")]
        return text if isinstance(default, str) else float(text)
    except ValueError:
        return text

"""`stlres replay`: one disturbed run."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from stlres_ros.cli.options import add_json, check_outputs, non_negative, output_file
from stlres_ros.cli.override_options import add_overrides
from stlres_ros.cli.parameter_options import add_parameter_options, check_offline, given_parameters
from stlres_ros.cli.planner_options import add_planner_options, check_planner, loop_settings
from stlres_ros.cli.recording_options import (
    add_recording_options,
    recording_request,
    refuse_recording_options,
)
from stlres_ros.cli.simulator_options import add_simulator_options, simulator_settings
from stlres_ros.cli.spec_options import add_spec_file, chosen_spec
from stlres_ros.errors import InputError
from stlres_ros.report.text.formatting import columns, lower_bound, number, printable
from stlres_ros.sim.profiles import PROFILES, exceeds

if TYPE_CHECKING:
    from stlres_ros.analysis.replayer import Replayer
    from stlres_ros.formats.scenario.scenario import Scenario
    from stlres_ros.resilience.held_signal import HeldSignal
    from stlres_ros.sim.replay import Run


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", metavar="FILE", help="a scenario file, a shipped one's name, or recorded traffic"
    )
    parser.add_argument(
        "--level",
        type=non_negative,
        metavar="X",
        help="the disturbance's size, in multiples of the scenario's weights",
    )
    shape = parser.add_mutually_exclusive_group()
    shape.add_argument("--profile", choices=PROFILES, help="its shape (default: constant)")
    shape.add_argument(
        "--witness",
        type=Path,
        metavar="IN.csv",
        help="play a saved disturbance: as it is, or scaled to --level",
    )
    parser.add_argument("--seed", type=int, default=0, help="for random (default: %(default)s)")
    parser.add_argument("--negate", action="store_true", help="reverse the disturbance's sign")
    parser.add_argument("--spec", metavar="FORMULA", help="replace the scenario's formula")
    add_spec_file(parser)
    add_overrides(parser)
    parser.add_argument("--trace", type=output_file, metavar="OUT.csv", help="save the signals")
    parser.add_argument(
        "--online-margin",
        action="store_true",
        help="let the monitor watch, and report its least margin; a closed loop always does",
    )
    add_json(parser)
    add_planner_options(parser)
    add_parameter_options(parser)
    add_recording_options(parser)
    add_simulator_options(parser)


def run(arguments: argparse.Namespace) -> int:
    from stlres_ros.analysis.models.registry import model_of
    from stlres_ros.analysis.replayer import open_replayer
    from stlres_ros.formats.output import json_text

    arguments.spec = chosen_spec(arguments)
    loop = loop_settings(arguments, given_parameters(arguments))
    watched = loop.is_closed or arguments.online_margin
    if not watched:
        check_offline(dict(loop.parameters))
    scenario = _load(arguments, loop.parameters)
    if arguments.level is None and arguments.witness is None:
        raise InputError("give the disturbance's size with --level, or a saved one with --witness")
    if arguments.simulator != "embedded" and model_of(scenario).scene is None:
        raise InputError(
            f"{arguments.file}: CARLA plays only driving scenes. Leave out --simulator."
        )
    if watched and model_of(scenario).scene is None:
        raise InputError(
            f"{arguments.file}: only a driving scene has a planner and a monitor. "
            "Leave out --planner, --obey-speed-limit and --online-margin."
        )
    check_outputs([arguments.trace], [scenario.path, arguments.witness])
    for note in scenario.notes:
        print(f"stlres: {printable(note)}", file=sys.stderr)

    if arguments.simulator != "embedded":
        check_planner(loop)

    with open_replayer(scenario, simulator_settings(arguments), loop) as replayer:
        disturbance, initial = _disturbance(replayer, arguments)
        disturbance = disturbance.scaled(-1.0 if arguments.negate else 1.0)
        result = replayer.play(disturbance, initial, watched)
    asked = replayer.level_of(disturbance)
    if exceeds(result.achieved_level, asked):
        print(
            f"stlres: the simulator reached level {number(result.achieved_level)}, not "
            f"{number(asked)}. The run is inside a bound only if that level is.",
            file=sys.stderr,
        )
    if result.caveat:
        print(f"stlres: {result.caveat}; see docs/planner.md.", file=sys.stderr)
    if arguments.trace:
        _write_trace(arguments.trace, result)
    print(json_text(_data(result)) if arguments.json else _table(result, scenario.spec))
    return 0


def _load(arguments: argparse.Namespace, given: Mapping[str, Any]) -> Scenario:
    from stlres_ros.formats.recordings.file_kinds import is_recording
    from stlres_ros.formats.scenario.scenario import load_with

    file = arguments.file
    if not is_recording(file):
        refuse_recording_options(file, arguments)
        return load_with(given, file, arguments.spec, dict(arguments.overrides))
    if arguments.overrides:
        raise InputError(f"{file}: --set is for scenario files, not recordings. Leave it out.")
    if arguments.ego is None:
        raise InputError(
            f"{file}: is recorded traffic. Choose the vehicle to disturb with --ego; "
            "`stlres margin` lists them."
        )
    return recording_request(arguments).scenarios()[arguments.ego]


def _disturbance(
    replayer: Replayer, arguments: argparse.Namespace
) -> tuple[HeldSignal, Mapping[str, float]]:
    if arguments.witness is not None:
        return replayer.saved(arguments.witness, arguments.level)
    profile = arguments.profile or "constant"
    return (
        replayer.profile(profile, arguments.level, arguments.seed),
        replayer.initial(profile, arguments.seed),
    )


def _data(result: Run) -> dict[str, Any]:
    data = {
        "robustness": result.robustness,
        "satisfied": result.satisfied,
        "achieved_level": result.achieved_level,
    }
    if result.collided is None:
        return {**data, "ended": result.ended}
    if result.min_online_margin is not None:
        data["min_online_margin"] = result.min_online_margin
    return {**data, "collided": result.collided, "min_clearance": result.min_clearance}


def _table(result: Run, spec: str) -> str:
    rows = [
        ("formula", " ".join(spec.split())),
        ("result", "satisfied" if result.satisfied else "violated"),
        ("robustness", number(result.robustness)),
        ("achieved level", number(result.achieved_level)),
    ]
    if result.min_clearance is not None:
        rows.append(("least clearance", f"{number(result.min_clearance)} m"))
        rows.append(("collided", "yes" if result.collided else "no"))
    if result.min_online_margin is not None:
        rows.append(("least online margin", lower_bound(result.min_online_margin)))
    if result.ended is not None:
        cause = "the solution blew up, or left the equations' domain"
        rows.append(("ended", f"at t = {number(result.ended)}: {cause}"))
    return columns(rows)


def _write_trace(path: Path, result: Run) -> None:
    from stlres_ros.formats.output import csv_text, write_atomically

    signals = {"t": result.t, **result.signals}
    rows = zip(*(values.tolist() for values in signals.values()), strict=True)
    write_atomically(path, csv_text(list(signals), rows))

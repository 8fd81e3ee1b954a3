"""`stlres demo`: the fire-truck story."""

from __future__ import annotations

import argparse
import signal
import sys
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING

from stlres_ros.cli.options import add_output_folder, check_outputs
from stlres_ros.cli.simulator_options import add_simulator_options, simulator_settings
from stlres_ros.errors import UnavailableError
from stlres_ros.report.text.formatting import printable

if TYPE_CHECKING:
    from stlres_ros.bridge.record import Record
    from stlres_ros.sim.registry import SimulatorSettings

_FILES = ("fire_truck.gif", "fire_truck.png", "fire_truck.json")
_REPORT = "carla_report.json"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_output_folder(parser, "stlres_demo", "the animation, the plot and the record")
    parser.add_argument(
        "--no-ros", action="store_true", help="run in one process, as where ROS is not installed"
    )
    add_simulator_options(parser)


def run(arguments: argparse.Namespace) -> int:
    settings = simulator_settings(arguments)
    check_outputs([arguments.output / name for name in (*_FILES, _REPORT)], [])
    # SIGTERM unwinds as Ctrl-C does, so that the nodes and the simulator are put away first.
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        tell = _tell_in_carla if settings.name == "carla" else _tell
        return 1 if tell(arguments, settings) else 0
    finally:
        signal.signal(signal.SIGTERM, previous)


def _tell(
    arguments: argparse.Namespace,
    settings: SimulatorSettings,
    watch: Callable[[Record], None] = lambda _: None,
) -> list[str]:
    """Play the story and show it. Returns the claims that failed."""
    from stlres_ros.demo.story import failures
    from stlres_ros.demo.table import story_text

    record = _play(arguments, settings, watch)
    print(f"\n{story_text(record)}\n", flush=True)
    files = [arguments.output / name for name in _FILES]
    _write(record, *files)
    print(f"Wrote {printable(', '.join(map(str, files)))}.")
    failed = failures(record)
    print("\n  ".join(["The story does NOT hold:", *failed]) if failed else "The story holds.")
    return failed


def _tell_in_carla(arguments: argparse.Namespace, settings: SimulatorSettings) -> list[str]:
    from stlres_ros.demo.diagnosis import Diagnosis
    from stlres_ros.formats.output import write_atomically

    diagnosis, report = Diagnosis(settings), arguments.output / _REPORT

    def explain(failed: list[str]) -> None:
        write_atomically(report, diagnosis.report(failed))
        print(f"{diagnosis.text()}\nFor a bug report, attach {printable(str(report))}.", flush=True)

    print("Checking the CARLA server.", flush=True)
    try:
        for line in diagnosis.check():
            print(line, flush=True)
        failed = _tell(arguments, settings, diagnosis.watch)
    except UnavailableError as error:
        if diagnosis.has_findings:  # else no server answered, and there is nothing to report
            explain([str(error)])
        raise
    if failed or diagnosis.broken:
        explain(failed)
    return failed


def _play(
    arguments: argparse.Namespace, settings: SimulatorSettings, watch: Callable[[Record], None]
) -> Record:
    from stlres_ros.demo.over_ros import free_domain, has_ros, play_over_ros
    from stlres_ros.demo.story import CHAPTERS

    if has_ros() and not arguments.no_ros:
        domain = free_domain()
        records = play_over_ros(settings, domain)
        print(
            f"Running simulator_bridge and resilience_monitor on ROS 2 (loopback, domain {domain})."
            "\nMargins are as received on the monitor's status topic."
        )
    else:
        from stlres_ros.demo.one_process import play_in_one_process

        records = play_in_one_process(settings)
        why = "--no-ros was given" if arguments.no_ros else "ROS 2 is not installed"
        print(f"{why}, so the same loop runs in one process, without ROS.")
    sys.stdout.flush()
    played = 0
    with closing(records):
        for record in records:
            watch(record)
            for chapter in CHAPTERS[played : len(record.runs)]:
                played += 1
                print(f"  played {played} of {len(CHAPTERS)}: {chapter.title}", file=sys.stderr)
    return record


def _write(record: Record, animation: Path, plot: Path, data: Path) -> None:
    from stlres_ros.bridge.runner import scene_of
    from stlres_ros.demo import pictures
    from stlres_ros.demo.story import scenario_file
    from stlres_ros.formats.output import write_atomically
    from stlres_ros.formats.scenario.scenario import load

    scene = record.with_bodies(scene_of(load(scenario_file())))
    write_atomically(data, record.as_json())
    write_atomically(plot, pictures.plot(record))
    write_atomically(animation, pictures.animation(record, scene))

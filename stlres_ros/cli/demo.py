"""`stlres demo`: the fire-truck story."""

from __future__ import annotations

import argparse
import signal
import sys
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING

from stlres_ros.cli.options import add_output_folder, check_outputs
from stlres_ros.cli.simulator_options import add_simulator_options, simulator_settings
from stlres_ros.report.text.formatting import printable

if TYPE_CHECKING:
    from stlres_ros.bridge.record import Record

_FILES = ("fire_truck.gif", "fire_truck.png", "fire_truck.json")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_output_folder(parser, "stlres_demo", "the animation, the plot and the record")
    parser.add_argument(
        "--no-ros", action="store_true", help="run in one process, as where ROS is not installed"
    )
    add_simulator_options(parser)


def run(arguments: argparse.Namespace) -> int:
    from stlres_ros.demo.story import failures
    from stlres_ros.demo.table import story_text

    files = [arguments.output / name for name in _FILES]
    check_outputs(files, [])
    # SIGTERM unwinds as Ctrl-C does, so that the nodes and the simulator are put away first.
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        record = _play(arguments)
    finally:
        signal.signal(signal.SIGTERM, previous)
    print(f"\n{story_text(record)}\n", flush=True)
    _write(record, *files)
    print(f"Wrote {printable(', '.join(map(str, files)))}.")
    failed = failures(record)
    print("\n  ".join(["The story does NOT hold:", *failed]) if failed else "The story holds.")
    return 1 if failed else 0


def _play(arguments: argparse.Namespace) -> Record:
    from stlres_ros.demo.over_ros import free_domain, has_ros, play_over_ros
    from stlres_ros.demo.story import CHAPTERS

    settings = simulator_settings(arguments)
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

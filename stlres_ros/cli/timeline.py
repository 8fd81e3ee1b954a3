"""`stlres timeline`: what the monitor node would have said at each moment of a recording."""

from __future__ import annotations

import argparse
from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING

from stlres_ros.cli.options import (
    add_json,
    add_report,
    check_outputs,
    non_negative,
    output_file,
    positive,
)
from stlres_ros.cli.parameter_options import add_parameter_options
from stlres_ros.cli.recording_options import add_recording_options
from stlres_ros.cli.spec_options import add_spec_file, chosen_spec
from stlres_ros.report.text.formatting import columns, lower_bound, number, printable

if TYPE_CHECKING:
    from stlres_ros.analysis.timeline import Timeline
    from stlres_ros.cli.timeline_runs import Runs


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="recorded traffic, or a driving scenario")
    parser.add_argument("--spec", metavar="FORMULA", help="the formula to monitor")
    add_spec_file(parser)
    parser.add_argument(
        "--rate",
        type=positive,
        default=20.0,
        metavar="HZ",
        help="the most updates in a second (default: %(default)g)",
    )
    parser.add_argument(
        "--predict",
        choices=("recorded", "constant-velocity"),
        default="recorded",
        help="what the monitor is told of the others' future (default: %(default)s)",
    )
    parser.add_argument(
        "--cruise-speed",
        type=positive,
        metavar="M/S",
        help="the speed along a bag's path, if that has no timing",
    )
    parser.add_argument(
        "--require",
        type=non_negative,
        metavar="EPS",
        help="exit with 1 if, once all inputs have come, any margin is 0 or under this",
    )
    parser.add_argument("--csv", type=output_file, metavar="OUT.csv", help="save every update")
    parser.add_argument(
        "--plot", type=output_file, metavar="OUT.png", help="draw the margins (also .svg or .pdf)"
    )
    add_report(parser)
    add_json(parser)
    add_parameter_options(parser)
    add_recording_options(parser, "seconds that the monitor looks ahead (default: 10)")


def run(arguments: argparse.Namespace) -> int:
    from stlres_ros.cli.timeline_runs import run_timelines
    from stlres_ros.formats.output import json_text

    arguments.spec = chosen_spec(arguments)
    outputs = [arguments.csv, arguments.plot, arguments.report]
    check_outputs(outputs, [arguments.file, arguments.spec_file, arguments.vehicle_info])
    runs = run_timelines(arguments)
    required = arguments.require
    met = required is None or all(line.keeps(required) for line in runs.timelines)
    try:
        _write_files(runs, arguments)
    finally:
        print(json_text(_data(runs)) if arguments.json else _text(runs, required, met))
    return 0 if met else 1


def _write_files(runs: Runs, arguments: argparse.Namespace) -> None:
    from stlres_ros.analysis.timeline import timeline_csv
    from stlres_ros.formats.output import write_atomically

    if arguments.csv:
        write_atomically(arguments.csv, timeline_csv(runs.timelines))
    if arguments.plot:
        from stlres_ros.report.plots.timeline_plot import save_timeline_plot

        save_timeline_plot(runs.timelines, runs.subject, arguments.plot)
    if arguments.report:
        from stlres_ros.report.html.timeline_page import timeline_page

        line, notes = runs.timelines[0], list(runs.notes)
        if len(runs.timelines) > 1:
            notes.insert(0, f"This is the least safe of {len(runs.timelines)} vehicles.")
        subject = runs.subject if line.ego == "ego" else f"{runs.subject}, vehicle {line.ego}"
        page = timeline_page(
            subject, line.scene, runs.spec, line.t, line.verdicts, notes, runs.settings
        )
        write_atomically(arguments.report, page)


def _data(runs: Runs) -> dict[str, object]:
    line = runs.timelines[0]
    return {
        "format": 1,
        "spec": runs.spec,
        **_summary(line),
        "t": line.t,
        "margin": [verdict.margin for verdict in line.verdicts],
        "contact_margin": [verdict.contact_margin for verdict in line.verdicts],
        "speed_limit": [verdict.speed_limit for verdict in line.verdicts],
        "level": [verdict.level.name for verdict in line.verdicts],
        "reason": [verdict.reason.value for verdict in line.verdicts],
        "ranking": [_summary(line) for line in runs.timelines],
        "notes": runs.notes,
    }


def _summary(line: Timeline) -> dict[str, object]:
    time, verdict = line.least
    return {
        "ego": line.ego,
        "least_margin": verdict.margin,
        "least_margin_time": time,
        "least_contact_margin": line.least_contact_margin,
        "critical_vehicle": verdict.bounds and verdict.bounds.critical_vehicle,
        "updates": len(line.t),
        "withheld": line.withheld,
        "quantiles": line.quantiles,
    }


def _text(runs: Runs, required: float | None, met: bool) -> str:
    header = ("vehicle", "least margin", "at (s)", "limited by", "contact", "updates")
    lines = [columns([("formula", runs.spec)]), "", columns([header, *map(_row, runs.timelines)])]
    lines += _quantiles(runs.timelines[0])
    lines += [f"Warning: {printable(text)}" for text in _withheld(runs.timelines)]
    lines += [f"Note: {printable(note)}" for note in runs.notes]
    if required is not None:
        lines.append(
            f"The required margin of {number(required, 12)} is {'' if met else 'NOT '}met."
        )
    return "\n".join(lines)


def _row(line: Timeline) -> tuple[str, ...]:
    time, verdict = line.least
    return (
        line.ego,
        lower_bound(verdict.margin),
        number(round(time, 3), 7),
        (verdict.bounds and verdict.bounds.critical_vehicle) or "",
        lower_bound(line.least_contact_margin),
        str(len(line.t)),
    )


def _quantiles(line: Timeline) -> list[str]:
    units = {"lateral_error": " (m)", "heading_error": " (rad)"}
    rows = [
        (name.replace("_", " ") + units.get(name, ""), *(f"{v:.3f}" for v in values.values()))
        for name, values in line.quantiles.items()
        if values
    ]
    header = (f"tracking by {line.ego}", "median", "90%", "99%", "most")
    return ["", columns([header, *rows])] if rows else []


def _withheld(timelines: Sequence[Timeline]) -> list[str]:
    """A sentence for each reason for which the monitor said 0 without computing."""
    counts: Counter[str] = Counter()
    first: dict[str, str] = {}
    for line in timelines:
        for time, verdict in zip(line.t.tolist(), line.verdicts, strict=True):
            if verdict.bounds is None:
                counts[verdict.reason.value] += 1
                place = f"{line.ego} at {number(round(time, 3), 7)} s"
                first.setdefault(verdict.reason.value, f"{place}: {verdict.message}")
    return [
        f"The margin was 0 for {reason} at {count:,} of the updates. First for {first[reason]}."
        for reason, count in counts.items()
    ]

"""`stlres robustness`: by how much a recorded trace meets a formula."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from stlres_ros.cli.options import add_json, non_negative
from stlres_ros.cli.spec_options import add_spec_file, chosen_spec
from stlres_ros.errors import InputError
from stlres_ros.report.text.formatting import columns, number, printable

if TYPE_CHECKING:
    from stlres_ros.formats.tables.trace import Trace
    from stlres_ros.stl.syntax.tree import Formula


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "trace", type=Path, metavar="TRACE", help="a CSV file with a column t or time, or a bag"
    )
    parser.add_argument("--spec", metavar="FORMULA", help="the formula to judge")
    add_spec_file(parser)
    parser.add_argument(
        "--hold",
        action="store_true",
        help="hold each value until the next sample, and judge every instant, not only the samples",
    )
    parser.add_argument(
        "--signal",
        action="append",
        default=[],
        type=_signal,
        metavar="NAME=SOURCE",
        help="take a signal from the column SOURCE or, in a bag, from TOPIC:FIELD; may be repeated",
    )
    parser.add_argument(
        "--require",
        type=non_negative,
        metavar="R",
        help="exit with 1 unless the formula holds, with a robustness of at least this",
    )
    add_json(parser)


def run(arguments: argparse.Namespace) -> int:
    from stlres_ros.formats.output import json_text
    from stlres_ros.stl.rewriting.formulas import recorded_names
    from stlres_ros.stl.syntax.parser import parse
    from stlres_ros.stl.traces.coverage import window_warnings
    from stlres_ros.stl.traces.robustness import robustness, satisfied
    from stlres_ros.wording import located

    if (spec := chosen_spec(arguments)) is None:
        raise InputError("there is no formula. Give --spec or --spec-file.")
    with located("--spec"):
        formula = parse(spec)
    hold = arguments.hold
    trace = _read(arguments.trace, recorded_names(formula), arguments.signal, hold)
    with located(arguments.trace):
        value = robustness(formula, trace.t, trace.signals, hold=hold)
        holds = value > 0 if value else satisfied(formula, trace.t, trace.signals, hold=hold)
    doubts = window_warnings(formula, trace.t, hold=hold)
    warnings = [f"{text[0].upper()}{text[1:]}." for text in doubts]
    hides_violation = holds and _fails_from_the_start(formula, trace.whole, hold)
    if hides_violation:
        warnings.append(
            "With the start that is left out, the formula is violated, if each late signal had "
            "its first value until then."
        )
    start, end = trace.t[[0, -1]].tolist()
    met = arguments.require is None or (
        holds and not hides_violation and value >= arguments.require
    )
    if arguments.json:
        result = {"format": 1, "spec": spec, "robustness": value, "satisfied": holds}
        extent = {"samples": len(trace.t), "start": start, "end": end}
        print(json_text({**result, **extent, "warnings": warnings, "notes": trace.notes}))
        return 0 if met else 1
    facts = [
        ("formula", spec),
        ("trace", f"{len(trace.t):,} samples, from {number(start, 13)} s to {number(end, 13)} s"),
        ("robustness", f"{number(value, 6)} ({'satisfied' if holds else 'violated'})"),
    ]
    if arguments.require is not None:
        facts.append(("required", f"{number(arguments.require, 12)} ({'' if met else 'NOT '}met)"))
    print(columns(facts))
    for label, sentences in (("Warning", warnings), ("Note", trace.notes)):
        for sentence in sentences:
            print(f"{label}: {printable(sentence)}")
    return 0 if met else 1


def _fails_from_the_start(formula: Formula, whole: Trace | None, hold: bool) -> bool:
    from stlres_ros.stl.traces.robustness import satisfied

    try:
        return bool(whole and not satisfied(formula, whole.t, whole.signals, hold=hold))
    except InputError:  # A signal is NaN there, which decides nothing.
        return False


def _read(path: Path, names: set[str], signals: list[tuple[str, str]], hold: bool) -> Trace:
    from stlres_ros.formats.recordings.file_kinds import is_bag
    from stlres_ros.wording import quoted, suggestion

    sources = dict(signals)
    if len(sources) < len(signals):
        raise InputError("--signal: a name is given twice. Remove one.")
    for name in sorted(sources.keys() - names - {"t"}):
        raise InputError(f"--signal: the formula has no {quoted(name)}. {suggestion(name, names)}")
    if is_bag(path):
        from stlres_ros.formats.recordings.bag.trace import read_bag_trace

        return read_bag_trace(path, names, sources)
    from stlres_ros.formats.tables.trace import read_table_trace

    return read_table_trace(path, names, sources, hold)


def _signal(text: str) -> tuple[str, str]:
    name, _, source = (part.strip() for part in text.partition("="))
    if not (name and source):
        raise argparse.ArgumentTypeError(f"expected NAME=SOURCE, as in v=/odom:speed, got {text!r}")
    return name, source

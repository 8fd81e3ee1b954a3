"""Flags and flag types that several commands share."""

from __future__ import annotations

import argparse
import math
import os
from collections.abc import Iterable
from pathlib import Path

from stlres_ros.errors import InputError


def non_negative(text: str) -> float:
    value = _finite(text)
    if value < 0:
        raise argparse.ArgumentTypeError(f"expected a number of 0 or more, got {text!r}")
    return value


def positive(text: str) -> float:
    value = _finite(text)
    if value <= 0:
        raise argparse.ArgumentTypeError(f"expected a number above 0, got {text!r}")
    return value


def output_file(text: str) -> Path:
    """A file to write, refused now rather than after the work is done."""
    path = Path(text)
    if path.is_dir():
        raise argparse.ArgumentTypeError(f"{text!r} is a folder; give a file name")
    return path


def check_outputs(outputs: Iterable[Path | None], inputs: Iterable[str | Path | None]) -> None:
    """Refuse, before the work, an output that is unwritable or would replace another file of it."""
    from stlres_ros.formats.output import check_writable

    taken = {os.path.realpath(path) for path in inputs if path}
    for path in filter(None, outputs):
        check_writable(path)
        if os.path.realpath(path) in taken:
            raise InputError(f"{path}: is an input or another output. Choose another name.")
        taken.add(os.path.realpath(path))


def add_json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON object, nothing else")


def add_report(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--report", type=output_file, metavar="OUT.html", help="write a self-contained HTML page"
    )


def add_output_folder(parser: argparse.ArgumentParser, default: str, contents: str) -> None:
    parser.add_argument(
        "--output",
        type=Path,
        default=Path(default),
        metavar="FOLDER",
        help=f"where {contents} go (default: %(default)s)",
    )


def _finite(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise argparse.ArgumentTypeError(f"expected a finite number such as 1.5, got {text!r}")
    return value

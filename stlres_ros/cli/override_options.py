"""The --set flag, with which `replay` and `regress` repeat one point of a sweep."""

from __future__ import annotations

import argparse
import math
from functools import partial


def add_overrides(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--set",
        dest="overrides",
        type=partial(assignment, example="ego.plan.speed=8"),
        action="append",
        default=[],
        metavar="KEY=NUMBER",
        help="replace a number in the scenario, as in ego.plan.speed=8; may be repeated",
    )


def assignment(text: str, example: str) -> tuple[str, float]:
    key, _, written = text.rpartition("=")
    try:
        value = float(written)
    except ValueError:
        value = math.nan
    if not key or not math.isfinite(value):
        raise argparse.ArgumentTypeError(f"expected the form {example}, got {text!r}")
    return key, value

"""A scenario's `expect` block, with its defaults filled in."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class ExpectedRange:
    """Where a bracket must lie: its lower end and its upper end, either of which may be free."""

    at_least: float | None = None
    at_most: float | None = None


@dataclass(frozen=True)
class ExpectedRun:
    """A replay to make, and the outcome that it must have."""

    level: float
    outcome: str
    profile: str = "witness"
    seed: int = 0


@dataclass(frozen=True)
class Expect:
    """A scenario's `expect` block, with the defaults for one simulator.

    Runs at `inside` times the lower bound satisfy; at `beyond` times the upper, they do not.
    """

    margin: ExpectedRange
    contact: ExpectedRange
    inside: float
    beyond: float
    random_runs: int
    runs: tuple[ExpectedRun, ...]

    @staticmethod
    def of(block: Mapping[str, Any], exact: bool) -> Expect:
        """From a validated block. A simulator that is not `exact` gets room for its own errors."""
        return Expect(
            margin=ExpectedRange(**block.get("margin", {})),
            contact=ExpectedRange(**block.get("contact", {})),
            inside=block.get("inside", 0.95 if exact else 0.9),
            beyond=block.get("beyond", 1.0 if exact else 1.1),
            random_runs=int(block.get("random_runs", 5)),
            runs=tuple(
                ExpectedRun(**{**run, "seed": int(run.get("seed", 0))})
                for run in block.get("runs", ())
            ),
        )

"""What the demo learns of a CARLA server, and the report that it writes if something is wrong."""

from __future__ import annotations

import platform
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

import stlres_ros
from stlres_ros.bridge.record import Record
from stlres_ros.demo.story import CHAPTERS
from stlres_ros.formats.output import json_text
from stlres_ros.sim.carla.server_check import ASSUMPTIONS, SPEED_TOLERANCE, Finding, check_server
from stlres_ros.sim.registry import SimulatorSettings


class Diagnosis:
    """The findings on one server, from its checks and then from the story's own runs."""

    def __init__(self, settings: SimulatorSettings) -> None:
        self._settings = settings
        self._findings: dict[str, Finding] = {}
        self._runs: dict[str, dict[str, Any]] = {}

    @property
    def has_findings(self) -> bool:
        return bool(self._findings)

    @property
    def broken(self) -> list[Finding]:
        return [finding for finding in self._findings.values() if not finding.holds]

    def check(self) -> Iterator[str]:
        """Try the server, and yield a line on each finding."""
        for finding in check_server(self._settings):
            self._findings[finding.assumption] = finding
            mark = "ok" if finding.holds else "BROKEN"
            yield f"  {mark:<6}  {finding.assumption}: {finding.evidence}"

    def watch(self, record: Record) -> None:
        """A road can be smooth where the server was tried, and rough along the story."""
        for chapter, run in zip(CHAPTERS, record.runs, strict=False):
            self._runs[chapter.title] = {k: v for k, v in vars(run).items() if k != "samples"}
            if chapter.is_inside and not abs(run.achieved_level - run.level) <= SPEED_TOLERANCE:
                self._findings["velocity"] = Finding(
                    "velocity",
                    False,
                    f"in the run '{chapter.title}' the disturbance was {run.achieved_level:.3f} "
                    f"m/s and not {run.level:.3f}",
                )

    def text(self) -> str:
        if not self.broken:
            return "None of the assumptions about the server that were checked broke."
        lines = [f"{f.assumption} ({ASSUMPTIONS[f.assumption]}): {f.evidence}" for f in self.broken]
        return "\n  ".join(["These assumptions about the server broke:", *lines])

    def report(self, failures: Sequence[str]) -> str:
        """JSON for a bug report."""
        return json_text(
            {
                "stlres_ros": stlres_ros.__version__,
                "python": platform.python_version(),
                "numpy": np.__version__,
                "platform": platform.platform(),
                "settings": asdict(self._settings),
                "findings": [asdict(finding) for finding in self._findings.values()],
                "not_checked": [name for name in ASSUMPTIONS if name not in self._findings],
                "failures": list(failures),
                "runs": self._runs,
            }
        )

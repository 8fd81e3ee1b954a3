"""The unit of work that a worker is sent."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from stlres_ros.sim.closed_loop.settings import LoopSettings

if TYPE_CHECKING:
    from stlres_ros.formats.scenario.scenario import Scenario

TIMEOUT = 1800.0
"""How long (s) a case may take, unless the user says otherwise."""


@dataclass(frozen=True, eq=False)
class Case:
    """A loaded scenario, so that a worker needs no file. `path` and `values` say how it arose."""

    path: str
    values: Mapping[str, float]
    scenario: Scenario
    loop: LoopSettings = field(default_factory=LoopSettings)
    timeout: float = TIMEOUT

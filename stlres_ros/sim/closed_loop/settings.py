"""The choice of what drives the ego. Quick to import, for the commands' flags."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class PlannerSettings:
    """A function's `name`, as MODULE:NAME. Its module is looked for in `folder` first.

    One call may take `timeout` seconds.
    """

    name: str
    timeout: float = 10.0
    folder: str = field(default_factory=os.getcwd)


@dataclass(frozen=True)
class LoopSettings:
    """Who replans, if anyone. `parameters` are the monitor's, as far as the user gave them."""

    planner: PlannerSettings | None = None
    obeys_limit: bool = False
    parameters: Mapping[str, Any] = field(default_factory=dict)

    @property
    def is_closed(self) -> bool:
        return self.planner is not None or self.obeys_limit

"""A criterion for CARLA's ScenarioRunner. Import it from a scenario; docs/carla.md has one."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from stlres_ros.errors import InputError, UnavailableError
from stlres_ros.monitor.inputs.python_values import read_number

try:
    from py_trees.common import Status
    from srunner.scenariomanager.scenarioatomics.atomic_criteria import Criterion

    from stlres_ros.sim.carla.least_margin import LeastMargin, PlannerFunction
except ImportError as error:
    raise UnavailableError(
        f"ScenarioRunner cannot be imported ({error}). Use the criterion in a scenario that "
        "scenario_runner.py loads, with CARLA's PythonAPI/carla folder on the PYTHONPATH"
    ) from None

__all__ = ["ResilienceTest"]


class ResilienceTest(Criterion):
    """Fails if the margin of `actor` ever falls below `min_margin`, or is never found.

    Its actual value is the least margin. `preset` and `parameters` are those of `Monitor`, but the
    sizes are CARLA's. `planner` is a function (time, state, objects) -> (t, x, y, yaw) that tells
    where the ego means to go; without one it goes straight on at its present speed.
    """

    def __init__(
        self,
        actor: Any,
        min_margin: float = 0.25,
        *,
        preset: str | None = "road",
        parameters: Mapping[str, Any] | None = None,
        planner: PlannerFunction | None = None,
        optional: bool = False,
        terminate_on_failure: bool = False,
        name: str = "ResilienceTest",
    ) -> None:
        if not read_number("min_margin", min_margin) > 0:
            raise InputError(
                f"min_margin is {min_margin}, which even a collision would meet. Give more than 0, "
                "and optional=True if the margin is only to be reported"
            )
        if planner is not None and not callable(planner):
            raise InputError("planner: give a function (time, state, objects) -> (t, x, y, yaw)")
        super().__init__(name, actor, optional, terminate_on_failure)
        self._least = LeastMargin(actor, preset, parameters, planner)
        self.success_value = float(min_margin)
        self.actual_value: float | str = 0.0
        self.units = ""  # a margin is in multiples of the disturbances' weights
        self._is_reported = False

    def update(self) -> Any:
        self._least.update()
        if (least := self._least.value) is not None:
            # Rounded up, it would no longer be certified. JSON has no number for infinity.
            self.actual_value = "inf" if math.isinf(least) else math.floor(1000 * least) / 1000
            self.test_status = "SUCCESS" if least >= self.success_value else "FAILURE"
        if self._terminate_on_failure and self.test_status == "FAILURE":
            return Status.FAILURE
        return Status.RUNNING

    def terminate(self, new_status: Any) -> None:
        if self._least.value is None:  # the base class would take no news for good news
            self.test_status = "FAILURE"
        if self.test_status == "FAILURE" and not self._is_reported:
            self._is_reported = True
            print(f"{self.name}: the least margin was {self.actual_value}, {self._least.cause}")
        super().terminate(new_status)

"""A planner that is a Python function. Each run gets a fresh process, and so a fresh state."""

from __future__ import annotations

import time
from dataclasses import astuple
from typing import Any

from stlres_ros.child_process import ChildEndedError, ChildProcess
from stlres_ros.driving.scene import Footprint, Plan, Scene
from stlres_ros.monitor.inputs.python_values import read_poses
from stlres_ros.sim.closed_loop.link import Step
from stlres_ros.sim.closed_loop.planner import PlannerError
from stlres_ros.sim.closed_loop.settings import PlannerSettings

_LEAST_TIME_TO_LOAD = 60.0  # s: an import may load a large model
_GRACE = 2.0  # s for the child to print where it hangs


class PythonPlanner:
    """The Planner that calls `(time, state, objects) -> (t, x, y, yaw)`."""

    def __init__(self, settings: PlannerSettings) -> None:
        self._settings = settings
        self._process: ChildProcess | None = None
        self._shapes: dict[str, dict[str, Any]] = {}

    def load(self) -> None:
        """Import the function in a new process."""
        self.close()
        self._process = ChildProcess("stlres_ros.sim.closed_loop.planner_host")
        timeout = max(self._settings.timeout, _LEAST_TIME_TO_LOAD)
        self._call("load", (self._settings.name, self._settings.folder), timeout, "on import")

    def begin(self, scene: Scene) -> None:
        self._shapes = {vehicle.name: _shape(vehicle.footprint) for vehicle in scene.others}
        self.load()

    def plan(self, step: Step) -> Plan:
        objects = [
            {"id": name, **self._shapes[name], "paths": [dict(vars(path))]}
            for name, path in zip(step.predictions.ids, step.predictions.paths, strict=True)
        ]
        arguments = (step.time, astuple(step.observation.ego), objects)
        when = f"at t = {step.time:g} s"
        return read_poses(step.time, self._call("plan", arguments, self._settings.timeout, when))

    def close(self) -> None:
        if self._process is not None:
            self._process.stop()
            self._process = None

    def _call(self, method: str, arguments: tuple[Any, ...], timeout: float, when: str) -> Any:
        assert self._process is not None
        hung = f"gave no answer in {timeout:g} s; if it is only slow, raise --planner-timeout"
        started = time.monotonic()
        try:
            fault, result = self._process.ask((method, arguments, timeout), timeout + _GRACE)
        except TimeoutError:
            fault = hung
        except ChildEndedError as ended:
            fault = hung if time.monotonic() - started >= timeout else f"crashed ({ended})"
        if fault:
            raise PlannerError(f"{when}, the planner {self._settings.name} {fault}")
        return result


def _shape(body: Footprint) -> dict[str, Any]:
    shape: dict[str, Any] = {"radius": body.radius} if body.radius else {}
    if body.length or body.width or not shape:
        shape["size"] = [body.length, body.width]
    return shape

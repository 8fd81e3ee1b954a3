"""CARLA behind the Simulator protocol."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial

from stlres_ros.arrays import Array
from stlres_ros.driving.scene import Plan, Scene
from stlres_ros.errors import InputError, UnavailableError
from stlres_ros.resilience.held_signal import HeldSignal
from stlres_ros.sim.carla.crossing import crossing_opendrive
from stlres_ros.sim.carla.placement import find_placement
from stlres_ros.sim.carla.process import ClientProcess
from stlres_ros.sim.carla.run import CarlaRun
from stlres_ros.sim.carla.types import MAP_LOAD_TIMEOUTS, Junction, Server
from stlres_ros.sim.protocol import Observation

_log = logging.getLogger(__name__)

_CONTROLS = ("velocity", "teleport")
# A longer step makes the 16 substeps too coarse.
_SHORTEST_STEP, _LONGEST_STEP = 0.001, 0.1
_NOTABLY_OFF_ROAD = 0.02


class CarlaSimulator:
    """The Simulator that plays scenes on a CARLA server.

    Connects at the first `start`. After any failure it is closed, and `start` connects anew. `town`
    is a map's name, "generated" (a bare crossing), "current", or "auto": Town05 if the server has
    it, else the current map. `timeout` and `step` are in seconds.
    """

    def __init__(
        self,
        *,
        host: str = "localhost",
        port: int = 2000,
        timeout: float = 10.0,
        town: str = "auto",
        step: float = 0.05,
        control: str = "velocity",
        check_version: bool = True,
    ) -> None:
        if control not in _CONTROLS:
            raise InputError(f"unknown CARLA control {control!r}: choose {' or '.join(_CONTROLS)}")
        if not _SHORTEST_STEP <= step <= _LONGEST_STEP:
            raise InputError(
                f"CARLA needs a step from {_SHORTEST_STEP:g} to {_LONGEST_STEP:g} s, not {step:g}"
            )
        self._server = Server(host, port, timeout, check_version)
        self._town, self._step, self._teleport = town, step, control == "teleport"
        self._client: ClientProcess | None = None
        self._run: CarlaRun | None = None
        self._loaded_town = ""
        self._junctions: list[Junction] = []
        self._placed: tuple[Scene, Array] | None = None

    def start(self, scene: Scene) -> Scene:
        with self._closing_on_failure():
            self._finish_run()
            if self._client is None:
                self._client = ClientProcess(self._server)
                self._connect(self._client)
            else:
                self._client.call("clear")
            origin = self._place(self._client, scene)
            self._run = CarlaRun(self._client, scene, origin, self._step, self._teleport)
            return self._run.scene

    def observe(self) -> Observation:
        return self._current_run().observation

    def step(self, disturbance: HeldSignal) -> Observation:
        with self._closing_on_failure():
            self._current_run().step(disturbance)
        return self.observe()

    def follow(self, plan: Plan) -> None:
        self._current_run().follow(plan)

    def show_margin(self, margin: float) -> None:
        if self._run is not None:
            with self._closing_on_failure():
                self._run.show_margin(margin)

    def close(self) -> None:
        try:
            with suppress(UnavailableError):
                self._finish_run()
        finally:
            client, self._client, self._placed = self._client, None, None
            if client is not None:
                client.close()

    @contextmanager
    def _closing_on_failure(self) -> Iterator[None]:
        try:
            yield
        except BaseException:
            self._run = None
            self.close()
            raise

    def _current_run(self) -> CarlaRun:
        if self._run is None:
            raise UnavailableError("CARLA has no run in progress: start a scene first")
        return self._run

    def _finish_run(self) -> None:
        run, self._run = self._run, None
        if run is not None:
            run.finish()

    def _connect(self, client: ClientProcess) -> None:
        client.open("active", self._step)
        loaded, available = client.call("towns")
        town = self._choose_town(loaded, available)
        client.call("take_clock")
        if town == "generated":
            client.call("generate", crossing_opendrive(), timeouts=MAP_LOAD_TIMEOUTS)
        elif town != loaded:
            client.call("load", town, timeouts=MAP_LOAD_TIMEOUTS)
        self._loaded_town, self._junctions = town, client.call("junctions")

    def _choose_town(self, loaded: str, available: list[str]) -> str:
        names = {name.lower(): name for name in [*available, loaded, "generated"]}
        names |= {"current": loaded, "auto": names.get("town05", loaded)}
        if self._town.lower() not in names:
            raise UnavailableError(
                f"the CARLA server at {self._server} has no town {self._town!r}. "
                f"Choose one of: {', '.join(['auto', 'current', 'generated', *available])}"
            )
        return names[self._town.lower()]

    def _place(self, client: ClientProcess, scene: Scene) -> Array:
        """The scene's frame in the world's."""
        if self._placed is None or _plans(self._placed[0]) != _plans(scene):
            lanes = partial(client.call, "nearest_lanes")
            placement = find_placement(scene, self._loaded_town, self._junctions, lanes)
            if placement.off_road > _NOTABLY_OFF_ROAD and not self._teleport:
                _log.warning(
                    "%.0f%% of the scene's paths are off the roads of %s. If scenery stops a "
                    "vehicle, use the town 'generated' or the control 'teleport'",
                    100 * placement.off_road,
                    self._loaded_town,
                )
            self._placed = scene, placement.origin
        return self._placed[1]


def _plans(scene: Scene) -> list[object]:
    return [scene.ego.plan, *(other.plan for other in scene.others)]

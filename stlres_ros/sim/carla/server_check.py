"""Whether a CARLA server behaves as the runs assume. Each assumption is tried by itself."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import closing
from dataclasses import asdict, dataclass

import numpy as np

from stlres_ros.driving.scene import Ego, Footprint, Plan, Scene, Vehicle, Weights
from stlres_ros.resilience.held_signal import HeldSignal
from stlres_ros.sim.carla.process import ClientProcess
from stlres_ros.sim.carla.simulator import CarlaSimulator
from stlres_ros.sim.carla.types import BrokenAssumption
from stlres_ros.sim.carla.versions import Versions
from stlres_ros.sim.registry import SimulatorSettings

ASSUMPTIONS = {
    "versions": "the client and the server are the same build",
    "boxes": "each body has a usable bounding box",
    "frames": "a tick is one step, and the axes and units are CARLA's documented ones",
    "velocity": "a commanded velocity is achieved",
    "collision sensor": "the sensor reports a crash",
}

SPEED_TOLERANCE = 0.1
"""The error (m/s) that the story has room for: 5% of its bound."""

# The story's two bodies. The car is at its speed, and hits the standing truck after 1.5 s.
_SPEED, _DURATION = 9.0, 2.5
_CAR, _TRUCK = Footprint(4.8, 2.2), Footprint(8.5, 2.9)
_NO_DISTURBANCE = HeldSignal.constant(np.zeros(3))

_LEFT_TURN = np.array([_SPEED, 1.0, 0.5])  # m/s forwards and leftwards, and rad/s
# Tyres take most of a slide or a turn. A wrong sign or unit is far outside these shares.
_SHARES = (0.03, 2.0)
_PLACE_TOLERANCE = 0.01  # m and rad


@dataclass(frozen=True)
class Finding:
    """What was seen of one of the ASSUMPTIONS."""

    assumption: str
    holds: bool
    evidence: str


def check_server(settings: SimulatorSettings) -> Iterator[Finding]:
    """Yields each finding as it is made, and raises UnavailableError if no run is possible."""
    options = asdict(settings)
    del options["name"]
    with closing(_Probe(**options)) as probe:
        try:
            yield from probe.findings()
        except BrokenAssumption as error:
            yield Finding(error.assumption, False, str(error))
            raise


def _scene() -> Scene:
    car = Ego(_CAR, 2.9, Plan.straight((-16.0, 0.0), 0.0, _SPEED, _DURATION))
    truck = Vehicle("truck", _TRUCK, Plan.straight((4.0, 0.0), 0.0, 0.0, _DURATION))
    return Scene(car, (truck,), Weights(speed=1.0))


class _Probe(CarlaSimulator):
    """A simulator that plays a short scene of its own, and looks behind the results."""

    _versions: Versions | None = None

    def findings(self) -> Iterator[Finding]:
        scene = _scene()
        try:
            real = self.start(scene)
        finally:  # they matter most when the client has crashed
            if versions := self._versions:
                evidence = f"client {versions.client}, server {versions.server}"
                town = f", map {self._loaded_town}" if self._loaded_town else ""
                yield Finding("versions", versions.are_same, evidence + town)
        yield _boxes(real)
        yield self._frames()
        if not self._teleport:
            self.start(scene)
            yield from self._crash()

    def _connect(self, client: ClientProcess) -> None:
        try:
            super()._connect(client)
        finally:
            self._versions = client.versions

    def _frames(self) -> Finding:
        """With no feedback, which could hide a fault."""
        move = self._current_run().nudge(_LEFT_TURN)
        shares = move / self._step / _LEFT_TURN
        if self._teleport:
            holds = np.abs(move - self._step * _LEFT_TURN).max() < _PLACE_TOLERANCE
        else:  # a car that does not move at all is the next finding's matter
            holds = np.all((shares > _SHARES[0]) & (shares < _SHARES[1])) or abs(move[0]) < 1e-3
        return Finding(
            "frames",
            bool(holds),
            "of one step's command the car went {:.0%} forwards, {:.0%} leftwards and {:.0%} "
            "round".format(*shares),
        )

    def _crash(self) -> Iterator[Finding]:
        error, run = 0.0, self._current_run()
        for _ in range(math.ceil(_DURATION / self._step)):
            seen = self.step(_NO_DISTURBANCE)
            if seen.collided:
                break
            error = max(error, abs(seen.achieved[0]))
            if error > _SPEED / 10:  # going on would end in "off its course"
                break
        evidence = f"at {_SPEED:g} m/s the speed was off by up to {error:.3f} m/s"
        yield Finding("velocity", bool(error <= SPEED_TOLERANCE), evidence)
        if seen.collided:
            self.step(_NO_DISTURBANCE)  # the boxes can touch a step before the bodies do
            fired = run.sensor_has_fired()
            evidence = f"it {'fired' if fired else 'stayed silent'} when the car hit the truck"
            yield Finding("collision sensor", fired, evidence)


def _boxes(real: Scene) -> Finding:
    """A box in other units, or turned, would be usable and yet wrong."""
    pairs = {"car": (real.ego.footprint, _CAR), "truck": (real.others[0].footprint, _TRUCK)}
    ratios = [r for a, b in pairs.values() for r in (a.length / b.length, a.width / b.width)]
    sizes = [f"{name} {box.length:.2f} x {box.width:.2f} m" for name, (box, _) in pairs.items()]
    return Finding("boxes", all(2 / 3 < ratio < 3 / 2 for ratio in ratios), ", ".join(sizes))

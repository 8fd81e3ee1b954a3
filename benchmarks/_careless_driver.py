"""A highway-env vehicle that never looks at the traffic, but may obey a monitor's speed limit."""

import copy
import math

import numpy as np
from highway_env.vehicle.controller import ControlledVehicle

FREQUENCY = 10  # Hz, of the simulation
PERIOD = 0.2  # s between verdicts. Each takes effect one period late.
BRAKING, ACCELERATION = 6.0, 2.0  # m/s^2
SENSOR_RANGE = 150.0  # m
BODY = {
    "ego.size": [ControlledVehicle.LENGTH, ControlledVehicle.WIDTH],
    "ego.wheelbase": ControlledVehicle.LENGTH,
}
_PLAN = np.arange(51) / FREQUENCY  # s
_PLANNED_SPEED = 2.0  # m/s at least, so that a car at rest still has a path
_PREDICTED = np.array([0.0, 20.0])  # s
_MOVING, _IN_LANE = 0.1, 0.5  # m/s and m


class CarelessDriver(ControlledVehicle):
    """Takes the place of `vehicle`, and drives at `cruise` (m/s) with highway-env's own steering.

    `swerves` maps a step of the simulation to "LANE_LEFT" or "LANE_RIGHT", and its plan shows each
    for `notice` (s) beforehand. `crash` becomes "own" if it is moving and hits someone ahead of its
    centre or while it changes lane, else "other".
    """

    def __init__(self, vehicle, cruise, swerves, notice, monitor):
        super().__init__(
            vehicle.road, vehicle.position, vehicle.heading, cruise, route=vehicle.route
        )
        self.cruise, self.swerves, self.notice, self.monitor = cruise, swerves, notice, monitor
        self.steps, self.distance, self.crash = 0, 0.0, None
        self.limits = []

    def act(self, action=None):
        if self.crash:
            return
        super().act(self.swerves.get(self.steps))
        if self.monitor and self.steps % round(PERIOD * FREQUENCY) == 0:
            self.limits.append(self._verdict(self.steps / FREQUENCY).speed_limit)
        limit = self.limits[-2] if len(self.limits) > 1 else math.inf
        wanted = (min(self.cruise, limit) - self.speed) / PERIOD
        self.action["acceleration"] = float(np.clip(wanted, -BRAKING, ACCELERATION))

    def step(self, dt):
        self.steps += 1
        self.distance += 0.0 if self.crash else self.speed * dt
        super().step(dt)

    def handle_collisions(self, other, dt=0):
        super().handle_collisions(other, dt)
        if not self.crash and (self.crashed or self.impact is not None):
            lane = self.road.network.get_lane(self.target_lane_index)
            swerving = self.swerves and abs(lane.local_coordinates(self.position)[1]) > _IN_LANE
            own = self.speed > _MOVING and (self.front_distance_to(other) > 0 or swerving)
            self.crash = "own" if own else "other"

    def _verdict(self, now):
        self.monitor.set_plan(now, now + _PLAN, *self._plan())
        self.monitor.set_objects(now, list(self._objects(now)))
        self.monitor.set_state(now, *self.position, self.heading, self.speed)
        return self.monitor.update(now)

    def _plan(self):
        """Where its steering takes it at its present speed: x, y and yaw."""
        ghost = _Ghost(self.road, self.position, self.heading, max(self.speed, _PLANNED_SPEED))
        ghost.target_lane_index, ghost.route = self.target_lane_index, copy.copy(self.route)
        poses = []
        for k, ahead in enumerate(_PLAN):
            poses.append((*ghost.position, ghost.heading))
            ghost.act(self.swerves.get(self.steps + k) if 0 < ahead <= self.notice else None)
            ghost.step(1 / FREQUENCY)
        return np.transpose(poses)

    def _objects(self, now):
        """At constant velocity."""
        for k, other in enumerate(self.road.vehicles):
            if other is not self and math.dist(other.position, self.position) < SENSOR_RANGE:
                x, y = other.position[:, None] + other.velocity[:, None] * _PREDICTED
                path = {"t": now + _PREDICTED, "x": x, "y": y, "yaw": [other.heading] * 2}
                yield {"id": str(k), "size": [other.LENGTH, other.WIDTH], "paths": [path]}


class _Ghost(ControlledVehicle):
    """A copy that is driven ahead, and is on no road's list."""

    def on_state_update(self):
        """Finding the nearest lane takes most of a step, and steering does not use it."""

"""A planner, an ego and traffic in a loop, with none of the product's models in it.

A planner maps the time and the ego's state to a Timetable, or to None if it sends nothing. A driver
maps a Moment to the ego's speed one tick later.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from support.road_judge import BRAKING, CAR, DELAY, TICK, Other, first_contact, touches

from stlres_ros.driving.scene import BodyState
from stlres_ros.monitor.engine import MonitorEngine
from stlres_ros.monitor.inputs.python_values import read_objects, read_poses
from stlres_ros.monitor.settings import MonitorSettings

ROAD, DEFAULTS = {"preset": "road"}, {}
_FINE = 0.01  # s between two looks for contact


@dataclass(frozen=True)
class Road:
    """An arc that leaves the origin along the x axis."""

    curvature: float = 0.0

    def poses(self, s, lateral=0.0, heading=0.0):
        yaw = self.curvature * np.asarray(s, dtype=float)
        centre = s * np.sinc(yaw / (2 * np.pi)) * np.exp(0.5j * yaw)
        place = centre + 1j * lateral * np.exp(1j * yaw)
        return place.real, place.imag, yaw + heading

    def vehicle(self, name, s, speed=0.0, lateral=0.0, size=CAR):
        """At `s` at time 0. It faces the other way if its speed is negative."""
        heading = np.pi * (speed < 0)
        return Other(name, lambda t: self.poses(s + speed * t, lateral, heading), size)


class EgoState(NamedTuple):
    s: float
    speed: float
    lateral: float = 0.0
    heading: float = 0.0


class Timetable(NamedTuple):
    stamp: float
    t: np.ndarray
    s: np.ndarray
    lateral: float = 0.0

    def speed_at(self, time):
        """Between the middles of its steps, and at the last speed beyond them."""
        middles = (self.t[1:] + self.t[:-1]) / 2
        return float(np.interp(time, middles, np.diff(self.s) / np.diff(self.t)))


class Moment(NamedTuple):
    """`plan` is the newest that was sent, and `limit` the speed limit if a monitor is obeyed."""

    time: float
    ego: EgoState
    plan: Timetable
    limit: float = math.inf


def timetable(now, s, speed, seconds=5.0, acceleration=0.0, final=None):
    """From `speed`, with this acceleration until the `final` speed, which is rest by default."""
    t = np.linspace(0.0, seconds, max(round(seconds / TICK), 1) + 1)
    changing = np.minimum(t, ((final or 0.0) - speed) / acceleration) if acceleration else 0 * t
    return Timetable(now, now + t, s + speed * t + acceleration * changing * (t - changing / 2))


def cruising(speed, seconds=5.0):
    return lambda now, ego: timetable(now, ego.s, speed, seconds)


def stopping_at(s, deceleration, seconds=8.0):
    """It holds the measured speed until it must brake to stop at `s`."""

    def planner(now, ego):
        t, left = np.arange(0.0, seconds, TICK), max(s - ego.s, 1e-9)
        rate = max(deceleration, ego.speed**2 / (2 * left))
        braking = ego.speed / rate
        held = left / ego.speed - braking / 2 if ego.speed > 1e-6 else 0.0
        braked = np.clip(t - held, 0.0, braking)
        driven = ego.speed * (np.minimum(t, held) + braked) - rate / 2 * braked**2
        return Timetable(now, now + t, ego.s + driven)

    return planner


def hanging(planner, after=0.0):
    return lambda now, ego: planner(now, ego) if now <= after else None


def holds_speed(moment):
    return moment.ego.speed


def follows_plan(moment):
    return moment.plan.speed_at(moment.time + TICK)


@dataclass(frozen=True)
class RoadScene:
    """`odometry` maps the true state to the measured one, which the planner gets too."""

    start: EgoState
    planner: Callable
    driver: Callable = holds_speed
    others: Sequence[Other] = ()
    road: Road = field(default_factory=Road)
    odometry: Callable = lambda ego: ego


def monitor_with(parameters):
    """The engine of the public Monitor, which finds a speed limit only if that is read."""
    return MonitorEngine(MonitorSettings.from_parameters(parameters))


def verdict_at(monitor, now, plan, objects, state):
    """`plan` is its stamp, t, x, y and yaw."""
    monitor.set_plan(read_poses(plan[0], plan[1:]), plan[0])
    monitor.set_predictions(now, read_objects(now, objects))
    monitor.set_state(now, BodyState(*map(float, state)))
    return monitor.update(now)


class Run:
    """A scene driven until its first contact. The driver gets the limit of an `obeyed` monitor."""

    def __init__(self, scene, seconds, obeyed=None):
        self.scene, self.moments, self._measured, self.contact = scene, [], [], None
        ego, plan = scene.start, None
        for tick in range(round(seconds / TICK) + 1):
            now, measured = round(tick * TICK, 6), scene.odometry(ego)
            plan = scene.planner(now, measured) or plan
            moment = Moment(now, ego, plan)
            self._measured.append(moment._replace(ego=measured))
            if obeyed:
                moment = moment._replace(limit=self.verdict(obeyed, now).speed_limit)
            self.moments.append(moment)
            speed = scene.driver(moment)
            t = np.linspace(0.0, TICK, round(TICK / _FINE) + 1)
            driven = ego.speed * t + (speed - ego.speed) / TICK * t**2 / 2
            self.contact = first_contact(now + t, self._poses(ego, driven), scene.others)
            if self.contact is not None:
                break
            s, lateral = _moved(ego, float(driven[-1]))
            ego = ego._replace(s=s, lateral=lateral, speed=speed)

    def verdict(self, monitor, time):
        return self._verdict(monitor, self._measured[round(time / TICK)])

    def watched(self, parameters, since=0.0, every=1, until=math.inf):
        """The verdicts by time of a monitor that is switched on at `since`, and at the very end."""
        last = round(min(until / TICK, len(self.moments) - 1))
        return self._watched(parameters, {*range(round(since / TICK), last, every), last})

    def silences(self, parameters, every=1):
        """The messages by time that are OK, from the last chance on."""
        last = round(self.last_chance / TICK)
        # The monitor learns the ego's acceleration and turning from the half second before.
        ticks = {max(last - 5, 0), *range(last, len(self.moments), every), len(self.moments) - 1}
        return {
            time: verdict.message
            for time, verdict in self._watched(parameters, ticks).items()
            if time >= self.last_chance and verdict.level.name == "OK"
        }

    def _watched(self, parameters, ticks):
        monitor, moments = monitor_with(parameters), (self._measured[k] for k in sorted(ticks))
        return {moment.time: self._verdict(monitor, moment) for moment in moments}

    def braking_avoids_contact(self, time):
        """After an alarm at `time`, the ego goes on as it did for DELAY, and then brakes.

        It is not safe if it is hit where it has stopped.
        """
        tick = round((time + DELAY) / TICK)
        if tick >= len(self.moments):
            return False
        now, ego = self.moments[tick][:2]
        t = np.arange(0.0, abs(ego.speed) / BRAKING + 5.0, _FINE)
        braked = np.minimum(t, abs(ego.speed) / BRAKING)
        driven = ego.speed * braked - np.sign(ego.speed) * BRAKING / 2 * braked**2
        return not touches(now + t, self._poses(ego, driven), self.scene.others)

    @cached_property
    def last_chance(self):
        """The time of the last verdict on which braking avoids the contact, if there is one."""
        times = (moment.time for moment in reversed(self.moments))
        return next(filter(self.braking_avoids_contact, times), None)

    def _poses(self, ego, driven):
        return self.scene.road.poses(*_moved(ego, driven), ego.heading)

    def _verdict(self, monitor, moment):
        (now, ego, plan, _), road = moment, self.scene.road
        poses = plan.stamp, plan.t, *road.poses(plan.s, plan.lateral)
        objects = [other.predicted(now) for other in self.scene.others]
        state = *road.poses(ego.s, ego.lateral, ego.heading), ego.speed
        return verdict_at(monitor, now, poses, objects, state)


def _moved(ego, driven):
    return ego.s + driven * math.cos(ego.heading), ego.lateral + driven * math.sin(ego.heading)


def levels(verdicts):
    return {time: verdict.level.name for time, verdict in verdicts.items()}


def alarms(verdicts):
    return {time: v.message for time, v in verdicts.items() if v.level.name != "OK"}

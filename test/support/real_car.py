"""CommonRoad's dynamic single-track model, with a steering lag and two published controllers.

The plan is for the body's centre, taken to be the centre of mass, and has tangent headings.
"""

import math
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from support.road_judge import BRAKING, CAR, DELAY, TICK, Other, first_contact, straight_on, touches
from support.road_loop import ROAD, monitor_with, verdict_at
from vehiclemodels.vehicle_dynamics_st import vehicle_dynamics_st
from vehiclemodels.vehicle_parameters import setup_vehicle_parameters

STEERING_LAG = 0.2  # s
POST = (0.2, 0.2)
ORDINARY_GAP = 1.0  # m
_STEP, _SPACING = 0.01, 0.25  # s and m
_SLOWEST = 1.5  # m/s: below it the tyres' equations are too stiff for this step
_LANE, _LONGEST_TURN = 3.5, 6.0  # m and s
_GRAVITY = 9.81


@cache
def bmw():
    return setup_vehicle_parameters(2)


@dataclass(frozen=True)
class Manoeuvre:
    """A "turn" or a "lane change" to the left, between two straights, at a steady speed."""

    kind: str
    speed: float
    lateral_acceleration: float

    @property
    def start(self):
        """Far enough in for a stop before it."""
        return self.speed * (1.5 + self.speed / (2 * BRAKING)) + 8.0

    @property
    def length(self):
        curvature = self.lateral_acceleration / self.speed**2
        if self.kind == "turn":
            return min(math.pi / 2 / curvature, _LONGEST_TURN * self.speed) + self._transition
        return math.sqrt(2 * math.pi * _LANE / curvature)

    @property
    def _transition(self):
        """A turn's curvature builds up over one second."""
        return self.speed

    @cached_property
    def line(self):
        """The distance, position, yaw and curvature (N,)."""
        s = np.arange(0.0, self.start + self.length + 10 * self.speed + 20, _SPACING)
        into = np.clip(s - self.start, 0.0, self.length)
        if self.kind == "turn":
            share = np.minimum(np.minimum(into, self.length - into) / self._transition, 1.0)
        else:
            share = np.sin(2 * np.pi * into / self.length)
        curvature = share * self.lateral_acceleration / self.speed**2
        yaw = np.append(0.0, np.cumsum(curvature[1:] + curvature[:-1]) * _SPACING / 2)
        steps = _SPACING * np.exp(0.5j * (yaw[1:] + yaw[:-1]))
        return s, np.append(0.0, np.cumsum(steps)), yaw, curvature

    def at(self, s):
        return tuple(np.interp(s, self.line[0], values) for values in self.line[1:])

    def project(self, point, near):
        """The distance along the plan, and the offset to its left."""
        for _ in range(2):
            place, yaw, _ = self.at(near)
            offset = (point - place) * np.exp(-1j * yaw)
            near += offset.real
        return near, offset.imag


def stanley(plan, state, s):
    """Hoffmann, Tomlin, Montemerlo and Thrun (2007), with the terms for tyre slip and yaw rate."""
    x, y, _, speed, yaw, yaw_rate, _ = state
    car = bmw()
    s, offset = plan.project(complex(x, y) + car.a * np.exp(1j * yaw), s + car.a)
    _, path_yaw, curvature = plan.at(s)
    tyre_slip = speed**2 * curvature / (-car.tire.p_ky1 * _GRAVITY)
    towards = math.atan(-1.5 * offset / (1.0 + speed))
    return path_yaw - yaw + tyre_slip + towards + 0.2 * (speed * curvature - yaw_rate)


def pure_pursuit(plan, state, s):
    """Coulter (1992): the arc from the rear axle to a point on the plan ahead."""
    x, y, _, speed, yaw, _, _ = state
    car = bmw()
    goal = plan.at(s - car.b + max(0.6 * speed, 3.0))[0]
    ahead = (goal - complex(x, y)) * np.exp(-1j * yaw) + car.b
    return math.atan(2 * (car.a + car.b) * ahead.imag / abs(ahead) ** 2)


CONTROLLERS = {"Stanley": stanley, "pure pursuit": pure_pursuit}


class RealDrive:
    """The car's `states` (N, 7) at the `times`, and its progress `s`, if it never brakes."""

    def __init__(self, plan, controller):
        self.plan, self._controller, self.size = plan, CONTROLLERS[controller], (bmw().l, bmw().w)
        steps = round(((plan.start + plan.length) / plan.speed + 3.0) / _STEP)
        self.states, self.s = self._driven([0, 0, 0, plan.speed, 0, 0, 0], 0.0, 0.0, steps)
        self.times, self._stops = _STEP * np.arange(len(self.s)), {}
        self._poses = self.states[:, [0, 1, 4]].T

    @cached_property
    def tracking_error(self):
        place, yaw, _ = self.plan.at(self.s)
        offset = (self.states[:, 0] + 1j * self.states[:, 1] - place) * np.exp(-1j * yaw)
        return float(np.abs(offset.imag).max())

    def beside(self, s, side, gap, size):
        """It stands `gap` (m) to the left (+1) or right (-1) of the plan's own body at `s`."""
        place, yaw, _ = self.plan.at(s)
        place += 1j * side * ((self.size[1] + size[1]) / 2 + gap) * np.exp(1j * yaw)
        return Other(f"{s:.1f} {side}", straight_on(place.real, place.imag, yaw), size)

    def grazed(self, places):
        """Posts and cars on both sides, each with its gap: the widest that touches, and half."""
        for k, s in enumerate(self._places(places)):
            for side in (1, -1):
                size, touched, clear = (POST, CAR)[(k + (side > 0)) % 2], 0.0, 2.56
                while clear - touched > 0.011:
                    gap = (touched + clear) / 2
                    if touches(
                        self.times, self._poses, [self.beside(s, side, gap, size)], self.size
                    ):
                        touched = gap
                    else:
                        clear = gap
                for gap in (touched, touched / 2)[: 1 if k % 3 else 2] if touched else ():
                    yield self.beside(s, side, gap, size), gap

    def false_alarms(self, places, ticks):
        """The messages that are not OK, between posts and cars at an ordinary distance."""
        # The corners of a straight body reach this far out of a bend.
        swing = self.plan.lateral_acceleration / self.plan.speed**2 * CAR[0] ** 2 / 8
        others = [
            self.beside(s, side, ORDINARY_GAP + swing, (POST, CAR)[k % 2])
            for k, s in enumerate(self._places(places))
            for side in (1, -1)
        ]
        last = (self.plan.start + self.plan.length) / self.plan.speed / TICK
        verdicts = self.verdicts(others, np.linspace(10, last, ticks).round())
        return [verdict.message for verdict in verdicts if verdict.level.name != "OK"]

    def contact(self, other):
        return first_contact(self.times, self._poses, [other], self.size)

    def last_chance(self, other):
        """The last tick at which an alarm lets the real car, still steered, stop short of it."""
        speed = self.plan.speed
        # No later tick can do, for the stop would pass the place of the contact.
        latest = self.contact(other) - DELAY - speed / (2 * BRAKING)
        ticks = range(math.floor(latest / TICK) + 1, -1, -1)
        return next(tick for tick in ticks if not self._stop_touches(tick, other))

    def verdicts(self, others, ticks, parameters=None):
        """Under the road preset. Each plan is the next 8 s of the manoeuvre."""
        car, plan = bmw(), self.plan
        body = {"ego.size": self.size, "ego.wheelbase": car.a + car.b}
        monitor = monitor_with(ROAD | body | (parameters or {}))
        for tick in ticks:
            k, t = round(tick * TICK / _STEP), np.arange(0.0, 8.0, TICK)
            now, (x, y, _, speed, yaw, _, _) = self.times[k], self.states[k]
            place, planned_yaw, _ = plan.at(self.s[k] + plan.speed * t)
            poses = now, now + t, place.real, place.imag, planned_yaw
            objects = [other.predicted(now) for other in others]
            yield verdict_at(monitor, now, poses, objects, (x, y, yaw, speed))

    def is_warned_in_time(self, other, parameters=None):
        (verdict,) = self.verdicts([other], [self.last_chance(other)], parameters)
        return verdict.bounds is not None and verdict.level.name != "OK"

    def _places(self, count):
        """Along the manoeuvre, and the second after it in which the car settles."""
        length = self.plan.length + self.plan.speed
        return self.plan.start + length * (np.arange(count) + 0.5) / count

    def _stop_touches(self, tick, other):
        if tick not in self._stops:
            k = round((tick * TICK + DELAY) / _STEP)
            steps = round((self.plan.speed - _SLOWEST) / BRAKING / _STEP)
            states = self._driven(self.states[k], self.s[k], -BRAKING, steps)[0]
            x, y, _, speed, yaw, _, slip = states[-1]
            rest = complex(x, y) + speed**2 / (2 * BRAKING) * np.exp(1j * (yaw + slip))
            braking = np.vstack([states[:, [0, 1, 4]], [rest.real, rest.imag, yaw]])
            self._stops[tick] = np.vstack([self.states[:k, [0, 1, 4]], braking]).T
        poses = self._stops[tick]
        return touches(np.zeros(poses.shape[1]), poses, [other], self.size)

    def _driven(self, state, s, acceleration, steps):
        """By the midpoint rule, with a new command at every step."""
        states, progress = [np.array(state, dtype=float)], [s]

        def rates(state, command):
            inputs = [(command - state[2]) / STEERING_LAG, acceleration]
            return np.array(vehicle_dynamics_st(state.tolist(), inputs, bmw()))

        for _ in range(steps):
            state = states[-1]
            command = self._controller(self.plan, state, progress[-1])
            state = state + _STEP * rates(state + _STEP / 2 * rates(state, command), command)
            states.append(state)
            progress.append(self.plan.project(complex(*state[:2]), progress[-1])[0])
        return np.array(states), np.array(progress)

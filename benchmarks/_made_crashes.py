"""Crashes made from a recording: the ego holds its speed along its path, and nobody reacts."""

from dataclasses import dataclass

import numpy as np
from _recorded_traffic import (
    STEP,
    Instant,
    first_touch,
    is_ahead,
    others_of,
    recorded_future,
    recorded_state,
    seen,
    times_of,
)

from stlres_ros.driving.geometry.path import Path
from stlres_ros.driving.scene import BodyState, Plan, Vehicle

BRAKING = 6.0  # m/s^2, whatever the monitor is told
START_PERIOD = 1.0  # s
LEAST_SPEED = 2.0  # m/s
BEYOND_THE_PATH = 10.0  # m: a driver who stopped behind a car left a path that ends short of it
WINDOW = 1.0  # s: an alarm that ended earlier than this before the last moment does not count
_FINE = 0.02  # s
_PLAN = np.arange(0.0, 8.0, STEP)


@dataclass(frozen=True, eq=False)
class HeldSpeed:
    """The ego from `start` (s) on, at `speed` (m/s) along the `path` that it took."""

    ego: Vehicle
    start: float
    speed: float
    path: Path

    def poses(self, t, brakes_at=np.inf):
        braked = np.clip(t - brakes_at, 0.0, self.speed / BRAKING)
        held = np.minimum(t, brakes_at) - self.start
        return self.path.poses(self.speed * (held + braked) - BRAKING / 2 * braked**2)

    def contact(self, other, until, brakes_at=np.inf):
        """The time of the first contact with another vehicle, or None."""
        t = np.arange(max(self.start, other.plan.t[0]), min(until, other.plan.t[-1]), _FINE)
        ours, theirs = self.poses(t, brakes_at), other.plan.poses_at(t)
        first = first_touch(self.ego.footprint, ours, other.footprint, theirs)
        return None if first is None else float(t[first])


@dataclass(frozen=True, eq=False)
class Crash:
    """A run that hits `victim` at `time` (s)."""

    run: HeldSpeed
    victim: Vehicle
    time: float

    def last_moment(self, delay):
        """The last sample from which braking after `delay` (s) avoids the victim, or None."""
        t = self.run.ego.plan.t
        for now in t[(t >= self.run.start) & (t < self.time)][::-1]:
            if self.run.contact(self.victim, np.inf, now + delay) is None:
                return float(now)
        return None

    def instants(self, last, plan_says_so):
        """Up to the `last` moment. Only the victim is shown, so that no alarm is right by luck."""
        run, t = self.run, self.run.ego.plan.t
        ignored = recorded_future(run.ego, run.start)
        for now in t[(t >= max(run.start, last - WINDOW)) & (t <= last)]:
            held = Plan(now + _PLAN, *run.poses(now + _PLAN))
            state = BodyState(held.x[0], held.y[0], held.yaw[0], run.speed)
            others = tuple(filter(None, [seen(self.victim, now)]))
            yield Instant(now, run.ego.footprint, state, held if plan_says_so else ignored, others)


def made_crashes(recording, ego):
    """Those in which the first body that the ego touches is ahead of its centre."""
    for start in times_of(ego, START_PERIOD):
        speed, path = recorded_state(ego, start).speed, Path(recorded_future(ego, start))
        if speed < LEAST_SPEED:
            continue
        run = HeldSpeed(ego, start, speed, path)
        until = min(ego.plan.t[-1], start + (path.length + BEYOND_THE_PATH) / speed)
        contacts = {v: run.contact(v, until) for v in others_of(recording, ego)}
        hit = [other for other, time in contacts.items() if time is not None]
        if hit:
            victim = min(hit, key=contacts.get)
            x, y, _ = victim.plan.poses_at(contacts[victim])
            if is_ahead(*run.poses(contacts[victim]), complex(x, y)):
                yield Crash(run, victim, contacts[victim])

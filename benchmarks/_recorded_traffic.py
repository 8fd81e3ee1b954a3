"""What each vehicle of a recording knows at each instant, and when two bodies touch."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from stlres_ros.driving.geometry.path import Path
from stlres_ros.driving.scene import BodyState, Footprint, Plan
from stlres_ros.sim.measurement.bodies import clearances, reach

STEP = 0.1  # s
TRACKER_WINDOW = 0.3  # s over which another body's velocity is measured
LEAST_FUTURE = 1.0  # s of its track that an ego must have left, to have a plan
# Parked cars never alarm and would flatter every rule, and the preset is not for pedestrians.
LEAST_LENGTH, LEAST_TRAVEL = 3.0, 5.0  # m


@dataclass(frozen=True)
class Seen:
    """Another body now. Its place (m) and velocity (m/s) are complex."""

    name: str
    footprint: Footprint
    place: complex
    yaw: float
    velocity: complex

    def poses(self, ahead):
        """At constant velocity, `ahead` (N,) seconds from now."""
        places = self.place + self.velocity * ahead
        return places.real, places.imag, np.full(len(ahead), self.yaw)


@dataclass(frozen=True)
class Instant:
    """All that an alarm is given."""

    time: float
    footprint: Footprint
    state: BodyState
    plan: Plan
    others: tuple[Seen, ...]

    def along_path(self, distances):
        """The ego's poses after these distances (N,) along its plan, or straight on beyond it."""
        path, progress = self._place_on_path
        return path.poses(progress + distances)

    @cached_property
    def _place_on_path(self):
        path, state = Path(self.plan), self.state
        return path, path.locate(state.x, state.y, state.yaw, float(path.progress_at(self.time)))[0]


def egos(recording):
    return [
        vehicle
        for vehicle in recording.vehicles
        if vehicle.footprint.length >= LEAST_LENGTH
        and np.hypot(np.ptp(vehicle.plan.x), np.ptp(vehicle.plan.y)) >= LEAST_TRAVEL
    ]


@cache
def others_of(recording, ego):
    """Nobody crashed, so a body that the recorded ego touches is its trailer, or mislabelled."""

    def touches(other):
        t = ego.plan.t[(ego.plan.t >= other.plan.t[0]) & (ego.plan.t <= other.plan.t[-1])]
        ours, theirs = ego.plan.poses_at(t), other.plan.poses_at(t)
        return first_touch(ego.footprint, ours, other.footprint, theirs) is not None

    return [other for other in recording.vehicles if other is not ego and not touches(other)]


def times_of(ego, period):
    """Its samples, `period` (s) apart, from the first that has a speed."""
    t = ego.plan.t[1:]
    t = t[t <= t[-1] - LEAST_FUTURE + 1e-6]
    return t[np.unique(np.round(t / STEP) // round(period / STEP), return_index=True)[1]]


@cache
def seen(vehicle, time):
    """From its past alone. None until it has been sampled twice, and after its track ends."""
    t = vehicle.plan.t
    if len(t) < 2 or not t[1] <= time <= t[-1]:
        return None
    before = max(time - TRACKER_WINDOW, t[0])
    x, y, yaw = vehicle.plan.poses_at(np.array([before, time]))
    earlier, place = x + 1j * y
    return Seen(vehicle.name, vehicle.footprint, place, yaw[1], (place - earlier) / (time - before))


def recorded_state(ego, time):
    """The speed is that of the last step, along the yaw."""
    before = max(time - STEP, ego.plan.t[0])
    x, y, yaw = ego.plan.poses_at(np.array([before, time]))
    step = np.diff(x + 1j * y)[0] * np.exp(-1j * yaw[1])
    return BodyState(x[1], y[1], yaw[1], step.real / (time - before))


def recorded_future(ego, time):
    t = np.append(time, ego.plan.t[ego.plan.t > time])
    return Plan(t, *ego.plan.poses_at(t))


def recorded_instant(recording, ego, time):
    others = [seen(other, time) for other in others_of(recording, ego)]
    for body in recording.fixtures:
        place = complex(body.plan.x[0], body.plan.y[0])
        others.append(Seen(body.name, body.footprint, place, body.plan.yaw[0], 0j))
    state, plan = recorded_state(ego, time), recorded_future(ego, time)
    return Instant(time, ego.footprint, state, plan, tuple(filter(None, others)))


def first_touch(footprint, poses, other, other_poses):
    """The index of the first pair of poses at which the two footprints touch, or None."""
    apart = np.hypot(poses[0] - other_poses[0], poses[1] - other_poses[1])
    near = np.flatnonzero(apart <= reach(footprint) + reach(other))
    if not len(near):
        return None
    ours, theirs = (tuple(values[near] for values in both) for both in (poses, other_poses))
    touching = near[clearances(footprint, ours, other, theirs) <= 0]
    return int(touching[0]) if len(touching) else None


def is_ahead(x, y, yaw, place):
    """Whether a place is ahead of the centre of a body with this pose."""
    return ((place - complex(x, y)) * np.exp(-1j * yaw)).real > 0

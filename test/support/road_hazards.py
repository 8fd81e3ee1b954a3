"""Scenes that end in a contact which the monitor can foresee: chosen ones, and drawn ones."""

from dataclasses import replace

import numpy as np
from support.road_judge import CAR, PERSON, TICK, Other, straight_on
from support.road_loop import (
    EgoState,
    Road,
    RoadScene,
    Run,
    cruising,
    follows_plan,
    hanging,
    holds_speed,
    stopping_at,
    timetable,
)

LENGTH = CAR[0]
_OVERLAP = 0.3  # m, so that an ego which comes to rest there has really touched


def parked(gap, speed=0.0):
    return [Road().vehicle("car", LENGTH + gap, speed)]


def brakes_from_measured_speed(now, ego):
    return timetable(now, ego.s, ego.speed, 6.0, -4.0)


def restamped(stamp):
    """For 1 s the plans stop in time. Those that go on instead have this stamp."""

    def planner(now, ego):
        plan = timetable(now, ego.s, 10.0, 30.0)
        return plan._replace(stamp=stamp(now)) if now > 1 else timetable(now, ego.s, 10.0, 30, -2)

    return planner


def _stop_on_a_crossing():
    plan = timetable(0.0, 0.0, 12.0, 6.0, -2.0)
    touches_from = -(CAR[0] + CAR[1]) / 2
    car = Other("car", straight_on(plan.s[-1], touches_from, np.pi / 2, 10.0, at=6.25))

    def driver(moment):
        return max(moment.ego.speed - 2.0 * TICK, 0.0)

    return RoadScene(EgoState(0, 12), hanging(lambda *_: plan), driver, [car])


HAZARDS = {
    "hung planner": RoadScene(EgoState(0, 20), hanging(cruising(20)), others=parked(103.5)),
    "short plans": RoadScene(EgoState(0, 20), cruising(20, 1.0), others=parked(110)),
    "stop on a crossing": _stop_on_a_crossing(),
    "overspeed": RoadScene(EgoState(0, 20), cruising(15, 3.0), others=parked(30, speed=15)),
    "plans to stand": RoadScene(EgoState(0, 15), cruising(0), others=parked(60)),
    "reversing": RoadScene(
        EgoState(0, -2), cruising(2), others=[Road().vehicle("person", -10.65, size=PERSON)]
    ),
    "failed brakes": RoadScene(EgoState(0, 15), brakes_from_measured_speed, others=parked(75)),
    "beyond the window": RoadScene(EgoState(0, 10), hanging(cruising(10, 30)), others=parked(150)),
    "zero stamp": RoadScene(EgoState(0, 10), restamped(lambda now: 0.0), others=parked(60)),
    "older stamp": RoadScene(EgoState(0, 10), restamped(lambda now: now - 50), others=parked(60)),
    "heading error": RoadScene(
        EgoState(0, 25, heading=0.04),
        lambda now, ego: timetable(now, ego.s, 25.0),
        others=[Road().vehicle("car", 0.0, 25.0, lateral=3.7)],
    ),
}

PLANNERS = ("healthy", "hangs", "shortens", "jitters", "too slow", "stands", "brakes")
EGOS = ("follows", "overspeeds", "speeds up", "rolls back", "cannot brake")
OBSTACLES = ("standing", "leading", "crossing")


def drawn_hazard(seed):
    """A scene, and the names of its faults. The obstacle is put where the ego is going to be."""
    rng = np.random.default_rng([10, seed])
    planner, ego, obstacle = (kinds[seed % len(kinds)] for kinds in (PLANNERS, EGOS, OBSTACLES))
    speed = rng.uniform(2.0, 30.0) if rng.random() < 0.5 else rng.uniform(2.0, 10.0)
    sharpest = min(3.0 / speed**2, 0.03)
    road = Road(rng.uniform(-sharpest, sharpest) * (seed % 2))
    start, driver = _ego(rng, ego, speed)
    scene = RoadScene(EgoState(0.0, start), _planner(rng, planner, speed), driver, road=road)
    when = rng.uniform(4.0, 6.0)
    there = Run(scene, when).moments[-1].ego
    scene = replace(scene, others=[_obstacle(rng, obstacle, road, when, there)])
    return scene, (planner, ego, obstacle)


def _planner(rng, kind, speed):
    seconds, share = rng.uniform(3.0, 8.0), rng.uniform(0.2, 0.8)
    noise = rng.uniform(-1.0, 1.0, (200, 3))

    def jitters(now, ego):
        along, aside, faster = noise[round(now / TICK)]
        plan = timetable(now, ego.s + 0.3 * along, speed * (1 + 0.1 * faster), seconds)
        return plan._replace(lateral=0.1 * aside)

    def brakes(now, ego):
        return timetable(now, ego.s, max(ego.speed, 0.0), seconds, -4 * share)

    return {
        "healthy": stopping_at(1e3, 2.0) if share < 0.3 else cruising(speed, seconds),
        "hangs": hanging(cruising(speed, seconds), after=3 * share),
        "shortens": lambda now, ego: timetable(now, ego.s, speed, max(3.0 - now, share)),
        "jitters": jitters,
        "too slow": cruising(share * speed, seconds),
        "stands": cruising(0.0, seconds),
        "brakes": brakes,
    }[kind]


def _ego(rng, kind, speed):
    """Its first speed, and its driver."""
    excess, rate = rng.uniform(1.0, 6.0), rng.uniform(0.2, 1.0)

    def towards(target):
        def driver(moment):
            change = target(moment) - moment.ego.speed
            return moment.ego.speed + float(np.clip(change, -4 * TICK, rate * TICK))

        return driver

    return {
        "follows": (speed, towards(follows_plan)),
        "overspeeds": (speed + excess, towards(lambda moment: speed + excess)),
        "speeds up": (speed, towards(lambda moment: np.inf)),
        "rolls back": (0.0, lambda moment: moment.ego.speed - rate * TICK),
        "cannot brake": (speed, holds_speed),
    }[kind]


def _obstacle(rng, kind, road, when, ego):
    size = (CAR, PERSON, (12.0, 2.6))[rng.integers(3)]
    if kind == "crossing":
        x, y, yaw = road.poses(ego.s + rng.uniform(-2.0, 2.0))
        across = yaw + rng.choice([-1, 1]) * rng.uniform(np.pi / 3, 2 * np.pi / 3)
        speed = rng.uniform(1.0, 2.0) if size == PERSON else rng.uniform(4.0, 15.0)
        return Other(kind, straight_on(x, y, across, speed, at=when), size)
    speed = max(ego.speed, 0.0) * rng.uniform(0.2, 0.8) * (kind == "leading")
    ahead = np.copysign((LENGTH + size[0]) / 2 - _OVERLAP, ego.speed)
    return road.vehicle(kind, ego.s + ahead - speed * when, speed, rng.uniform(-1.2, 1.2), size)

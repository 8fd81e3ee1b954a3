"""One online update over a 10 s horizon, beside the 50 ms period of a 20 Hz planner."""

import time
from dataclasses import replace

import numpy as np

from stlres_ros import load, parse
from stlres_ros.driving.geometry.traffic import Traffic
from stlres_ros.driving.scene import BodyState, Ego, Footprint, Plan, Uncertainty, Vehicle, Weights
from stlres_ros.monitor.plan_certificate import OnlineCertificate

PERIOD = 0.05
CAR = Footprint(4.8, 2.2)
TIMES = np.linspace(0, 20, 201)
FORMULA = parse("always (clearance(others) >= 1)")


def straight(point, yaw, speed):
    points = point + speed * TIMES * np.exp(1j * yaw)
    return Plan(TIMES, points.real, points.imag, np.full(len(TIMES), yaw))


def curved():
    yaw = 0.15 * np.sin(0.4 * TIMES)
    points = -70 + np.append(0, np.cumsum(0.7 * np.exp(1j * yaw[:-1])))
    return Plan(TIMES, points.real, points.imag, yaw)


def traffic(count):
    """The fire truck, then by turns one in a lane nearby and one that crosses further ahead."""
    rng = np.random.default_rng(0)
    truck = replace(load("fire_truck").model.others[0], plan=straight(-70j, np.pi / 2, 11))
    vehicles = [truck]
    for k in range(1, count):
        lane = complex(rng.uniform(-150, 100), -3.5 * rng.integers(1, 4) - 0.5)
        crossing = complex(rng.uniform(60, 150), rng.uniform(-150, 0))
        point, yaw = (lane, 0.0) if k % 2 else (crossing, np.pi / 2)
        vehicles.append(Vehicle(f"v{k}", CAR, straight(point, yaw, rng.uniform(5, 14))))
    return Traffic.of(vehicles)


def median_update(plan, others, weights, offset=0.0):
    """Over 3 s of driving at 20 Hz. Both margins are computed in each update."""
    online = OnlineCertificate(Ego(CAR, 2.9, plan), FORMULA, 10.0, weights, Uncertainty())
    seconds = []
    for now in np.arange(60) * PERIOD:
        x, y, yaw = map(float, online.path.poses(online.path.progress_at(now), offset))
        start = time.process_time()
        bounds = online.update(now, BodyState(x, y, yaw, 7.0), others)
        seconds.append(time.process_time() - start)
        assert 0 < bounds.margin < np.inf
    return float(np.median(seconds))


def main():
    road, speed = straight(-70, 0.0, 7), Weights(speed=1)
    rows = [
        ("straight, on the plan", road, speed, 0.0),
        ("curved, on the plan", curved(), speed, 0.0),
        ("curved, 0.2 m off the plan", curved(), speed, 0.2),
        ("curved, off, all three disturbances", curved(), Weights(1, 0.3, 0.005), 0.2),
    ]
    counts = [1, 50, 500]
    print(f"{'median update; other vehicles:':38}" + "".join(f"{n:>22}" for n in counts))
    for name, plan, weights, offset in rows:
        times = [median_update(plan, traffic(n), weights, offset) for n in counts]
        cells = (f"{1e3 * t:6.1f} ms {t / PERIOD:5.2f} period" for t in times)
        print(f"{name:38}" + "".join(f"{cell:>22}" for cell in cells))
    print("targets: 2 ms with 1, 10 ms with 50, and at most 10 times that with 500")


if __name__ == "__main__":
    main()

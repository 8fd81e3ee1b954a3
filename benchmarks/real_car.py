"""The road preset against a dynamic car: is everything that its body touches called in time?

Posts and cars stand beside turns and lane changes, as far out as the real body still touches them.
An alarm is in time if the real car, braking on it, stops short. Give lateral accelerations (m/s^2)
as arguments to run only those.
"""

import itertools
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "test"))
from support.real_car import CONTROLLERS, Manoeuvre, RealDrive

SPEEDS, LATERAL_ACCELERATIONS = (3, 5, 10, 20, 30), (1, 2, 4)
TIGHTEST_TURN = 6.0  # m
PLACES, TICKS = 6, 3
COLUMNS = (
    "m/s^2", "controller", "manoeuvre", "m/s", "off path", "widest gap", "touched", "missed",
    "no slip", "with error", "false alarms",
)  # fmt: skip


def measured(drive):
    """The misses: as shipped, without side slip, and with `uncertainty.position` set."""
    grazed = list(drive.grazed(PLACES))
    others = [other for other, _ in grazed]
    missed = [other for other in others if not drive.is_warned_in_time(other)]
    no_slip = all(drive.is_warned_in_time(other, {"ego.side_slip": False}) for other in others)
    known_error = {"uncertainty.position": drive.tracking_error}
    return (
        f"{drive.tracking_error:.2f}",
        f"{max((gap for _, gap in grazed), default=0):.2f}",
        len(others),
        len(missed),
        "holds" if no_slip else "misses",
        sum(not drive.is_warned_in_time(other, known_error) for other in missed),
        f"{len(drive.false_alarms(PLACES, TICKS))}/{TICKS}",
    )


def show(row):
    print("".join(f"{cell:>13}" for cell in row), flush=True)


def main():
    show(COLUMNS)
    accelerations = [float(word) for word in sys.argv[1:]] or LATERAL_ACCELERATIONS
    for acceleration, controller, kind, speed in itertools.product(
        accelerations, CONTROLLERS, ("turn", "lane change"), SPEEDS
    ):
        if speed**2 / acceleration >= TIGHTEST_TURN:
            drive = RealDrive(Manoeuvre(kind, speed, acceleration), controller)
            show((acceleration, controller, kind, speed, *measured(drive)))


if __name__ == "__main__":
    main()

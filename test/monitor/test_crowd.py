"""In a crowd the monitor leaves out what cannot matter, and that must change no margin."""

import math

import numpy as np
import pytest

from stlres_ros import Monitor

T = np.linspace(0, 20, 5)
STOPPING = {"ego.reaction_time": 0.5, "ego.braking": 6.0, "ego.size": [4.0, 2.0]}
STOPPING |= {"spec": "always (clearance(others) > 0)"}


def car(name, x, y, speed=0.0):
    path = {"t": T, "x": x + speed * T, "y": y + 0 * T, "yaw": 0 * T}
    return {"id": name, "size": [4.0, 2.0], "paths": [path]}


def verdicts_among_parked_cars(leads, lateral=0.0, also=(), **parameters):
    monitor = Monitor(None, STOPPING | parameters)
    parked = [car(k, 6.0 * (k // 2) - 50, (-1) ** k * 4.0) for k in range(100)]
    for k, lead in enumerate(leads):
        monitor.set_plan(0, T, 10 * T, 0 * T, 0 * T)
        monitor.set_objects(k / 100, [*parked, lead, *also])
        monitor.set_state(k / 100, 0, lateral, 0, 10)
        yield monitor.update(k / 100)


@pytest.mark.parametrize("lateral", [0.0, 0.1])
def test_the_margin_follows_a_lead_that_jumps_about(lateral):
    gaps = [20, 21, 150, 30, 5, 200]
    verdicts = verdicts_among_parked_cars([car("lead", gap + 4, 0) for gap in gaps], lateral)
    for gap, verdict in zip(gaps, verdicts, strict=True):
        exact = max(math.sqrt(9 + 12 * gap) - 13, 0)
        assert 0.97 * exact <= verdict.margin <= exact + 0.01
        assert 0.97 * exact <= verdict.contact_margin <= exact + 0.01


def test_contact_counts_where_the_formula_is_about_another_vehicle():
    leads = [car("lead", 34, 0)] * 2
    *_, verdict = verdicts_among_parked_cars(
        leads, also=[car("far", 38, 0)], spec="always (clearance(far) > 0)"
    )
    assert verdict.contact_margin == pytest.approx(math.sqrt(9 + 12 * 30) - 13, rel=0.03)


def test_a_formula_that_wants_a_vehicle_near_sees_them_all():
    leads = [car("lead", 34, 0)] * 2
    spec = "always (clearance(others) <= 10 and clearance(others) > 0)"
    first, second = verdicts_among_parked_cars(leads, spec=spec)
    assert second.margin == pytest.approx(first.margin, rel=0.03)
    assert second.margin > 1


def test_a_post_on_a_tight_bend_is_kept():
    monitor, radius, angle = Monitor(None, STOPPING), 12.0, np.linspace(0, 5, 201)
    parked = [car(k, 200 + 6.0 * k, 0) for k in range(100)]
    pose = {"t": T, "x": radius + 0 * T, "y": radius + 0 * T, "yaw": 0 * T}
    post = {"id": "post", "radius": 0.1, "paths": [pose]}
    x, y = radius * np.sin(angle), radius - radius * np.cos(angle)
    for now in (0.0, 0.01):
        monitor.set_plan(0, angle * radius / 4, x, y, angle)
        monitor.set_objects(now, [*parked, post])
        monitor.set_state(now, 0, 0, 0, 4)
        gap = radius * math.pi / 2 - 2.1
        assert monitor.update(now).margin == pytest.approx(math.sqrt(9 + 12 * gap) - 7, rel=0.04)


@pytest.mark.parametrize("vehicle", ["others", "far"])
def test_a_car_that_only_darts_across_is_kept(vehicle):
    """It is in the lane for 6 ms, at 1.03 s, with its side 17.5 m ahead of the ego's centre."""
    t = np.array([0, 1.0, 1.06, 20])
    path = {"t": t, "x": 18.5 + 0 * t, "y": [-29, -29, 29, 29], "yaw": math.pi / 2 + 0 * t}
    first, second = verdicts_among_parked_cars(
        [car("dart", 0, 0) | {"paths": [path]}] * 2,
        also=[car("far", 38, 0)],
        spec=f"always (clearance({vehicle}) > 0)",
    )
    assert 4 < second.contact_margin < 7
    assert second.margin == pytest.approx(first.margin, rel=0.05)
    assert second.contact_margin == pytest.approx(first.contact_margin, rel=0.05)

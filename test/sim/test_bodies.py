import math
import subprocess
import sys

import numpy as np
import pytest

from stlres_ros.driving.scene import BodyState, Footprint
from stlres_ros.sim.measurement.bodies import clearance, clearances

BOX, DISC = Footprint(4, 2), Footprint(radius=0.5)


@pytest.mark.parametrize("origin", [(0, 0), (690_000, 5_330_000)], ids=["local", "utm"])
@pytest.mark.parametrize(
    ("other", "x", "y", "yaw", "expected"),
    [
        (BOX, 7, 0, 0, 3),
        (BOX, 7, 6, 0, 5),
        (BOX, 7, 0, math.pi / 2, 4),
        (Footprint(2, 2), 0, 5, math.pi / 4, 4 - math.sqrt(2)),
        (BOX, 4, 0, 0, 0),
        (BOX, 3.75, 0.5, 0, -0.25),
        (BOX, 0, 0, math.pi / 2, -3),
        (DISC, 5, 5, 1, 4.5),
        (DISC, 0, 1.25, 0, -0.25),
        (DISC, 0, 0.25, 0, -1.25),
        (Footprint(6, 0, 0.5), 0, 5, math.pi / 2, 0.5),
    ],
)
def test_gaps_and_depths_that_are_known(origin, other, x, y, yaw, expected):
    here, there = BodyState(*origin, 0, 0), BodyState(origin[0] + x, origin[1] + y, yaw, 0)
    assert clearance(BOX, here, other, there) == pytest.approx(expected, abs=1e-12)
    assert clearance(other, there, BOX, here) == pytest.approx(expected, abs=1e-12)


def test_discs_on_one_spot_overlap_by_both_radii():
    assert clearance(DISC, BodyState(1, 2, 0, 0), DISC, BodyState(1, 2, 3, 0)) == -1


def test_the_signed_gap_is_the_best_separation_along_any_direction():
    rng = np.random.default_rng(0)
    bodies = Footprint(4.8, 2.2), Footprint(8.5, 2.9, 0.2)
    poses = [tuple(rng.uniform(-5, 5, (3, 100))) for _ in bodies]
    angles = np.linspace(0, 2 * np.pi, 20_000)[:, None]
    separation = (poses[1][0] - poses[0][0]) * np.cos(angles)
    separation += (poses[1][1] - poses[0][1]) * np.sin(angles)
    for body, (_, _, yaw) in zip(bodies, poses, strict=True):
        separation -= body.length / 2 * np.abs(np.cos(angles - yaw)) + body.radius
        separation -= body.width / 2 * np.abs(np.sin(angles - yaw))
    gaps = clearances(bodies[0], poses[0], bodies[1], poses[1])
    assert (gaps < 0).sum() > 20 and (gaps > 0).sum() > 20
    np.testing.assert_allclose(gaps, separation.max(axis=0), atol=2e-3)


def test_a_replay_loads_the_model_and_none_of_the_certificate():
    code = """
import sys
from stlres_ros.cli.main import main
main(["replay", "left_turn", "--level", "2"])
print(*sys.modules)
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    loaded = set(done.stdout.splitlines()[-1].split())
    driving = {name.split(".", 2)[2] for name in loaded if name.startswith("stlres_ros.driving.")}
    assert "models.single_track.model" in driving
    assert not driving & {"bracket", "certificate", "falsification", "geometry.zonotope"}
    assert "shapely" in loaded and "rclpy" not in loaded

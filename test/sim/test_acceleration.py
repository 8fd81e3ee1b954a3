import numpy as np
import pytest

from stlres_ros.sim.measurement.acceleration import WindowedAcceleration


def readings(step, speed_errors):
    window = WindowedAcceleration(step)
    return np.array([window.after(error) for error in speed_errors])


@pytest.mark.parametrize("step", [0.01, 0.03, 0.05, 0.1])
def test_a_steady_error_is_read_in_full_and_never_overstated(step):
    t = np.arange(step / 2, 3, step)
    read = readings(step, -0.3 * t)
    assert read[t > 2] == pytest.approx(-0.3)
    assert np.abs(read).max() == pytest.approx(0.3)


def test_a_jolt_counts_by_the_distance_that_it_adds():
    assert np.abs(readings(0.05, [0.02, *[0.0] * 60])).max() == pytest.approx(0.02 * 0.05)

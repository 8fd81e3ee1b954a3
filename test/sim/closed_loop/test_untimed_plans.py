import numpy as np
import pytest

from stlres_ros.driving.scene import BodyState, Plan
from stlres_ros.errors import InputError
from stlres_ros.monitor.inputs.received_plan import ReceivedPlan
from stlres_ros.monitor.inputs.speed_profile import SpeedPlan
from stlres_ros.sim.closed_loop.untimed_plans import timed_from

X, ZEROS = np.array([0.0, 10.0, 20.0]), np.zeros(3)
BARE = ReceivedPlan.of_path(Plan(ZEROS, X, ZEROS, ZEROS))


@pytest.mark.parametrize(("x", "speed"), [(-1, 4), (0, 4), (13, 4), (20, 0), (21, 0)])
def test_a_bare_path_is_driven_from_the_ego_to_its_end(x, speed):
    plan = timed_from(BARE, 50.0, BodyState(x, 0.3, 0, 4), 4.0)
    now = plan.state_at(50.0)
    assert (now.x, now.speed) == pytest.approx((np.clip(x, 0, 20), speed))
    assert plan.t[-1] > 50 and plan.x[-2:] == pytest.approx(20)


def test_a_bare_path_needs_a_speed():
    with pytest.raises(InputError, match="stamp each pose"):
        timed_from(BARE, 0.0, BodyState(0, 0, 0, 0), 0.0)


def test_speeds_hold_where_the_ego_is():
    """From 10 m/s to rest in 10 m, half of which leave a speed of sqrt(50)."""
    received = ReceivedPlan.of_speeds(SpeedPlan(X, ZEROS, ZEROS, np.array([10.0, 10.0, 0.0])))
    now = timed_from(received, 50.0, BodyState(15, 0, 0, 9), 4.0).state_at(50.0)
    assert (now.x, now.speed) == pytest.approx((15, 50**0.5), abs=0.2)

"""The real CARLA client follows new plans, against the stand-in server."""

import numpy as np
import pytest
from support.carla_server import HOST, StandIn, needs_carla
from support.fire_truck_planners import EXAMPLE, KEEP_7, by_function

from stlres_ros.sim.registry import SimulatorSettings


@needs_carla
@pytest.mark.slow
@pytest.mark.parametrize(("name", "collides"), [(KEEP_7, True), (EXAMPLE, False)])
def test_the_outcome_is_that_of_the_embedded_simulator(name, collides):
    with StandIn() as server:
        run = by_function(
            name, SimulatorSettings("carla", 0.1, HOST, server.port, town="generated")
        )
        server.assert_left_as_found()
    embedded = by_function(name, SimulatorSettings(step=0.1))
    assert (run.collided, run.satisfied) == (collides, not collides)
    assert (embedded.collided, embedded.satisfied) == (collides, not collides)
    assert run.achieved_level == pytest.approx(3, abs=0.3)
    t = np.arange(7.0)
    ours, theirs = (np.interp(t, each.t, each.signals["x"]) for each in (run, embedded))
    assert ours == pytest.approx(theirs, abs=1.0)

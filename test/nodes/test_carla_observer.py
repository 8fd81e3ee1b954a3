"""Passive mode over ROS: another client ticks, the observer publishes, the monitor judges."""

import math
import signal

import pytest
from scipy.optimize import brentq
from support.carla_server import HOST, Neighbour, StandIn, needs_carla, unserved_port
from support.ros import ros_domain

pytestmark = needs_carla
Status = pytest.importorskip("stlres_ros.nodes.common.status").Status

MONITOR = {"use_sim_time": True, "clock_timeout": 60}


@pytest.fixture
def domain():
    with ros_domain() as domain:
        yield domain


def statuses_of(client):
    from diagnostic_msgs.msg import DiagnosticArray

    return client.collect(DiagnosticArray, "/resilience_monitor/status", convert=Status.of)


def judged(client, statuses, ticker):
    """Tick until the monitor has a margin for the newest frame."""
    times = []

    def newest():
        fresh = [s for s in statuses if times and s.answers(times[-1], times[-1]) and s.margin]
        return fresh[-1] if fresh else None

    return client.wait_until(newest, "a margin", lambda: times.append(ticker.tick()), every=0.5)


def test_the_monitor_judges_carlas_real_boxes_even_after_its_restart(domain):
    with StandIn() as server, Neighbour(server.port) as ticker:
        ticker.take_clock()
        server.add("vehicle.tesla.model3", 0, 0, yaw=90, role_name="hero")
        truck = server.add("vehicle.carlamotors.firetruck", 0, 40, yaw=90)
        observer = domain.start("carla_observer", {"host": HOST, "port": server.port})
        client = domain.client()
        statuses = statuses_of(client)
        # Both stand still, so in 10 s the disturbance must close the gap to 3 m.
        gap = (40 - 0.253 - 8.468 / 2) - (0.029 + 4.792 / 2)
        for _ in range(2):
            monitor = domain.start("resilience_monitor", MONITOR)
            status = judged(client, statuses, ticker)
            assert status.margin == pytest.approx((gap - 3) / 10, rel=0.01)
            assert status.values["critical_vehicle"] == f"vehicle_{truck}"
            monitor.stop()
        # The default sizes would give 3.19, and must never have been used.
        assert max(s.margin for s in statuses) <= (gap - 3) / 10 + 1e-5
        assert observer.stop(signal.SIGTERM) == 0 and "Traceback" not in observer.output


def test_the_fire_truck_story_as_someone_else_plays_it(domain):
    """The boxes of 0.10 are centred. Each body is teleported, so that its speed is exact."""
    with StandIn(content="0.10") as server, Neighbour(server.port) as ticker:
        ticker.take_clock()
        car = server.add("vehicle.lincoln.mkz", -70, 0, role_name="hero")
        truck = server.add("vehicle.firetruck.actors", 0, 70, yaw=-90)
        domain.start("resilience_monitor", MONITOR)
        domain.start("carla_observer", {"host": HOST, "port": server.port})
        client = domain.client()
        statuses = statuses_of(client)
        judged(client, statuses, ticker)
        server.move(car, -70 + 7 * 0.05, 0)
        server.move(truck, 0, 70 - 11 * 0.05)
        time = ticker.tick()
        (status, *_) = client.wait_until(
            lambda: [s for s in statuses if s.answers(time, time)], "the verdict"
        )
    along, across = 69.65 - (4.892 + 2.901) / 2, 69.45 + (8.58 + 1.836) / 2
    speed = brentq(lambda v: (along * 11 - across * v) / math.hypot(v, 11) - 3, 7, 11)
    assert 0.99 * (speed - 7) < status.margin < speed - 7 + 1e-3


def test_traffic_is_predicted_at_constant_velocity_and_may_come_and_go(domain):
    from rcl_interfaces.srv import ListParameters
    from trajectory_msgs.msg import MultiDOFJointTrajectory

    with StandIn() as server, Neighbour(server.port) as ticker:
        ticker.take_clock()
        server.add("vehicle.tesla.model3", 0, 0, role_name="ego_vehicle")
        domain.start("resilience_monitor", MONITOR)
        domain.start(
            "carla_observer", {"host": HOST, "port": server.port, "role_name": "ego_vehicle"}
        )
        client = domain.client()
        statuses = statuses_of(client)
        predictions = client.collect(MultiDOFJointTrajectory, "/predictions")
        assert judged(client, statuses, ticker).margin == math.inf

        first = server.add("vehicle.nissan.micra", 30, 50, yaw=-90, speed=10)
        assert judged(client, statuses, ticker).values["critical_vehicle"] == f"vehicle_{first}"
        # This subscription may have been discovered only after the last frame.
        client.wait_until(
            lambda: predictions and predictions[-1].joint_names, "predictions", ticker.tick, 1.0
        )
        now, later = predictions[-1].points
        here, there = now.transforms[0].translation, later.transforms[0].translation
        assert (here.x, here.y) == pytest.approx((30, -50), abs=5)
        assert there.x == pytest.approx(30, abs=0.1)
        assert 7 < (there.y - here.y) / later.time_from_start.sec < 10

        server.destroy(first)
        second = server.add("walker.pedestrian.0001", 20, 0, z=0.93)
        assert judged(client, statuses, ticker).values["critical_vehicle"] == f"walker_{second}"
        reply = client.call(
            ListParameters, "/resilience_monitor/list_parameters", ListParameters.Request()
        )
        sizes = {n for n in reply.result.names if n.startswith("others.") and n.endswith("size")}
        assert sizes == {"others.default_size", f"others.walker_{second}.size"}

        container = server.add("static.prop.container", 10, 0, yaw=90)
        status = judged(client, statuses, ticker)
        assert status.values["critical_vehicle"] == f"prop_{container}"
        assert status.margin == pytest.approx((10 - 1.17 / 2 - 2.425 - 3) / 10, rel=0.01)


def test_beside_a_planner_and_a_clock_it_publishes_neither_and_ends_with_the_server(domain):
    from nav_msgs.msg import Odometry

    with StandIn() as server:
        alone = {"publish_clock": False, "publish_plan": False, "configure_monitor": False}
        observer = domain.start(
            "carla_observer", {"host": HOST, "port": server.port, "timeout": 3, **alone}
        )
        client = domain.client()
        odometry = client.collect(Odometry, "/odom")
        client.wait_until(lambda: "role name 'hero'" in observer.output, "a complaint")
        server.add("vehicle.lincoln.mkz_2020", 10, 20, role_name="hero")
        position = client.wait_until(lambda: odometry, "odometry")[0].pose.pose.position
        assert (position.x, position.y) == pytest.approx((10 - 0.006, -20))
        assert client.node.count_publishers("/clock") == client.node.count_publishers("/plan") == 0
        server.kill()
        assert observer.wait() == 3
        assert "the CARLA server at" in observer.output and "Traceback" not in observer.output


@pytest.mark.parametrize(
    ("parameters", "status", "words"),
    [({"timeout": 0.5}, 3, "no CARLA server answers"), ({"rolename": "x"}, 2, "role_name")],
)
def test_it_refuses_to_start(domain, parameters, status, words):
    with unserved_port() as port:
        observer = domain.start("carla_observer", {"host": HOST, "port": port, **parameters})
        assert observer.wait() == status
    assert words in observer.output and "Traceback" not in observer.output

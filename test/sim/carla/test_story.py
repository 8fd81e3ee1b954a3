"""The commands with the CARLA switch. With CARLA_HOST set, the story plays on that real server."""

import json
import math
import signal
import subprocess
import sys

import pytest
from scipy.optimize import brentq
from support.carla_server import (
    Neighbour,
    StandIn,
    environment,
    flags,
    needs_carla,
    story_server,
    unserved_port,
)

pytestmark = needs_carla


def true_margin(car, truck, clearance):
    """The speed, over 7 m/s, at which the car's corner passes the truck's at that distance."""
    along = 70 - (car["length"] + truck["width"]) / 2
    across = 70 + (truck["length"] + car["width"]) / 2
    return brentq(lambda v: (along * 11 - across * v) / math.hypot(v, 11) - clearance, 7, 11) - 7


@pytest.mark.slow
def test_the_story_holds_through_bridge_real_client_and_monitor(stlres, tmp_path, few_frames):
    pytest.importorskip("rclpy")
    with story_server() as (host, port):
        with Neighbour(port, host) as neighbour:
            before = neighbour.census()
        outcome = stlres("demo", *flags(port, host), "--timeout", 60, "--output", tmp_path)
        with Neighbour(port, host) as neighbour:
            assert neighbour.census() == before
    assert outcome.status == 0, outcome.out + outcome.err
    assert "on ROS 2" in outcome.out and "The story holds" in outcome.out
    assert outcome.out.count("\n  ok  ") == 5 and not (tmp_path / "carla_report.json").exists()

    record = json.loads((tmp_path / "fire_truck.json").read_text())
    car, truck = record["ego"], record["others"]["fire_truck"]
    assert (truck["length"], truck["width"]) != (8.5, 2.9), "these are the file's, not CARLA's"
    truth = true_margin(car, truck, 3.0)
    assert truth - 0.005 < record["bracket"]["lower"] <= truth <= record["bracket"]["upper"] + 1e-9

    runs = record["runs"]
    outcomes = [(run["satisfied"], run["collided"]) for run in runs]
    assert outcomes == [(True, False), (True, False), (False, False), (False, True), (True, False)]
    for run in runs:
        # The monitor starts from the measured state, which is only near the plan's.
        assert 0.99 * truth < run["samples"][0]["margin"] < truth + 0.005
        assert all(sample["margin"] is not None for sample in run["samples"])
        assert run["achieved_level"] == pytest.approx(run["level"], abs=0.3)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_stopped_demo_has_cleaned_up_by_the_time_it_ends(tmp_path, number):
    """The checks of the server spawn four bodies, so this is the first run of the story."""
    with StandIn(pause_at=("spawn_actor", 7)) as server:
        command = ["demo", *server.flags, "--town", "current", "--timeout", "60"]
        demo = subprocess.Popen(
            [sys.executable, "-m", "stlres_ros", *command, "--output", str(tmp_path)],
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            env=environment(),
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
        )
        try:
            server.wait_for_pause()
            demo.send_signal(number)
            server.resume()
            output, _ = demo.communicate(timeout=120)
        finally:
            demo.kill()
        assert demo.returncode in (130, 143) and "Traceback" not in output, output
        state = server.state()
        assert state["settings_untouched"] and not state["actors"]


def test_replay_plays_the_witness_of_the_real_bodies(stlres):
    with StandIn(content="0.10") as server:
        truth = true_margin({"length": 4.892, "width": 1.836}, {"length": 8.58, "width": 2.901}, 3)
        witness = ["--profile", "witness", "--level", truth]
        result = stlres("replay", "fire_truck", *witness, "--json", *server.flags).json
        assert result["min_clearance"] == pytest.approx(3.0, abs=0.02)
        assert result["achieved_level"] == pytest.approx(truth, abs=0.04)  # the tyres chatter
        server.assert_left_as_found()


@pytest.mark.slow
def test_regress_passes_and_checks_the_margin_of_the_real_bodies(stlres):
    """Of the shipped scenes, this one's bodies differ most from CARLA's."""
    with StandIn() as server:
        outcome = stlres("regress", "left_turn", "--json", *server.flags, "--town", "generated")
        assert outcome.status == 0, outcome.out
        assert "margin of the real bodies" in outcome.out
        assert server.state()["calls"]["tick_cue"] > 5 * 200
        server.assert_left_as_found()


def test_regress_with_no_server(stlres):
    with unserved_port() as port:
        outcome = stlres("regress", "fire_truck", *flags(port), "--timeout", 0.5)
    assert outcome.status == 3 and "no CARLA server answers" in " ".join(outcome.out.split())

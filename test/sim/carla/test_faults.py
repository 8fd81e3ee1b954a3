"""What goes wrong with CARLA, as the user of `stlres replay` sees it."""

import json
import os
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest
from support.carla_server import (
    HOST,
    Neighbour,
    StandIn,
    client_version,
    environment,
    flags,
    needs_carla,
    unserved_port,
    wait_until,
)

from stlres_ros.errors import UnavailableError
from stlres_ros.formats.scenario.scenario import load
from stlres_ros.sim.carla.simulator import CarlaSimulator

pytestmark = needs_carla

REPLAY = ["replay", "fire_truck", "--json", "--town", "current", "--level"]
MID_RUN = ("tick_cue", 80)


class Replay:
    """The command in a process group of its own, as a shell starts it."""

    def __init__(self, port, *more, level="1"):
        self.process = subprocess.Popen(
            [sys.executable, "-m", "stlres_ros", *REPLAY, level, *flags(port), *more],
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            env=environment(),
            start_new_session=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
        )

    def client_process(self):
        pid = self.process.pid
        (child,) = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
        return int(child)

    def ends(self, status, *words):
        self.out, self.err = self.process.communicate(timeout=120)
        assert self.process.returncode == status, self.err
        assert all(word in self.err for word in words), self.err
        assert "Traceback" not in self.err
        assert bool(self.out) == (status == 0)
        return self


def has_ended(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] == "Z"
    except (FileNotFoundError, ProcessLookupError):
        return True


@contextmanager
def paused(*more, at=MID_RUN):
    """A replay that waits for an answer of the server. Its client process must end."""
    with StandIn(pause_at=at) as server:
        replay = Replay(server.port, *more)
        try:
            server.wait_for_pause()
            client = replay.client_process()
            yield server, replay
            wait_until(lambda: has_ended(client))
        finally:
            replay.process.kill()


def assert_refused(outcome, *words):
    assert (outcome.status, outcome.out) == (3, "")
    assert all(word in outcome.err for word in words), outcome.err


def test_success_leaves_the_world_as_it_was_found():
    with StandIn() as server:
        bystander = server.add("vehicle.nissan.micra", 200, 10)
        replay = Replay(server.port).ends(0)
        assert json.loads(replay.out)["satisfied"]
        # The tyres' chatter is all that there is to report.
        (note,) = replay.err.splitlines()
        assert note.startswith("stlres: the simulator reached level 1.0")
        server.assert_left_as_found(but_for=[bystander])


def test_no_server(stlres):
    with unserved_port() as port:
        outcome = stlres(*REPLAY, 1, *flags(port), "--timeout", 0.5)
    assert_refused(outcome, f"no CARLA server answers at {HOST}:{port}")


def test_no_client_library(stlres, tmp_path, monkeypatch):
    (tmp_path / "carla.py").write_text("raise ImportError('libtiff.so.5: cannot open')")
    monkeypatch.syspath_prepend(tmp_path)
    with unserved_port() as port:
        assert_refused(stlres(*REPLAY, 1, *flags(port)), "libtiff", "pip install carla")


@pytest.mark.parametrize(
    ("option", "value"), [("--port", 0), ("--port", 70000), ("--timeout", 0), ("--host", " ")]
)
def test_a_bad_address_is_bad_input(stlres, option, value):
    with unserved_port() as port:
        outcome = stlres(*REPLAY, 1, *flags(port), option, value)
    assert outcome.status == 2 and option.strip("-") in outcome.err


def test_the_version_is_compared_before_anything_else(stlres):
    with StandIn(version="0.9.13") as server:
        assert_refused(stlres(*REPLAY, 1, *server.flags), "0.9.13", client_version())
        assert server.state()["calls"] == {"version": 1}
        assert stlres(*REPLAY, 1, *server.flags, "--no-version-check").status == 0
        server.assert_left_as_found()


@pytest.mark.parametrize("build", ["{}-226-g6b1a5db4", "6b1a5db4"])
def test_a_source_build_gets_a_warning_but_an_unknown_town_is_refused(stlres, caplog, build):
    version = build.format(client_version())
    with StandIn(version=version) as server:
        outcome = stlres(*REPLAY, 1, *server.flags, "--town", "Town99")
        assert_refused(outcome, "no town 'Town99'", "Town10HD_Opt")
        assert f"is version {version}, but" in caplog.text + outcome.err
        server.assert_left_as_found()


def test_a_server_that_dies_loading_a_map():
    with StandIn(crash_on_load=True) as server:
        replay = Replay(server.port, "--town", "generated", "--timeout", "1")
        replay.ends(3, "failed to load a map", "--town current")


@pytest.mark.parametrize("program", ["stlres", "carla_observer"])
def test_a_transforms3d_that_is_too_old_for_numpy(tmp_path, program):
    (tmp_path / "transforms3d.py").write_text("import numpy; numpy.float")
    with unserved_port() as port:
        command = ["-m", "stlres_ros", *REPLAY, "1", *flags(port)]
        if program == "carla_observer":
            pytest.importorskip("rclpy")
            # With no rclpy.init before the import, it joins no domain.
            command = ["-c", f"import stlres_ros.nodes.entry as e; exit(e.{program}())"]
            command += ["--ros-args", "-p", f"host:={HOST}", "-p", f"port:={port}"]
        done = subprocess.run(
            [sys.executable, *command], cwd=tmp_path, env=environment(), capture_output=True
        )
    assert done.returncode == 3 and b"pip install 'transforms3d>=0.4.2'" in done.stderr


def test_a_blocked_spawn(stlres):
    with StandIn() as server:
        starts = [(2, 72), (-2, -72), (72, -2), (-72, 2)]
        blockers = [
            server.add("walker.pedestrian.0001", x * 1.04, y * 1.04, z=1) for x, y in starts
        ]
        outcome = stlres(*REPLAY, 1, *server.flags)
        assert_refused(outcome, "cannot spawn 'fire_truck'", "something is in the way")
        server.assert_left_as_found(but_for=blockers)


@pytest.mark.parametrize("blueprint", ["vehicle.carlamotors.firetruck", "sensor.other.collision"])
def test_a_missing_blueprint(stlres, blueprint):
    with StandIn(without=[blueprint]) as server:
        assert_refused(stlres(*REPLAY, 1, *server.flags), "blueprint", blueprint)
        server.assert_left_as_found()


def test_scenery_in_the_way_is_no_verdict_on_the_scene(stlres):
    with StandIn() as server:
        places = [(-50, 2), (50, -2), (2, 50), (-2, -50)]
        blockers = [server.add("vehicle.nissan.micra", x, y) for x, y in places]
        assert_refused(stlres(*REPLAY, 1, *server.flags), "off its course")
        server.assert_left_as_found(but_for=blockers)


def test_a_silent_collision_sensor():
    with StandIn(silent_sensor=True) as server:
        replay = Replay(server.port, level="3").ends(0, "collision sensor reported nothing")
        assert json.loads(replay.out)["collided"]
        server.assert_left_as_found()


def test_the_server_dies_mid_run():
    with paused("--timeout", "3") as (server, replay):
        server.kill()
        replay.ends(3, f"the CARLA server at {HOST}:{server.port}", "Could not clean up")


@pytest.mark.parametrize(("role", "named"), [("ego", "the ego"), ("other_1", "'fire_truck'")])
def test_an_actor_vanishes(role, named):
    with paused() as (server, replay):
        server.destroy(server.actor(role)["id"])
        server.resume()
        replay.ends(3, named, "vanished")
        server.assert_left_as_found()


def test_a_second_ticker_arrives_mid_run():
    with paused("--timeout", "60") as (server, replay):
        with Neighbour(server.port) as other:
            other.keep_ticking()
            server.resume()
            replay.ends(3, "another client is ticking")
        server.assert_left_as_found()


def test_another_client_loads_a_map_mid_run():
    with paused("--timeout", "60") as (server, replay):
        with Neighbour(server.port) as other:
            other.load("Town10HD_Opt")
        server.resume()
        replay.ends(3, "another client")
        server.assert_left_as_found()


def test_a_world_that_another_client_ticks_is_not_touched(stlres):
    with StandIn() as server, Neighbour(server.port) as other:
        other.take_clock()
        other.keep_ticking()
        assert_refused(stlres(*REPLAY, 1, *server.flags), "another client", "passive")
        calls = server.state()["calls"]
        assert calls["set_episode_settings"] == 1 and "spawn_actor" not in calls


def test_a_world_that_was_left_synchronous_is_used_and_left_so(stlres):
    with StandIn() as server:
        with Neighbour(server.port) as other:
            other.take_clock()
        settings = server.state()["settings"]
        assert stlres(*REPLAY, 1, *server.flags).json["satisfied"]
        assert (server.state()["settings"], server.state()["actors"]) == (settings, [])


@pytest.mark.parametrize(
    ("number", "at", "statuses"),
    [
        (signal.SIGINT, MID_RUN, [130]),
        (signal.SIGINT, ("spawn_actor", 2), [130]),
        (signal.SIGTERM, MID_RUN, [-signal.SIGTERM, 143]),
        (signal.SIGKILL, ("set_episode_settings", 1), [-signal.SIGKILL]),
    ],
)
def test_a_signal_to_the_whole_job(number, at, statuses):
    with paused(at=at) as (server, replay):
        assert not server.state()["settings_untouched"]
        os.killpg(replay.process.pid, number)
        server.resume()
        status = replay.process.wait(120)
        assert status in statuses
        replay.ends(status)
        server.assert_left_as_found()


def test_sigterm_reaches_the_client_process_too_as_from_systemd():
    with paused() as (server, replay):
        os.kill(replay.client_process(), signal.SIGTERM)
        replay.process.terminate()
        server.resume()
        replay.process.communicate(timeout=120)
        server.assert_left_as_found()


@pytest.mark.parametrize("at", [MID_RUN, ("spawn_actor", 2)])
def test_the_client_library_crashes(at):
    """In the second case the server holds an actor of which we never heard."""
    with paused(at=at) as (server, replay):
        client = replay.client_process()
        server.poison()
        wait_until(lambda: has_ended(client))
        server.resume()
        replay.ends(3, "the CARLA client library crashed")
        server.assert_left_as_found()


def test_the_client_library_hangs(monkeypatch):
    with StandIn() as server:
        simulator = CarlaSimulator(host=HOST, port=server.port, town="current")
        simulator.start(load("fire_truck").model)
        client = simulator._client
        client._child.send_signal(signal.SIGSTOP)
        monkeypatch.setattr(client, "_patience", lambda *_: 0.5)
        with pytest.raises(UnavailableError, match="the CARLA client library hung"):
            simulator.show_margin(1.0)
        server.assert_left_as_found()

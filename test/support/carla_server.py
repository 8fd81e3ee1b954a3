"""The stand-in CARLA server, on free loopback ports, and a second client for it."""

import json
import os
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from functools import cache
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path

import pytest

HOST = "127.0.0.1"
TEST_FOLDER = Path(__file__).parents[1]

needs_carla = pytest.mark.skipif(
    not (find_spec("carla") and find_spec("msgpack")), reason="the carla client is not installed"
)
TOWN05 = Path(os.environ.get("STLRES_DATA", "")) / "maps" / "Town05.xodr"
needs_town05 = pytest.mark.skipif(not TOWN05.is_file(), reason="no maps/Town05.xodr in STLRES_DATA")


def environment():
    """For a child that imports the package and these helpers."""
    folders = [str(TEST_FOLDER.parent), str(TEST_FOLDER), os.environ.get("PYTHONPATH", "")]
    return {**os.environ, "PYTHONPATH": os.pathsep.join(filter(None, folders))}


@cache
def client_version():
    """CARLA_CLIENT_VERSION names it for a client that is not installed as the package `carla`."""
    return os.environ.get("CARLA_CLIENT_VERSION") or metadata.version("carla")


boxes_come_by_call = pytest.mark.skipif(
    bool(find_spec("carla")) and client_version() != "0.9.16",
    reason="this carla client never asks the server for a box",
)


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return result


@contextmanager
def unserved_port():
    """A loopback port that is ours, and on which nothing listens."""
    with socket.socket() as held:
        held.bind((HOST, 0))
        yield held.getsockname()[1]


def flags(port, host=HOST):
    return ["--simulator", "carla", "--host", host, "--port", str(port)]


@contextmanager
def story_server():
    """The host and port of the real server at CARLA_HOST and CARLA_PORT, or else of a stand-in."""
    if host := os.environ.get("CARLA_HOST"):
        yield host, int(os.environ.get("CARLA_PORT", "2000"))
    else:
        with StandIn() as server:
            yield HOST, server.port


class _Helper:
    """A process that takes orders as JSON lines, and ends with its standard input."""

    def __init__(self, module, options):
        self.process = subprocess.Popen(
            [sys.executable, "-m", module, json.dumps(options)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            env=environment(),
        )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()

    def kill(self):
        self.process.kill()
        self.process.wait()
        self.process.stdin.close()
        self.process.stdout.close()

    def _order(self, name, **arguments):
        print(json.dumps([name, arguments]), file=self.process.stdin, flush=True)
        return json.loads(self.process.stdout.readline())


class Neighbour(_Helper):
    """Another user of the server, as ScenarioRunner is: a real client in a process of its own."""

    def __init__(self, port, host=HOST):
        super().__init__("support.carla_neighbour", [host, port])

    def take_clock(self):
        """Make the world synchronous, at 0.05 s."""
        self._order("take_clock")

    def tick(self):
        """CARLA's time after the tick."""
        return self._order("tick")

    def keep_ticking(self):
        """It takes no order after this one."""
        self._order("keep_ticking")

    def load(self, town):
        self._order("load", town=town)

    def census(self):
        """The settings, and the role names of the actors that any client has spawned."""
        return self._order("census")


class StandIn(_Helper):
    """`with StandIn() as server:` serves at `server.port`. It has Town05 if STLRES_DATA has.

    version        what it says that it is; by default the client's version
    content        "0.9" or "0.10": whose blueprints and maps it has
    without        blueprints that it lacks
    skin           metres by which solid bodies are larger than their boxes
    event_delay    seconds by which collision events are late
    silent_sensor  no collision events at all
    boxless_ticks  for how many ticks a new actor's box is empty
    box_scale      the share of their true size at which it reports boxes
    lists_props    whether the level's list of boxes has the props
    crash_on_load  it dies when asked to load a map
    top_speed      the most (m/s) that a commanded velocity achieves
    yaw_rate_unit  the degrees that it takes one unit of a commanded yaw rate for
    clock_rate     the seconds by which its clock advances in a second of ticks
    pause_at       (method, n): the nth such request takes effect, but its answer awaits `resume`
    """

    def __init__(self, **options):
        defaults = {
            "version": client_version(),
            "dialect": client_version(),
            "content": "0.9",
            "without": [],
            "skin": -0.04,
            "event_delay": 0.02,
            "silent_sensor": False,
            "boxless_ticks": 0,
            "box_scale": 1.0,
            "lists_props": True,
            "crash_on_load": False,
            "top_speed": 1000.0,
            "yaw_rate_unit": 1.0,
            "clock_rate": 1.0,
            "pause_at": None,
        }
        assert options.keys() <= defaults.keys()
        super().__init__("support.carla_stand_in", defaults | options)
        self.port = int(self.process.stdout.readline())
        self.flags = flags(self.port)

    def state(self):
        return self._order("state")

    def configure(self, **options):
        self._order("configure", **options)

    def add(
        self, blueprint, x, y, yaw=0.0, z=0.0, role_name="someone_elses", speed=None, dormant=False
    ):
        """Another client's actor, in CARLA's frame. With no speed it is immovable."""
        state = {"x": x, "y": y, "z": z, "yaw": yaw, "speed": speed, "dormant": dormant}
        return self._order("add", blueprint=blueprint, role_name=role_name, **state)

    def wake(self, actor):
        self._order("wake", actor=actor)

    def move(self, actor, x, y):
        self._order("move", actor=actor, x=x, y=y)

    def destroy(self, actor):
        self._order("destroy", actor=actor)

    def actor(self, role):
        """The one actor whose role name ends so."""
        (found,) = (a for a in self.state()["actors"] if a["role_name"].endswith(role))
        return found

    def wait_for_pause(self):
        wait_until(lambda: self.state()["paused"], seconds=120)

    def resume(self):
        self._order("resume")

    def poison(self):
        self._order("poison")

    def assert_left_as_found(self, but_for=()):
        """No client is still connected, no actor remains, and the settings are the first ones."""
        wait_until(lambda: self.state()["clients"] == 0)
        state = self.state()
        assert [actor["id"] for actor in state["actors"]] == list(but_for)
        assert state["settings_untouched"], state["settings"]

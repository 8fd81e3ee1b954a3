"""The story on real ROS 2: the two nodes as processes of their own, on loopback."""

from __future__ import annotations

import os
import random
import socket
import subprocess
import sys
import tempfile
from collections.abc import Generator, Mapping
from contextlib import ExitStack, suppress
from dataclasses import asdict
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import yaml

from stlres_ros.bridge.record import Record
from stlres_ros.demo import story
from stlres_ros.errors import InputError, UnavailableError
from stlres_ros.sim.registry import SimulatorSettings

_NEEDED = ("rclpy", "diagnostic_msgs", "nav_msgs", "trajectory_msgs", "visualization_msgs")
# People number their domains from 0. These are the last, with ports above Linux's ephemeral ones.
_DOMAINS = range(215, 233)
# Each of these could take the demo's messages to another machine.
_NETWORK_SETTINGS = (
    "ROS_LOCALHOST_ONLY",
    "ROS_STATIC_PEERS",
    "ROS_DISCOVERY_SERVER",
    "FASTRTPS_DEFAULT_PROFILES_FILE",
    "FASTDDS_DEFAULT_PROFILES_FILE",
    "CYCLONEDDS_URI",
)
_PATIENCE = 120.0
_POLL = 0.1


def has_ros() -> bool:
    return all(find_spec(name) for name in _NEEDED)


def free_domain() -> int:
    """One whose first discovery port nothing on this machine holds, or any if all are held."""
    domains = random.SystemRandom().sample(_DOMAINS, len(_DOMAINS))
    for domain in domains:
        with suppress(OSError), socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
            probe.bind(("127.0.0.1", 7410 + 250 * domain))
            return domain
    return domains[0]


def node_environment(domain: int, logs: Path) -> dict[str, str]:
    environment = {k: v for k, v in os.environ.items() if k not in _NETWORK_SETTINGS}
    if os.environ.get("ROS_DISTRO") == "humble":
        environment["ROS_LOCALHOST_ONLY"] = "1"  # It has only this switch; later ones warn of it.
    return environment | {
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST",
        "ROS_DOMAIN_ID": str(domain),
        "ROS_LOG_DIR": str(logs),
        "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path)),
    }


def play_over_ros(settings: SimulatorSettings, domain: int) -> Generator[Record, None, None]:
    """Yields the bridge's record, with the statuses that it received, as it grows."""
    with ExitStack() as cleanup:
        folder = Path(cleanup.enter_context(tempfile.TemporaryDirectory(prefix="stlres_demo_")))
        environment, record_file = node_environment(domain, folder), folder / "record.json"
        nodes = []
        for name, parameters in _parameters(settings, record_file).items():
            nodes.append(_NodeProcess(name, parameters, environment, folder))
            cleanup.callback(nodes[-1].stop)
        monitor, bridge = nodes
        seen = ""
        while True:
            ended = bridge.ends_within(_POLL)
            text = record_file.read_text("utf-8") if record_file.exists() else ""
            if text != seen:
                seen, record = text, Record.from_json(text)
                yield record
            if ended:
                break
            if monitor.ends_within(0.0):
                raise monitor.failure()
        if bridge.status != 0 or not seen or len(record.runs) < len(story.CHAPTERS):
            raise bridge.failure()
        sys.stderr.write(bridge.warnings())


def _parameters(settings: SimulatorSettings, record: Path) -> dict[str, dict[str, Any]]:
    simulator = asdict(settings)
    return {
        "resilience_monitor": {
            "use_sim_time": True,
            "warn_below": story.WARN_BELOW,
            "error_below": story.ERROR_BELOW,
            # In lockstep a slow machine stops the clock, and that is no fault.
            "clock_timeout": _PATIENCE,
        },
        "simulator_bridge": {
            "simulator": simulator.pop("name"),
            **simulator,
            "scenario": str(story.scenario_file()),
            "level": [chapter.level for chapter in story.CHAPTERS],
            "profile": [chapter.profile for chapter in story.CHAPTERS],
            "obey_speed_limit": [chapter.obeys_limit for chapter in story.CHAPTERS],
            "real_time_factor": 0.0,
            "monitor_timeout": _PATIENCE,
            "record": str(record),
        },
    }


class _Quoting(yaml.SafeDumper):
    """A YAML dumper that quotes strings.

    ROS's YAML reader has its own idea of which bare words are numbers or booleans.
    """


_Quoting.add_representer(
    str, lambda dumper, text: dumper.represent_scalar("tag:yaml.org,2002:str", text, style='"')
)


class _NodeProcess:
    """A node of the demo, running in a child process."""

    def __init__(
        self, name: str, parameters: Mapping[str, Any], environment: Mapping[str, str], folder: Path
    ) -> None:
        self._name, self._log = name, folder / f"{name}.txt"
        file = folder / f"{name}.yaml"
        file.write_text(yaml.dump({"/**": {"ros__parameters": parameters}}, Dumper=_Quoting))
        # Even the global topics go in a namespace, in case another program picks this domain.
        remaps = [f"__ns:=/stlres_demo_{os.getpid()}", "/clock:=clock", "/diagnostics:=diagnostics"]
        command = [sys.executable, "-m", "stlres_ros.demo.child", name, "--ros-args"]
        command += ["--params-file", str(file), "--log-level", "warn"]
        command += [word for remap in remaps for word in ("-r", remap)]
        with self._log.open("wb") as log:
            self._process = subprocess.Popen(
                command,
                env=environment,
                cwd=folder,
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=log,
                start_new_session=True,  # Ctrl-C is ours, and we stop the nodes in order.
            )

    @property
    def status(self) -> int | None:
        return self._process.returncode

    def ends_within(self, seconds: float) -> bool:
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(seconds)
        return self.status is not None

    def stop(self) -> None:
        assert self._process.stdin
        self._process.stdin.close()
        if not self.ends_within(_PATIENCE):
            self._process.kill()
            self._process.wait()

    def warnings(self) -> str:
        return self._log.read_text(errors="replace")

    def failure(self) -> Exception:
        words = self.warnings().strip()
        if self.status == 2:
            return InputError(words)
        if self.status == 3:
            return UnavailableError(words)
        return UnavailableError(f"{self._name} ended early, with status {self.status}. {words}")

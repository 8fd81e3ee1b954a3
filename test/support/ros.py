"""Real ROS 2 for tests: a loopback domain of one's own, node processes, and waiting without sleep.

with ros_domain() as domain:
    monitor = domain.start("resilience_monitor", {"horizon": 5})
    client = domain.client()
    margins = client.collect(Float64, "/resilience_monitor/margin")
    client.wait_until(lambda: margins, "a margin")
"""

from __future__ import annotations

import fcntl
import os
import random
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest
import yaml

rclpy = pytest.importorskip("rclpy", reason="needs ROS 2, or the `ros` extra")

from rclpy.executors import SingleThreadedExecutor  # noqa: E402
from rclpy.signals import SignalHandlerOptions  # noqa: E402

PATIENCE = 60.0
"""Seconds to wait for what must happen. Only a failing test waits this long."""

_ROOT = Path(__file__).resolve().parents[2]
_LOOPBACK = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST", "ROS_STATIC_PEERS": ""}
if os.environ.get("ROS_DISTRO") == "humble":
    _LOOPBACK["ROS_LOCALHOST_ONLY"] = "1"


class Process:
    """A child process whose output goes to a file, so that it never blocks on a full pipe."""

    def __init__(self, command, env, log: Path):
        self._log = log
        with log.open("wb") as output:
            self.popen = subprocess.Popen(command, env=env, stdout=output, stderr=subprocess.STDOUT)

    @property
    def output(self) -> str:
        return self._log.read_text(errors="replace")

    @property
    def running(self) -> bool:
        return self.popen.poll() is None

    def wait(self, timeout: float = PATIENCE) -> int:
        return self.popen.wait(timeout)

    def stop(self, number: int = signal.SIGINT) -> int:
        """Signal it, and return its exit status."""
        self.popen.send_signal(number)
        try:
            return self.wait(15)
        except subprocess.TimeoutExpired:
            self.popen.kill()
            return self.wait()


class Client:
    """A plain rclpy node in the test's own process."""

    def __init__(self, domain_id: int, name: str):
        self._context = rclpy.Context()
        options = SignalHandlerOptions.NO
        rclpy.init(
            args=[], context=self._context, domain_id=domain_id, signal_handler_options=options
        )
        self.node = rclpy.create_node(name, context=self._context)
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self.node)

    def collect(self, message_type, topic: str, qos=100, convert=lambda message: message) -> list:
        """A list that grows by each message on the topic, while the client spins."""
        received = []
        self.node.create_subscription(
            message_type, topic, lambda m: received.append(convert(m)), qos
        )
        return received

    def spin_once(self, timeout: float = 0.02) -> None:
        self._executor.spin_once(timeout_sec=timeout)

    def wait_until(self, condition, what: str, repeat=None, every=0.05, timeout=PATIENCE):
        """Spin, calling `repeat` now and then, and return the first true value of `condition`."""
        deadline, due = time.monotonic() + timeout, 0.0
        while not (result := condition()):
            if time.monotonic() > deadline:
                raise TimeoutError(f"waited {timeout:g} s for {what}")
            if repeat and time.monotonic() >= due:
                repeat()
                due = time.monotonic() + every
            self.spin_once(min(every, 0.02))
        return result

    def wait_for_subscribers(self, *publishers) -> None:
        self.wait_until(lambda: all(p.get_subscription_count() for p in publishers), "subscribers")

    def call(self, service_type, name: str, request):
        client = self.node.create_client(service_type, name)
        try:
            self.wait_until(client.service_is_ready, name)
            # A reply is lost if the server has not yet discovered this client, so ask again.
            futures = []
            self.wait_until(
                lambda: any(future.done() for future in futures),
                f"a reply from {name}",
                repeat=lambda: futures.append(client.call_async(request)),
                every=3.0,
            )
            return next(future for future in futures if future.done()).result()
        finally:
            self.node.destroy_client(client)

    def close(self) -> None:
        self._executor.shutdown()
        self.node.destroy_node()
        self._context.try_shutdown()


class Domain:
    """`env` is the environment for any process that is to join the domain."""

    def __init__(self, domain_id: int, folder: Path, cleanup: ExitStack):
        self.id, self._folder, self._cleanup = domain_id, folder, cleanup
        self._count = 0
        path = os.pathsep.join(filter(None, [str(_ROOT), os.environ.get("PYTHONPATH")]))
        own = {"ROS_DOMAIN_ID": str(domain_id), "ROS_LOG_DIR": str(folder), "PYTHONPATH": path}
        self.env = {**os.environ, **_LOOPBACK, **own}

    def run(self, command) -> Process:
        """Start any command; it is stopped when the domain closes."""
        process = Process(command, self.env, self._new_file("log"))
        self._cleanup.callback(process.stop)
        return process

    def start(self, node: str, parameters=None, ros_arguments=()) -> Process:
        """Start the node of stlres_ros.nodes.`node` in a process of its own."""
        code = f"import sys; from stlres_ros.nodes.{node} import main; sys.exit(main())"
        command = [sys.executable, "-c", code, "--ros-args", *ros_arguments]
        if parameters:
            file = self._new_file("yaml")
            file.write_text(yaml.safe_dump({"/**": {"ros__parameters": parameters}}))
            command += ["--params-file", str(file)]
        return self.run(command)

    def client(self, name: str = "test_client") -> Client:
        client = Client(self.id, name)
        self._cleanup.callback(client.close)
        return client

    def _new_file(self, suffix: str) -> Path:
        self._count += 1
        return self._folder / f"{self._count}.{suffix}"


@contextmanager
def ros_domain():
    """A Domain that no other test on this machine has, in this pytest run or another."""
    os.environ.update(_LOOPBACK)
    with ExitStack() as cleanup:
        folder = Path(cleanup.enter_context(tempfile.TemporaryDirectory(prefix="stlres_ros_")))
        yield Domain(_reserve_domain(cleanup), folder, cleanup)


def _reserve_domain(cleanup: ExitStack) -> int:
    """Low ids are left to people; above 101, DDS ports fall among the ephemeral ones."""
    locks = Path(tempfile.gettempdir()) / f"stlres_ros_domains_{os.getuid()}"
    locks.mkdir(exist_ok=True)
    for domain_id in random.SystemRandom().sample(range(30, 100), 70):
        lock = cleanup.enter_context((locks / str(domain_id)).open("w"))
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            continue
        return domain_id
    raise RuntimeError("every ROS domain for tests is in use")

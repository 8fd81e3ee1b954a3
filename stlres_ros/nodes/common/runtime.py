"""Starting a node's process, and stopping it cleanly."""

from __future__ import annotations

import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import rclpy
from rclpy.executors import ExternalShutdownException, SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from stlres_ros.errors import InputError, UnavailableError

_LOOK_FOR_STOP_EVERY = 0.1


class Session:
    """A live ROS context. `stopping` turns true on SIGINT or SIGTERM, however often they come."""

    def __init__(self) -> None:
        self.stopping = False
        self.executor = SingleThreadedExecutor()

    def add(self, node: Node) -> None:
        """Spin the node from now on, and destroy it at the end."""
        self.executor.add_node(node)

    def spin_once(self, timeout: float = _LOOK_FOR_STOP_EVERY) -> None:
        try:
            self.executor.spin_once(timeout_sec=timeout)
        except ExternalShutdownException:
            self.stopping = True

    def spin(self) -> None:
        while not self.stopping:
            self.spin_once()

    def stop(self, *_: object) -> None:
        self.stopping = True


@contextmanager
def ros_session(arguments: list[str] | None = None, then_exit: bool = False) -> Iterator[Session]:
    """Start ROS with our own signal handlers: rclpy's would end the context under a callback."""
    try:
        rclpy.init(args=arguments, signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        raise InputError(f"ROS did not start; check the --ros-args: {error}") from None
    session = Session()
    in_main_thread = threading.current_thread() is threading.main_thread()
    signals = (signal.SIGINT, signal.SIGTERM) if in_main_thread else ()
    previous = {number: signal.signal(number, session.stop) for number in signals}
    try:
        yield session
    finally:
        nodes = session.executor.get_nodes()
        session.executor.shutdown()
        for node in nodes:
            node.destroy_node()
        rclpy.try_shutdown()
        for number, handler in previous.items():
            # `ros2 launch` repeats a Ctrl-C, and the second may come as the process exits.
            signal.signal(number, signal.SIG_IGN if then_exit else handler)


def run_node(name: str, body: Callable[[Session], int | None]) -> int:
    """The whole of a node's process: returns the exit status, 2 and 3 meaning as for `stlres`."""
    try:
        with ros_session(then_exit=True) as session:
            return body(session) or 0
    except (InputError, UnavailableError) as error:
        print(f"{name}: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 3

"""The nodes' programs, which say that ROS is missing where a traceback would not."""

from __future__ import annotations

import sys
from functools import partial
from importlib import import_module

from stlres_ros.errors import UnavailableError


def start(name: str) -> int:
    """Run the node of that name, and return its exit status."""
    try:
        import_module("rclpy")
        node = import_module(f"stlres_ros.nodes.{name}")
    except ImportError as error:
        if (error.name or "").startswith("stlres_ros"):
            raise
        print(
            f"{name}: ROS 2 cannot be loaded: {error}. "
            "Source its setup file, or install the extra stlres_ros[ros].",
            file=sys.stderr,
        )
        return 3
    except UnavailableError as error:
        print(f"{name}: {error}", file=sys.stderr)
        return 3
    return int(node.main())


resilience_monitor = partial(start, "resilience_monitor")
simulator_bridge = partial(start, "simulator_bridge")
offline_analysis = partial(start, "offline_analysis")
carla_observer = partial(start, "carla_observer")

"""The flags that choose a simulator, shared by `demo`, `replay` and `regress`."""

from __future__ import annotations

import argparse

from stlres_ros.cli.options import positive
from stlres_ros.sim.registry import SIMULATORS, SimulatorSettings

_DEFAULTS = SimulatorSettings()


def add_simulator_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("simulator")
    group.add_argument(
        "--simulator",
        choices=SIMULATORS,
        default=_DEFAULTS.name,
        help="what plays driving scenes (default: %(default)s)",
    )
    group.add_argument(
        "--host", default=_DEFAULTS.host, help="the CARLA server (default: %(default)s)"
    )
    group.add_argument(
        "--port", type=int, default=_DEFAULTS.port, help="its port (default: %(default)s)"
    )
    group.add_argument(
        "--timeout",
        type=positive,
        default=_DEFAULTS.timeout,
        metavar="SECONDS",
        help="how long to wait for each of its answers (default: %(default)s)",
    )
    group.add_argument(
        "--town",
        default=_DEFAULTS.town,
        help="auto, generated, current, or a CARLA map such as Town05 (default: %(default)s)",
    )
    group.add_argument(
        "--control",
        choices=("velocity", "teleport"),
        default=_DEFAULTS.control,
        help="drive through CARLA's physics, or set exact poses (default: %(default)s)",
    )
    group.add_argument(
        "--no-version-check",
        action="store_true",
        help="accept a CARLA server whose version differs from the client's",
    )


def simulator_settings(arguments: argparse.Namespace) -> SimulatorSettings:
    return SimulatorSettings(
        name=arguments.simulator,
        host=arguments.host,
        port=arguments.port,
        timeout=arguments.timeout,
        town=arguments.town,
        control=arguments.control,
        check_version=not arguments.no_version_check,
    )

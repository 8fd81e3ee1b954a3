"""Choosing a simulator by name."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING

from stlres_ros.errors import InputError

if TYPE_CHECKING:
    from stlres_ros.sim.protocol import Simulator

SIMULATORS = ("embedded", "carla")


@dataclass(frozen=True)
class SimulatorSettings:
    """A choice of simulator, and its options.

    `step` and `timeout` are in seconds. Everything after `step` is for CARLA alone.
    """

    name: str = "embedded"
    step: float = 0.05
    host: str = "localhost"
    port: int = 2000
    timeout: float = 10.0
    town: str = "auto"
    control: str = "velocity"
    check_version: bool = True


@contextmanager
def open_simulator(settings: SimulatorSettings) -> Iterator[Simulator]:
    """A simulator that is closed on the way out. Nothing connects until its first `start`."""
    simulator = _create(settings)
    try:
        yield simulator
    finally:
        simulator.close()


def _create(settings: SimulatorSettings) -> Simulator:
    if settings.name == "embedded":
        from stlres_ros.sim.embedded import EmbeddedSimulator

        return EmbeddedSimulator(settings.step)
    if settings.name == "carla":
        from stlres_ros.sim.carla.simulator import CarlaSimulator

        return CarlaSimulator(
            host=settings.host,
            port=settings.port,
            timeout=settings.timeout,
            town=settings.town,
            step=settings.step,
            control=settings.control,
            check_version=settings.check_version,
        )
    raise InputError(f"unknown simulator {settings.name!r}: choose {' or '.join(SIMULATORS)}")

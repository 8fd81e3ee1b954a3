"""Recorded traffic, whichever kind of file it came from."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from stlres_ros.arrays import Array
from stlres_ros.driving.scene import Footprint, Vehicle
from stlres_ros.wording import listed

_LONG_GAP_SECONDS = 1.0


@dataclass(frozen=True)
class Sizes:
    """The bodies that the user gives: by name, and for any whose size the file lacks."""

    default: Footprint | None = None
    named: Mapping[str, Footprint] = field(default_factory=dict)

    @property
    def fallback(self) -> Footprint:
        return self.default or Footprint(4.8, 2.2)

    def assumption(self, unsized: Collection[str]) -> list[str]:
        """The note, if one is due, for vehicles whose size the file does not give."""
        guessed = [name for name in unsized if name not in self.named]
        if self.default or not guessed:
            return []
        return [
            f"No size is recorded for {listed(guessed)}: taken as {self.fallback.length:g} m by "
            f"{self.fallback.width:g} m. Set it with --size."
        ]


@dataclass(frozen=True)
class BagOptions:
    """The options for reading a bag.

    `topics` are the words of --topics. A body's centre is `centre_offset` (m) ahead of its pose.
    `parameters` are the monitor's, with those of its preset, which names the topics of a stack.
    If `replayed`, the monitor will judge the messages themselves, and the tracks may lack some.
    """

    topics: tuple[str, ...] = ()
    centre_offset: float | None = None
    parameters: Mapping[str, Any] = field(default_factory=dict, compare=False)
    replayed: bool = field(default=False, compare=False)


@dataclass(frozen=True, eq=False)
class Recording:
    """The traffic in a file, whatever its format.

    `vehicles` share the file's clock. `fixtures` have one pose and are always there. `notes` say
    what the reader assumed, enlarged or left out. Without `shows_traffic`, the file says nothing
    about other vehicles, which is not the same as an empty road. `recorder` names the vehicle that
    made the recording, if that is known. `pedestrians` names those on foot, and `lanes` are
    outlines (N, 2) of the road.
    """

    path: Path
    vehicles: tuple[Vehicle, ...]
    fixtures: tuple[Vehicle, ...] = ()
    notes: tuple[str, ...] = ()
    shows_traffic: bool = True
    recorder: str | None = None
    pedestrians: frozenset[str] = frozenset()
    lanes: tuple[Array, ...] = ()


def gap_notes(vehicles: Sequence[Vehicle]) -> list[str]:
    """The note, if one is due, for tracks that were lost for a while."""
    lost = []
    for vehicle in vehicles:
        steps = np.diff(vehicle.plan.t)
        if len(steps) and steps.max() > max(_LONG_GAP_SECONDS, 5 * float(np.median(steps))):
            lost.append(f"{vehicle.name} ({steps.max():.3g} s)")
    return [f"Gaps in these tracks are bridged by straight lines: {listed(lost)}."] if lost else []

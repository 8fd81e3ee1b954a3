"""Plans from tables."""

from __future__ import annotations

import dataclasses
from pathlib import Path

import numpy as np

from stlres_ros.driving.checks import check_motion
from stlres_ros.driving.scene import Plan
from stlres_ros.errors import InputError
from stlres_ros.formats.tables.cells import Cells
from stlres_ros.formats.tables.quantities import BODY_YAW, TIME, YAW, X, Y
from stlres_ros.formats.tables.table import Table
from stlres_ros.formats.tables.times import since
from stlres_ros.formats.yaw_conventions import CONVENTIONS, Reading, Travel
from stlres_ros.wording import located


def read_plan(path: Path, needs_yaw: bool = True, notes: list[str] | None = None) -> Plan:
    """A table of `t,x,y,yaw`, in its own clock. A disc needs no yaw. Doubts go to `notes`."""
    table = Table.open(path, lambda columns: bool(TIME.among(columns)), "the columns t, x, y, yaw")
    time, x, y = (table.require(quantity) for quantity in (TIME, X, Y))
    yaw = table.require(YAW) if needs_yaw else table.find(YAW)
    cells = Cells(table, [time, x, y, yaw])
    t = cells.times(time)
    angles = cells.measures(yaw, YAW.units) if yaw else np.zeros_like(t)
    poses = np.column_stack([cells.measures(x, X.units), cells.measures(y, Y.units), angles])
    rows = cells.in_time_order(np.arange(len(t)), t, poses)
    plan = Plan(t[rows], *poses[rows].T.copy())
    with located(path):
        check_motion(plan)
        if yaw and needs_yaw and yaw.name != BODY_YAW:
            doubts = _doubts(plan, path, has_unit=bool(cells.labelled(yaw).unit))
            if notes is not None:
                notes += doubts
    return plan


def shifted(plan: Plan, origin: float) -> Plan:
    """The plan on a clock that reads 0 at `origin`."""
    return dataclasses.replace(plan, t=since(plan.t, origin))


def _doubts(plan: Plan, path: Path, has_unit: bool) -> list[str]:
    """About a yaw that follows the motion only if it is read in another way.

    Only plain degrees are an error. A scenario may mean the rest: a gate or a trolley goes any way.
    """
    reading = Travel.of(plan).better_reading() if plan.yaw.any() else None
    if reading is None:
        return []
    if reading == Reading("degrees", "") and not has_unit and np.abs(plan.yaw).max() > np.pi:
        raise InputError(
            "the yaw seems to be in degrees: as radians it does not follow the motion. "
            "Name the column yaw_deg, or yaw_rad if radians are meant."
        )
    steps = [f"name the column yaw_{reading.unit[:3]}"] if reading.unit else []
    steps += [f"write {CONVENTIONS[reading.convention].remedy}"] if reading.convention else []
    return [
        f"The yaw in {path.name} seems to be {reading.description}. It is taken as written, and "
        f"does not follow the motion. To correct it, {' and '.join(steps)}. If the body really "
        f"moves sideways, name the column {BODY_YAW}."
    ]

"""Plans from tables."""

from __future__ import annotations

import dataclasses
import math
from pathlib import Path

import numpy as np

from stlres_ros.driving.checks import check_motion
from stlres_ros.driving.scene import Plan
from stlres_ros.errors import InputError
from stlres_ros.formats.tables.cells import Cells
from stlres_ros.formats.tables.quantities import TIME, YAW, X, Y
from stlres_ros.formats.tables.table import Table
from stlres_ros.formats.tables.times import since
from stlres_ros.wording import located


def read_plan(path: Path, needs_yaw: bool = True) -> Plan:
    """A table of `t,x,y,yaw`, in its own clock. A disc needs no yaw."""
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
        if yaw and not cells.labelled(yaw).unit:
            check_radians(plan)
    return plan


def shifted(plan: Plan, origin: float) -> Plan:
    """The plan on a clock that reads 0 at `origin`."""
    return dataclasses.replace(plan, t=since(plan.t, origin))


def check_radians(plan: Plan) -> None:
    """Refuse a yaw that follows the direction of travel only if it is read as degrees."""
    dx, dy = np.diff(plan.x), np.diff(plan.y)
    distance = np.hypot(dx, dy).sum()
    if np.abs(plan.yaw).max() <= math.pi or distance < 1:
        return

    def sideways(yaw: np.ndarray) -> float:
        return float(np.abs(dy * np.cos(yaw[:-1]) - dx * np.sin(yaw[:-1])).sum() / distance)

    if sideways(plan.yaw) > max(0.1, 3 * sideways(np.radians(plan.yaw))):
        raise InputError(
            "the yaw seems to be in degrees: as radians it does not follow the motion. "
            "Name the column yaw_deg, or yaw_rad if radians are meant."
        )

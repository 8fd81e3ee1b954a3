"""The monitor's parameters. Each field of MonitorSettings is also its row in the table."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any

from stlres_ros.driving.scene import LONGEST_STOP, Ego, Footprint, Plan, Scene, Uncertainty, Weights
from stlres_ros.driving.signals import check_formula
from stlres_ros.errors import InputError
from stlres_ros.limits import BRAKING, DRIVING_SECONDS, REACTION_SECONDS, SIZE_METRES, SPEED
from stlres_ros.parameters import Parameter, ParameterTable
from stlres_ros.presets import over_preset
from stlres_ros.stl.rewriting.formulas import duration
from stlres_ros.stl.syntax.parser import parse_for_model
from stlres_ros.stl.syntax.tree import Formula
from stlres_ros.wording import located

_CAR = (4.8, 2.2)
_DURATION, _SIZE, _NON_NEGATIVE = (0.001, DRIVING_SECONDS), (0.0, SIZE_METRES), (0.0, math.inf)
_WEIGHT, _ERROR = (0.0, 1e6), (0.0, 1000.0)


def _row(
    name: str,
    default: Any,
    description: str,
    within: tuple[float, float] | None = None,
    restarts: bool = True,
    pair: str = Parameter.pair,
) -> Any:
    """A field and its parameter. If it `restarts`, a change starts the certificate afresh."""
    row = Parameter(name, default, description, within, pair=pair)
    return field(default=default, metadata={"row": row, "restarts": restarts})


@dataclass(frozen=True)
class MonitorSettings:
    """The values of the monitor's parameters, in SI units. Raises InputError if one is unusable."""

    spec: str = _row("spec", "always (clearance(others) >= 3)", "The STL formula to certify.")
    horizon: float = _row(
        "horizon", 10.0, "How far ahead an operator with no interval looks (s).", _DURATION
    )
    restart_on_plan: bool = _row(
        "restart_on_plan",
        True,
        "If false, windows, t and progress run on across plans until a reset.",
    )
    rate: float = _row(
        "rate",
        20.0,
        "The fewest verdicts per second of wall time (Hz).",
        (0.1, 1000.0),
        restarts=False,
    )
    ego_size: tuple[float, float] = _row("ego.size", _CAR, "The ego's [length, width] (m).", _SIZE)
    ego_radius: float = _row(
        "ego.radius",
        0.0,
        "Grows the ego's rectangle all round (m); with a size of [0, 0], a disc.",
        _SIZE,
    )
    wheelbase: float = _row(
        "ego.wheelbase", 2.9, "The distance between the ego's axles (m).", (0.01, 100.0)
    )
    centre_offset: float = _row(
        "ego.centre_offset",
        0.0,
        "How far the body's centre is ahead of the poses in plan and odom (m).",
        (-100.0, 100.0),
    )
    reaction_time: float = _row(
        "ego.reaction_time",
        0.0,
        "Seconds until the ego brakes, in the stopping model; 0 turns that model off.",
        (0.0, REACTION_SECONDS),
    )
    braking: float = _row(
        "ego.braking",
        4.0,
        "The ego's deceleration in a stop, also beyond the end of a plan (m/s^2).",
        BRAKING,
    )
    padding: tuple[float, float] = _row(
        "ego.padding",
        (0.0, 0.0),
        "Added to the ego at [each end, each side] for the formula, but not for contact (m).",
        _SIZE,
        pair="[at each end, at each side]",
    )
    side_slip: bool = _row(
        "ego.side_slip", False, "Also cover a real car's side slip and tracking error in turns."
    )
    default_size: tuple[float, float] = _row(
        "others.default_size",
        _CAR,
        "The [length, width] of a vehicle with no size of its own (m).",
        _SIZE,
        restarts=False,
    )
    others_braking: float = _row(
        "others.braking",
        0.0,
        "Vehicles ahead may also brake this hard (m/s^2); 0 turns that off.",
        (0.0, BRAKING[1]),
        restarts=False,
    )
    min_confidence: float = _row(
        "others.min_confidence",
        0.0,
        "Leave out predicted paths with less confidence, but never an object's likeliest.",
        (0.0, 1.0),
        restarts=False,
    )
    ignore_followers: bool = _row(
        "ignore_followers",
        False,
        "Leave out vehicles that follow the ego in its lane.",
        restarts=False,
    )
    speed_weight: float = _row(
        "disturbances.speed", 1.0, "The speed disturbance at a margin of 1 (m/s).", _WEIGHT
    )
    acceleration_weight: float = _row(
        "disturbances.acceleration",
        0.0,
        "The acceleration disturbance at a margin of 1 (m/s^2).",
        _WEIGHT,
    )
    steering_weight: float = _row(
        "disturbances.steering", 0.0, "The steering disturbance at a margin of 1 (rad).", _WEIGHT
    )
    position_error: float = _row(
        "uncertainty.position", 0.0, "A bound on the error of the ego's position (m).", _ERROR
    )
    heading_error: float = _row(
        "uncertainty.heading", 0.0, "A bound on the error of the ego's heading (rad).", _ERROR
    )
    prediction_error: float = _row(
        "uncertainty.prediction",
        0.0,
        "A bound on the error of a predicted body's position (m).",
        _ERROR,
    )
    prediction_drift: float = _row(
        "uncertainty.prediction_drift",
        0.0,
        "How fast that bound grows with the look-ahead (m/s).",
        _ERROR,
    )
    cruise_speed: float = _row(
        "cruise_speed",
        0.0,
        "The speed along a path whose stamps carry no timing (m/s); 0 refuses one.",
        (0.0, SPEED),
    )
    twist_in_parent: bool = _row(
        "odom_twist_in_parent_frame",
        False,
        "The twist in odom is in the header's frame, and not in the child frame.",
    )
    max_plan_offset: float = _row(
        "max_plan_offset",
        2.0,
        "Further to the side of its plan than this, the ego is off it (m).",
        _NON_NEGATIVE,
        restarts=False,
    )
    warn_below: float = _row(
        "warn_below", 1.0, "The status is WARN under this margin.", _NON_NEGATIVE, restarts=False
    )
    error_below: float = _row(
        "error_below", 0.5, "The status is ERROR under this margin.", _NON_NEGATIVE, restarts=False
    )
    input_timeout: float = _row(
        "input_timeout",
        0.5,
        "The greatest age of odom and predictions (s).",
        _DURATION,
        restarts=False,
    )
    plan_timeout: float = _row(
        "plan_timeout",
        0.0,
        "The greatest age of a plan (s); 0 allows any.",
        (0.0, DRIVING_SECONDS),
        restarts=False,
    )
    clock_timeout: float = _row(
        "clock_timeout",
        0.5,
        "How long the ROS clock may stand still (s of wall time).",
        _DURATION,
        restarts=False,
    )
    footprints: Mapping[str, Footprint] = field(default_factory=dict)
    """By vehicle, from the parameters others.<name>.size and others.<name>.radius."""

    def __post_init__(self) -> None:
        PARAMETERS.checked(self.parameters())
        if not self.weights.as_array().any():
            raise InputError("disturbances: every weight is 0; make one positive first")
        with located("spec"):
            check_formula(self.formula, None)
            if self.look_ahead > DRIVING_SECONDS:
                raise InputError(f"it looks over {DRIVING_SECONDS:g} s ahead; shorten its windows")

    @staticmethod
    def from_parameters(given: Mapping[str, Any]) -> MonitorSettings:
        """From values by the names of their parameters, over their preset's and the defaults."""
        values = PARAMETERS.checked(over_preset(given))
        for row in START_UP_PARAMETERS:
            del values[row.name]
        plain = {own.name: values.pop(own.metadata["row"].name) for own in _FIELDS}
        footprints = {}
        for prefix in {name.rpartition(".")[0] for name in values}:
            radius = values.get(f"{prefix}.radius", 0.0)
            if radius or f"{prefix}.size" in values:
                length, width = values.get(f"{prefix}.size", (0.0, 0.0))
                footprints[prefix.removeprefix("others.")] = Footprint(length, width, radius)
        return MonitorSettings(**plain, footprints=footprints)

    def parameters(self) -> dict[str, Any]:
        """The inverse of `from_parameters`."""
        values = {own.metadata["row"].name: getattr(self, own.name) for own in _FIELDS}
        for name, body in self.footprints.items():
            values[f"others.{name}.size"] = (body.length, body.width)
            values[f"others.{name}.radius"] = body.radius
        return values

    @staticmethod
    def for_scene(scene: Scene, spec: str, horizon: float | None) -> MonitorSettings:
        """The scene's bodies, model and weights, and the defaults for the rest."""
        if horizon is None or math.isinf(horizon):
            horizon = duration(parse_for_model(spec), None) or MonitorSettings.horizon
        ego, weights = scene.ego, scene.weights
        return MonitorSettings(
            spec=spec,
            horizon=horizon,
            ego_size=(ego.footprint.length, ego.footprint.width),
            ego_radius=ego.footprint.radius,
            wheelbase=ego.wheelbase,
            reaction_time=ego.reaction_time,
            braking=ego.braking,
            padding=ego.padding,
            side_slip=ego.side_slip,
            others_braking=scene.others_braking,
            ignore_followers=scene.ignore_followers,
            speed_weight=weights.speed,
            acceleration_weight=weights.acceleration,
            steering_weight=weights.steering,
            footprints={vehicle.name: vehicle.footprint for vehicle in scene.others},
        )

    def scene_parameters(self) -> dict[str, Any]:
        """The parameters that describe a scenario, without the thresholds and timeouts."""
        groups = ("spec", "horizon", "ego", "others", "disturbances", "ignore_followers")
        values = {n: v for n, v in self.parameters().items() if n.partition(".")[0] in groups}
        del values["others.min_confidence"]
        return values

    @cached_property
    def formula(self) -> Formula:
        return parse_for_model(self.spec)

    @cached_property
    def look_ahead(self) -> float:
        """The furthest (s) that a verdict can depend on the future."""
        stop = LONGEST_STOP if self.reaction_time else 0.0
        horizon = max(self.horizon, stop)
        return max(horizon, duration(self.formula, horizon))

    @property
    def ego(self) -> Footprint:
        return Footprint(*self.ego_size, self.ego_radius)

    @cached_property
    def default_footprint(self) -> Footprint:
        return Footprint(*self.default_size)

    @property
    def weights(self) -> Weights:
        return Weights(self.speed_weight, self.acceleration_weight, self.steering_weight)

    @property
    def uncertainty(self) -> Uncertainty:
        return Uncertainty(
            self.position_error, self.heading_error, self.prediction_error, self.prediction_drift
        )

    def ego_on(self, plan: Plan) -> Ego:
        stopping = self.reaction_time, self.braking
        return Ego(self.ego, self.wheelbase, plan, *stopping, self.padding, self.side_slip)

    def footprint_of(self, vehicle: str) -> Footprint:
        return self.footprints.get(vehicle, self.default_footprint)

    def same_model(self, other: MonitorSettings) -> bool:
        """Whether a certificate that was begun under `other` can go on under these settings."""
        names = [own.name for own in _FIELDS if own.metadata["restarts"]]
        return all(getattr(self, name) == getattr(other, name) for name in names)


_FIELDS = [own for own in fields(MonitorSettings) if "row" in own.metadata]

START_UP_PARAMETERS = (
    Parameter("preset", "", "A set of values for the others: road, autoware or carla."),
    Parameter("publish.velocity_limit", False, "Also publish the speed limit for Autoware."),
    Parameter("publish.nav2_speed_limit", False, "Also publish the speed limit for Nav2."),
)
"""The node reads these once, and they are no settings of the monitor itself."""

PARAMETERS = ParameterTable(
    *START_UP_PARAMETERS,
    *(own.metadata["row"] for own in _FIELDS),
    Parameter("others.<name>.size", _CAR, "This vehicle's [length, width] (m).", _SIZE),
    Parameter(
        "others.<name>.radius",
        0.0,
        "This vehicle's radius if it is a disc (m); with a size, it grows the rectangle.",
        _SIZE,
    ),
    # The monitor often shares its file with a whole stack, whose names must pass.
    similar=0.85,
)

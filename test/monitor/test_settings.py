"""The table of parameters, and the monitor's settings from it, without ROS."""

import math
import re

import numpy as np
import pytest

from stlres_ros.driving.scene import Footprint, Uncertainty, Weights
from stlres_ros.errors import InputError
from stlres_ros.monitor.settings import PARAMETERS, MonitorSettings
from stlres_ros.parameters import Parameter

GIVEN = {
    "horizon": 5,
    "ego.size": np.array([5, 2]),
    "ego.radius": 0.1,
    "others.default_size": [3, 1],
    "others.bus.1.size": [5000, 2.6],
    "others.dog.radius": 0.4,
    "others.van.radius": 0,
    "others.gone.size": None,
    "disturbances.acceleration": 2,
    "disturbances.steering": 0.01,
    "uncertainty.position": 1,
    "uncertainty.heading": 2,
    "uncertainty.prediction": 3,
    "uncertainty.prediction_drift": 4,
}


def test_parameters_become_settings_and_back():
    settings = MonitorSettings.from_parameters(GIVEN)
    assert (settings.horizon, settings.ego) == (5.0, Footprint(5, 2, 0.1))
    assert (settings.weights, settings.uncertainty) == (
        Weights(1, 2, 0.01),
        Uncertainty(1, 2, 3, 4),
    )
    assert settings.footprints == {
        "bus.1": Footprint(5000, 2.6),
        "dog": Footprint(radius=0.4),
    }
    assert settings.footprint_of("van") == Footprint(3, 1)
    assert MonitorSettings.from_parameters(settings.parameters()) == settings
    assert MonitorSettings.from_parameters({}) == MonitorSettings()


def test_only_a_change_of_the_model_restarts_the_certificate():
    kept = {
        name
        for name, value in MonitorSettings().parameters().items()
        if isinstance(value, float)
        and MonitorSettings.from_parameters({name: value + 1}).same_model(MonitorSettings())
    }
    timing = {"rate", "input_timeout", "plan_timeout", "clock_timeout"}
    assert kept == {
        "others.braking",
        "others.min_confidence",
        "max_plan_offset",
        "warn_below",
        "error_below",
        *timing,
    }


@pytest.mark.parametrize(
    ("name", "value", "words"),
    [
        ("horizn", 1, "did you mean 'horizon'"),
        ("others.bus.sise", [1, 1], "did you mean 'others.bus.size'"),
        ("horizon", None, "give a number"),
        ("horizon", True, "give a number"),
        ("spec", 3, "give text"),
        ("ego.size", "ab", "give [length, width]"),
        ("others.bus.radius", 10_001, "10001 is out of range; give 0 to 10000"),
    ],
)
def test_a_refusal_names_the_parameter(name, value, words):
    with pytest.raises(InputError, match=f"^{name}: .*{re.escape(words)}"):
        MonitorSettings.from_parameters({name: value})


@pytest.mark.parametrize(
    ("default", "good", "bad"),
    [(False, True, 1), (1, 2, 2.0), (1, 2, True), (1.0, 2, math.nan), ("a", "b", 1)],
)
def test_a_value_takes_the_type_of_its_default(default, good, bad):
    row = Parameter("p", default, "")
    assert (row.checked(good), type(row.checked(good))) == (good, type(default))
    with pytest.raises(InputError, match="p: give"):
        row.checked(bad)


def test_names_meant_for_other_nodes_pass_and_slips_do_not():
    assert all(map(PARAMETERS.claims, ["horizon", "horizn", "ego.mass", "others.a.size"]))
    assert not any(map(PARAMETERS.claims, ["use_sim_time", "timeout", "planner.horizon"]))

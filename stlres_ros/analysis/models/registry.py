"""The one place that asks which kind of model a scenario has."""

from __future__ import annotations

from stlres_ros.analysis.models.driving import DrivingModel
from stlres_ros.analysis.models.ode import OdeModel
from stlres_ros.analysis.models.protocol import ScenarioModel
from stlres_ros.driving.scene import Scene
from stlres_ros.formats.scenario.scenario import Scenario


def model_of(scenario: Scenario) -> ScenarioModel:
    model = scenario.model
    return DrivingModel(model) if isinstance(model, Scene) else OdeModel(model)

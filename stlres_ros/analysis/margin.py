"""Hands a scenario to the engine for its kind of model, and imports only that one."""

from __future__ import annotations

from stlres_ros.driving.scene import Scene
from stlres_ros.formats.scenario.scenario import Scenario
from stlres_ros.resilience.result import Margin, Tube


def margin(scenario: Scenario) -> Margin:
    """The scenario's resilience: a certified lower bound and a witnessed upper bound."""
    if isinstance(scenario.model, Scene):
        from stlres_ros.driving.bracket import driving_margin

        return driving_margin(scenario.model, scenario.formula, scenario.horizon)
    from stlres_ros.ode.bracket import system_margin

    return system_margin(scenario.model, scenario.formula, scenario.horizon)


def tube(scenario: Scenario, level: float) -> Tube:
    """Where the scenario's signals can be under every disturbance up to `level`."""
    if isinstance(scenario.model, Scene):
        from stlres_ros.driving.bracket import driving_tube

        return driving_tube(scenario.model, scenario.formula, scenario.horizon, level)
    from stlres_ros.ode.bracket import system_tube

    return system_tube(scenario.model, scenario.formula, scenario.horizon, level)

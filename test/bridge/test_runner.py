"""The bridge's loop, with the monitor in this process."""

import math
from dataclasses import replace

import numpy as np
import pytest
import yaml
from support.fire_truck import least_clearance

from stlres_ros.bridge.record import Record
from stlres_ros.bridge.requests import read_requests
from stlres_ros.bridge.runner import BridgeRunner
from stlres_ros.driving.scene import Footprint
from stlres_ros.errors import InputError
from stlres_ros.formats.scenario.scenario import load
from stlres_ros.sim.closed_loop.feed import Feed
from stlres_ros.sim.closed_loop.link import Answer
from stlres_ros.sim.closed_loop.local_link import LocalLink
from stlres_ros.sim.embedded import EmbeddedSimulator
from stlres_ros.sim.registry import SimulatorSettings

EMPTY_ROAD = {
    "format": 1,
    "ego": {
        "size": [4, 2],
        "wheelbase": 3,
        "plan": {"start": [0, 0], "heading_deg": 0, "speed": 5},
    },
    "disturbances": {"speed": 2},
    "spec": "always[0,2] (speed <= 8)",
}


def play(scenario, level, profile="constant", step=0.25, kind=EmbeddedSimulator, link=LocalLink):
    player = BridgeRunner(scenario, kind(step), SimulatorSettings(step=step), link())
    return list(player.play(read_requests(level, profile)))[-1]


def written(folder, **changes):
    file = folder / "scene.yaml"
    file.write_text(yaml.safe_dump(EMPTY_ROAD | changes))
    return load(file)


def test_the_ego_keeps_to_its_plan_while_the_monitor_asks_whether_it_could_stop(tmp_path):
    ego = EMPTY_ROAD["ego"] | {"reaction_time": 1, "braking": 5}
    lead = {"size": [4, 2], "plan": {"start": [19, 0], "heading_deg": 0, "speed": 5}}
    others, spec = {"braking": 5, "lead": lead}, "always (clearance(others) > 0)"
    scenario = written(tmp_path, ego=ego, others=others, spec=spec, horizon=4)
    (run,) = play(scenario, 0, step=1.0).runs
    assert [sample.ego.x for sample in run.samples] == pytest.approx([0, 5, 10, 15, 20])
    assert run.min_clearance == pytest.approx(15)
    # The lead would stop in 2.5 m, and the speed's weight is 2.
    exact = (math.sqrt(5**2 + 2 * 5 * 17.5) - 5 - 5) / 2
    assert all(0.97 * exact <= sample.margin <= exact for sample in run.samples)


def test_the_outcome_is_judged_between_steps():
    (run,) = play(load("fire_truck"), 2.15, step=2.0).runs
    assert min(sample.clearance for sample in run.samples) > 3
    assert not run.satisfied
    assert run.min_clearance == pytest.approx(least_clearance(2.15), abs=1e-3)


def test_the_bound_and_the_monitor_use_the_simulators_own_bodies():
    class LongerTruck(EmbeddedSimulator):
        def start(self, scene):
            truck = replace(scene.others[0], footprint=Footprint(14.5, 2.9))
            return super().start(replace(scene, others=(truck,)))

    record = play(load("fire_truck"), "50%", kind=LongerTruck)
    speed = 7 + record.bracket.upper
    assert (66.15 * 11 - 78.35 * speed) / math.hypot(speed, 11) == pytest.approx(3, abs=0.06)
    assert record.others == {"fire_truck": Footprint(14.5, 2.9)}
    assert record.runs[0].level == record.bracket.lower / 2
    assert record.runs[0].samples[0].margin == pytest.approx(record.bracket.lower, rel=0.02)


@pytest.mark.parametrize("name", ["left_turn", "pedestrian", "cut_in", "braking_lead"])
@pytest.mark.parametrize("profile", ["witness", "random"])
def test_inside_the_bound_the_margin_stays_above_the_disturbance(name, profile):
    record = play(load(name), "90%", profile)
    (run,) = record.runs
    margins = [sample.margin for sample in run.samples]
    assert 0.95 * record.bracket.lower <= margins[0] <= record.bracket.upper
    assert run.satisfied
    assert min(margins) >= run.level


def test_a_heartbeat_amid_a_steps_messages_changes_no_digit():
    class Interrupted(LocalLink):
        def exchange(self, step):
            self._monitor.set_predictions(step.time, step.predictions)
            self._monitor.update(step.time)
            self._monitor.set_state(step.time, step.observation.ego)
            self._monitor.update(step.time)
            if step.plan is not self._plan:
                return super().exchange(step)
            verdict = self._monitor.update(step.time)
            return Answer(verdict.margin, verdict.contact_margin, verdict.level)

    scenario = load("left_turn")
    assert play(scenario, 1, step=0.4, link=Interrupted) == play(scenario, 1, step=0.4)


def test_a_scenarios_parameters_reach_the_monitor(tmp_path):
    scenario = written(tmp_path, parameters={"s": -8}, spec="always[0,2] (speed <= -s)")
    assert play(scenario, 0).runs[0].samples[0].margin == pytest.approx(1.5, rel=0.01)


def test_the_disturbance_is_a_signed_level_and_an_empty_road_is_infinitely_clear(tmp_path):
    scenario = written(tmp_path, spec="always[0,2] (speed >= 1)")
    (run,) = play(scenario, 1.5, "witness").runs
    assert min(sample.disturbance for sample in run.samples) == pytest.approx(-1.5)
    assert {sample.clearance for sample in run.samples} == {math.inf}


def test_a_step_that_does_not_divide_the_run_still_ends_on_a_plan(tmp_path):
    (run,) = play(written(tmp_path), 0, step=0.3).runs
    assert run.samples[-1].t == pytest.approx(2.1)
    assert {sample.status for sample in run.samples} <= {"OK", "WARN"}


def test_predictions_are_the_plans_of_those_present(tmp_path):
    (tmp_path / "turn.csv").write_text("t,x,y,yaw\n0,20,9,0\n0.33,22,9,0\n3,22,30,1.5\n")
    (tmp_path / "late.csv").write_text("t,x,y,yaw\n1,50,9,0\n3,60,9,0\n")
    others = {name: {"radius": 1, "plan": f"{name}.csv"} for name in ("turn", "late")}
    scene, simulator = written(tmp_path, others=others).model, EmbeddedSimulator()
    simulator.start(scene)
    predictions = Feed(scene, 100.0, 2.0, 2.0).step(simulator.observe()).predictions
    assert predictions.ids == ("turn",)
    np.testing.assert_allclose(predictions.paths.t, [100, 100.33, 102])
    np.testing.assert_allclose(predictions.paths.x, [20, 22, 22])


def test_the_record_survives_json(tmp_path):
    for record in (play(written(tmp_path), [0, 1]), play(load("fire_truck"), "150%", step=1.0)):
        assert Record.from_json(record.as_json()) == record


def test_what_cannot_be_played_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"rooms\.yaml: is not a driving scene"):
        play(load("rooms"), 0)
    with pytest.raises(InputError, match="level: the bound is infinite"):
        play(written(tmp_path, spec="always[0,2] (clearance(others) >= 1)"), "95%")

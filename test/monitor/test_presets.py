"""The shipped presets, and the order in which values win."""

import pytest

from stlres_ros import presets
from stlres_ros.monitor.settings import MonitorSettings


@pytest.mark.parametrize("name", presets.PRESETS)
def test_a_preset_stops_no_sooner_than_a_real_car(name):
    settings = MonitorSettings.from_parameters({"preset": name})
    assert settings.reaction_time >= 0.5
    assert settings.braking <= 6


def test_a_given_value_wins_even_if_it_is_the_default():
    settings = MonitorSettings.from_parameters({"preset": "road", "ignore_followers": False})
    assert settings.reaction_time > 0
    assert not settings.ignore_followers


def test_a_preset_builds_on_another(tmp_path, monkeypatch):
    files = {"base": "{horizon: 3, ego: {braking: 2}}", "own": "{preset: base, horizon: 4}"}
    for name, values in files.items():
        (tmp_path / f"{name}.yaml").write_text(f"/**: {{ros__parameters: {values}}}")
    monkeypatch.setattr(presets, "PRESETS", tuple(files))
    monkeypatch.setattr(presets, "shared_folder", lambda _: tmp_path)
    assert presets.preset_values("own") == {"horizon": 4, "ego.braking": 2}

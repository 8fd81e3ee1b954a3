"""An analysis that is stopped anywhere still has a true bracket. No test reads a real clock."""

import itertools
import math
import signal
import sys
from types import SimpleNamespace

import pytest
from support.system_reference import witness_robustness

from stlres_ros import InputError, from_dict, load, margin
from stlres_ros.cli.progress import closing_bracket
from stlres_ros.ode import bracket
from stlres_ros.resilience import watch

CUBIC = from_dict(
    {
        "dynamics": {"x": "-x^3 + d"},
        "disturbances": {"d": 1},
        "initial": {"x": 0},
        "spec": "always[0,30] x <= 1",
    }
)


@pytest.fixture
def checkpoints(monkeypatch):
    """A clock that advances by one second whenever it is read."""
    clock = itertools.count()
    monkeypatch.setattr(watch, "time", SimpleNamespace(monotonic=clock.__next__))
    return clock


def test_more_time_never_widens_the_bracket(checkpoints):
    whole, total = margin(CUBIC, time_limit=1e9), next(checkpoints)
    limits = (0.5, *(share * total for share in (0.01, 0.03, 0.1, 0.5)))
    found = [*(margin(CUBIC, time_limit=limit) for limit in limits), whole]
    assert (found[0].lower, found[0].upper) == (0, math.inf)
    assert found[0].limited_by == "the time limit of 0.5 s"
    assert found[0].nominal_robustness == 1
    for before, after in itertools.pairwise(found):
        assert before.lower <= after.lower <= 1 <= after.upper <= before.upper
    partial = [each for each in found if each.limited_by and each.witness]
    assert partial and partial[0].lower > 0
    assert witness_robustness(CUBIC.model, CUBIC.formula, partial[0]) < 0
    unlimited = margin(CUBIC)
    assert (found[-1].lower, found[-1].upper) == (unlimited.lower, unlimited.upper)
    assert found[-1].limited_by is None


def test_a_driving_scene_keeps_its_certificate(checkpoints):
    found = margin(load("fire_truck"), time_limit=0.5)
    assert 2.08 <= found.lower <= 2.0889 and found.upper == math.inf
    assert found.limited_by == "the time limit of 0.5 s"


@pytest.mark.parametrize("limit", [0, -1, math.nan, "5"])
def test_a_limit_is_a_positive_number(limit):
    with pytest.raises(InputError, match="time_limit"):
        margin(CUBIC, time_limit=limit)


def test_ctrl_c_settles_for_the_bracket_so_far():
    with closing_bracket(None) as watching:

        def press(so_far):
            if so_far.lower > 0 and not watching.interrupted:
                signal.raise_signal(signal.SIGINT)

        watching.listener = press
        found = margin(CUBIC)
        with pytest.raises(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)
    assert 0 < found.lower <= 1 and found.limited_by == "an interrupt"
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_ctrl_c_before_any_bracket_is_not_held_back():
    with closing_bracket(None), pytest.raises(KeyboardInterrupt):
        signal.raise_signal(signal.SIGINT)


@pytest.mark.parametrize("is_terminal", [True, False])
def test_only_a_terminal_sees_the_bracket_close(is_terminal, capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: is_terminal)
    with closing_bracket(None):
        margin(CUBIC)
    shown = capsys.readouterr().err
    if is_terminal:
        assert ", inf]" in shown and "So far [0.99" in shown and shown.endswith("\r\x1b[K")
    else:
        assert not shown


def test_the_command_takes_a_limit(checkpoints, stlres, cases):
    outcome = stlres("margin", cases / "ode" / "cubic.yaml", "--time-limit", "0.5", "--json")
    assert (outcome.status, outcome.json["limited_by"]) == (0, "the time limit of 0.5 s")


def test_the_command_prints_its_bracket_after_ctrl_c(stlres, cases, monkeypatch):
    monkeypatch.setattr(bracket, "announce", lambda *_: signal.raise_signal(signal.SIGINT))
    outcome = stlres("margin", cases / "ode" / "cubic.yaml")
    assert outcome.status == 130 and "an interrupt" in outcome.out

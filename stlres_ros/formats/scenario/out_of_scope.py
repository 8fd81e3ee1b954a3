"""Delays and discrete-time maps, which are recognised only so as to say that they are refused."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping

from stlres_ros.errors import InputError
from stlres_ros.formats.scenario.fields import Field
from stlres_ros.formats.text import fold_name

DELAYS = (
    "delays are out of scope. Model one of T seconds as a lag, with a state z: (x - z)/T, "
    "and the margin then holds for that model."
)
DISCRETE_TIME = (
    "discrete-time maps are out of scope. Give the derivative of each state in continuous time."
)
_KEYS = {
    **dict.fromkeys(map(fold_name, ("delay", "delays", "input_delay", "output_delay")), DELAYS),
    **dict.fromkeys(
        map(fold_name, ("dt", "ts", "sample_time", "discrete", "discrete_time")), DISCRETE_TIME
    ),
}
_INDEXED = re.compile(r"\b(\w{1,200})\s{0,9}([(\[])\s{0,9}(\w{1,200})\s{0,9}([-+)\],])")


def check_continuous_time(text: str, signals: Collection[str]) -> None:
    """Refuse `x(t - 1)`, `delay(x, 1)`, `x[k]` and `x(k + 1)`."""
    for name, bracket, index, after in _INDEXED.findall(text):
        if name == "delay" or (name in signals and (index, after) == ("t", "-")):
            raise InputError(DELAYS)
        is_step = index in ("k", "n") and (bracket == "[" or index not in signals)
        if name in signals and (is_step or (index, after) == ("t", "+")):
            raise InputError(DISCRETE_TIME)


def check_state_names(dynamics: Field) -> None:
    """Refuse `x[k + 1]` and `x+` on the left of an equation."""
    for key in dynamics.value if isinstance(dynamics.value, Mapping) else ():
        if re.search(r"(\+|\+ ?1 ?[)\]])$", str(key).strip()):
            raise dynamics.child(str(key), None).error(DISCRETE_TIME)


def check_keys(block: Field) -> None:
    """Refuse a key such as `dt` or `delay`."""
    for key in block.value if isinstance(block.value, Mapping) else ():
        if reason := reason_against(str(key)):
            raise block.child(str(key), None).error(reason)


def reason_against(key: str) -> str | None:
    return _KEYS.get(fold_name(key))

"""How large a disturbance can a system take and still meet its STL specification?"""

from importlib import import_module
from typing import TYPE_CHECKING

from stlres_ros.errors import InputError

if TYPE_CHECKING:
    from stlres_ros.analysis.margin import margin
    from stlres_ros.formats.scenario.scenario import from_dict, load
    from stlres_ros.monitor.monitor import Monitor
    from stlres_ros.stl.syntax.parser import parse
    from stlres_ros.stl.traces.robustness import robustness

__version__ = "0.1.0"
__all__ = ["InputError", "Monitor", "from_dict", "load", "margin", "parse", "robustness"]

# Imported on first use, so that `stlres --help` does not wait for numpy.
_HOMES = {
    "Monitor": "monitor.monitor",
    "from_dict": "formats.scenario.scenario",
    "load": "formats.scenario.scenario",
    "margin": "analysis.margin",
    "parse": "stl.syntax.parser",
    "robustness": "stl.traces.robustness",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})

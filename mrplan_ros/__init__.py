"""Multi-robot mission planning on Petri nets, with live supervision under ROS 2.

The names in `__all__` are the whole public API; every submodule is internal. Each is imported on
first use, so that `import mrplan_ros` is instant and needs no ROS.
"""

import sys
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING

from mrplan_ros.errors import MrplanError, ScenarioError

if TYPE_CHECKING:
    from mrplan_ros.api.calibrating import calibrate
    from mrplan_ros.api.checking import check
    from mrplan_ros.api.client import Client
    from mrplan_ros.api.modelling import model
    from mrplan_ros.api.planning import plan
    from mrplan_ros.api.replaying import assert_replays, repair, replay, report
    from mrplan_ros.api.running import run
    from mrplan_ros.api.simulating import simulate

__all__ = [
    "Client",
    "MrplanError",
    "ScenarioError",
    "assert_replays",
    "calibrate",
    "check",
    "model",
    "plan",
    "repair",
    "replay",
    "report",
    "run",
    "simulate",
]

_MODULES = {
    "Client": "client",
    "assert_replays": "replaying",
    "calibrate": "calibrating",
    "check": "checking",
    "model": "modelling",
    "plan": "planning",
    "repair": "replaying",
    "replay": "replaying",
    "report": "replaying",
    "run": "running",
    "simulate": "simulating",
}


class _Package(ModuleType):
    """Importing a subpackage binds its name here, and `model` would then hide the function."""

    def __setattr__(self, name: str, value: object) -> None:
        if not (name in _MODULES and isinstance(value, ModuleType)):
            super().__setattr__(name, value)


sys.modules[__name__].__class__ = _Package


def __getattr__(name: str) -> object:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"mrplan_ros.api.{_MODULES[name]}"), name)

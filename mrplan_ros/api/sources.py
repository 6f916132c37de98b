"""What the public functions accept as a scenario, and as a file to write."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from mrplan_ros.errors import MrplanError
from mrplan_ros.scenario.reader import load_scenario, parse_scenario
from mrplan_ros.workspace.base import Workspace
from mrplan_ros.workspace.build import build_workspace

File = str | PathLike[str]
Source = File | Mapping[str, Any]


def workspace_of(source: Source) -> Workspace:
    """The cells of a scenario that is given as a path, an example's name or plain data."""
    scenario = parse_scenario(source) if isinstance(source, Mapping) else load_scenario(source)
    return build_workspace(scenario)


def check_plot(file: File | None) -> None:
    """Refuses a picture that could not be written."""
    if file is not None:
        from mrplan_ros.views.plots import check_picture_name

        check_outputs(file)
        check_picture_name(file)


def check_outputs(*files: File | None) -> None:
    """Refuses a file that could not be written, before the work whose result it is to hold."""
    for path in (Path(file) for file in files if file is not None):
        if path.is_dir():
            raise MrplanError(f"{path}: is a folder")
        if not path.parent.is_dir():
            raise MrplanError(f"{path}: the folder {path.parent} does not exist")

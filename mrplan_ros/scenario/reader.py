"""From a file, a mapping or a piece of YAML to a validated Scenario or Mission."""

import logging
import math
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from mrplan_ros.errors import ScenarioError
from mrplan_ros.scenario.documents import parse_yaml
from mrplan_ros.scenario.flight_team import with_crazyswarm_team
from mrplan_ros.scenario.graph_files import with_graph_file
from mrplan_ros.scenario.maps import TRANSPARENCY_HINT, Read, beside, read_map
from mrplan_ros.scenario.names import unknown
from mrplan_ros.scenario.occupancy import OccupancyMap
from mrplan_ros.scenario.problems import shown, validated
from mrplan_ros.scenario.references import check_mission, check_scenario, check_task
from mrplan_ros.scenario.schema import Mission, Scenario
from mrplan_ros.scenario.tasks import Task
from mrplan_ros.scenario.text import decode, read_bytes

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"
EXAMPLE_PREFIX = "example:"
# The kinds of mission that have a literal method on every kind of workspace.
PAPER_KINDS = ("reach", "boolean", "service", "search", "ltl")

log = logging.getLogger(__name__)


def example_names() -> list[str]:
    """The shipped scenarios. A map's own YAML file beside them is not one."""
    paths = sorted(EXAMPLES.glob("*.yaml"))
    return [path.stem for path in paths if b"\nmission:" in path.read_bytes()]


def scenario_path(source: str | PathLike[str]) -> Path:
    """The file that a path or `example:<name>` stands for."""
    if not str(source).startswith(EXAMPLE_PREFIX):
        return Path(source)
    name = str(source).removeprefix(EXAMPLE_PREFIX).removesuffix(".yaml")
    if name not in example_names():
        raise ScenarioError(unknown("example", name, example_names()))
    return EXAMPLES / f"{name}.yaml"


def load_scenario(path: str | PathLike[str]) -> Scenario:
    """Read a scenario file, or `example:<name>`, and the files that it points at."""
    file = scenario_path(path)
    data = parse_yaml(decode(read_bytes(file), file), file)
    return parse_scenario(data, directory=file.parent, file=file)


def parse_scenario(
    data: Mapping[str, Any],
    *,
    directory: str | Path | None = None,
    file: Path | None = None,
    read: Read = read_bytes,
) -> Scenario:
    """Validate a scenario given as plain data. Its paths count from `directory`."""
    _check_version(data, file)
    folder = Path(directory or "")
    try:
        data = with_graph_file(with_crazyswarm_team(data, folder), folder, read)
    except ScenarioError as error:
        raise ScenarioError(error.problem, file=file, field=error.field) from None
    scenario = validated(Scenario, {**data, "version": 1}, file=file)
    scenario._file = file
    check_scenario(scenario)
    _warn_of_idle_options(scenario.mission, scenario)
    scenario._occupancy = _occupancy(scenario, folder, read)
    return scenario


def parse_mission(text: str, scenario: Scenario) -> Mission:
    """Validate a mission section in YAML, with or without its `mission:` line."""
    data = parse_yaml(text)
    if isinstance(data, dict) and list(data) == ["mission"]:
        data = data["mission"]
    mission = validated(Mission, data, within=("mission",))
    check_mission(mission, scenario)
    _warn_of_idle_options(mission, scenario)
    return mission


def parse_task(data: object, scenario: Scenario) -> Task:
    """Validate a task that is sent while the robots run."""
    task = validated(Task, data)
    if task.at:
        raise ScenarioError(
            "applies only in a mission's list; send a task when it is due", field="at"
        )
    check_task(task, scenario)
    return task


def _warn_of_idle_options(mission: Mission, scenario: Scenario) -> None:
    kind, on_grid = mission.kind, scenario.workspace.kind == "grid"
    if mission.method == "paper" and kind not in PAPER_KINDS and not (kind == "goto" and on_grid):
        log.warning(
            "mission.method: paper has no effect on this %s mission; there is such a method for "
            "%s, and for goto on a grid",
            *(kind, ", ".join(PAPER_KINDS)),
        )
    if mission.horizon is not None and mission.method != "paper":
        log.warning("mission.horizon: has no effect without method: paper")


def _check_version(data: object, file: Path | None) -> None:
    """Comes first, as a file of another kind or version would fail on some arbitrary key."""
    if not isinstance(data, Mapping):
        problem = f"expected a scenario, which starts with 'version: 1', got {shown(data)}"
        raise ScenarioError(problem, file=file)
    if "image" in data and "workspace" not in data:
        raise ScenarioError("is a ROS map; name it in a scenario's workspace.map", file=file)
    if "version" not in data:
        raise ScenarioError("this key is required: add 'version: 1'", file=file, field="version")
    version = data["version"]
    if version not in (1, "1") or version is True:
        problem = f"this release reads version 1, not {shown(version)}"
        raise ScenarioError(problem, file=file, field="version")


def _occupancy(scenario: Scenario, directory: Path, read: Read) -> OccupancyMap | None:
    layout = scenario.workspace
    if layout.map is None:
        return None
    try:
        occupancy = read_map(beside(directory, layout.map), layout.resolution, read)
    except ScenarioError as error:
        raise ScenarioError(str(error), file=scenario.file, field="workspace.map") from None
    if layout.resolution and not math.isclose(
        layout.resolution, occupancy.resolution, rel_tol=1e-6
    ):
        problem = f"a ROS map states its own, here {occupancy.resolution:g}; remove this key"
        raise ScenarioError(problem, file=scenario.file, field="workspace.resolution")
    for name, start in scenario.starts.items():
        if occupancy.is_transparent(start):
            problem = f"is transparent where {name} starts; {TRANSPARENCY_HINT}"
            raise ScenarioError(problem, file=scenario.file, field="workspace.map")
    return occupancy

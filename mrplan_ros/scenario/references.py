"""Checks across sections: every name means something, and every polygon is one."""

import re
from collections.abc import Collection, Mapping, Sequence
from itertools import pairwise

import shapely

from mrplan_ros.errors import ScenarioError
from mrplan_ros.scenario.fields import Destination, Location, outline_of
from mrplan_ros.scenario.heights import check_goal_heights, check_heights
from mrplan_ros.scenario.limits import MAX_CROSSINGS
from mrplan_ros.scenario.names import ros_name_problem, unknown
from mrplan_ros.scenario.schema import Graph, Mission, Scenario
from mrplan_ros.scenario.tasks import Task

# The package's own topics are under this name.
RESERVED_NAME = "mrplan"


def check_scenario(scenario: Scenario) -> None:
    """Raises ScenarioError where one section does not fit another."""
    try:
        _check_workspace(scenario)
        _check_team(scenario)
        _check_types(scenario)
        _check_simulation(scenario)
        check_heights(scenario)
        _check_obstacles(scenario)
    except ScenarioError as error:
        raise ScenarioError(error.problem, file=scenario.file, field=error.field) from None
    check_mission(scenario.mission, scenario, scenario.file)


def check_mission(mission: Mission, scenario: Scenario, file: object = None) -> None:
    """Expressions, and what else only one kind of mission has, are left to its planner."""
    team = scenario.team
    if not mission.goals and mission.kind in ("reach", "goto"):
        raise ScenarioError("needs at least one goal", file=file, field=f"mission.{mission.kind}")
    if mission.reach is not None and len(mission.reach) > len(team):
        problem = f"may have at most one goal for each robot: {len(team)}, not {len(mission.reach)}"
        raise ScenarioError(problem, file=file, field="mission.reach")
    for name in mission.goto or ():
        _require("robot", name, team, f"mission.goto.{name}", file)
    if mission.tasks is not None:
        _check_tasks(mission.tasks, scenario, file)
    _check_places(mission.goals, scenario, file)
    check_goal_heights(mission.goals, scenario, file)


def check_task(task: Task, scenario: Scenario) -> None:
    """For one that is sent while the robots run."""
    _check_doer(task, scenario, "by")
    _check_places(task.places, scenario)
    check_goal_heights(task.places, scenario, None)


def _check_tasks(tasks: Sequence[Task], scenario: Scenario, file: object) -> None:
    if scenario.robot.dynamics is not None:
        problem = "needs robot.max_speed: a robot under dynamics cannot change its route on the way"
        raise ScenarioError(problem, file=file, field="mission.tasks")
    firsts: dict[str, int] = {}
    for index, task in enumerate(tasks):
        field = f"mission.tasks[{index}]"
        _check_doer(task, scenario, f"{field}.by", file)
        if task.id and task != tasks[first := firsts.setdefault(task.id, index)]:
            problem = f"mission.tasks[{first}] has this id too"
            raise ScenarioError(problem, file=file, field=f"{field}.id")


def _check_doer(task: Task, scenario: Scenario, field: str, file: object = None) -> None:
    if task.by is None or task.by in scenario.team:
        return
    _require("robot or type", task.by, [*scenario.team, *scenario.types], field, file)
    if all(member.type != task.by for member in scenario.team.values()):
        raise ScenarioError(f"no robot is of the type '{task.by}'", file=file, field=field)


def _check_places(
    places: Mapping[str, Destination], scenario: Scenario, file: object = None
) -> None:
    graph = scenario.workspace.graph
    known = scenario.regions | graph.places if graph else scenario.regions
    for field, goal in places.items():
        if isinstance(goal, str) and goal not in known:
            problem = unknown("place or region" if graph else "region", goal, known)
            if not graph and re.fullmatch(r"[-.0-9]+", goal):
                problem = "is one number; a point needs brackets of its own, as in [[3.5, 2]]"
            raise ScenarioError(problem, file=file, field=field)


def _require(kind: str, name: str, known: Collection[str], field: str, file: object = None) -> None:
    if name not in known:
        raise ScenarioError(unknown(kind, name, known), file=file, field=field)


def _check_workspace(scenario: Scenario) -> None:
    layout = scenario.workspace
    if scenario.robot.dynamics is not None and layout.kind != "triangles":
        problem = f"needs triangles as cells, and this workspace is a {layout.kind}"
        raise ScenarioError(problem, field="robot.dynamics")
    if layout.graph is not None:
        _check_graph(layout.graph, scenario)
        return
    if layout.boundary is not None:
        _check_polygon(layout.boundary, "workspace.boundary")
    for index, obstacle in enumerate(layout.obstacles):
        _check_polygon(outline_of(obstacle), f"workspace.obstacles[{index}]")
    for name, region in scenario.regions.items():
        _check_polygon(outline_of(region), f"regions.{name}")
    _check_crossings([*map(outline_of, (*layout.obstacles, *scenario.regions.values()))])


def _check_crossings(outlines: Sequence[Sequence[Location]]) -> None:
    """Each crossing becomes a vertex, and a few hundred polygons can have millions."""
    ends = [(a, b) for ring in outlines for a, b in pairwise([*ring, ring[0]]) if a != b]
    if len(ends) ** 2 <= 2 * MAX_CROSSINGS:
        return
    edges = shapely.linestrings(ends)
    tree, crossings = shapely.STRtree(edges), 0
    for first in range(0, len(edges), 64):
        crossings += tree.query(edges[first : first + 64], "crosses").shape[1]
        if crossings > 2 * MAX_CROSSINGS:
            problem = f"obstacles and regions cross more often than the limit of {MAX_CROSSINGS:,}"
            raise ScenarioError(problem, field="workspace")


def _check_polygon(outline: Sequence[Location], field: str) -> None:
    if any(isinstance(vertex, str) for vertex in outline):
        raise ScenarioError("expected a polygon, as in [[0, 0], [1, 0], [0, 1]]", field=field)
    if (corners := len(set(outline))) < 3:
        raise ScenarioError(f"a polygon needs 3 different points, not {corners}", field=field)
    polygon = shapely.Polygon(outline)
    if polygon.convex_hull.area < 1e-12:
        raise ScenarioError("the polygon has no area: its points lie on a line", field=field)
    if not polygon.is_valid:
        x, y = re.findall(r"\[(\S+) (\S+)\]", shapely.is_valid_reason(polygon))[0]
        problem = (
            f"the polygon crosses or touches itself at ({float(x):g}, {float(y):g}); "
            "list its corners in order round the edge"
        )
        raise ScenarioError(problem, field=field)


def _check_graph(graph: Graph, scenario: Scenario) -> None:
    for key, roads in (("edges", graph.edges), ("one_way", graph.one_way)):
        for index, road in enumerate(roads):
            field = f"workspace.graph.{key}[{index}]"
            for place in road:
                _require("place", place, graph.places, field)
    owners: dict[tuple[float, float], str] = {}
    for place, position in graph.places.items():
        if owners.setdefault(position, place) != place:
            problem = f"is at the same point as {owners[position]}, so no pose tells them apart"
            raise ScenarioError(problem, field=f"workspace.graph.places.{place}")
    for name, area in scenario.regions.items():
        field, places = f"regions.{name}", outline_of(area)
        if not places or not all(isinstance(place, str) for place in places):
            raise ScenarioError("on a graph, a region is a list of places", field=field)
        if name in graph.places and set(places) != {name}:
            raise ScenarioError("a place has this name too; rename one", field=field)
        for member in places:
            _require("place", str(member), graph.places, field)


def _check_team(scenario: Scenario) -> None:
    graph = scenario.workspace.graph
    uris: dict[str, str] = {}
    for name, member in scenario.team.items():
        field = f"team.{name}"
        if problem := ros_name_problem(name):
            raise ScenarioError(problem, field=field)
        if name == RESERVED_NAME:
            raise ScenarioError("this name is kept for the package's own topics", field=field)
        if isinstance(member.start, str) != (graph is not None):
            problem = "on a graph, a start is a place" if graph else "expected a point, as [x, y]"
            raise ScenarioError(problem, field=f"{field}.start")
        if graph is not None:
            _require("place", str(member.start), graph.places, f"{field}.start")
        if member.uri and uris.setdefault(member.uri.lower(), name) != name:
            problem = f"{uris[member.uri.lower()]} has the same address"
            raise ScenarioError(problem, field=f"{field}.uri")


def _check_types(scenario: Scenario) -> None:
    for name, member in scenario.team.items():
        if member.type is not None:
            _require("type", member.type, scenario.types, f"team.{name}.type")
    for name, own in scenario.types.items():
        if name in scenario.team:
            raise ScenarioError("a robot has this name too; rename one", field=f"types.{name}")
        if scenario.robot.dynamics is None:
            continue
        for key in ("radius", "max_speed", "lag", "drive"):
            if getattr(own, key) not in (None, getattr(scenario.robot, key)):
                problem = "cannot differ under robot.dynamics: the team shares its control laws"
                raise ScenarioError(problem, field=f"types.{name}.{key}")
    flown = {f"flight.battery.robots.{name}": name for name in scenario.flight.battery.robots}
    for index, fault in enumerate(scenario.flight.virtual.faults):
        flown[f"flight.virtual.faults[{index}].robot"] = fault.robot
    for field, name in flown.items():
        if name in scenario.team and scenario.robot_of(name).ground:
            raise ScenarioError(f"is for drones, and {name} is a ground robot", field=field)


def _check_obstacles(scenario: Scenario) -> None:
    for index, obstacle in enumerate(scenario.simulation.obstacles):
        _check_polygon(obstacle.polygon, f"simulation.obstacles[{index}].polygon")
    for name in scenario.safety.bodies:
        taken = name in scenario.team or name == RESERVED_NAME
        if problem := ros_name_problem(name) or taken * "this name is taken; choose another":
            raise ScenarioError(problem, field=f"safety.bodies.{name}")
    lasers = {f"types.{name}": own.scan for name, own in scenario.types.items()}
    for field, laser in {"robot": scenario.robot.scan, **lasers}.items():
        if laser is not None and scenario.workspace.kind == "graph":
            problem = "a graph has no walls, so every wall in a scan would be a new obstacle"
            raise ScenarioError(problem, field=f"{field}.scan")
    scanned: dict[str, str] = {}
    for name in scenario.team:
        laser = scenario.robot_of(name).scan
        if laser and (other := scanned.setdefault(laser.topic_of(name), name)) != name:
            problem = f"{other} would have the same scan.topic; put {{robot}} in it"
            raise ScenarioError(problem, field=f"team.{name}")


def _check_simulation(scenario: Scenario) -> None:
    simulation, team = scenario.simulation, scenario.team
    for index, push in enumerate(simulation.pushes):
        _require("robot", push.robot, team, f"simulation.pushes[{index}].robot")
    for index, dropout in enumerate(simulation.pose_dropouts):
        _require("robot", dropout.robot, team, f"simulation.pose_dropouts[{index}].robot")
    for index, fault in enumerate(scenario.flight.virtual.faults):
        _require("robot", fault.robot, team, f"flight.virtual.faults[{index}].robot")
    for name in scenario.flight.battery.robots:
        _require("robot", name, team, f"flight.battery.robots.{name}")
    for name in simulation.speed_factors:
        _require("robot", name, team, f"simulation.speed_factors.{name}")
    if simulation.object_at is not None:
        graph = scenario.workspace.graph
        areas = [*scenario.regions, *(graph.places if graph else ())]
        _require("area", simulation.object_at, areas, "simulation.object_at")

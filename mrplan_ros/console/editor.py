"""The editor's server side. The page holds the draft's text, and sends it with each request."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from http import HTTPStatus
from threading import Lock, get_ident
from typing import Any, get_args

from mrplan_ros.console.picture import Picture
from mrplan_ros.console.scenario_file import ScenarioFile
from mrplan_ros.console.server import Arguments, Refusal, Site, argument
from mrplan_ros.console.yaml_edits import Action, around_section, edited
from mrplan_ros.errors import MrplanError, ScenarioError
from mrplan_ros.missions.planner import Planner
from mrplan_ros.scenario.documents import parse_yaml
from mrplan_ros.scenario.graph_files import with_graph_file
from mrplan_ros.scenario.limits import MAX_COORDINATE
from mrplan_ros.scenario.reader import parse_scenario
from mrplan_ros.scenario.schema import Scenario
from mrplan_ros.scenario.text import read_bytes
from mrplan_ros.views.colours import robot_colour, to_hex
from mrplan_ros.views.scene import Scene
from mrplan_ros.workspace.base import Workspace
from mrplan_ros.workspace.build import build_workspace, cut_into_cells
from mrplan_ros.workspace.placement import roomless_regions

PLAN_SECONDS = 3.0


class Editor:
    """Answers the editor page's requests. All of them need the secret, as a draft names files."""

    def __init__(self, file: ScenarioFile) -> None:
        self._file = file
        self._planning = Lock()
        commands = (self.open, self.change, self.check, self.plan, self.save)
        self.site = Site("editor.html", {}, {command.__name__: command for command in commands})

    def open(self, _: Arguments) -> dict[str, Any]:
        """The file as it is on disk now."""
        text, version, exists = self._file.read()
        return {"name": str(self._file.path), "text": text, "version": version, "exists": exists}

    def change(self, arguments: Arguments) -> dict[str, Any]:
        """The draft after an edit on the map, if one is given, and what can be dragged in it."""
        text = argument(arguments, "text", str)
        if action := argument(arguments, "action", str, type(None)):
            path = argument(arguments, "path", list)
            if action not in get_args(Action) or not {str, int} >= set(map(type, path)):
                raise Refusal(HTTPStatus.BAD_REQUEST, "this is no edit")
            text = edited(text, action, path, arguments.get("value"))
        try:
            data = parse_yaml(text)
        except ScenarioError:
            data = None
        if not isinstance(data, dict):
            return {"text": text, "data": None, "mission": None, "robots": []}
        team = data["team"] if isinstance(data.get("team"), dict) else {}
        robots = [[name, to_hex(robot_colour(index))] for index, name in enumerate(team)]
        mission = around_section(text, "mission")
        return {"text": text, "data": data, "mission": mission, "robots": robots}

    def check(self, arguments: Arguments) -> dict[str, Any]:
        """What `mrplan check` would say, and as much of a picture as the draft allows."""
        text, error = argument(arguments, "text", str), None
        workspace: Workspace | None = None
        with _warnings() as warnings:
            try:
                workspace = build_workspace(self._scenario(parse_yaml(text)))
                warnings += roomless_regions(workspace)
                Planner(workspace)
            except MrplanError as problem:
                error = {"text": str(problem), "field": getattr(problem, "field", None)}
        with _warnings():
            workspace = self._bare_workspace(text) if workspace is None else workspace
        answer: dict[str, Any] = {"error": error, "warnings": warnings, "shapes": None}
        if workspace is not None:
            graph = workspace.scenario.workspace.graph
            answer["shapes"] = Picture().followed_by(Scene(workspace).shapes()).since(0)
            answer["places"] = graph and graph.places
        return answer

    def plan(self, arguments: Arguments) -> dict[str, Any]:
        """The draft's plan, and the shapes that it adds to the picture."""
        with self._planning, _warnings():
            workspace = build_workspace(
                self._scenario(parse_yaml(argument(arguments, "text", str)))
            )
            planner = Planner(workspace)
            plan = planner.plan(planner.first_request(PLAN_SECONDS))
        scene = Scene(workspace)
        bare = Picture().followed_by(scene.shapes())
        scene.show_plan(plan)
        shapes = bare.followed_by(scene.shapes()).since(bare.number)
        return {"status": plan.status, "reason": plan.reason, "cost": plan.cost, "shapes": shapes}

    def save(self, arguments: Arguments) -> dict[str, Any]:
        """A draft with errors is saved too: unfinished work must not be lost."""
        text, version = (argument(arguments, name, str) for name in ("text", "version"))
        return {"version": self._file.save(text, version)}

    def _scenario(self, data: Any) -> Scenario:
        return parse_scenario(data, directory=self._file.path.parent)

    def _bare_workspace(self, text: str) -> Workspace | None:
        """The map of a draft with errors: with a stand-in for the team, and no faulty section."""
        try:
            data = with_graph_file(dict(parse_yaml(text)), self._file.path.parent, read_bytes)
            layout = dict(data["workspace"])
            places = list(layout["graph"]["places"]) if layout.get("graph") else []
        except (MrplanError, LookupError, TypeError, ValueError):
            return None
        start = places[0] if places else [MAX_COORDINATE, MAX_COORDINATE]
        stand_in = {
            "version": 1,
            "robot": {"max_speed": 1},
            "team": {"nobody": {"start": start}},
            "mission": {"reach": [start]},
        }
        ground = {key: layout.get(key) for key in ("boundary", "map", "resolution", "graph")}
        if ground["boundary"]:
            del ground["resolution"]
        for sections in (
            {"workspace": layout, "regions": data.get("regions")},
            {"workspace": layout},
            {"workspace": ground},
        ):
            with suppress(MrplanError):
                if len(workspace := cut_into_cells(self._scenario(stand_in | sections))):
                    return workspace
        return None


@contextmanager
def _warnings() -> Iterator[list[str]]:
    """Gathers what this thread logs meanwhile."""
    thread, said = get_ident(), list[str]()

    class Gatherer(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            if record.thread == thread:
                said.append(record.getMessage())

    logger, handler = logging.getLogger("mrplan_ros"), Gatherer(logging.WARNING)
    logger.addHandler(handler)
    try:
        yield said
    finally:
        logger.removeHandler(handler)

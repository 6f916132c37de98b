"""The planner for `search` missions: one round at a time, on a receding horizon.

In a round each robot goes as far as the next area to look in, or the next signal to wait at. The
robots choose in turn, the nearest first, and an area that one has taken is worthless to the rest.

After Kobayashi and Ushio, "An application of LLP supervisory control with Petri net models in
mobile robots", 2000.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from mrplan_ros.arrays import Ints
from mrplan_ros.errors import ScenarioError
from mrplan_ros.missions.access import Access
from mrplan_ros.missions.mission_planner import MissionPlanner
from mrplan_ros.missions.model import Model
from mrplan_ros.missions.roads import Roads, named_cells
from mrplan_ros.missions.search.building import Building
from mrplan_ros.missions.search.nets import SearchNets
from mrplan_ros.missions.search.party import Party
from mrplan_ros.missions.search.rounds import Round
from mrplan_ros.missions.search.signals import Lines
from mrplan_ros.model.margins import Margins
from mrplan_ros.model.plans import Plan, PlanRequest
from mrplan_ros.roadmap.outlines import outside_of
from mrplan_ros.scenario.schema import Mission


class SearchPlanner(MissionPlanner):
    """Answers each request with the next round of the search."""

    spares_robots = True

    def __init__(self, model: Model, mission: Mission) -> None:
        assert mission.search is not None
        self._model = model
        self._search = mission.search
        self._as_in_paper = mission.method == "paper"
        self._regions: dict[str, Ints] = {}
        self._check_areas_and_exit()
        self._check_rooms()
        self._check_signals()
        self._built: dict[tuple[Any, ...], tuple[SearchNets, Lines]] = {}

    def plan(self, request: PlanRequest) -> Plan:
        request = outside_of(self._model.workspace, request, request.progress.closed)
        request, groups = self._model.accesses.groups(request)
        parked = tuple((name, *point) for name, point in request.parked.items())
        earlier, self._built = self._built, {}
        parties: list[Party] = []
        for access, names in groups.items():
            key = access, request.progress.closed, request.progress.banned, parked
            nets, lines = self._built[key] = earlier.get(key) or self._build(request, access)
            nets.building.roads.forget_trees()
            memo = request.progress.memo
            memo = memo.get("parties", {}).get(names[0], {}) if parties else memo
            parties.append(Party(nets, lines, names, request, memo, as_in_paper=self._as_in_paper))
        return Round(parties, request).plan()

    def is_divisible(self, plan: Plan) -> bool:
        """Not while a robot is sent over a signal's line, which it may cross only once."""
        return not plan.memo["crossings"]

    def revise(self, request: PlanRequest) -> Plan:
        """What a withdrawn robot was to see is left to the next round."""
        assert request.ongoing is not None
        return replace(request.ongoing, routes={})

    def _build(self, request: PlanRequest, access: Access) -> tuple[SearchNets, Lines]:
        building = Building(Roads(self._model, request, (), access), self._search, self._regions)
        return SearchNets(building), Lines(building)

    def _error(self, problem: str, field: str) -> ScenarioError:
        file = self._model.scenario.file
        return ScenarioError(problem, file=file, field=f"mission.search.{field}")

    def _cells(self, name: str, field: str) -> Ints:
        self._regions[name] = named_cells(self._model.workspace, name, f"mission.search.{field}")
        return self._regions[name]

    def _check_areas_and_exit(self) -> None:
        scenario, kind = self._model.scenario, self._model.workspace.kind
        if not self._search.areas:
            raise self._error("needs at least one area", "areas")
        for index, area in enumerate(self._search.areas):
            if area in self._regions:
                raise self._error(f"{area!r} is listed twice", f"areas[{index}]")
            self._cells(area, f"areas[{index}]")
        room = len(self._cells(self._search.exit, "exit"))
        one_to_a_cell = kind == "grid" or (kind == "graph" and Margins.of(scenario).radius > 0)
        if one_to_a_cell and room < len(scenario.team):
            problem = (
                f"has room for {room} of the {len(scenario.team)} robots; "
                f"give a region with a {'cell' if kind == 'grid' else 'place'} for each"
            )
            raise self._error(problem, "exit")

    def _check_rooms(self) -> None:
        rooms = list(self._search.rooms)
        room_of = np.full(len(self._model.workspace), -1)
        for number, (room, parts) in enumerate(self._search.rooms.items()):
            if not parts:
                raise self._error("needs at least one region or place", f"rooms.{room}")
            cells = np.concatenate([self._cells(part, f"rooms.{room}") for part in parts])
            if (other := room_of[cells].max()) >= 0:
                raise self._error(f"overlaps room {rooms[other]!r}", f"rooms.{room}")
            room_of[cells] = number

    def _check_signals(self) -> None:
        sources, targets = self._model.workspace.moves.T
        for signal, passages in self._search.signals.items():
            for index, (start, end) in enumerate(passages):
                field = f"signals.{signal}[{index}]"
                before, after = self._cells(start, field), self._cells(end, field)
                if not (
                    np.isin(sources, np.setdiff1d(before, after)) & np.isin(targets, after)
                ).any():
                    problem = (
                        f"no move leads from {start!r} straight into {end!r}, so it guards nothing"
                    )
                    raise self._error(problem, field)

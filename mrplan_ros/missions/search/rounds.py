"""One round of a search, from what the team knows to a plan."""

from collections import Counter
from collections.abc import Sequence, Set
from itertools import takewhile
from typing import Any

import numpy as np

from mrplan_ros.arrays import Bools
from mrplan_ros.missions.goals import resolve_goal
from mrplan_ros.missions.search.building import Passage
from mrplan_ros.missions.search.explorer import ZoneWalk
from mrplan_ros.missions.search.first_choice import FirstChoice, describe
from mrplan_ros.missions.search.legs import RouteMaker, ZoneLeg
from mrplan_ros.missions.search.party import Party
from mrplan_ros.missions.search.signals import Braking
from mrplan_ros.model.margins import Margins
from mrplan_ros.model.plans import Plan, PlanRequest, Route
from mrplan_ros.scenario.search import FOUND, signal_fact

_MOST_NAMED = 3


class Round:
    """Each party numbers its own zones, so what robots share is kept by cell or by area."""

    def __init__(self, parties: Sequence[Party], request: PlanRequest) -> None:
        self._parties = parties
        self._party = {name: party for party in parties for name in party.zones}
        self._model = parties[0].building.roads.model
        self._workspace, self._search = self._model.workspace, parties[0].building.search
        self._request = request
        self._found = request.progress.facts.get(FOUND)
        self._unseen = set(self._search.areas) - set(request.progress.done)
        self._zones = {name: self._party[name].zones[name] for name in request.robots}
        self._crossings = self._crossings_under_way()
        self._ends = {name: robot.cell for name, robot in request.robots.items()}
        self._watch: set[str] = set()
        self._red: set[str] = set()
        self._taken: set[str] = set()
        self._busy = np.zeros(len(self._workspace), dtype=bool)
        self._reserved = self._busy.copy()
        self._first_choices: dict[str, FirstChoice] = {}

    def plan(self) -> Plan:
        legal = {name: zones for party in self._parties for name, zones in party.legal.items()}
        if stuck := [name for name in self._zones if name not in legal]:
            exit_name = self._search.exit
            why = self._misfits(stuck[:1], [exit_name])
            return Plan("infeasible", reason=f"{stuck[0]} has no way to the exit, {exit_name}{why}")
        leaving = bool(self._found) or not any(p.goals(leaving=False) for p in self._parties)
        goals = {party: party.goals(leaving=leaving) for party in self._parties}
        distances = dict.fromkeys(self._zones, np.inf)
        for party in filter(goals.get, self._parties):
            cost = party.explorer.cost_to_go(goals[party]).cost
            distances |= {name: cost[self._request.robots[name].cell] for name in party.zones}
        order = sorted(self._zones, key=lambda name: (name not in self._crossings, distances[name]))
        legs = {name: self._leg(name, legal[name], leaving=leaving) for name in order}
        final = leaving and all(
            legs[name][0].zones[-1] in goals[self._party[name]] for name in legs
        )
        routes = {name: self._route(name, *legs[name], leaves=final) for name in self._zones}
        watch = [signal_fact(signal) for signal in sorted(self._watch)]
        details = describe(self._first_choices)
        if leaving and self._unseen and not self._found:
            details["unsearched"] = [area for area in self._search.areas if area in self._unseen]
        return Plan(
            "ok",
            routes,
            reason=self._outcome() if final else self._hold_up(),
            exchangeable=final,
            final=final,
            watch=tuple(watch if self._found else [*watch, FOUND]),
            memo=self._memo(),
            details=details,
        )

    def _crossings_under_way(self) -> dict[str, Passage]:
        """Robots that were sent over a line, and can no longer stop clear of it."""
        crossings = {}
        for name, points in self._request.progress.memo.get("crossings", {}).items():
            if (party := self._party.get(name)) is None:
                continue
            building, commit = party.building, Braking.of(self._workspace.scenario, name).commit
            cells = [building.workspace.nearest(point) for point in points]
            source, target = building.zone_of[cells].tolist()
            if self._zones[name] == source and (source, target) in building.passages:
                position = self._request.robots[name].position
                if party.lines.distance((source, target), position) <= commit:
                    crossings[name] = source, target
        return crossings

    def _leg(self, name: str, legal: set[int], *, leaving: bool) -> tuple[ZoneLeg, list[str]]:
        """A robot's leg, and the areas that it looks in at the end."""
        building, zone = self._party[name].building, self._zones[name]
        committed = name in self._crossings
        legal = legal - self._filled(name)
        wanted = {area for z in legal for area in building.areas_at[z]} & self._unseen - self._taken
        if committed:
            walk = ZoneWalk(list(self._crossings[name]))
        else:
            walk = self._walk(name, wanted, legal, leaving=leaving)
        leg = ZoneLeg.along(building, walk.zones)
        # A robot that has crossed might step back over the line to let another pass.
        if self._robots_give_way() and not committed:
            if leg.crossing is not None and self._cells(name, leg.allowed)[self._busy].any():
                leg = ZoneLeg.along(building, walk.zones, may_cross=False)
            if self._cells(name, leg.allowed)[self._reserved].any():
                leg, wanted = ZoneLeg.along(building, [zone]), set()
        looks = [a for a in building.areas_at[leg.zones[-1]] if a in wanted and not leaving]
        if len(leg.zones) > 1 or looks:
            self._busy |= self._cells(name, leg.allowed)
        if leg.crossing is not None:
            self._reserved |= self._cells(name, leg.allowed)
            self._crossings[name] = leg.crossing
            self._watch.update(() if committed else building.guards.get(leg.crossing, ()))
        if len(walk.zones) == 1 and walk.waits_for:
            exits = (signals for (a, _), signals in building.guards.items() if a == zone)
            self._watch.update(walk.waits_for, *exits)
            self._red.update(walk.waits_for)
        self._ends[name] = int(building.cells[leg.zones[-1]][0])
        self._taken.update(building.areas_at[walk.zones[-1]])
        self._party[name].explorer.remember(leg.zones, self._unseen)
        return leg, looks

    def _cells(self, name: str, zones: Set[int]) -> Bools:
        """Those of a robot's zones."""
        return np.isin(self._party[name].building.zone_of, list(zones))

    def _walk(self, name: str, wanted: set[str], legal: set[int], *, leaving: bool) -> ZoneWalk:
        building, explorer = self._party[name].building, self._party[name].explorer
        cell, zone = self._request.robots[name].cell, self._zones[name]
        if leaving:
            exits = building.open_zones([building.search.exit])
            walk, filled = explorer.shortest(cell, exits), self._filled(name) - exits
            free = list(takewhile(lambda zone: zone not in filled, walk.zones))
            return walk if free == walk.zones else ZoneWalk(free)
        if not wanted:
            return ZoneWalk([zone])
        first = None if self._request.progress.memo else explorer.decide(cell, zone, wanted, legal)
        walk = explorer.search(cell, wanted, legal)
        if first is not None:
            self._first_choices[name] = building, first, walk
        return walk

    def _filled(self, name: str) -> set[int]:
        """On a graph robots cannot pass each other, so each keeps behind the places of the rest.

        The robot that is nearest to a goal has nobody in its way, so the search always gets on.
        """
        if self._workspace.kind != "graph" or not self._robots_give_way():
            return set()
        building = self._party[name].building
        ends = [cell for other, cell in self._ends.items() if other != name]
        others = Counter(building.zone_of[ends].tolist())
        full = {zone for zone, count in others.items() if count >= len(building.cells[zone])}
        return full - {self._zones[name]}

    def _robots_give_way(self) -> bool:
        return Margins.of(self._workspace.scenario).radius > 0 or self._workspace.kind == "grid"

    def _route(self, name: str, leg: ZoneLeg, looks: list[str], *, leaves: bool) -> Route:
        maker = RouteMaker(self._party[name].building, self._party[name].lines, name)
        return maker.route(self._request.robots[name], leg, looks, leaves=leaves)

    def _outcome(self) -> str:
        if self._found:
            return f"found the object{'' if self._found is True else f' in {self._found}'}"
        areas = self._search.areas
        if not self._unseen:
            return f"the object was not found: it is nowhere in {_listed(list(areas))}"
        missed = [area for area in areas if area in self._unseen]
        why = self._misfits(
            [next(iter(party.zones)) for party in self._parties if party.zones], missed
        )
        trouble = f"{_listed(missed)} could not be reached and left again{why}"
        return f"the object was not found, but {trouble}"

    def _misfits(self, robots: list[str], places: list[str]) -> str:
        """The end of a sentence, if robots are too large for places."""
        goals = [resolve_goal(self._workspace, place) for place in places[:_MOST_NAMED]]
        misfit = self._model.accesses.misfit
        found = [misfit(name, self._request, goal) for goal in goals for name in robots]
        return f": {'; '.join([*filter(None, found)][:_MOST_NAMED])}" if any(found) else ""

    def _hold_up(self) -> str:
        return f"waiting for green at {_listed(sorted(self._red))}" if self._red else ""

    def _memo(self) -> dict[str, Any]:
        first, *others = self._parties
        crossings = {}
        for name, passage in self._crossings.items():
            # Points, not cells: the next round may be planned on a finer mesh.
            cells = [self._party[name].building.cells[zone][0] for zone in passage]
            crossings[name] = self._workspace.centres[cells].tolist()
        parties = {next(iter(party.zones)): party.memo() for party in others}
        return {**first.memo(), "crossings": crossings} | ({"parties": parties} if others else {})


def _listed(names: list[str]) -> str:
    return ", ".join(names[:12]) + (f" and {len(names) - 12} more" if len(names) > 12 else "")

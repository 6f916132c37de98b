"""One round of a search, from what the team knows to a plan."""

from collections import Counter
from itertools import takewhile
from typing import Any
from zlib import crc32

from mrplan_ros.missions.search.building import Passage
from mrplan_ros.missions.search.explorer import Explorer, Memory, ZoneWalk
from mrplan_ros.missions.search.first_choice import describe
from mrplan_ros.missions.search.legs import RouteMaker, ZoneLeg
from mrplan_ros.missions.search.nets import SearchNets
from mrplan_ros.missions.search.signals import Braking, Lines
from mrplan_ros.missions.search.wings import richest_way_out
from mrplan_ros.model.plans import Plan, PlanRequest, Route
from mrplan_ros.petri.lookahead import Decision
from mrplan_ros.scenario.search import FOUND, is_green, signal_fact

# What an area counts for when another robot will pass it anyway.
_SHARED_WORTH = 1e-4


class Round:
    def __init__(
        self, nets: SearchNets, lines: Lines, request: PlanRequest, *, as_in_paper: bool
    ) -> None:
        self._building = building = nets.building
        self._lines = lines
        self._request = request
        facts, memo = request.progress.facts, request.progress.memo
        self._found = facts.get(FOUND)
        self._unseen = set(building.search.areas) - set(request.progress.done)
        self._zones = {name: int(building.zone_of[r.cell]) for name, r in request.robots.items()}

        # Closing a region numbers the zones afresh, and then only the crossings still count.
        self._layout = crc32(building.zone_of.astype("<i8").tobytes())
        self._stage = -1 if self._found else len(self._unseen)
        self._memory = Memory()
        if memo.get("layout") == self._layout:
            moves = memo["moves"] if memo["stage"] == self._stage else 0
            self._memory = Memory(set(memo["dead"]), Counter(dict(memo["tedium"])), moves)
        signals = [signal for signal in building.search.signals if signal_fact(signal) in facts]
        colours = {signal: is_green(signal, facts) for signal in signals}
        self._explorer = Explorer(nets, self._memory, colours, as_in_paper=as_in_paper)

        self._crossings = self._crossings_under_way()
        self._ends = dict(self._zones)
        self._watch: set[str] = set()
        self._red: set[str] = set()
        self._taken: set[str] = set()
        self._busy: set[int] = set()
        self._reserved: set[int] = set()
        self._first_choices: dict[str, tuple[Decision, ZoneWalk]] = {}

    def plan(self) -> Plan:
        building, exit_name = self._building, self._building.search.exit
        legal = self._legal_zones()
        if stuck := [name for name in self._zones if name not in legal]:
            return Plan("infeasible", reason=f"{stuck[0]} has no way to the exit, {exit_name}")
        goals = building.open_zones(self._unseen) & set().union(*legal.values())
        leaving = bool(self._found) or not goals
        if leaving:
            goals = building.open_zones([exit_name])
        distance = self._explorer.cost_to_go(goals).cost if goals else None
        order = sorted(
            self._zones,
            key=lambda name: (
                name not in self._crossings,
                0 if distance is None else distance[self._request.robots[name].cell],
            ),
        )
        legs = {name: self._leg(name, legal[name], leaving=leaving) for name in order}
        final = leaving and all(leg.zones[-1] in goals for leg, _ in legs.values())
        routes = {name: self._route(name, *legs[name], leaves=final) for name in self._zones}
        watch = [signal_fact(signal) for signal in sorted(self._watch)]
        details = describe(building, self._first_choices)
        if leaving and self._unseen and not self._found:
            details["unsearched"] = [area for area in building.search.areas if area in self._unseen]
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

    def _legal_zones(self) -> dict[str, set[int]]:
        """For each robot with a way out, the zones that it can enter and strand no area."""
        building, legal = self._building, {}
        wing_of = building.wing_of
        areas = {(wing_of[z], a) for a in self._unseen for z in building.open_zones([a])}
        worth: dict[int, float] = dict(Counter(wing for wing, _ in areas))
        for name, zone in self._zones.items():
            if (wings := richest_way_out(building, zone, worth)) is not None:
                last = next((n for n, wing in enumerate(wings) if wing in worth), len(wings))
                ahead = set(wings[: last + 1])
                legal[name] = {zone for zone, wing in enumerate(wing_of) if wing in ahead}
                worth |= {wing: _SHARED_WORTH for wing in wings if wing in worth}
        return legal

    def _crossings_under_way(self) -> dict[str, Passage]:
        """Robots that were sent over a line, and can no longer stop clear of it."""
        building, crossings = self._building, {}
        commit = Braking.of(building.workspace.scenario).commit
        for name, points in self._request.progress.memo.get("crossings", {}).items():
            cells = [building.workspace.nearest(point) for point in points]
            source, target = building.zone_of[cells].tolist()
            if self._zones.get(name) == source and (source, target) in building.passages:
                position = self._request.robots[name].position
                if self._lines.distance((source, target), position) <= commit:
                    crossings[name] = source, target
        return crossings

    def _leg(self, name: str, legal: set[int], *, leaving: bool) -> tuple[ZoneLeg, list[str]]:
        """A robot's leg, and the areas that it looks in at the end."""
        building, zone = self._building, self._zones[name]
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
            if leg.crossing is not None and leg.allowed & self._busy:
                leg = ZoneLeg.along(building, walk.zones, may_cross=False)
            if leg.allowed & self._reserved:
                leg, wanted = ZoneLeg.along(building, [zone]), set()
        looks = [a for a in building.areas_at[leg.zones[-1]] if a in wanted and not leaving]
        if len(leg.zones) > 1 or looks:
            self._busy |= leg.allowed
        if leg.crossing is not None:
            self._reserved |= leg.allowed
            self._crossings[name] = leg.crossing
            self._watch.update(() if committed else building.guards.get(leg.crossing, ()))
        if len(walk.zones) == 1 and walk.waits_for:
            exits = (signals for (a, _), signals in building.guards.items() if a == zone)
            self._watch.update(walk.waits_for, *exits)
            self._red.update(walk.waits_for)
        self._ends[name] = leg.zones[-1]
        self._taken.update(building.areas_at[walk.zones[-1]])
        self._explorer.remember(leg.zones, self._unseen)
        return leg, looks

    def _walk(self, name: str, wanted: set[str], legal: set[int], *, leaving: bool) -> ZoneWalk:
        building, explorer = self._building, self._explorer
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
            self._first_choices[name] = first, walk
        return walk

    def _filled(self, name: str) -> set[int]:
        """On a graph robots cannot pass each other, so each keeps behind the places of the rest.

        The robot that is nearest to a goal has nobody in its way, so the search always gets on.
        """
        if self._building.workspace.kind != "graph" or not self._robots_give_way():
            return set()
        others = Counter(zone for other, zone in self._ends.items() if other != name)
        full = {zone for zone, count in others.items() if count >= len(self._building.cells[zone])}
        return full - {self._zones[name]}

    def _robots_give_way(self) -> bool:
        workspace = self._building.workspace
        return workspace.scenario.robot.radius > 0 or workspace.kind == "grid"

    def _route(self, name: str, leg: ZoneLeg, looks: list[str], *, leaves: bool) -> Route:
        maker = RouteMaker(self._building, self._lines)
        return maker.route(self._request.robots[name], leg, looks, leaves=leaves)

    def _outcome(self) -> str:
        if self._found:
            return f"found the object{'' if self._found is True else f' in {self._found}'}"
        areas = self._building.search.areas
        if not self._unseen:
            return f"the object was not found: it is nowhere in {_listed(list(areas))}"
        missed = _listed([area for area in areas if area in self._unseen])
        return f"the object was not found, but {missed} could not be reached and left again"

    def _hold_up(self) -> str:
        return f"waiting for green at {_listed(sorted(self._red))}" if self._red else ""

    def _memo(self) -> dict[str, Any]:
        # Points, not cells: the next round may be planned on a finer mesh.
        points = self._building.workspace.centres[[cells[0] for cells in self._building.cells]]
        return {
            "layout": self._layout,
            "stage": self._stage,
            "moves": self._memory.moves,
            "dead": sorted(self._memory.dead),
            "tedium": sorted(map(list, self._memory.tedium.items())),
            "crossings": {n: points[list(p)].tolist() for n, p in self._crossings.items()},
        }


def _listed(names: list[str]) -> str:
    return ", ".join(names[:12]) + (f" and {len(names) - 12} more" if len(names) > 12 else "")

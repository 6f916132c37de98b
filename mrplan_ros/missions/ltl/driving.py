"""Has the traffic stage find the paths of each phase, within the zones that its legs may use."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import reduce
from itertools import groupby
from operator import and_, or_

import numpy as np

from mrplan_ros.arrays import Bools, Point
from mrplan_ros.geometry.polyline import polyline
from mrplan_ros.logic.formula import bits
from mrplan_ros.mapf.kernels import Engine
from mrplan_ros.missions.ltl.crossings import clearance
from mrplan_ros.missions.ltl.goals import FormulaGoal
from mrplan_ros.missions.ltl.legs import Leg, Phase
from mrplan_ros.missions.ltl.region_net import RegionNet
from mrplan_ros.model.margins import Margins
from mrplan_ros.model.plans import Plan, PlanRequest, RobotState, Route, Stop
from mrplan_ros.roadmap.space import NoRoom
from mrplan_ros.shortest_paths import arc_matrix, cost_to_come
from mrplan_ros.traffic.coordinate import Traffic
from mrplan_ros.traffic.phases import Succession

# The effort of traffic once all robots may be moved. A phase that needs more is planned otherwise.
_EFFORT = 4


class Blocked(NoRoom):
    """No paths were found for a leg."""

    def __init__(self, cause: NoRoom, leg: Leg) -> None:
        super().__init__(str(cause), cause.robots)
        self.leg = leg


class Driver:
    """Joins the phases' paths into one succession.

    With `strict`, a robot keeps out of all regions that its leg does not name.
    """

    def __init__(
        self,
        engine: Engine,
        traffic: Traffic,
        net: RegionNet,
        request: PlanRequest,
        closed: Bools,
        *,
        strict: bool,
    ) -> None:
        self._engine, self._traffic, self._net, self._request = engine, traffic, net, request
        self._closed, self._strict = closed, strict
        self.succession = Succession(net.workspace, request)

    def drive(self, phases: Sequence[Phase]) -> None:
        """Raises NoRoom."""
        for phase in phases:
            self._drive(phase, {})

    def drive_lap(self, phases: Sequence[Phase]) -> int:
        """Twice, ending just where it began. Returns how many phases the lap has come to have."""
        homes, plans = self.succession.robots, []
        for number, phase in enumerate(phases):
            later = {robot for each in phases[number + 1 :] for robot in each}
            last = [self._net.robots[robot] for robot in phase.keys() - later]
            plans.append(self._drive(phase, {name: homes[name] for name in last}))
        astray = {
            robot: self._staying(homes[name])
            for robot, (name, state) in enumerate(self.succession.robots.items())
            if state.position != homes[name].position
            or abs(state.height - homes[name].height) > 1e-6
        }
        if astray:
            plans.append(self._drive(astray, homes))
        for name, state in self.succession.robots.items():
            if (
                math.dist(
                    (*state.position, state.height), (*homes[name].position, homes[name].height)
                )
                > 1e-6
            ):
                raise NoRoom(f"{name} cannot get back to where its lap began", [name])
        for plan in plans:
            self.succession.add(plan)
        return len(plans)

    def settle(
        self, moving: Sequence[Phase], goals: Sequence[FormulaGoal], unseen: Collection[str]
    ) -> None:
        """Takes robots off the borders, where poses cannot tell their side: those that no phase
        moves, and the `unseen`, whose side the plan counts on though no pose has shown it."""
        net, busy, phase = self._net, {robot for each in moving for robot in each}, {}
        regions = net.specification.regions_of(reduce(or_, (goal.atoms for goal in goals), 0))
        for robot, (name, state) in enumerate(self.succession.robots.items()):
            place, own = polyline([state.position]), regions & net.noticed[robot]
            room = net.specification.labelling.depth(place, state.height, own)[0]
            if name in unseen or (robot not in busy and room < clearance(self._margins(name))):
                phase[robot] = self._staying(state)
        if phase:
            self._drive(phase, {})

    def _margins(self, name: str) -> Margins:
        return Margins.of(self._net.workspace.scenario, name)

    def _staying(self, state: RobotState) -> Leg:
        place = self._net.places.at(state.cell, state.height)
        return Leg((int(self._net.zone_of_place[place]),), place)

    def _drive(self, phase: Phase, ends: Mapping[str, RobotState]) -> Plan:
        names, states, request = self._net.robots, self.succession.robots, self._request
        routes = {
            name: self._route(robot, leg, states[name], ends.get(name))
            for robot, leg in phase.items()
            for name in [names[robot]]
        }
        standing = {name: state.position for name, state in states.items() if name not in routes}
        movers = {name: states[name] for name in routes}
        try:
            alone = replace(request, robots=movers, parked=request.parked | standing)
            found = self._coordinate(routes, alone, 1 if standing else _EFFORT)
            for name, route in found.routes.items() if standing else ():
                if name not in ends and self._depth(name, route) < self._margins(name).tolerance:
                    raise NoRoom(f"{name} is left only the rim of its region", [name])
        except NoRoom as refusal:
            try:
                if refusal.alone or not standing:
                    raise
                for name in standing:
                    staying = self._staying(states[name])
                    route = self._route(names.index(name), staying, states[name], states[name])
                    routes[name] = replace(route, idle=True)
                found = self._coordinate(routes, replace(request, robots=states), _EFFORT)
            except NoRoom as cause:
                stuck = [name for name in (*cause.robots, *movers) if name in movers]
                raise Blocked(cause, phase[names.index(stuck[0])]) from None
        routes = {name: self._without_stops(name, route) for name, route in found.routes.items()}
        self.succession.add(plan := replace(found, routes=routes))
        return plan

    def _coordinate(self, routes: dict[str, Route], request: PlanRequest, effort: int) -> Plan:
        return self._traffic.coordinate(self._engine, Plan("ok", routes), request, effort)

    def _depth(self, name: str, route: Route) -> float:
        """How far a route ends from the borders that matter for its robot."""
        net = self._net
        regions = net.noticed[net.robots.index(name)]
        end, height = polyline(route.path[-1:]), (0.0, *route.heights)[-1]
        return float(net.specification.labelling.depth(end, height, regions)[0])

    def _without_stops(self, name: str, route: Route) -> Route:
        """A robot need not halt at a spot so deep in its zone that it can cut the corner."""
        net, margins, stop = self._net, self._margins(name), route.stops[-1]
        if self._depth(name, route) > clearance(margins) + margins.tube:
            return replace(route, stops=())
        return replace(
            route, stops=(stop if net.workspace.kind == "triangles" else replace(stop, area=()),)
        )

    def _route(self, robot: int, leg: Leg, state: RobotState, end: RobotState | None) -> Route:
        """To any spot in the leg's last zone, or just to `end`."""
        net, places, margins = self._net, self._net.places, self._margins(self._net.robots[robot])
        zones = self._open_zones(robot, leg)
        allowed = zones[net.zone_of_place]
        if end is None:
            target = self._with_headroom(leg, margins)
        else:
            target = places.at(self._cell_at(end.position, state, leg), end.height)
        way = [start := places.at(state.cell, state.height)]
        if target != start:
            usable = net.usable[robot] & allowed[net.moves[:, 1]]
            matrix = arc_matrix(len(places), net.moves[usable], net.lengths[usable])
            if (found := cost_to_come(matrix, start).path(target)) is None:
                raise Blocked(NoRoom(f"{net.robots[robot]} has no way on", []), leg)
            way = found
        cells = [cell for cell, _ in groupby(places.cell_of(np.array(way)).tolist())]
        allowed[way] = True
        avoided, fences = places.barriers(~allowed, margins.flies)
        avoided |= self._closed
        avoided[cells] = False
        entered = reduce(or_, (net.regions[zone] for zone in np.flatnonzero(zones)), 0)
        shunned = [net.specification.regions[n] for n in bits(net.noticed[robot] & ~entered)]
        if end is None:
            area, heights = places.box(net.zone_of_place == leg.zones[-1], target, margins.flies)
            stop = Stop(len(cells) - 1, area=area, heights=heights)
        else:
            stop = Stop(len(cells) - 1, end.position, exact=True, height=end.height or None)
        return Route(
            tuple(cells),
            (stop,),
            avoid=tuple(np.flatnonzero(avoided).tolist()),
            keep_out=(*shunned, *self._request.progress.closed),
            fences=fences,
        )

    def _with_headroom(self, leg: Leg, margins: Margins) -> int:
        """A leg's end or, if a drone would have little room there, the nearest place with more."""
        places, own = self._net.places, self._net.places_of(leg.zones[-1])
        wanted = min(2 * margins.headroom, places.room[own].max())
        if not margins.flies or places.room[leg.end] >= wanted:
            return leg.end
        own = own[places.room[own] >= wanted]
        gaps = np.linalg.norm(places.centres[own] - places.centres[leg.end], axis=1)
        return own.item(gaps.argmin())

    def _cell_at(self, point: Point, state: RobotState, leg: Leg) -> int:
        if point == state.position and len(leg.zones) == 1:
            return state.cell
        return self._net.workspace.nearest(point)

    def _open_zones(self, robot: int, leg: Leg) -> Bools:
        """Those in which a robot makes no harmful atom true, and no useful one false, that its leg
        does not. So it may cut across, and make way, wherever the formula cannot mind."""
        counts_for, specification = self._net.counts_for[robot], self._net.specification
        own = [counts_for[zone] for zone in leg.zones]
        if self._strict:
            return np.array([atoms in own for atoms in counts_for])
        harmful = specification.negative & ~reduce(or_, own)
        held = specification.positive & reduce(and_, own)
        return np.array([not atoms & harmful and atoms & held == held for atoms in counts_for])

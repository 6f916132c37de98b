"""Poses a mission planner's routes as a path-finding problem."""

import random
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from mrplan_ros.arrays import Bools, Floats
from mrplan_ros.geometry.packing import Discs
from mrplan_ros.geometry.polyline import flattened, length, lifted, polyline, say, xy
from mrplan_ros.mapf.problem import Agent, Course, Hull, Problem, Trajectory
from mrplan_ros.model.margins import Margins
from mrplan_ros.model.plans import Plan, PlanRequest, Stop
from mrplan_ros.roadmap.outlines import cuts_through
from mrplan_ros.roadmap.plane import PlaneSpace
from mrplan_ros.roadmap.space import NoRoom, Room
from mrplan_ros.traffic.allowances import COMFORTABLE, Allowance, hull, lower_rungs
from mrplan_ros.traffic.charts import Chart
from mrplan_ros.traffic.legs import plane_legs
from mrplan_ros.traffic.parting import partings
from mrplan_ros.traffic.resting import making_way
from mrplan_ros.traffic.spaces import AnySpace, Spaces
from mrplan_ros.traffic.spots import Spot, first_spots, make_room
from mrplan_ros.traffic.stages import placed, stage_tables, stays_at_last_stop
from mrplan_ros.workspace.base import Workspace
from mrplan_ros.workspace.grid import GridWorkspace
from mrplan_ros.workspace.triangles import TriangleWorkspace

# A gap with less than the comfortable margin is taken to save this many metres.
_WORTH_A_GAP = 0.4


def tick_of(workspace: Workspace) -> float:
    """On a grid, the seconds that the fastest robot takes for a move; elsewhere 0."""
    if not isinstance(workspace, GridWorkspace):
        return 0.0
    return workspace.resolution / Margins.of(workspace.scenario).speed


@dataclass
class Itinerary:
    """Where one robot may be, and where it has to go."""

    margins: Margins
    hull: Hull
    space: AnySpace
    spots: list[Spot]
    stays: bool


class Posing:
    """Raises NoRoom if the robots do not fit with this allowance."""

    def __init__(
        self,
        workspace: Workspace,
        spaces: Spaces,
        plan: Plan,
        request: PlanRequest,
        allowance: Allowance,
        rng: random.Random | None = None,
        *,
        pasts: Mapping[str, Trajectory] | None = None,
        committed: Mapping[str, Trajectory] | None = None,
    ) -> None:
        """With `rng`, stops may be served anywhere in their areas, and choices are shuffled.

        `pasts` bring robots to where the request has them. `committed` robots drive as they are.
        """
        self._earlier, self._committed = pasts or {}, committed or {}
        self._workspace, self._plan, self._request = workspace, plan, request
        self._allowance, self._loose = allowance, rng is not None
        self._legs: dict[object, list[Floats]] = {}
        self.itineraries = {name: self._itinerary(spaces, name) for name in plan.routes}
        parked = [self._hull_of(name) for name in request.parked]
        self._parked = Discs(
            polyline(list(request.parked.values())), np.array([each.reach for each in parked])
        )
        self._make_room(rng)
        self._charts = self._draw_charts()
        begun = self._pasts()
        standing = map(Trajectory.standing, lifted(self._parked.centres))
        agents = [self._agent(name, *begun[name]) for name in plan.routes]
        self.problem = Problem(
            making_way(agents) if plan.standby else agents,
            [(self._hull_of(name), path) for name, path in self._committed.items()],
            list(zip(parked, standing, strict=True)),
            tick_of(workspace),
            all_hurry=plan.standby,
        )

    @property
    def rooms(self) -> dict[str, Room]:
        return {name: tour.space.room for name, tour in self.itineraries.items()}

    def is_lawful(self, robot: str) -> bool:
        """Whether a robot's control laws lead to the points chosen for its stops."""
        return all(spot.lawful for spot in self.itineraries[robot].spots)

    def _hull_of(self, name: str) -> Hull:
        margins = Margins.of(self._workspace.scenario, name)
        return hull(self._workspace, margins, self._allowance.between)

    def _start(self, name: str) -> complex:
        return complex(*self._request.robots[name].position)

    def _itinerary(self, spaces: Spaces, name: str) -> Itinerary:
        """With the widest margin at which the robot has a way that is no long way round."""
        workspace, plan, route = self._workspace, self._plan, self._plan.routes[name]
        margins, own = Margins.of(workspace.scenario, name), self._hull_of(name)
        stays = stays_at_last_stop(plan, route)
        # Going back to a place just left would be for nothing, and on a one-way road a long way.
        lingers = workspace.kind == "graph" and not plan.final and len(route.cells) == 1
        lingers &= not any(stop.label for stop in route.stops)
        banned = self._request.progress.banned + cuts_through(workspace, route.keep_out)
        obstacles = self._request.obstacles
        roundabout: tuple[float, Itinerary] | None = None
        for rung in lower_rungs(workspace, margins, self._allowance.walls):
            space = spaces.of(margins, self._allowance, rung, route.avoid, banned, obstacles)
            if lingers or not route.stops:
                return Itinerary(margins, own, space, [], stays=False)
            try:
                spots = first_spots(workspace, plan, name, space, self._start(name), own.reach)
                found = Itinerary(margins, own, space, spots, stays)
                if not isinstance(space, PlaneSpace):
                    return found
                way = flattened(np.concatenate(self._plane_legs(name, space, spots)))
                if route.laws and any(
                    o.touches(way, margins.radius + margins.tight) for o in obstacles
                ):
                    # Laws know only the map, so the robot is steered round freely.
                    for spot in spots:
                        spot.forgo_laws()
                    self._legs.clear()
                    way = flattened(np.concatenate(self._plane_legs(name, space, spots)))
                if roundabout is not None:
                    return found if length(way) < roundabout[0] - _WORTH_A_GAP else roundabout[1]
                if rung != COMFORTABLE or route.laws or not space.loses_shortcuts:
                    return found
                direct = length(np.array([way[0], *(spot.point for spot in spots)]))
                if length(way) < direct + 2 * _WORTH_A_GAP:
                    return found
                roundabout = length(way), found
            except NoRoom as error:
                if roundabout is not None:
                    return roundabout[1]
                if route.idle:
                    return Itinerary(margins, own, space, [], stays=False)
                size = f"radius {margins.radius:g} m, plus a margin of {rung.margin(margins):.3f} m"
                problem = NoRoom(f"{name}: {error} ({size})", [name], alone=True)
        raise problem

    def _plane_legs(self, name: str, space: PlaneSpace, spots: list[Spot]) -> list[Floats]:
        assert isinstance(self._workspace, TriangleWorkspace)
        if (key := (name, space, *(spot.point for spot in spots))) not in self._legs:
            stops = [(spot.stop, spot.point) for spot in spots]
            lawful = all(spot.lawful for spot in spots)
            legs = plane_legs(
                self._workspace, space, self._plan, name, self._start(name), stops, lawful
            )
            self._legs[key] = [lifted(leg) for leg in legs]
        return self._legs[key]

    def _make_room(self, rng: random.Random | None) -> None:
        tours = self.itineraries
        staying = [name for name, tour in tours.items() if tour.stays]
        ends = flattened(
            np.reshape([path.points[-1] for path in self._committed.values()], (-1, 3))
        )
        reaches = [self._hull_of(name).reach for name in self._committed]
        homeless = make_room(
            {name: tour.spots for name, tour in tours.items()},
            {name: tour.space for name, tour in tours.items()},
            staying,
            [name for name in staying if self._plan.routes[name].idle],
            self._parked,
            Discs(ends, np.array(reaches)),
            rng,
        )
        for name in homeless:
            tours[name].spots, tours[name].stays = [], False

    def _draw_charts(self) -> dict[str, Chart]:
        by_space: dict[AnySpace, Chart] = {}
        for name, tour in self.itineraries.items():
            parked = Discs(self._parked.centres, self._parked.radii + tour.hull.reach)
            chart = by_space.setdefault(tour.space, Chart(tour.space, parked))
            chart.starts[name] = replace(
                self._request.robots[name], cell=self._plan.routes[name].cells[0]
            )
            chart.stops += [spot.point for spot in tour.spots]
        return {name: by_space[tour.space] for name, tour in self.itineraries.items()}

    def _pasts(self) -> dict[str, tuple[Trajectory, int | None]]:
        """How each path begins and, for a robot that first has to get clear, the vertex then."""
        tours, charts = self.itineraries, self._charts
        starts = {name: self._start(name) for name in tours}
        if self._workspace.kind != "triangles":
            starts = {
                name: chart.roadmap.planar[chart.start(name)] for name, chart in charts.items()
            }
        pasts: dict[str, tuple[Trajectory, int | None]] = {
            name: (self._up_to(name, start), None) for name, start in starts.items()
        }
        reaches = np.array([tour.hull.reach for tour in tours.values()])
        if not reaches.any() or not self._workspace.scenario.safety.ordering:
            return pasts
        team = Discs(np.array(list(starts.values())), reaches)
        for name, vertices in partings(charts, team, self._parked):
            roadmap, speed = charts[name].roadmap, tours[name].margins.speed
            points = roadmap.points[vertices]
            near = 8 * reaches.max() + roadmap.longest
            begin = max(
                p.end for n, (p, _) in pasts.items() if abs(starts[n] - starts[name]) < near
            )
            past = Trajectory.driving(
                points, speed, begin, roadmap.stride, tick_of(self._workspace)
            )
            pasts[name] = pasts[name][0].then(past), vertices[-1]
        return pasts

    def _up_to(self, name: str, start: complex) -> Trajectory:
        """A robot's way to the start of its search, which may be a vertex just beside it."""
        point = np.array([*xy(start), 0.0])
        if (past := self._earlier.get(name)) is None:
            return Trajectory.standing(point)
        seconds = np.linalg.norm(point - past.points[-1]) / self.itineraries[name].margins.speed
        return past.then(Trajectory.standing(point, past.end + float(seconds)))

    def _agent(self, name: str, past: Trajectory, moved_to: int | None) -> Agent:
        tour, chart, plan = self.itineraries[name], self._charts[name], self._plan
        route, robot = plan.routes[name], self._workspace.scenario.robot_of(name)
        plane = tour.space if isinstance(tour.space, PlaneSpace) else None
        stops = tuple(placed(route, spot.stop, xy(spot.point)) for spot in tour.spots)
        legs = None
        if plane is None or (moved_to is None and tour.spots):
            legs = self._guide(
                name, chart.start(name) if moved_to is None and not plane else moved_to
            )
        elif moved_to is None:
            legs = []
        guide = None
        if legs is not None and not self._loose:
            last = legs[-1][-1:] if legs else past.points[-1:]
            stride = 0.0 if plane else chart.roadmap.stride
            step = (plane and tour.hull.reach) or np.inf
            guide = Course.chain(legs if tour.stays else [*legs, last], step, stride)
        exchangeable = plan.exchangeable and robot.dynamics is None and not route.idle
        exchangeable &= tour.stays and len(stops) == 1
        return Agent(
            name=name,
            hull=tour.hull,
            speed=tour.margins.speed,
            past=past,
            stops=stops,
            stays=tour.stays,
            guide=guide,
            make_course=partial(self._course, chart, name, moved_to, guide),
            make_vicinity=partial(self._vicinity, name, guide),
            sees=None if plane is None else partial(_sees, plane),
            keeps_to_guide=bool(route.laws) or plan.keep_cells or robot.waypoints != "shortest",
            kind=list(self._charts.values()).index(chart) if exchangeable else None,
        )

    def _guide(self, name: str, vertex: int | None) -> list[Floats]:
        """The legs that the robot would drive alone."""
        tour, chart, route = self.itineraries[name], self._charts[name], self._plan.routes[name]
        if isinstance(tour.space, PlaneSpace):
            return self._plane_legs(name, tour.space, tour.spots)
        assert vertex is not None
        roadmap, legs, index = chart.roadmap, [], 0
        for spot in tour.spots:
            goal, cells = roadmap.landmarks[spot.point], route.cells[index : spot.stop.at + 1]
            planned = tour.space.along(cells, any_price=self._plan.keep_cells)
            # A robot that is past its place, or beside its cell's centre, need not go back there.
            way = roadmap.continued(planned, goal) if planned and planned[0] == vertex else None
            leg = chart.shortest(vertex, goal) if way is None else roadmap.points[way]
            if leg is None:
                problem = (
                    f"{name} finds no way from {say(roadmap.planar[vertex])} to {say(spot.point)}"
                )
                raise NoRoom(problem, [name], alone=not self._request.parked)
            legs.append(leg)
            vertex, index = goal, spot.stop.at
        return legs

    def _vicinity(self, name: str, guide: Course | None) -> Course | None:
        if guide is None:
            return None
        stops = [spot.point for spot in self.itineraries[name].spots]
        part = self._charts[name].around(name, flattened(guide.roadmap.points), stops)
        return None if part is None else self._course(part, name, None, guide)

    def _course(self, chart: Chart, name: str, start: int | None, guide: Course | None) -> Course:
        tour, route = self.itineraries[name], self._plan.routes[name]
        roadmap = chart.roadmap

        def serving(stop: Stop) -> Bools:
            return tour.space.serves(stop, route.cells[stop.at], roadmap.planar)

        goals = [(spot.stop, roadmap.landmarks[spot.point]) for spot in tour.spots]
        loose = serving if self._loose else None
        tables = stage_tables(chart, goals, guide, tour.hull.reach, stays=tour.stays, serving=loose)
        return Course(roadmap, chart.start(name) if start is None else start, tables)


def _sees(space: PlaneSpace, origins: Floats, points: Floats) -> Bools:
    starts = flattened(origins)
    return space.visibility.covers(starts) & space.visibility.sees(starts, flattened(points))

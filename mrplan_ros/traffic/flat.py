"""Posing for robots that keep to one height: among polygons, on a grid or on a graph."""

from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from mrplan_ros.arrays import Bools, Floats
from mrplan_ros.geometry.packing import Discs
from mrplan_ros.geometry.polyline import flattened, length, lifted, say, xy
from mrplan_ros.mapf.problem import Course, Hull, Trajectory
from mrplan_ros.model.margins import Margins
from mrplan_ros.model.plans import Stop
from mrplan_ros.roadmap.outlines import cuts_through
from mrplan_ros.roadmap.plane import PlaneSpace
from mrplan_ros.roadmap.space import NoRoom
from mrplan_ros.roadmap.thinning import Sight
from mrplan_ros.traffic.allowances import COMFORTABLE, lower_rungs
from mrplan_ros.traffic.charts import Chart
from mrplan_ros.traffic.legs import plane_legs
from mrplan_ros.traffic.parting import partings
from mrplan_ros.traffic.posing import Itinerary, Posing, tick_of
from mrplan_ros.traffic.spaces import AnySpace, Spaces
from mrplan_ros.traffic.spots import Spot, first_spots
from mrplan_ros.workspace.triangles import TriangleWorkspace

# A gap with less than the comfortable margin is taken to save this many metres.
_WORTH_A_GAP = 0.4


class FlatPosing(Posing[AnySpace, Chart]):
    """A `Posing` without heights."""

    @cached_property
    def _legs(self) -> dict[object, list[Floats]]:
        return {}

    def _start(self, name: str) -> complex:
        return complex(*self._request.robots[name].position)

    def _itinerary(self, spaces: Spaces, name: str) -> Itinerary[AnySpace]:
        """With the widest margin at which the robot has a way that is no long way round."""
        workspace, plan, route = self._workspace, self._plan, self._plan.routes[name]
        margins, own = Margins.of(workspace.scenario, name), self._hull_of(name)
        stays = self._stays(route)
        past = self._up_to(name, self._start(name))
        # Going back to a place just left would be for nothing, and on a one-way road a long way.
        lingers = workspace.kind == "graph" and not plan.final and len(route.cells) == 1
        lingers &= not any(stop.label for stop in route.stops)
        banned = self._request.progress.banned + cuts_through(workspace, route.keep_out)
        obstacles = self._request.obstacles
        roundabout: tuple[float, Itinerary[AnySpace]] | None = None
        for rung in lower_rungs(workspace, margins, self._allowance.walls):
            space = spaces.of(margins, self._allowance, rung, route.avoid, banned, obstacles)
            if lingers or not route.stops:
                return Itinerary(margins, own, space, past, [], stays=False)
            try:
                spots = first_spots(workspace, plan, name, space, past.points[-1], own)
                found = Itinerary(margins, own, space, past, spots, stays)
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
                    return Itinerary(margins, own, space, past, [], stays=False)
                problem = self._does_not_fit(name, error, rung)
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

    def _begin(self) -> dict[str, Chart]:
        by_space: dict[AnySpace, Chart] = {}
        for name, tour in self._tours.items():
            if tour.space not in by_space:
                by_space[tour.space] = Chart(tour.space, self._kept_from(tour.hull))
            chart = by_space[tour.space]
            chart.starts[name] = replace(
                self._request.robots[name], cell=self._plan.routes[name].cells[0]
            )
            chart.stops += [spot.point for spot in tour.spots]
        charts = {name: by_space[tour.space] for name, tour in self._tours.items()}
        starts = {name: self._start(name) for name in charts}
        for name, chart in charts.items() if self._workspace.kind != "triangles" else ():
            starts[name] = chart.roadmap.planar[chart.start(name)]
            self._tours[name].past = self._up_to(name, starts[name])
        self._moved_to: dict[str, int] = {}
        """The vertex of each robot that first has to get clear of the others."""
        if self._workspace.scenario.safety.ordering:
            self._part(charts, starts)
        return charts

    def _part(self, charts: dict[str, Chart], starts: dict[str, complex]) -> None:
        tours = self._tours
        if not (reaches := np.array([tour.hull.reach for tour in tours.values()])).any():
            return
        team, tick = Discs(np.array(list(starts.values())), reaches), tick_of(self._workspace)
        for name, vertices in partings(charts, team, self._kept_from(Hull(0.0))):
            roadmap, tour = charts[name].roadmap, tours[name]
            near = 8 * reaches.max() + roadmap.longest
            begin = max(tours[n].past.end for n in tours if abs(starts[n] - starts[name]) < near)
            points, speed = roadmap.points[vertices], tour.margins.speed
            way = Trajectory.driving(points, speed, begin, roadmap.stride, tick)
            tour.past, self._moved_to[name] = tour.past.then(way), vertices[-1]

    def _up_to(self, name: str, start: complex) -> Trajectory:
        """A robot's way to the start of its search, which may be a vertex just beside it."""
        point = np.array([*xy(start), 0.0])
        if (past := self._earlier.get(name)) is None:
            return Trajectory.standing(point)
        speed = Margins.of(self._workspace.scenario, name).speed
        seconds = np.linalg.norm(point - past.points[-1]) / speed
        return past.then(Trajectory.standing(point, past.end + float(seconds)))

    def _guide(self, name: str) -> Course | None:
        tour, chart = self._tours[name], self._charts[name]
        if not isinstance(tour.space, PlaneSpace):
            # This also tells of a robot that has no way, so it is done even if it is not used.
            legs = self._legs_on_roadmap(name, self._vertices(chart, name)[0])
            return None if self._loose else self._chain(name, legs, np.inf, chart.roadmap.stride)
        if name in self._moved_to:
            return None
        legs = self._plane_legs(name, tour.space, tour.spots) if tour.spots else []
        return None if self._loose else self._chain(name, legs, tour.hull.reach)

    def _legs_on_roadmap(self, name: str, vertex: int) -> list[Floats]:
        tour, chart, route = self._tours[name], self._charts[name], self._plan.routes[name]
        assert not isinstance(tour.space, PlaneSpace)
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
        stops = [spot.point for spot in self._tours[name].spots]
        part = self._charts[name].around(name, flattened(guide.roadmap.points), stops)
        return None if part is None else self._course(part, name, guide)

    def _vertices(self, chart: Chart, name: str) -> tuple[int, list[int]]:
        goals = [chart.roadmap.landmarks[spot.point] for spot in self._tours[name].spots]
        return self._moved_to.get(name, chart.start(name)), goals

    def _serving(self, chart: Chart, name: str, stop: Stop) -> Bools:
        cell = self._plan.routes[name].cells[stop.at]
        return self._tours[name].space.serves(stop, cell, chart.roadmap.planar)

    def _sight(self, name: str) -> Sight | None:
        space = self._tours[name].space
        return partial(_sees, space) if isinstance(space, PlaneSpace) else None


def _sees(space: PlaneSpace, origins: Floats, points: Floats) -> Bools:
    starts = flattened(origins)
    return space.visibility.covers(starts) & space.visibility.sees(starts, flattened(points))

"""Poses a mission planner's routes as a path-finding problem in a volume.

The planner has chosen flat cells and stops. Heights are chosen here, and are stretched as in
`VolumeSpace`.
"""

import random
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import compress

import numpy as np

from mrplan_ros.arrays import Bools, Floats
from mrplan_ros.geometry.packing import Candidates, Discs, Tiers, pack
from mrplan_ros.geometry.polyline import flattened, lengths_along, lifted, polyline, xy
from mrplan_ros.mapf.outcomes import listed
from mrplan_ros.mapf.problem import Agent, Course, Hull, Problem, Trajectory
from mrplan_ros.model.margins import Margins
from mrplan_ros.model.plans import Plan, PlanRequest, Stop
from mrplan_ros.roadmap.graph import Roadmap
from mrplan_ros.roadmap.space import NoRoom, Room
from mrplan_ros.roadmap.volume import VolumeSpace
from mrplan_ros.traffic.allowances import Allowance, hull, lower_rungs
from mrplan_ros.traffic.charts import Chart
from mrplan_ros.traffic.legs import plane_legs
from mrplan_ros.traffic.resting import making_way
from mrplan_ros.traffic.spaces import Spaces
from mrplan_ros.traffic.stages import placed, stage_tables, stays_at_last_stop
from mrplan_ros.workspace.base import Workspace
from mrplan_ros.workspace.triangles import TriangleWorkspace

# A robot that gets clear of another may slide past it by this many metres.
_SLIDE = 0.003

Standing = tuple[Hull, Floats]


@dataclass
class _Spot:
    """A stop, the points that would serve it with their costs, and the one chosen."""

    robot: str
    stop: Stop
    origin: Floats
    points: Floats
    costs: Floats
    point: Floats


@dataclass
class _Itinerary:
    margins: Margins
    hull: Hull
    space: VolumeSpace
    past: Trajectory
    spots: list[_Spot]
    stays: bool


class VolumeChart(Chart):
    """Add every point to `landmarks` before reading `roadmap`."""

    def __init__(self, volume: VolumeSpace, parked: Discs, spans: Floats) -> None:
        super().__init__(volume.plane, parked)
        self._volume, self._spans = volume, spans
        self.landmarks: list[Floats] = []

    @cached_property
    def _with_landmarks(self) -> tuple[Roadmap, dict[tuple[float, ...], int]]:
        points = np.unique(self.landmarks, axis=0)
        roadmap, vertices = self._volume.roadmap(points)
        numbers = dict(zip(map(tuple, points), vertices.tolist(), strict=True))
        return roadmap.clear_of(self._parked, self._spans), numbers

    @property
    def roadmap(self) -> Roadmap:
        return self._with_landmarks[0]

    def vertex(self, landmark: Floats) -> int:
        return self._with_landmarks[1][tuple(landmark)]

    def taut(self, start: Floats, goal: Floats) -> Floats | None:
        """The corners of a shortest way, less those that a straight line can skip."""
        if (way := self.shortest(self.vertex(start), self.vertex(goal))) is None:
            return None
        corners = [0]
        while (here := corners[-1]) < len(way) - 1:
            seen = np.flatnonzero(self._volume.sees(way[here], way[here:]))
            corners.append(here + int(seen.max(initial=1)))
        return way[corners]


class VolumePosing:
    """As `Posing`."""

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
        assert isinstance(workspace, TriangleWorkspace)
        self._workspace, self._plan, self._request = workspace, plan, request
        self._allowance, self._loose = allowance, rng is not None
        self._tours = {
            name: self._itinerary(spaces, name, (pasts or {}).get(name)) for name in plan.routes
        }
        self._parked = [self._standing_for_good(name) for name in request.parked]
        driving = [(self._hull_of(name), path) for name, path in (committed or {}).items()]
        if workspace.scenario.safety.ordering:
            self._make_room([(each, path.points[-1]) for each, path in driving], rng)
            self._part()
        self._charts = self._draw_charts()
        agents = [self._agent(name) for name in plan.routes]
        self.problem = Problem(
            making_way(agents) if plan.standby else agents,
            driving,
            [(each, Trajectory.standing(point)) for each, point in self._parked],
            all_hurry=plan.standby,
        )

    @property
    def rooms(self) -> dict[str, Room]:
        """Blocks always leave room for full speed, so only walls count."""
        return {name: tour.space.plane.room for name, tour in self._tours.items()}

    def is_lawful(self, robot: str) -> bool:
        """There are no control laws in a volume."""
        return False

    def _hull_of(self, name: str) -> Hull:
        margins = Margins.of(self._workspace.scenario, name)
        return hull(self._workspace, margins, self._allowance.between)

    def _standing_for_good(self, name: str) -> Standing:
        own, height = self._hull_of(name), self._request.hovering.get(name)
        stretched = (height or 0.0) * Margins.of(self._workspace.scenario).stretch
        return Hull(own.reach) if height is None else own, np.r_[
            self._request.parked[name], stretched
        ]

    def _itinerary(self, spaces: Spaces, name: str, past: Trajectory | None) -> _Itinerary:
        """With the widest margin at which the robot has a way."""
        route, state = self._plan.routes[name], self._request.robots[name]
        margins, own = Margins.of(self._workspace.scenario, name), self._hull_of(name)
        past = past or Trajectory.standing(np.r_[state.position, state.height * margins.stretch])
        stays = stays_at_last_stop(self._plan, route)
        for rung in lower_rungs(self._workspace, margins, self._allowance.walls):
            space = spaces.volume(
                margins, self._allowance, rung, route.avoid, self._request.obstacles
            )
            begun = None
            try:
                begun = _on_to(past, space.inside(past.points[-1]), margins.speed, past.end)
                spots = self._first_spots(name, space, begun.points[-1])
                self._flat_legs(name, space, begun.points[-1], spots)
                return _Itinerary(margins, own, space, begun, spots, stays)
            except NoRoom as error:
                if route.idle and begun is not None:
                    return _Itinerary(margins, own, space, begun, [], stays=False)
                size = f"radius {margins.radius:g} m, plus a margin of {margins.tight:.3f} m"
                problem = NoRoom(f"{name}: {error} ({size})", [name], alone=True)
        raise problem

    def _first_spots(self, name: str, space: VolumeSpace, origin: Floats) -> list[_Spot]:
        route, spots = self._plan.routes[name], []
        for stop in route.stops:
            cell, stops = route.cells[stop.at], [stop]
            if stop.through and (line := space.plane.across(stop, cell, complex(*origin[:2]))):
                before = Stop(stop.at, xy(line[0]), heights=stop.heights)
                stops = [before, replace(stop, point=xy(line[1]), area=())]
            for each in stops:
                points, costs = space.spots(each, cell, origin)
                spots.append(_Spot(name, each, origin, points, costs, points[costs.argmin()]))
                origin = spots[-1].point
        return spots

    def _flat_legs(
        self, name: str, space: VolumeSpace, start: Floats, spots: Sequence[_Spot]
    ) -> list[np.ndarray]:
        stops = [(spot.stop, complex(*spot.point[:2])) for spot in spots]
        origin = complex(*start[:2])
        return plane_legs(self._workspace, space.plane, self._plan, name, origin, stops, False)

    def _make_room(self, ends: Sequence[Standing], rng: random.Random | None) -> None:
        """Moves apart the spots of robots that meet or stay, and all off the parked robots."""
        tours, meetings = self._tours, defaultdict(list)
        for spot in (spot for tour in tours.values() for spot in tour.spots):
            if spot.stop.partners:
                meetings[spot.stop.label].append(spot)
            elif self._parked:
                self._pack([spot], self._parked)
        for meeting in meetings.values():
            if self._pack(meeting, self._parked):
                self._queue(rng.sample(meeting, len(meeting)) if rng else meeting)
        last = [tour.spots[-1] for tour in tours.values() if tour.stays]
        idle = [spot for spot in last if self._plan.routes[spot.robot].idle]
        goals = [spot for spot in last if not self._plan.routes[spot.robot].idle]
        if crowded := self._pack(goals, [*self._parked, *ends]):
            robots, place = [spot.robot for spot in crowded], crowded[0].point
            where = tours[robots[0]].space.say(place)
            raise NoRoom(f"the goal near {where} has no room for {listed(robots)}", robots)
        for spot in self._pack(idle, [*self._parked, *ends, *self._standing(goals)]):
            tours[spot.robot].spots, tours[spot.robot].stays = [], False

    def _standing(self, spots: Sequence[_Spot]) -> list[Standing]:
        return [(self._tours[spot.robot].hull, spot.point) for spot in spots]

    def _pack(self, spots: Sequence[_Spot], taken: Sequence[Standing]) -> list[_Spot]:
        """Returns those left without room."""
        hulls = [self._tours[spot.robot].hull for spot in spots]
        if not any(each.reach for each in hulls):
            return []
        fixed = np.reshape([point for _, point in taken], (-1, 3))
        chosen, crowded = pack(
            [
                Candidates(flattened(spot.points), spot.costs, each.reach)
                for spot, each in zip(spots, hulls, strict=True)
            ],
            Discs(flattened(fixed), np.array([each.reach for each, _ in taken])),
            Tiers(
                [*(spot.points[:, 2] for spot in spots), *fixed[:, 2:]],
                np.array([each.height for each in (*hulls, *(own for own, _ in taken))]),
            ),
        )
        for spot, index in zip(spots, chosen, strict=True):
            spot.point = spot.points[index]
        return [spots[index] for index in crowded]

    def _queue(self, meeting: Sequence[_Spot]) -> None:
        """Where a meeting place has no room for all, the later ones wait in line."""
        length = 4 * sum(each.reach for each, _ in self._standing(meeting))
        for count, spot in enumerate(meeting):
            present, space = (
                [*self._parked, *self._standing(meeting[:count])],
                self._tours[spot.robot].space,
            )
            if self._pack([spot], present):
                spot.points, spot.costs = space.queue(spot.stop, spot.point, spot.origin, length)
                if count == 0 or not len(spot.points) or self._pack([spot], present):
                    problem = f"{spot.robot} has no room to meet near {space.say(spot.point)}"
                    raise NoRoom(problem, [spot.robot])
                spot.stop = replace(spot.stop, point=xy(complex(*spot.point[:2])), area=())

    def _part(self) -> None:
        """First moves for robots that are nearer than a plan keeps them. None gets any nearer."""
        names, tours = list(self._tours), list(self._tours.values())
        team = [*((tour.hull, tour.past.points[-1]) for tour in tours), *self._parked]
        centres = np.array([point for _, point in team])
        sizes = np.array([(each.reach, each.height) for each, _ in team])

        def overlaps(robot: int, points: Floats) -> Floats:
            """With each other robot, along the last axis."""
            others = np.arange(len(team)) != robot
            gaps, (reach, height) = (
                points[..., None, :] - centres[others],
                (sizes[others] + sizes[robot]).T,
            )
            return np.minimum(reach - np.abs(flattened(gaps)), height - np.abs(gaps[..., 2]))

        def way_clear(robot: int) -> Floats | None:
            here, space = centres[robot], tours[robot].space
            ends = space.nearby(here)
            ends = ends[(overlaps(robot, ends) < -_SLIDE).all(axis=1)]
            ways = here + np.linspace(0, 1, 9)[:, None, None] * (ends - here)
            allowed = np.maximum(overlaps(robot, here), 0.0) + _SLIDE
            ends = ends[(overlaps(robot, ways) <= allowed).all(axis=(0, 2))]
            return next(iter(ends[space.sees(here, ends)]), None)

        while crowded := [n for n in range(len(tours)) if (overlaps(n, centres[n]) > 1e-7).any()]:
            ends = {n: end for n in crowded[:6] if (end := way_clear(n)) is not None}
            ends = ends or {n: end for n in crowded[6:] if (end := way_clear(n)) is not None}
            if not ends:
                stuck, place = (
                    [names[n] for n in crowded],
                    tours[crowded[0]].space.say(centres[crowded[0]]),
                )
                raise NoRoom(f"{listed(stuck)} cannot get clear of the others near {place}", stuck)
            robot = min(ends, key=lambda n: float(np.linalg.norm(ends[n] - centres[n])))
            reach = float(np.linalg.norm(ends[robot] - centres[robot]))
            near = overlaps(robot, centres[robot])[: len(tours) - 1] > -reach - sizes[robot, 0]
            earlier = np.delete([tour.past.end for tour in tours], robot)[near]
            way = np.linspace(centres[robot], ends[robot], 9)
            grazed = overlaps(robot, way)[:, : len(tours) - 1].max(axis=0) > -2 * _SLIDE
            tour, centres[robot] = tours[robot], ends[robot]
            begin = float(earlier.max(initial=tour.past.end))
            tour.past = _on_to(tour.past, ends[robot], tour.margins.speed, begin)
            # A search can only begin where its robot is clear of everybody.
            for other in compress(tours[:robot] + tours[robot + 1 :], grazed):
                other.past = other.past.then(
                    Trajectory.standing(other.past.points[-1], tour.past.end)
                )

    def _draw_charts(self) -> dict[str, VolumeChart]:
        centres = polyline(list(self._request.parked.values()))
        reaches = np.array([each.reach for each, _ in self._parked])
        spans = np.reshape(
            [(z - own.height, z + own.height) for own, (_, _, z) in self._parked], (-1, 2)
        )
        by_space: dict[VolumeSpace, VolumeChart] = {}
        for tour in self._tours.values():
            parked = Discs(centres, reaches + tour.hull.reach)
            own = VolumeChart(tour.space, parked, spans + tour.hull.height * np.r_[-1, 1])
            chart = by_space.setdefault(tour.space, own)
            chart.landmarks += [tour.past.points[-1], *(spot.point for spot in tour.spots)]
        return {name: by_space[tour.space] for name, tour in self._tours.items()}

    def _agent(self, name: str) -> Agent:
        tour, plan, route = self._tours[name], self._plan, self._plan.routes[name]
        guide = None
        if not self._loose:
            legs = self._guide(name)
            last = legs[-1][-1:] if legs else tour.past.points[-1:]
            guide = Course.chain(legs if tour.stays else [*legs, last], tour.hull.reach or np.inf)
        stops = tuple(placed(route, s.stop, xy(complex(*s.point[:2]))) for s in tour.spots)
        exchangeable = plan.exchangeable and not route.idle and tour.stays and len(stops) == 1
        waypoints = self._workspace.scenario.robot_of(name).waypoints
        return Agent(
            name=name,
            hull=tour.hull,
            speed=tour.margins.speed,
            past=tour.past,
            stops=stops,
            stays=tour.stays,
            guide=guide,
            make_course=partial(self._course, name, guide),
            sees=tour.space.sees,
            keeps_to_guide=plan.keep_cells or waypoints != "shortest",
            kind=list(self._charts.values()).index(self._charts[name]) if exchangeable else None,
        )

    def _guide(self, name: str) -> list[Floats]:
        """The flat legs on an even slope or, where a block is in their way, the roadmap's."""
        tour, legs = self._tours[name], []
        here = tour.past.points[-1]
        flat_legs = self._flat_legs(name, tour.space, here, tour.spots)
        for spot, flat in zip(tour.spots, flat_legs, strict=True):
            along = lengths_along(flat)
            slope = np.interp(along[1:-1], along[[0, -1]], [here[2], spot.point[2]])
            leg: Floats | None = np.concatenate([[here], lifted(flat[1:-1], slope), [spot.point]])
            if leg is not None and not tour.space.sees(leg[:-1], leg[1:]).all():
                leg = self._charts[name].taut(here, spot.point)
            if leg is None:
                ends = f"from {tour.space.say(here)} to {tour.space.say(spot.point)}"
                raise NoRoom(f"{name} finds no way {ends}", [name])
            legs.append(leg)
            here = spot.point
        return legs

    def _course(self, name: str, guide: Course | None) -> Course:
        tour, chart, route = self._tours[name], self._charts[name], self._plan.routes[name]

        def serving(stop: Stop) -> Bools:
            return tour.space.serves(stop, route.cells[stop.at], chart.roadmap.points)

        goals = [(spot.stop, chart.vertex(spot.point)) for spot in tour.spots]
        loose = serving if self._loose else None
        tables = stage_tables(chart, goals, guide, tour.hull.reach, stays=tour.stays, serving=loose)
        return Course(chart.roadmap, chart.vertex(tour.past.points[-1]), tables)


def _on_to(past: Trajectory, point: Floats, speed: float, begin: float) -> Trajectory:
    if (point == past.points[-1]).all():
        return past
    return past.then(Trajectory.driving(np.array([past.points[-1], point]), speed, begin, 0.0, 0.0))

"""Poses a mission planner's routes as a path-finding problem: what a plane and a volume share."""

import random
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Generic, TypeVar

import numpy as np

from mrplan_ros.arrays import Bools, Floats
from mrplan_ros.geometry.packing import Discs
from mrplan_ros.geometry.polyline import polyline, xy
from mrplan_ros.mapf.problem import Agent, Course, Hull, Problem, Trajectory
from mrplan_ros.model.margins import Margins
from mrplan_ros.model.plans import Plan, PlanRequest, Route, Stop
from mrplan_ros.roadmap.space import NoRoom, Room
from mrplan_ros.roadmap.thinning import Sight
from mrplan_ros.roadmap.volume import VolumeSpace
from mrplan_ros.traffic.allowances import Allowance, Rung, hull
from mrplan_ros.traffic.charts import Chart
from mrplan_ros.traffic.resting import making_way
from mrplan_ros.traffic.spaces import AnySpace, Spaces
from mrplan_ros.traffic.spots import Spot, Standing, make_room
from mrplan_ros.workspace.base import Workspace
from mrplan_ros.workspace.grid import GridWorkspace

S = TypeVar("S", bound=AnySpace | VolumeSpace)
C = TypeVar("C", bound=Chart)


def tick_of(workspace: Workspace) -> float:
    """On a grid, the seconds that the fastest robot takes for a move; elsewhere 0."""
    if not isinstance(workspace, GridWorkspace):
        return 0.0
    return workspace.resolution / Margins.of(workspace.scenario).speed


@dataclass
class Itinerary(Generic[S]):
    """Where one robot may be, and where it has to go."""

    margins: Margins
    hull: Hull
    space: S
    past: Trajectory
    """How its path begins, whatever the search finds."""
    spots: list[Spot]
    stays: bool


class Posing(ABC, Generic[S, C]):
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
        self._workspace, self._plan, self._request = workspace, plan, request
        self._allowance, self._loose, self._earlier = allowance, rng is not None, pasts or {}
        self._tours = {name: self._itinerary(spaces, name) for name in plan.routes}
        self._parked = [self._standing_for_good(name) for name in request.parked]
        driving = [(self._hull_of(name), path) for name, path in (committed or {}).items()]
        self._make_room([(each, path.points[-1]) for each, path in driving], rng)
        self._charts = self._begin()
        agents = [self._agent(name) for name in plan.routes]
        self.problem = Problem(
            making_way(agents) if plan.standby else agents,
            driving,
            [(each, Trajectory.standing(point)) for each, point in self._parked],
            tick_of(workspace),
            all_hurry=plan.standby,
        )

    @property
    def rooms(self) -> dict[str, Room]:
        """Blocks in a volume always leave room for full speed, so only walls count."""
        return {name: chart.space.room for name, chart in self._charts.items()}

    def is_lawful(self, robot: str) -> bool:
        """Whether a robot's control laws lead to the points chosen for its stops."""
        return all(spot.lawful for spot in self._tours[robot].spots)

    @abstractmethod
    def _itinerary(self, spaces: Spaces, name: str) -> Itinerary[S]:
        """With the widest margin at which the robot has a way."""

    @abstractmethod
    def _begin(self) -> dict[str, C]:
        """Parts the robots that are nearer than a plan keeps them, and gives each its chart."""

    @abstractmethod
    def _guide(self, name: str) -> Course | None:
        """The way that a robot would take alone, if that is known."""

    @abstractmethod
    def _vertices(self, chart: C, name: str) -> tuple[int, list[int]]:
        """Where a robot's search begins, and its spots."""

    @abstractmethod
    def _serving(self, chart: C, name: str, stop: Stop) -> Bools:
        """Which vertices would serve a stop."""

    @abstractmethod
    def _sight(self, name: str) -> Sight | None:
        """For a robot that is free to leave the roadmap's edges."""

    def _vicinity(self, name: str, guide: Course | None) -> Course | None:
        return None

    def _hull_of(self, name: str) -> Hull:
        margins = Margins.of(self._workspace.scenario, name)
        return hull(self._workspace, margins, self._allowance.between)

    def _standing_for_good(self, name: str) -> Standing:
        own, height = self._hull_of(name), self._request.hovering.get(name)
        stretched = (height or 0.0) * Margins.of(self._workspace.scenario).stretch
        point = np.array([*self._request.parked[name], stretched])
        return Hull(own.reach) if height is None else own, point

    def _kept_from(self, own: Hull) -> Discs:
        """Where the parked robots keep a centre out, as seen from above."""
        reaches = np.array([each.reach for each, _ in self._parked])
        return Discs(polyline(list(self._request.parked.values())), reaches + own.reach)

    def _stays(self, route: Route) -> bool:
        """A robot whose last stop is a job to do may rest anywhere afterwards."""
        return self._plan.final and not route.services and not route.stops[-1].partners

    def _does_not_fit(self, name: str, error: NoRoom, rung: Rung) -> NoRoom:
        margins = Margins.of(self._workspace.scenario, name)
        size = f"radius {margins.radius:g} m, plus a margin of {rung.margin(margins):.3f} m"
        return NoRoom(f"{name}: {error} ({size})", [name], alone=True)

    def _make_room(self, ends: list[Standing], rng: random.Random | None) -> None:
        tours = self._tours
        staying = [name for name, tour in tours.items() if tour.stays]
        idle = [name for name in staying if self._plan.routes[name].idle]
        spots = {name: tour.spots for name, tour in tours.items()}
        for name in make_room(spots, staying, idle, self._parked, ends, rng):
            tours[name].spots, tours[name].stays = [], False

    def _chain(self, name: str, legs: list[Floats], step: float, stride: float = 0.0) -> Course:
        tour = self._tours[name]
        last = legs[-1][-1:] if legs else tour.past.points[-1:]
        return Course.chain(legs if tour.stays else [*legs, last], step or np.inf, stride)

    def _agent(self, name: str) -> Agent:
        tour, chart, plan = self._tours[name], self._charts[name], self._plan
        route, robot = plan.routes[name], self._workspace.scenario.robot_of(name)
        guide = self._guide(name)
        exchangeable = plan.exchangeable and robot.dynamics is None and not route.idle
        exchangeable &= tour.stays and len(tour.spots) == 1
        return Agent(
            name=name,
            hull=tour.hull,
            speed=tour.margins.speed,
            past=tour.past,
            stops=tuple(_placed(route, spot) for spot in tour.spots),
            stays=tour.stays,
            guide=guide,
            make_course=partial(self._course, chart, name, guide),
            make_vicinity=partial(self._vicinity, name, guide),
            sees=self._sight(name),
            keeps_to_guide=bool(route.laws) or plan.keep_cells or robot.waypoints != "shortest",
            kind=list(self._charts.values()).index(chart) if exchangeable else None,
        )

    def _course(self, chart: C, name: str, guide: Course | None) -> Course:
        """When choices are shuffled, any vertex that serves a stop will do, but for a meeting."""
        tour, (start, goals), tables = self._tours[name], self._vertices(chart, name), []
        for stage, (spot, goal) in enumerate(zip(tour.spots, goals, strict=True)):
            vertices = [goal]
            if self._loose and not spot.stop.partners:
                others = np.flatnonzero(self._serving(chart, name, spot.stop))
                vertices = np.union1d(vertices, others).tolist()
            needed = np.inf if guide is None else 1.3 * guide.legs[stage] + 20 * tour.hull.reach
            tables.append(chart.table(vertices, needed))
        if not tour.stays:
            tables.append(np.zeros(len(chart.roadmap), dtype=np.float32))
        return Course(chart.roadmap, start, np.array(tables))


def _placed(route: Route, spot: Spot) -> Stop:
    """A stop at the point chosen for it. It keeps the area in which that may be chosen again."""
    stop = spot.stop
    area = stop.area or (route.cells[stop.at],) if stop.point is None else stop.area
    return replace(stop, point=xy(spot.point), area=area)

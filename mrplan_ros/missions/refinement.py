"""Under dynamics, plans again on a finer mesh before it gives up on a mission or a part of it.

Whether a triangle has a law to a facet is decided at its vertices (Habets, Collins and van
Schuppen, "Reachability and control synthesis for piecewise-affine hybrid systems on simplices",
2006), so one corner in a strong drift can spoil a large triangle. Splitting such triangles
confines the damage. The finer mesh stays in here: plans speak of the workspace's own cells.
"""

import logging
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cached_property
from itertools import accumulate, groupby, pairwise

import numpy as np

from mrplan_ros.arrays import Ints, Point
from mrplan_ros.deadline import Deadline
from mrplan_ros.missions.goals import Goal
from mrplan_ros.missions.holding import clear_of, with_spots
from mrplan_ros.missions.mission_planner import MissionPlanner
from mrplan_ros.missions.model import Model, as_laws
from mrplan_ros.missions.revising import with_same_goals
from mrplan_ros.model.margins import Margins
from mrplan_ros.model.plans import (
    Plan,
    PlanRequest,
    PlanStatus,
    Progress,
    RobotState,
    Route,
    Subcell,
)
from mrplan_ros.roadmap.space import NoRoom
from mrplan_ros.workspace.mesh import subdivided
from mrplan_ros.workspace.triangles import TriangleWorkspace

log = logging.getLogger(__name__)

MOST_LEVELS = 4
MOST_NEW_TRIANGLES = 4000
# A triangle is not split into parts that a robot crosses in fewer seconds than this.
_LEAST_CROSSING_TIME = 0.04


class Mesh:
    """A model whose triangles each lie within one cell of the workspace."""

    def __init__(self, model: Model, workspace: TriangleWorkspace, parents: Ints) -> None:
        self.model = model
        self._workspace = workspace
        self._parents = parents

    @cached_property
    def finer(self) -> "Mesh | None":
        """With the triangles split that lack a law to a neighbour; None if none can be."""
        model, mesh = self.model, self.model.workspace
        assert isinstance(mesh, TriangleWorkspace)
        lawless = ((model.controllers().certain < 0) & (mesh.across >= 0)).sum(axis=1) > 0
        least_area = (_LEAST_CROSSING_TIME * Margins.of(model.scenario).speed) ** 2
        vertices, triangles = subdivided(mesh.vertices, mesh.triangles, lawless, least_area)
        if not len(mesh) < len(triangles) <= len(self._workspace) + MOST_NEW_TRIANGLES:
            return None
        finer = TriangleWorkspace(model.scenario, (vertices, triangles))
        parents = np.array([self._workspace.nearest(centre) for centre in finer.centres.tolist()])
        return Mesh(Model(finer, self._workspace), self._workspace, parents)

    def request(self, request: PlanRequest) -> PlanRequest:
        """A request in the workspace's cells, in this mesh's."""
        moves, progress = self.model.workspace.moves, request.progress
        keys = self._parents[moves] @ (len(self._workspace), 1)
        banned = np.isin(keys, [a * len(self._workspace) + b for a, b in progress.banned])
        progress = replace(
            progress,
            visited=tuple(np.flatnonzero(np.isin(self._parents, progress.visited)).tolist()),
            banned=tuple((a, b) for a, b in moves[banned].tolist()),
        )
        robots = {name: self._state(robot) for name, robot in request.robots.items()}
        return replace(request, robots=robots, progress=progress)

    def plan(self, plan: Plan, request: PlanRequest) -> Plan:
        """A plan in this mesh's cells, in the workspace's."""
        routes = _with_points(self.model, plan, request) if plan.hold else plan.routes
        return replace(
            plan,
            routes={name: self._route(route) for name, route in routes.items()},
            details={**plan.details, "refined_triangles": len(self._parents)},
        )

    def _state(self, robot: RobotState) -> RobotState:
        parts = np.flatnonzero(self._parents == robot.cell).tolist()
        cell = min(parts, key=lambda part: self.model.workspace.distance(part, robot.position))
        return RobotState(robot.position, cell)

    def _cells_of(self, triangles: Iterable[int]) -> set[int]:
        return set(self._parents[list(triangles)].tolist())

    def _route(self, route: Route) -> Route:
        parents = self._parents[list(route.cells)].tolist()
        at = list(accumulate((a != b for a, b in pairwise(parents)), initial=0))
        corners = as_laws(self.model.corners[list(route.cells)])
        stops = (
            replace(
                stop, at=at[stop.at], area=tuple(sorted(self._cells_of(stop.area))), subcell=stop.at
            )
            for stop in route.stops
        )
        return replace(
            route,
            cells=tuple(cell for cell, _ in groupby(parents)),
            stops=tuple(stops),
            avoid=tuple(sorted(self._cells_of(route.avoid) - set(parents))),
            subcells=tuple(map(Subcell, at, corners)),
        )


class RefiningPlanner(MissionPlanner):
    """Asks a mission's planner on ever finer meshes. A replan goes on from the last plan's mesh."""

    def __init__(self, model: Model, planner_on: Callable[[Model], MissionPlanner]) -> None:
        assert isinstance(model.workspace, TriangleWorkspace)
        self._planner_on = planner_on
        self._meshes = [Mesh(model, model.workspace, np.arange(len(model.workspace)))]
        self._planners = {0: planner_on(model)}
        self.chooses_stops = self._planners[0].chooses_stops
        self.spares_robots = self._planners[0].spares_robots

    def plan(self, request: PlanRequest) -> Plan:
        """The plan that leaves out least of the mission and, of those, has the coarsest mesh."""
        deadline = Deadline.after(request.time_limit)
        first, outdated = request.progress.memo.get("mesh", (0, 0))
        best = self._plan_at(first, request, outdated)
        for level in range(first + 1, MOST_LEVELS + 1):
            settled = not _shortfall(best) or best.cut_short or "on_any_mesh" in best.details
            if settled or self._mesh(level) is None:
                break
            if deadline.passed:
                return replace(best, status=_unproved(best), cut_short=True)
            log.info("no control laws for the whole mission; refining the mesh, level %d", level)
            timed = replace(request, time_limit=deadline.left if deadline.finite else None)
            # The moves that failed did so under a coarser mesh's laws.
            plan = self._plan_at(level, timed, len(request.progress.banned))
            if _shortfall(plan) < _shortfall(best):
                best = plan
            elif plan.cut_short:
                return replace(best, status=_unproved(best), cut_short=True)
        return best

    def revise(self, request: PlanRequest) -> Plan:
        return with_same_goals(self.plan, request)

    def otherwise(self, plan: Plan, refusal: NoRoom, request: PlanRequest) -> Progress:
        """Asks for the next mesh after a plan's own, if there is one. The team shares its mesh, so
        a local request cannot change it."""
        level, progress = plan.memo.get("mesh", (0, 0))[0] + 1, request.progress
        if request.ongoing or level > MOST_LEVELS or self._mesh(level) is None:
            return progress
        return replace(progress, memo=progress.memo | {"mesh": [level, len(progress.banned)]})

    def is_divisible(self, plan: Plan) -> bool:
        return self._planners[0].is_divisible(plan)

    def _mesh(self, level: int) -> Mesh | None:
        while len(self._meshes) <= level and (finer := self._meshes[-1].finer):
            self._meshes.append(finer)
        return self._meshes[level] if level < len(self._meshes) else None

    def _plan_at(self, level: int, request: PlanRequest, outdated: int) -> Plan:
        """`outdated`: how many of the banned moves do not count."""
        if not level or (mesh := self._mesh(level)) is None:
            return self._planners[0].plan(request)
        if level not in self._planners:
            self._planners[level] = self._planner_on(mesh.model)
        progress = replace(request.progress, banned=request.progress.banned[outdated:])
        plan = self._planners[level].plan(mesh.request(replace(request, progress=progress)))
        return replace(mesh.plan(plan, request), memo={**plan.memo, "mesh": [level, outdated]})


def _shortfall(plan: Plan) -> float:
    """How much of the mission an answer leaves out."""
    return len(plan.details.get("unsearched", ())) if plan.status == "ok" else np.inf


def _unproved(plan: Plan) -> PlanStatus:
    return "ok" if plan.status == "ok" else "not_found"


def _with_points(model: Model, plan: Plan, request: PlanRequest) -> dict[str, Route]:
    """Gives stops a point that can be held in their own triangle, where the next law begins."""
    spacing = Margins.of(model.scenario).spacing
    # Robots are together at a meeting, which has a label, and in the end.
    taken: dict[str | None, list[Point]] = defaultdict(list)
    taken[None] += [point for route in plan.routes.values() if (point := route.stops[-1].point)]
    routes = {}
    for name, route in plan.routes.items():
        stops = list(route.stops)
        for index, stop in enumerate(stops):
            if stop.point is not None:
                continue
            moments: list[str | None] = [stop.label] if stop.partners else []
            moments += [None] if index == len(stops) - 1 else []
            goal = with_spots(model, Goal("", (route.cells[stop.at],), None), robots=1)
            others = [*request.parked.values(), *(p for moment in moments for p in taken[moment])]
            for spot in (clear_of(goal, others, 1.01 * spacing).spots or ())[:1]:
                stops[index] = replace(stop, point=spot.point)
                for moment in moments:
                    taken[moment].append(spot.point)
        routes[name] = replace(route, stops=tuple(stops))
    return routes

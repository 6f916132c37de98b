"""From a plan request to the team's net: what may be done now, and what is settled already."""

from collections.abc import Collection
from dataclasses import replace
from functools import cached_property

import numpy as np
import shapely

from mrplan_ros.arrays import Bools, Ints, Point
from mrplan_ros.missions.boolean.formula import END, VISIT, Atom, Formula, literals
from mrplan_ros.missions.boolean.heights import Prisms
from mrplan_ros.missions.boolean.net import TeamNet, in_layers
from mrplan_ros.missions.cell_graph import CellGraph
from mrplan_ros.missions.goals import resolve_goal
from mrplan_ros.missions.model import Model
from mrplan_ros.model.margins import LEAST_POSE_NOISE, Margins
from mrplan_ros.model.plans import DOUBT_DEVIATIONS, PlanRequest
from mrplan_ros.roadmap.outlines import (
    crossing_moves,
    moves_around,
    moves_near,
    outside_of,
    within,
)
from mrplan_ros.shortest_paths import arc_matrix, reachable_from
from mrplan_ros.workspace.base import Workspace
from mrplan_ros.workspace.grid import GridWorkspace
from mrplan_ros.workspace.placement import no_room
from mrplan_ros.workspace.triangles import TriangleWorkspace


class Situation:
    """Atoms are settled by where robots are and have been, never by the cells that they were in."""

    def __init__(
        self, model: Model, request: PlanRequest, formula: Formula, congestion_weight: float
    ) -> None:
        workspace = model.workspace
        self.model = model
        self._heights = {name: robot.height for name, robot in request.robots.items()}
        self.prisms = Prisms(workspace, formula)
        used = dict.fromkeys(literals(formula))
        regions = dict.fromkeys(atom.region for atom, _ in used)
        self._wanted = [atom.region for atom, sign in used if atom.kind == VISIT and sign]
        self._feared = [atom.region for atom, sign in used if atom.kind == VISIT and not sign]
        left_behind = set(request.progress.visited) - {r.cell for r in request.robots.values()}
        left_regions = [
            region
            for region in request.progress.entered
            if all(self._depth(region, robot.position) < 0 for robot in request.robots.values())
        ]
        self.under_way = request.reason != "start" or bool(left_behind or left_regions)
        intact = [region for region in self._feared if region not in request.progress.entered]
        request = outside_of(workspace, request, [*intact, *request.progress.closed])
        request, self.layers = model.accesses.groups(request)
        self.request = request
        self.margins = Margins.of(model.scenario)
        self.graph = CellGraph(model, request.progress, parked=request.parked.values())
        self.closed = model.closed_cells(request.progress)
        self.exclusive = workspace.kind == "grid" or (
            workspace.kind == "graph" and self.margins.radius > 0
        )
        """Whether a cell holds one robot."""
        self.parked = {name: workspace.nearest(point) for name, point in request.parked.items()}
        self.causes: dict[Atom, str] = {}
        """For each settled atom, why it is."""
        self.in_doubt: dict[Atom, str] = {}
        """Visits that a robot's first pose shows by less than its noise, each with the robot."""
        self.owed: set[Atom] = set()
        """Visits that are settled because a robot is in a cell of theirs, but not yet made."""
        room = self.margins.error + self.margins.tube
        thin = (region for region in self._wanted if not len(workspace.region_cells[region]))
        self.crossings = {region: crossing_moves(workspace, region, room) for region in thin}
        """For wanted regions that hold no cell's centre, the moves that go through them."""

        usable, holdable = self.graph.usable.copy(), _holdable(model)
        holdable[self.closed] = False
        if self.exclusive:
            taken = list(self.parked.values())
            usable &= ~np.isin(workspace.moves[:, 1], taken)
            holdable[taken] = False
        outputs = {
            Atom(kind, region): workspace.region_cells[region]
            for kind in (VISIT, END)
            for region in regions
        }
        for region, moves in self.crossings.items():
            outputs[Atom(VISIT, region)] = np.unique(workspace.moves[moves[usable[moves]], 0])
        size, count, layers = len(workspace), len(workspace.moves), len(self.layers)
        layer = {name: n for n, names in enumerate(self.layers.values()) for name in names}
        net = TeamNet(
            size=layers * size,
            moves=in_layers(workspace.moves.ravel(), size, layers).reshape(-1, 2),
            lengths=np.tile(workspace.lengths, layers),
            starts=tuple(layer[name] * size + robot.cell for name, robot in request.robots.items()),
            outputs={
                atom: self._within_reach(atom, in_layers(cells, size, layers))
                for atom, cells in outputs.items()
            },
            risks={
                region: moves[~self._evading(Atom(VISIT, region))[moves // max(count, 1)]]
                for region in regions
                for flat in [_risks(workspace, region, outputs[Atom(VISIT, region)])]
                for moves in [in_layers(flat, count, layers)]
            },
            usable=np.concatenate([usable & access.moves for access in self.layers]),
            holdable=np.concatenate([holdable & access.cells for access in self.layers]),
            congestion_weight=congestion_weight,
            layers=layers,
        )
        self.net = replace(net, settled=self._settle(net))

    def _within_reach(self, atom: Atom, places: Ints) -> Ints:
        """Without the layers whose robots cannot get to a region's heights, or keep out of them."""
        reaching = np.array([self._reach(team, atom.region) for team in self.layers.values()])
        return places[(reaching & ~self._evading(atom))[places // len(self.model.workspace)]]

    def _reach(self, robots: Collection[str], region: str) -> bool:
        """Whether some robots can have a region's heights."""
        scenario = self.model.scenario
        span = scenario.span_of(region)
        return span is None or any(scenario.can_be_within(name, span) for name in robots)

    def _evading(self, atom: Atom) -> Bools:
        """The layers whose robots leave an atom false by their height."""
        evades, teams = self.prisms.evades, self.layers.values()
        return np.array([bool(team) and all(evades(name, atom) for name in team) for team in teams])

    def misfits(self, region: str) -> str:
        """Where one robot of each kind is too large on its way to a region, in brackets; or ""."""
        goal, accesses = resolve_goal(self.model.workspace, region), self.model.accesses
        leaders = [names[0] for names in self.layers.values() if names]
        found = list(filter(None, (accesses.misfit(name, self.request, goal) for name in leaders)))
        return f" ({'; '.join(found)})" if found else ""

    def _settle(self, net: TeamNet) -> dict[Atom, bool]:
        workspace, outputs, holdable = self.model.workspace, net.outputs, net.holdable
        drivable = np.concatenate([self.graph.usable & access.moves for access in self.layers])
        reachable = reachable_from(arc_matrix(net.size, net.moves[drivable]), net.starts)
        settled: dict[Atom, bool] = {}
        for atom, places in outputs.items():
            region = atom.region
            cause = self._visited(atom, places) if atom.kind == VISIT else self._ended(region)
            if cause:
                settled[atom], self.causes[atom] = True, cause
                continue
            if not self._reach(self.request.robots, region):
                cause = f"{region} lies at no height that a robot can have"
            elif not len(places):
                # On a grid, a move may still cut through a region that holds no cell's centre.
                if atom.kind == END or not len(moves_near(workspace, region)):
                    cause = f"{region} has no free space ({no_room(workspace)})"
            elif not reachable[places].any():
                cause = f"no robot can get to {region}{self.misfits(region)}"
            elif atom.kind == END and not (reachable & holdable)[places].any():
                cause = f"no robot can stay in {region}"
            if cause:
                settled[atom], self.causes[atom] = False, cause
        return settled

    def _ended(self, region: str) -> str:
        """Why a robot is certain to end in a region, or ""."""
        scenario = self.model.scenario
        span = scenario.span_of(region)
        for name, point in self.request.parked.items():
            # A parked drone may land.
            level = span is None or (
                not scenario.flies(name) and scenario.can_be_within(name, span)
            )
            if level and self._depth(region, point) >= 0:
                return f"{name} is parked in {region}"
        return ""

    def _visited(self, visit: Atom, places: Ints) -> str:
        """Why a region is certain to be visited, or "". Notes a visit that is still owed."""
        region, noise = visit.region, self.margins.noise
        doubt = DOUBT_DEVIATIONS * noise if noise > LEAST_POSE_NOISE else 0.0
        entered = region in self.request.progress.entered
        depths = {name: self._depth(region, r.position) for name, r in self.request.robots.items()}
        if (span := self.model.scenario.span_of(region)) is not None:
            for name, height in self._heights.items():
                depths[name] = min(depths[name], height - span[0], span[1] - height)
        inside = [name for name, depth in depths.items() if depth >= 0]
        said = inside and f"{inside[0]} {'is' if self.under_way else 'starts'} in {region}"
        # Under way, a position is where the robot would come to rest, and it may never get there.
        if entered or (inside and not self.under_way and max(depths.values()) >= doubt):
            return said or f"a robot has already been in {region}"
        if parked := self._ended(region):
            return parked
        if inside and not self.under_way:
            self.in_doubt[visit] = inside[0]
        for name, robot in self.request.robots.items():
            able = span is None or self.model.scenario.can_be_within(name, span)
            able = able and not self.prisms.evades(name, visit)
            if able and robot.cell in (
                places if span is None else places % len(self.model.workspace)
            ):
                self.owed.add(visit)
                return said or f"{name} cannot leave its cell without entering {region}"
        return said if said and region in self._feared else ""

    @cached_property
    def _bounds(self) -> dict[str, tuple[float, ...]]:
        """A large team is tested against many regions, and most tests end here."""
        workspace = self.model.workspace
        assert isinstance(workspace, GridWorkspace | TriangleWorkspace)
        return {name: area.bounds for name, area in workspace.regions.items()}

    def _depth(self, region: str, point: Point) -> float:
        """How far inside a region a point is; negative outside."""
        workspace = self.model.workspace
        if not isinstance(workspace, GridWorkspace | TriangleWorkspace):
            return np.inf if workspace.nearest(point) in workspace.region_cells[region] else -np.inf
        area = workspace.regions[region]
        left, bottom, right, top = self._bounds[region]
        boxed = left <= point[0] <= right and bottom <= point[1] <= top
        inside = boxed and shapely.intersects_xy(area, *point)
        return float(area.boundary.distance(shapely.Point(point))) if inside else -np.inf


def _holdable(model: Model) -> Bools:
    """The cells in which a robot can stand still."""
    if model.velocities is None or not model.velocities.stabilisable:
        return np.full(len(model.workspace), model.velocities is None)
    triangles = shapely.polygons(model.corners)
    calm = model.velocities.holdable(shapely.union_all(triangles))
    return shapely.length(shapely.intersection(triangles, calm)) > 1e-6


def _risks(workspace: Workspace, region: str, places: Ints) -> Ints:
    """The moves into a region's places and, on a grid, those that cut it or pass its corner."""
    inside = np.zeros(len(workspace), dtype=bool)
    inside[places] = True
    risky = inside[workspace.moves[:, 1]]
    if isinstance(workspace, GridWorkspace):
        near = moves_around(workspace, region)
        rows, columns = workspace.pixels[workspace.moves[near]].T
        sides = np.isin(workspace.index[rows, columns[::-1]], workspace.region_cells[region])
        risky[near[sides.any(axis=0)]] = risky[within(workspace, near, region)] = True
    return np.flatnonzero(risky)

"""Tokens have no size, but robots do. Finds where a plan leaves them too little room.

Each shortage takes something out of the net, so that the next plan goes elsewhere if it can.
"""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np
import shapely

from mrplan_ros.arrays import Point
from mrplan_ros.control.inputs import SETTLING_DISTANCE
from mrplan_ros.geometry.polyline import say
from mrplan_ros.missions.boolean.clearance import Clearance
from mrplan_ros.missions.boolean.duties import Duties
from mrplan_ros.missions.boolean.formula import VISIT, Atom
from mrplan_ros.missions.boolean.net import TeamNet, in_layers
from mrplan_ros.missions.boolean.situation import Situation
from mrplan_ros.missions.goals import Goal
from mrplan_ros.missions.holding import clear_of, with_spots
from mrplan_ros.model.margins import Margins
from mrplan_ros.roadmap.outlines import moves_near
from mrplan_ros.workspace.grid import GridWorkspace
from mrplan_ros.workspace.triangles import TriangleWorkspace

# Where along the last border the way on to a holding spot is tried.
_ENTRY_SAMPLES = (np.arange(8)[:, None] + 0.5) / 8


class RoomCheck:
    """`net` is the net less what this plan found too tight, and `shortages` says what that was."""

    def __init__(self, situation: Situation, net: TeamNet, duties: Duties) -> None:
        self._model = situation.model
        self._workspace = situation.model.workspace
        self._situation = situation
        self._duties = duties
        self._positions = [robot.position for robot in situation.request.robots.values()]
        self._names = list(situation.request.robots)
        self.net = net
        self.shortages: list[str] = []
        self.estimated = False
        """Whether some shortage rests on a margin, so that a plan may be flown in spite of it."""
        self.hopeless = False
        """Whether the plan would not meet the formula."""
        self.points: dict[int, Point] = {}
        """For some robots, the exact point on which to end."""
        if self._model.velocities is not None:
            self._check_holding()
        elif isinstance(self._workspace, TriangleWorkspace):
            numbers = {name: number for number, name in enumerate(self._names)}
            for names in filter(None, situation.layers.values()):
                margins = Margins.of(self._model.scenario, names[0])
                robots = [numbers[name] for name in names]
                shunned = situation.prisms.shunned(names[0], duties.avoided)
                self._check_plane(Clearance(situation, shunned, margins), robots)
        else:
            self._check_places()
            self._check_outlines()

    def _near(self, cell: int) -> str:
        if self._workspace.kind == "graph":
            return f"at {self._workspace.label(cell)}"
        return f"near {say(complex(*self._workspace.centres[cell]))}"

    def _note(self, shortage: str, robot: int | None) -> None:
        named = robot is not None and self._model.accesses.mixed
        self.shortages.append(f"for {self._names[robot or 0]}, {shortage}" if named else shortage)

    def _limit(self, cells: tuple[int, ...], robots: int, like: int | None = None) -> None:
        """With `like`, only for robots of that one's kind."""
        net = self.net
        places = net.in_every_layer(cells) if like is None else net.place_of(like, cells)
        self.net = replace(net, limits=(*net.limits, (places, robots)))
        how_many = f"room for only {robots}" if robots else "no room"
        self._note(f"there is {how_many} to end {self._near(cells[0])}", like)

    def _crowds(self, robots: Sequence[int]) -> dict[tuple[int, ...], int]:
        """For each area in which one of some robots ends, how many cannot end outside it."""
        counts = Counter(self._duties.by_robot[robot][-1].area for robot in robots)
        sets = {area: set(area) for area in counts}
        return {
            area: sum(count for other, count in counts.items() if sets[other] <= cells)
            for area, cells in sets.items()
        }

    def _check_places(self) -> None:
        crowds = self._crowds(range(len(self._names))) if self._situation.exclusive else {}
        for area, robots in crowds.items():
            if robots > len(area):
                self._limit(area, len(area))
        ends = Counter(walk[-1] for walk in self._duties.walks)
        for robot, walk in enumerate(self._duties.walks):
            if len(walk) == 1 and (ends[walk[0]] == 1 or not self._situation.exclusive):
                x, y = self._workspace.centres[walk[0]].tolist()
                if not (self._near_outline((x, y)) or self._crowds_another(robot, (x, y))):
                    self.points[robot] = x, y

    def _crowds_another(self, robot: int, point: Point) -> bool:
        """Robots that are larger than a grid's cells may not both fit the centres of their own."""
        scenario, room = self._model.scenario, 2 * self._situation.margins.tight
        radius = scenario.robot_of(self._names[robot]).radius
        if self._workspace.kind != "grid" or not radius:
            return False
        return any(
            math.dist(point, taken) < radius + scenario.robot_of(self._names[other]).radius + room
            for other, taken in self.points.items()
        )

    def _near_outline(self, point: Point) -> bool:
        if not isinstance(self._workspace, GridWorkspace):
            return False
        margins = self._situation.margins
        outlines = shapely.boundary([self._workspace.regions[name] for name in self.net.risks])
        depth = margins.error + margins.tolerance
        return bool(shapely.dwithin(outlines, shapely.Point(point), depth).any())

    def _check_outlines(self) -> None:
        """On a grid: walks keep a margin from avoided regions, and do cross the thin ones."""
        net, margins = self.net, self._situation.margins
        made = net.moves_of(self._duties.walks)
        for region in self._duties.avoided:
            near = moves_near(self._workspace, region, margins.error + margins.tube)
            # A robot that starts that near must be able to leave.
            near = near[~np.isin(net.moves[near, 0], np.mod(net.starts, net.cells))]
            risky = in_layers(near, len(self._workspace.moves), net.layers)
            for move in np.intersect1d(near, made)[:1]:
                risks = {**self.net.risks, region: np.union1d(net.risks[region], risky)}
                self.net, self.estimated = replace(self.net, risks=risks), True
                self.shortages.append(f"the way {self._near(net.moves[move, 1])} grazes {region}")
        for robot, walk in enumerate(self._duties.walks):
            for duty in self._duties.by_robot[robot]:
                thin = duty.visit and duty.visit.region in self._situation.crossings
                if duty.visit and thin and not duty.crossing:
                    self._discount(robot, duty.visit, (walk[duty.at],))
                    self.hopeless = True

    def _check_holding(self) -> None:
        """With dynamics, each robot needs a spot in its last cell that it can steer to and hold."""
        model, walks = self._model, self._duties.walks
        assert model.velocities is not None
        margins = Margins.of(model.scenario)
        spacing, depth = margins.spacing, margins.error + margins.tolerance
        parked = list(self._situation.request.parked.values())
        zone = cache(self._workspace.area_of)
        crowded = set()
        for robot in sorted(range(len(walks)), key=lambda robot: len(walks[robot])):
            walk, area = walks[robot], self._duties.by_robot[robot][-1].area
            cells = (walk[-1], *np.intersect1d(self._workspace.neighbours(walk[-1]), area).tolist())
            goal = with_spots(model, Goal("", cells, None), robots=1)
            spots = clear_of(goal, [*parked, *self.points.values()], spacing).spots or ()
            border = zone(area).boundary
            points = [
                spot.point
                for spot in spots
                if spot.cell == walk[-1] and border.distance(shapely.Point(spot.point)) >= depth
            ]
            entries = np.array([self._positions[robot]])
            if len(walk) > 1:
                one, other = model.gates[self.net.moves_of([walk[-2:]])[0]]
                entries = one + _ENTRY_SAMPLES * (other - one)
            targets = np.array(points).reshape(-1, 1, 2)
            settling = np.linalg.norm(targets - entries, axis=2) <= SETTLING_DISTANCE
            shares = (model.velocities.can_steer(entries, targets) | settling).mean(axis=1)
            if shares.any():
                self.points[robot] = points[shares.argmax()]
            else:
                crowded.add(walk[-1])
        for cell in sorted(crowded):
            self._limit((cell,), sum(walks[robot][-1] == cell for robot in self.points))

    def _check_plane(self, clearance: Clearance, team: list[int]) -> None:
        """For robots of one kind."""
        for robot in team:
            walk = self._duties.walks[robot]
            position, duties = self._positions[robot], self._duties.by_robot[robot]
            if len(walk) == 1 and clearance.is_restful(position, duties[-1].area):
                self.points[robot] = position
                continue
            gates = self._model.gates[self.net.moves_of([walk])]
            for step in np.flatnonzero(clearance.are_throats(gates)).tolist():
                self._close_gap(robot, step, clearance)
            side = clearance.side_of(position)
            for duty in duties:
                core = clearance.core(duty.area)
                if core.is_empty and duty.visit:
                    if not clearance.can_cross(duty.area, side):
                        self._discount(robot, duty.visit, duty.area)
                elif duty.at and not core.is_empty and not core.intersects(side):
                    # The walk is cut where it leaves the side that its robot is confined to.
                    passable = shapely.intersects(shapely.linestrings(gates[: duty.at]), side)
                    step = int(np.flatnonzero(passable).max(initial=-1)) + 1
                    self._close_gap(robot, min(step, duty.at - 1), clearance)
                    break
        for area, robots in self._crowds(team).items():
            resting = sum(
                self._duties.by_robot[r][-1].area == area for r in self.points.keys() & team
            )
            fitting = max(resting, clearance.capacity(area, robots))
            if fitting < robots:
                self._limit(area, fitting, like=team[0])

    def _discount(self, robot: int, visit: Atom, cells: tuple[int, ...]) -> None:
        net = self.net
        rest = np.setdiff1d(net.outputs[visit], net.place_of(robot, cells))
        settled = dict(net.settled)
        if not np.isin(net.starts, rest).any():
            settled.pop(visit, None)
        self.net = replace(net, outputs={**net.outputs, visit: rest}, settled=settled)
        self._note(f"{visit.region} is too narrow to visit {self._near(cells[0])}", robot)

    def _close_gap(self, robot: int, step: int, clearance: Clearance) -> None:
        net, walk = self.net, self._duties.walks[robot]
        (move,) = net.move_of(robot, net.moves_of([walk[step : step + 2]]))
        # If an avoided region makes the gap narrow, a plan that may enter it can still pass.
        bordering = [
            region
            for region in self._situation.prisms.shunned(self._names[robot], self._duties.avoided)
            if clearance.is_beside(
                walk[step], (net.outputs[Atom(VISIT, region)] % net.cells).tolist()
            )
        ]
        if bordering:
            risks = {region: np.union1d(net.risks[region], [move]) for region in bordering}
            self.net = replace(net, risks={**net.risks, **risks})
        else:
            self.net = replace(net, usable=net.usable & (np.arange(len(net.moves)) != move))
        self._note(f"the gap {self._near(walk[step])} is too narrow to pass", robot)

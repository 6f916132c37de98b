"""A request as the search sees it: where the robots are, and what is left of the formula."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache, reduce
from operator import or_

import numpy as np
import shapely

from mrplan_ros.arrays import Bools, Point
from mrplan_ros.geometry.polyline import polyline
from mrplan_ros.logic.formula import bits
from mrplan_ros.logic.runs import runs_from
from mrplan_ros.logic.specification import Specification
from mrplan_ros.missions.access import Access
from mrplan_ros.missions.cell_graph import CellGraph
from mrplan_ros.missions.ltl.goals import FormulaGoal
from mrplan_ros.missions.ltl.region_net import Lessons, RegionNet
from mrplan_ros.missions.ltl.room import moves_with_headroom, roomy_moves
from mrplan_ros.missions.model import Model
from mrplan_ros.model.margins import Margins
from mrplan_ros.model.plans import DOUBT_DEVIATIONS, PlanRequest, RobotState, Route
from mrplan_ros.workspace.grid import GridWorkspace

# A robot whose own cell is in other regions than itself may begin this many cells away.
_MOST_CELLS_OFF = 2.5


class LtlSituation:
    """The starts, open goals and usable moves of one request."""

    def __init__(
        self, model: Model, specification: Specification, request: PlanRequest, laps: int | None
    ) -> None:
        self._model, self._specification, progress = model, specification, request.progress
        request, groups = model.accesses.groups(request)
        accesses = {name: access for access, names in groups.items() for name in names}
        self._accesses = [accesses[name] for name in request.robots]
        robots = {name: self._placed(name, state) for name, state in request.robots.items()}
        self.request = replace(request, robots=robots)
        places = specification.places
        self.starts = {name: places.at(state.cell, state.height) for name, state in robots.items()}
        self._graph = CellGraph(model, progress, parked=request.parked.values())
        self.closed, self.barred = progress.closed, self._graph.closed
        self.usable = places.lifted(CellGraph(model, replace(progress, banned=())).usable)
        """The moves that are not ruled out for certain, for proofs."""

        own = (specification.counts_for(name, places.masks[at]) for name, at in self.starts.items())
        letter, reading = specification.letter_of(own), specification.reading(0)
        states = specification.states_in(progress.formula)
        goals = [
            FormulaGoal(conjunct, reading.after(runs_from(each), letter & conjunct.formula.atoms))
            for conjunct, histories in zip(specification.conjuncts, states, strict=True)
            for each in histories
        ]
        self.goals = [goal for goal in dict.fromkeys(goals) if goal.runs != reading.fulfilled]
        """One for each history that the monitor cannot rule out."""
        self.too_early = [
            g for g in self.goals if g.together & letter and request.reason == "start"
        ]
        """Goals whose window has opened before the mission's start."""
        single = sum(1 << n for n, atom in enumerate(specification.atoms) if atom.count == 1)
        self._never = single & reduce(or_, (goal.never for goal in self.goals), 0)
        if laps is not None and progress.formula.get("rounds", 0) >= laps:
            self.goals = []

    def net(self, lessons: Lessons) -> RegionNet:
        specification = self._specification
        moves, atoms = roomy_moves(specification, self._graph), (1 << len(specification.atoms)) - 1
        places, scenario = specification.places, self._model.scenario

        @cache
        def moves_of(access: Access, drone: Margins | None) -> Bools:
            own = places.lifted(access.moves)
            return own & moves_with_headroom(access.workspace, places, drone) if drone else own

        own = [
            moves_of(access, None if places.is_flat else Margins.of(scenario, name))
            for name, access in zip(self.starts, self._accesses, strict=True)
        ]
        return RegionNet(specification, moves, self.starts, atoms, self._never, lessons, own)

    def limits(self, net: RegionNet, robot: int) -> Route:
        """A route with only what a robot may at no time enter."""
        zones = np.array([bool(atoms & self._never) for atoms in net.counts_for[robot]])
        flies = self._model.scenario.flies(net.robots[robot])
        cells, fences = net.places.barriers(zones[net.zone_of_place], flies)
        avoid = tuple(np.flatnonzero(cells | self.barred).tolist())
        return Route((), (), avoid=avoid, keep_out=self.closed, fences=fences)

    @property
    def circumstances(self) -> str:
        """What a proof rests on."""
        progress, count = self.request.progress, len(self.starts)
        team = "the robot" if count == 1 else f"the {count} robots, crossing one border at a time,"
        text = f"no way of {team} satisfies it"
        text += f" without {' and '.join(progress.withdrawn)}" if progress.withdrawn else ""
        text += f" while {' and '.join(progress.closed)} is closed" if progress.closed else ""
        return text + (" after what has happened so far" if self.request.reason != "start" else "")

    def on_borders(self, atoms: int) -> dict[str, str]:
        """The robots whose poses leave open whether they count for some atoms, with the region."""
        specification, found = self._specification, {}
        for name, state in self.request.robots.items():
            doubt = DOUBT_DEVIATIONS * Margins.of(self._model.scenario, name).noise
            point = polyline([state.position])
            if specification.labelling.room(point[0], state.height) > doubt:
                continue
            for index in bits(self._noticed(name, atoms)):
                if specification.labelling.depth(point, state.height, 1 << index)[0] <= doubt:
                    found[name] = specification.regions[index]
        return found

    def doubt_about(self, goals: Sequence[FormulaGoal]) -> str:
        """Why the robots may not be where the net has them, as far as some goals can tell."""
        specification, atoms = self._specification, reduce(or_, (goal.atoms for goal in goals))
        labelling = specification.labelling
        for name, region in self.on_borders(atoms).items():
            return f"{name} is so near the border of {region} that poses cannot tell its side"
        for name, state in self.request.robots.items():
            true = labelling.at(complex(*state.position), state.height)
            wrong = true ^ specification.places.masks[self.starts[name]]
            for index in bits(wrong & self._noticed(name, atoms)):
                region = specification.regions[index]
                return f"no cell near {name} is on its side of the border of {region}"
        return ""

    def _noticed(self, robot: str, atoms: int) -> int:
        """The regions in which a robot counts for some atoms."""
        specification = self._specification
        regions = specification.regions_of(atoms)
        return specification.regions_of(specification.counts_for(robot, regions) & atoms)

    def _placed(self, name: str, state: RobotState) -> RobotState:
        """In the nearest cell that is in the same regions as the robot itself."""
        workspace, labelling = self._model.workspace, self._specification.labelling
        mask = labelling.at(complex(*state.position), state.height)
        present = labelling.level_masks[int(labelling.level_at(state.height))]
        if labelling.cell_masks[state.cell] & present == mask:
            return state
        around = {state.cell, workspace.nearest(state.position)}
        around.update(*(workspace.neighbours(cell).tolist() for cell in around))
        if isinstance(workspace, GridWorkspace):
            around = self._in_sight(workspace, name, state.position)
        cells = [cell for cell in sorted(around) if labelling.cell_masks[cell] & present == mask]
        cell = min(cells, key=lambda c: workspace.distance(c, state.position), default=state.cell)
        return replace(state, cell=cell, previous=None)

    def _in_sight(self, grid: GridWorkspace, name: str, point: Point) -> set[int]:
        """The near cells that a robot can drive straight to, past no wall and over no border."""
        radius, labelling = grid.scenario.robot_of(name).radius, self._specification.labelling
        gaps = np.hypot(*(grid.centres - point).T)
        cells = np.flatnonzero((gaps < _MOST_CELLS_OFF * grid.resolution) & grid.cells_for(radius))
        ways = shapely.linestrings(
            np.stack(np.broadcast_arrays(point, grid.centres[cells]), axis=1)
        )
        walls = grid.floor.boundary
        least = min(grid.least_clearance(radius), walls.distance(shapely.Point(point)) - 1e-9)
        clear = shapely.distance(walls, ways) > least
        for border in labelling.borders:
            clear &= ~shapely.crosses(border, ways)
        return set(cells[clear].tolist())

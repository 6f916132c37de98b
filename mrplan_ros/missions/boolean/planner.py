"""Boolean missions: the team as a whole makes a formula over `visit` and `end` true.

The cost is the distance from cell centre to cell centre, plus the congestion weight times the
number of entries into the busiest cell. See docs/boolean.md.
"""

import logging
from dataclasses import asdict
from functools import cache
from typing import Any

import numpy as np
import shapely

from mrplan_ros.arrays import Bools, Point
from mrplan_ros.deadline import Deadline
from mrplan_ros.errors import ScenarioError
from mrplan_ros.expression import ExpressionError
from mrplan_ros.geometry.inset import inset
from mrplan_ros.missions.boolean.branch_and_price import TimeLimits
from mrplan_ros.missions.boolean.conflict import explain, find_conflict
from mrplan_ros.missions.boolean.duties import Duties, Duty, assign_duties
from mrplan_ros.missions.boolean.formula import END, VISIT, conjunction, literals
from mrplan_ros.missions.boolean.net import Outcome, TeamNet
from mrplan_ros.missions.boolean.parser import parse
from mrplan_ros.missions.boolean.room import RoomCheck
from mrplan_ros.missions.boolean.situation import Situation
from mrplan_ros.missions.boolean.solver import solve
from mrplan_ros.missions.mission_planner import MissionPlanner
from mrplan_ros.missions.model import Model
from mrplan_ros.model.plans import Plan, PlanRequest, Route, Stop
from mrplan_ros.roadmap.outlines import moves_near
from mrplan_ros.scenario.schema import Mission
from mrplan_ros.workspace.base import Workspace

log = logging.getLogger(__name__)

# Without a time limit: how long a plan is improved at the start, and while robots wait in the air,
# and how long the search goes on if it has no plan at all.
FIRST_PLAN_SECONDS = 30.0
REPLAN_SECONDS = 3.0
GIVE_UP_SECONDS = 90.0
DEFAULT_HORIZON = 10
# The rest of a time limit is kept in case the best plan leaves the robots too little room.
_SHARE_OF_LIMIT = 0.9
_MOST_ATTEMPTS = 25


class BooleanPlanner(MissionPlanner):
    """Finds the cheapest walks that meet the formula and that real robots fit."""

    def __init__(self, model: Model, mission: Mission) -> None:
        assert mission.boolean is not None
        self.model = model
        self.mission = mission
        try:
            self.clauses = parse(mission.boolean, model.scenario.regions)
        except ExpressionError as error:
            file = model.scenario.file
            raise ScenarioError(str(error), file=file, field="mission.boolean") from None
        self.formula = conjunction(self.clauses)
        self.horizon = (mission.horizon or DEFAULT_HORIZON) if mission.method == "paper" else None

    def situation(self, request: PlanRequest) -> Situation:
        return Situation(self.model, request, self.formula, self.mission.congestion_weight)

    def plan(self, request: PlanRequest) -> Plan:
        situation = self.situation(request)
        if request.time_limit is not None:
            final = Deadline.after(request.time_limit)
            limits = TimeLimits(final.share(_SHARE_OF_LIMIT), final)
        else:
            seconds = REPLAN_SECONDS if situation.under_way else FIRST_PLAN_SECONDS
            limits = TimeLimits(Deadline.after(seconds), Deadline.after(GIVE_UP_SECONDS))
        net = situation.net
        tight: Plan | None = None
        estimated = False
        details: dict[str, Any] = {}
        for _ in range(_MOST_ATTEMPTS):
            outcome = self._solve(net, limits, details)
            if outcome.walks is None:
                break
            duties = assign_duties(situation, net, self.clauses, outcome.walks)
            room = RoomCheck(situation, net, duties)
            plan = self._answer(situation, outcome, duties, room, details)
            if not room.shortages:
                return plan
            tight, net = tight if room.hopeless else plan, room.net
            estimated |= room.estimated
            details["ruled_out"] = [*details.get("ruled_out", ()), *dict.fromkeys(room.shortages)]
        # That a cell holds one robot is a rule; other shortages are estimates, and prove nothing.
        if tight is None or (situation.exclusive and outcome.walks is None and not estimated):
            return self._failure(situation, net, outcome, limits, details)
        reason = f"found no plan with more room: {'; '.join(tight.details['tight'])}"
        if self.model.velocities is not None:
            # Without a spot to hold, a robot would stop on the very border of its last cell.
            return Plan("not_found", reason=reason, details=details, cut_short=limits.final.passed)
        log.warning("%s", reason)
        return tight

    def is_divisible(self, plan: Plan) -> bool:
        """Traffic takes the area from a stop that it has put beyond a thin region."""
        stops = (stop for route in plan.routes.values() for stop in route.stops)
        return not any(stop.through and not stop.area for stop in stops)

    def _solve(self, net: TeamNet, limits: TimeLimits, details: dict[str, Any]) -> Outcome:
        if self.horizon is None or not net.starts or not len(net.moves):
            return solve(net, self.formula, limits)
        # cvxpy takes a second to import.
        from mrplan_ros.missions.boolean.reference import PaperMilp

        milp = PaperMilp(net, self.formula, self.horizon)
        details["milp"] = {"horizon": self.horizon, **asdict(milp.sizes)}
        return milp.solve(limits.final.left)

    def _answer(
        self,
        situation: Situation,
        outcome: Outcome,
        duties: Duties,
        room: RoomCheck,
        details: dict[str, Any],
    ) -> Plan:
        net, walks = situation.net, duties.walks
        bound = outcome.cost if outcome.optimal else outcome.bound
        # Going through a region without cells, and back, is more than the solver has counted.
        cost = outcome.cost
        if sum(map(len, walks)) > sum(map(len, outcome.walks or ())):
            cost = net.cost(walks)
        details = {
            "optimal": outcome.optimal and cost == outcome.cost,
            "bound": bound,
            "gap": 1 - bound / cost if cost else 0.0,
            "distance": net.distance(walks),
            "congestion": net.congestion(walks),
            "relies_on": [f"{'' if sign else '!'}{atom}" for atom, sign in duties.literals],
            **details,
        }
        if room.shortages:
            details["tight"] = list(dict.fromkeys(room.shortages))
        return Plan(
            "ok",
            dict(zip(situation.request.robots, _routes(situation, duties, room), strict=True)),
            cost,
            keep_cells=net.congestion_weight > 0,
            details=details,
            cut_short=not outcome.optimal,
        )

    def _failure(
        self,
        situation: Situation,
        net: TeamNet,
        outcome: Outcome,
        limits: TimeLimits,
        details: dict[str, Any],
    ) -> Plan:
        if outcome.impossible and self.horizon is not None:
            # The paper's program cannot tell an impossible mission from too short a horizon.
            outcome = solve(net, self.formula, TimeLimits.for_any_plan(limits.final))
            if not outcome.impossible:
                reason = f"no plan has at most {self.horizon} moves a robot; raise mission.horizon"
                return Plan("not_found", reason=reason, details=details)
        if not outcome.impossible:
            reason = "time ran out before a plan was found; the mission may still be possible"
            details = {"bound": outcome.bound, **details}
            return Plan("not_found", reason=reason, details=details, cut_short=True)
        enough = max(limits.content.left, REPLAN_SECONDS)
        conflict = find_conflict(net, self.clauses, Deadline.after(min(enough, limits.final.left)))
        clauses = [clause.text for clause in conflict.clauses]
        blamed = conjunction(conflict.clauses)
        for atom, sign in literals(blamed):
            if not sign and (robot := situation.in_doubt.get(atom)):
                reason = (
                    f"found no plan for {' & '.join(clauses)}: {robot} is so near the border of "
                    f"{atom.region} that poses cannot tell its side"
                )
                return Plan("not_found", reason=reason, details=details)
        if region := situation.prisms.overshunned(situation.request.robots, blamed):
            reason = (
                f"found no plan for {' & '.join(clauses)}: drones are not sent over or under "
                f"{region}, as it is wanted too or leaves them too little room"
            )
            return Plan("not_found", reason=reason, details=details)
        return Plan(
            "infeasible",
            reason="; ".join([explain(conflict, situation), *details.get("ruled_out", ())]),
            details={"conflict": clauses, "minimal": conflict.minimal, **details},
            cut_short=not conflict.minimal,
        )


def _routes(situation: Situation, duties: Duties, room: RoomCheck) -> list[Route]:
    workspace, net, prisms = situation.model.workspace, situation.net, situation.prisms

    @cache
    def barred(*regions: str) -> Bools:
        cells = net.mask(situation.closed)
        for region in regions:
            cells[workspace.region_cells[region]] = True
            # A detour knows only cells, so a move that cuts through the region loses both its own.
            cells[workspace.moves[moves_near(workspace, region)]] = True
        return cells

    routes = []
    for robot, (name, walk) in enumerate(zip(situation.request.robots, duties.walks, strict=True)):
        shunned = prisms.shunned(name, duties.avoided)
        fenced = prisms.evaded(name, VISIT, duties.literals)
        visits = duties.by_robot[robot][:-1]
        stops = [stop for duty in visits for stop in _visit_stops(workspace, walk, duty)]
        stops.sort(key=lambda stop: stop.at)
        stops.append(_last_stop(situation, duties, robot, name, room.points.get(robot)))
        # A robot that is inside a closed region has to cross some of it to get out.
        avoid = np.flatnonzero(barred(*shunned) & ~net.mask(walk))
        laws = situation.graph.laws(walk)
        routes.append(
            Route(
                tuple(walk),
                tuple(stops),
                avoid=tuple(avoid.tolist()),
                laws=laws,
                keep_out=(*shunned, *fenced, *situation.request.progress.closed),
                fences=prisms.fences(fenced),
                probability=None if situation.model.velocities is None else 1.0,
            )
        )
    return routes


def _last_stop(
    situation: Situation, duties: Duties, robot: int, name: str, point: Point | None
) -> Stop:
    """A drone that ends in the column of a region under `!end` does so at another height."""
    workspace, prisms = situation.model.workspace, situation.prisms
    last, cell = duties.by_robot[robot][-1], duties.walks[robot][-1]
    area, overhead = last.area, []
    heights = prisms.end_heights(duties.literals, [own[-1].area for own in duties.by_robot], robot)
    for region in prisms.evaded(name, END, duties.literals):
        column = set(workspace.region_cells[region].tolist())
        rest = tuple(each for each in area if each not in column)
        if cell not in column and _is_roomy(situation, rest, cell, point):
            area = rest
        elif heights is not None and rest and _is_roomy(situation, rest, cell, None):
            # The heights that it needs for another region may be just this one's.
            area, point = rest, None
        else:
            overhead.append(region)
    if overhead:
        heights = prisms.clear_of(name, overhead, heights, situation.request.robots[name].height)
    return Stop(last.at, point, area, heights=heights)


def _is_roomy(situation: Situation, area: tuple[int, ...], cell: int, point: Point | None) -> bool:
    """Whether a robot can stand well within the part of an area that has a cell, or at a point."""
    workspace, margins = situation.model.workspace, situation.margins
    parts = shapely.get_parts(workspace.area_of(area))
    part = parts[shapely.distance(parts, shapely.Point(workspace.centres[cell])).argmin()]
    core = inset(part, margins.error + margins.tolerance + margins.tube)
    return not core.is_empty if point is None else bool(shapely.intersects_xy(core, *point))


def _visit_stops(workspace: Workspace, walk: list[int], duty: Duty) -> list[Stop]:
    """A stop in the region, or one on either side of a region that has no cells."""
    label = str(duty.visit)
    if not duty.crossing:
        heights = workspace.scenario.span_of(duty.visit.region) if duty.visit else None
        return [Stop(duty.at, area=duty.area, label=label, through=True, heights=heights)]
    (x0, y0), (x1, y1) = workspace.centres[walk[duty.at - 1 : duty.at + 1]].tolist()
    return [
        Stop(duty.at - 1, (x0, y0), (walk[duty.at - 1],), f"before {label}"),
        Stop(duty.at, (x1, y1), duty.area, label),
    ]

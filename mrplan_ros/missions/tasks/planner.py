"""The planner for `tasks` missions. It knows the open tasks of a request, and no others.

A robot's route holds the task that it has begun, if any, and at most one more.
"""

import math
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np

from mrplan_ros.arrays import Floats, Point
from mrplan_ros.geometry.polyline import length, polyline
from mrplan_ros.missions.access import Access, Accesses
from mrplan_ros.missions.goals import Goal, resolve_goal
from mrplan_ros.missions.mission_planner import MissionPlanner
from mrplan_ros.missions.model import Model
from mrplan_ros.missions.revising import with_everybody
from mrplan_ros.missions.roads import Roads
from mrplan_ros.missions.tasks.assignment import assign
from mrplan_ros.missions.tasks.travel import Travel
from mrplan_ros.model.margins import Margins
from mrplan_ros.model.plans import Plan, PlanRequest, Progress, RobotState, Route, Stop
from mrplan_ros.model.tasks import (
    HELD,
    KNOWN,
    LOOK_AHEAD,
    REFUSED,
    WAITING,
    TaskState,
    label_of,
    read_label,
)
from mrplan_ros.roadmap.space import NoRoom
from mrplan_ros.scenario.schema import Mission
from mrplan_ros.scenario.tasks import Task
from mrplan_ros.workspace.placement import check_goals

# A task that has been passed over so often, or once for each robot, goes before all others.
FAIR_TURNS = 4
_ABOVE_ALL = 1000
# The seconds that work to be confirmed is taken to last.
_WORK = 10.0
_MOST_TAUT_PAIRS = 2000
# In a request's memo: what traffic has found no way for, as [robot, task, reason, for good].
_BARRED, _SETBACKS = "barred", "setbacks"
# After so many setbacks in one request, robots only keep what they have.
_MOST_SETBACKS = 3
# Of the tasks that are held up, a local request tries one; they take turns of this many seconds.
_TURN = 2.0


@dataclass
class _Carrier:
    """A robot, with the stops that it is to have, and where and when it is free after them."""

    name: str
    speed: float
    travel: Travel
    state: RobotState
    ongoing: Route | None
    cell: int
    point: Point
    free_in: float = 0.0
    stops: list[tuple[int, Stop]] = field(default_factory=list)

    def go(self, goal: Goal, key: str, task: TaskState) -> bool:
        """Adds a stop; false if there is no way to it."""
        approach, label = self.travel.approach(goal), label_of(key, task.id)
        if approach.cost[self.cell] == math.inf:
            return False
        route = self.ongoing or Route((), ())
        stop = next((stop for stop in route.stops if stop.label == label), None)
        if stop is not None and route.path:
            cell = route.cells[stop.at]
            self.free_in = length(polyline(route.path[: stop.step + 1])) / self.speed + sum(
                each.dwell + _WORK * each.work for each in route.stops if each.step <= stop.step
            )
        else:
            cell, area = approach.end(self.cell), goal.cells if goal.point is None else ()
            stop = stop or Stop(
                0,
                goal.point,
                area,
                label,
                (),
                task.spec.dwell,
                task.spec.confirm,
                heights=goal.heights,
            )
            metres = approach.metres(np.array([self.cell]), polyline([self.point]), taut=True)[0]
            self.free_in += metres / self.speed + stop.dwell + _WORK * stop.work
        x, y = stop.point or self.travel.roads.workspace.centres[cell]
        self.cell, self.point = cell, (x, y)
        self.stops.append((cell, stop))
        return True

    def take(self, task: TaskState) -> bool:
        """Adds what is left of a task, if there is a way."""
        (key, first), *rest = task.spec.places.items()
        goals = [(key, self.travel.trip(first, task.spec.drop)[0])] * (task.state != "carrying")
        goals += [(key, self.travel.goal(place)) for key, place in rest]
        before = len(self.stops)
        if all(self.go(goal, key, task) for key, goal in goals):
            return True
        del self.stops[before:]
        return False

    @property
    def changed(self) -> bool:
        had = [stop.label for stop in self.ongoing.stops if stop.label] if self.ongoing else None
        return had != [stop.label for _, stop in self.stops]

    @property
    def route(self) -> Route:
        """Its cells are only those of its stops: traffic finds the way."""
        roads, stops = self.travel.roads, self.stops
        if not stops and roads.closed[self.state.cell]:
            stops = [(roads.way_out(self.state.cell)[-1], Stop(0))]
        return Route(
            (self.state.cell, *(cell for cell, _ in stops)),
            tuple(replace(stop, at=at) for at, (_, stop) in enumerate(stops, start=1)),
            avoid=tuple(np.flatnonzero(roads.closed).tolist()),
            keep_out=roads.keep_out,
            idle=not self.stops,
        )


class TaskPlanner(MissionPlanner):
    """Assigns the waiting tasks, and says which cannot be done."""

    spares_robots = True

    def __init__(self, model: Model, mission: Mission) -> None:
        check_goals(model.workspace, mission, model.scenario.file)
        self._model, self._workspace, self._scenario = model, model.workspace, model.scenario
        # A gap that is too narrow must refuse one task, and not leave the team without a plan.
        self._accesses = Accesses(model.workspace, always=model.workspace.kind == "triangles")
        self._speeds = {
            name: Margins.of(model.scenario, name).speed for name in model.scenario.team
        }
        kinds = len(Margins.of_team(model.scenario))
        self._travel = lru_cache(maxsize=4 * kinds)(self._build_travel)

    def plan(self, request: PlanRequest) -> Plan:
        """Routes for all robots or, in a local request, for those whose stops change."""
        carriers, tasks = self._carriers(request), request.progress.tasks
        held = {task.id: task.reason for task in tasks if task.reason and request.ongoing}
        if held:
            clock = request.progress.queue.clock if request.progress.queue else 0.0
            del held[list(held)[int(clock / _TURN) % len(held)]]
        refused: dict[str, str] = {}
        barred = {
            (robot, task): why for robot, task, *why in request.progress.memo.get(_BARRED, ())
        }
        waiting = []
        for task in tasks:
            if task.robot is not None and task.robot not in carriers:
                continue  # Its robot is the subject of another request.
            if task.state in WAITING:
                waiting += [task] * (task.id not in held)
                continue
            assert task.robot is not None
            carrier = carriers[task.robot]
            if why := barred.get((task.robot, task.id)):
                held[task.id] = why[0]
            elif task.id not in held and not carrier.take(task):
                held[task.id] = f"{task.robot} has no way on{self._hindrances(request)}"
            if task.id in held:
                carrier.free_in = math.inf
        team = list(carriers.values())
        starts, lengths = self._seconds(team, waiting)
        for column in np.flatnonzero(~np.isfinite(starts).any(axis=0)).tolist():
            why, final = self._explain(waiting[column], carriers, request)
            (refused if final else held)[waiting[column].id] = why
        self._bar(request, team, waiting, starts, refused, held)
        starts += np.array([carrier.free_in for carrier in team])[:, None]
        present = np.array([c.name for c in team])[:, None] == [t.robot or "" for t in waiting]
        if request.progress.memo.get(_SETBACKS, 0) >= _MOST_SETBACKS:
            starts[~present | (request.ongoing is None)] = np.inf
        turns = max(FAIR_TURNS, len(self._scenario.team))
        ranks = [_ABOVE_ALL if t.passed_over >= turns else t.spec.priority for t in waiting]
        for row, column in assign(starts, lengths, np.array(ranks), present).items():
            carrier, task = team[row], waiting[column]
            held.pop(task.id, None)
            # The later a robot is free, the more may have changed by then.
            if carrier.free_in <= LOOK_AHEAD + request.lead + 0.5 or present[row, column]:
                carrier.take(task)
        routes = {carrier.name: carrier.route for carrier in team if carrier.changed}
        owners = {read_label(s.label)[1]: c.name for c in team for _, s in c.stops}
        return Plan(
            "ok",
            routes,
            final=False,
            standby=True,
            memo={REFUSED: refused, HELD: held, KNOWN: max((t.number for t in tasks), default=0)},
            details={"assignment": owners, REFUSED: refused},
        )

    def otherwise(self, plan: Plan, refusal: NoRoom, request: PlanRequest) -> Progress:
        """What makes it give another plan than one for which traffic has found no way."""
        progress = request.progress
        if progress.memo.get(_SETBACKS, 0) > _MOST_SETBACKS:
            return progress
        busy = {
            name: route.stops[-1].label for name, route in plan.routes.items() if not route.idle
        }
        blamed = [name for name in refusal.robots if name in busy][:1] or list(busy)
        final = refusal.alone and bool(refusal.robots) and not self._hindrances(request)
        barred = [[name, read_label(busy[name])[1], str(refusal), final] for name in blamed]
        memo = {
            _BARRED: [*progress.memo.get(_BARRED, ()), *barred],
            _SETBACKS: progress.memo.get(_SETBACKS, 0) + 1,
        }
        return replace(progress, memo=memo) if barred else progress

    def _bar(
        self,
        request: PlanRequest,
        team: list[_Carrier],
        tasks: list[TaskState],
        starts: Floats,
        refused: dict[str, str],
        held: dict[str, str],
    ) -> None:
        """Rules out what traffic has found no way for. If the others were not the cause, robots
        of the same kind would do no better."""
        rows = {carrier.name: row for row, carrier in enumerate(team)}
        columns = {task.id: column for column, task in enumerate(tasks)}
        for robot, task_id, why, final in request.progress.memo.get(_BARRED, ()):
            if (column := columns.get(task_id)) is None:
                continue
            alike = [
                row for row, each in enumerate(team) if each.travel is team[rows[robot]].travel
            ]
            starts[alike if final else rows[robot], column] = np.inf
            hopeless = final and not np.isfinite(starts[:, column]).any()
            (refused if hopeless else held)[task_id] = why

    def _carriers(self, request: PlanRequest) -> dict[str, _Carrier]:
        ongoing = request.ongoing.routes if request.ongoing else {}
        everybody, carriers = with_everybody(self._workspace, request), {}
        limits = request.progress.closed, request.progress.banned, tuple(request.parked.items())
        for name, state in everybody.robots.items():
            access = self._accesses.of(name, everybody)
            state = access.placed(state)
            speed = self._speeds[name] * request.speeds.get(name, 1.0)
            travel = self._travel(access, *limits)
            carriers[name] = _Carrier(
                name, speed, travel, state, ongoing.get(name), state.cell, state.position
            )
        return carriers

    def _build_travel(
        self,
        access: Access,
        closed: tuple[str, ...] = (),
        banned: tuple[tuple[int, int], ...] = (),
        parked: tuple[tuple[str, Point], ...] = (),
    ) -> Travel:
        request = PlanRequest(
            {}, parked=dict(parked), progress=Progress(closed=closed, banned=banned)
        )
        return Travel(Roads(self._model, request, access=access))

    def _seconds(self, team: list[_Carrier], tasks: list[TaskState]) -> tuple[Floats, Floats]:
        """(robots, tasks): from being free to the first place, or inf; and from there on."""
        metres, loads = np.full((2, len(team), len(tasks)), np.inf)
        taut = len(team) * len(tasks) <= _MOST_TAUT_PAIRS
        specs = [task.spec for task in tasks]
        for travel in dict.fromkeys(carrier.travel for carrier in team):
            rows = np.array([row for row, each in enumerate(team) if each.travel is travel])
            cells = np.array([team[row].cell for row in rows])
            points = polyline([team[row].point for row in rows])
            trips = [travel.trip(spec.pick or spec.goto, spec.drop) for spec in specs]
            ways = {
                goal: travel.approach(goal).metres(cells, points, taut=taut)
                for goal in dict.fromkeys(goal for goal, _ in trips)
            }
            metres[rows] = np.reshape([ways[goal] for goal, _ in trips], (-1, len(rows))).T
            loads[rows] = [load for _, load in trips]
        names = [carrier.name for carrier in team]
        for column, spec in enumerate(specs):
            if len(suited := self._suited(spec)) < len(self._scenario.team):
                metres[[name not in suited for name in names], column] = np.inf
        speeds = np.array([carrier.speed for carrier in team])[:, None]
        stays = [len(spec.places) * (spec.dwell + _WORK * spec.confirm) for spec in specs]
        return metres / speeds, loads / speeds + stays

    def _suited(self, task: Task) -> Collection[str]:
        """The robots that it names, and that can be at its heights."""
        scenario, team = self._scenario, self._scenario.team
        if task.by is None and scenario.workspace.heights is None:
            return team
        spans = list(filter(None, map(scenario.span_of, task.places.values())))
        return [
            name
            for name, member in team.items()
            if task.by in (None, name, member.type)
            and all(scenario.can_be_within(name, span) for span in spans)
        ]

    def _explain(
        self, task: TaskState, carriers: dict[str, _Carrier], request: PlanRequest
    ) -> tuple[str, bool]:
        """Why no robot can do a task, and whether that is for good."""
        if not (suited := self._suited(spec := task.spec)):
            return f"{spec.by or 'a robot'} cannot be at the heights of its places", True
        if not (left := [name for name in suited if name not in request.progress.withdrawn]):
            return f"{' and '.join(suited)} {'was' if len(suited) == 1 else 'were'} withdrawn", True
        names = [resolve_goal(self._workspace, place).name for place in spec.places.values()]
        who = left[0] + " has no" if len(left) == 1 else "no robot has a"
        why = f"{who} way to {' and on to '.join(names)}"
        for name in left:
            if name not in carriers:
                return f"{name} waits for a new route", False
            state = carriers[name].state
            travel = self._travel(self._accesses.of(name, PlanRequest({name: state})))
            goal, _ = travel.trip(spec.pick or spec.goto, spec.drop)
            if travel.approach(goal).cost[state.cell] < math.inf:
                return why + self._hindrances(request), False
        alone = PlanRequest({left[0]: carriers[left[0]].state})
        goals = (resolve_goal(self._workspace, place) for place in spec.places.values())
        misfits = (self._accesses.misfit(left[0], alone, goal) for goal in goals)
        return ": ".join([why, *list(filter(None, misfits))[:1]]), True

    def _hindrances(self, request: PlanRequest) -> str:
        """What is in the way for now, as a clause."""
        causes = [f"{name} is closed" for name in request.progress.closed]
        causes += [f"{name} stands still" for name in request.parked]
        causes += ["obstacles are reported"] * bool(request.obstacles)
        causes += ["moves have failed"] * bool(request.progress.banned)
        return f" while {' and '.join(causes)}" if causes else ""

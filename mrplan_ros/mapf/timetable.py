"""The team's trajectories with their reservations, and the one operation on them: route robots."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from mrplan_ros.arrays import Floats
from mrplan_ros.mapf import sipp
from mrplan_ros.mapf.kernels import Engine
from mrplan_ros.mapf.outcomes import check_clock
from mrplan_ros.mapf.problem import Agent, Course, Hull, Problem, Trajectory
from mrplan_ros.mapf.reservation_table import NONE, PIECES, Mover, Reservations, reserve
from mrplan_ros.mapf.shortcuts import straightened

MOST_NODES = 400_000
# A robot that its guide delays by less than this many seconds looks for no better way.
_SLIGHT_DELAY = 0.2
# A detour on a lattice may be this much dearer than it is once straightened.
_LATTICE_EXCESS = 1.02
_PRICE_IN_A_HURRY = 1.4
_PRICE_OF_SPARE_TIME = 20.0
# What a search costs besides its expansions.
_OVERHEAD = 100
# On a larger roadmap, one search in plain Python could take longer than loading numba.
_SMALL_ROADMAP = 400


class Timetable:
    """Robots without a trajectory hold their start for a while, or for good."""

    def __init__(self, engine: Engine, problem: Problem, most: int = MOST_NODES) -> None:
        """A search gives up after `most` expansions."""
        self.engine, self.problem, self.most = engine, problem, most
        self.agents = _priced(problem.agents, all_hurry=problem.all_hurry)
        self.trajectories: dict[int, Trajectory] = {}
        self.work = 0
        self._frontier = sipp.Frontier.empty(MOST_NODES, 1)
        self._way = np.empty(MOST_NODES, dtype=np.int64)
        self._booked: dict[int, tuple[Mover, Trajectory, float]] = {}
        self.table = self._empty(2048)
        for number, (hull, trajectory) in enumerate(problem.obstacles, start=len(self.agents)):
            self._book(_mover(number, hull, 1.0, 1.0), trajectory, math.inf)

    def mover(self, robot: int) -> Mover:
        agent = self.agents[robot]
        return _mover(robot, agent.hull, agent.speed, agent.price)

    def cost(self, robot: int) -> float:
        return self.agents[robot].cost(self.trajectories[robot])

    def hold(self, robot: int, seconds: float) -> None:
        """Drops a robot's trajectory, and keeps its start clear for some time."""
        past = self.agents[robot].past
        self.trajectories.pop(robot, None)
        self._book(self.mover(robot), past, past.end + seconds)

    def assign(self, robot: int, trajectory: Trajectory) -> None:
        self.trajectories[robot] = trajectory
        self._book(self.mover(robot), trajectory, math.inf)

    def route(self, robots: Sequence[int], allowed: float = math.inf) -> int | None:
        """Routes held robots in this order, each clear of all before it. Returns the first that
        finds no way, or none within what is left of the `allowed` delay.

        A robot goes as far as its next meeting, and stays there until its partners have come.
        """
        numbers = {self.agents[robot].name: robot for robot in robots}
        paths = {robot: self.agents[robot].past for robot in robots}
        queue, waiting = list(robots), set[int]()
        while queue:
            robot = queue.pop(0)
            agent, path = self.agents[robot], paths[robot]
            first = len(path.served)
            meetings = (k for k in range(first, len(agent.stops)) if agent.stops[k].partners)
            last = next(meetings, agent.stages - 1)
            dearest = agent.least_cost + allowed - agent.cost(path)
            if (found := self._best(robot, path, range(first, last + 1), dearest)) is None:
                return robot
            paths[robot] = path.then(found)
            self.assign(robot, paths[robot])
            if last == agent.stages - 1:
                allowed -= max(self.cost(robot) - agent.least_cost, 0.0)
                continue
            waiting.add(robot)
            stop = agent.stops[last]
            group = [robot, *(numbers[name] for name in stop.partners)]
            labels = {self._last_label(each, paths[each]) for each in waiting.intersection(group)}
            if waiting.issuperset(group) and labels == {stop.label}:
                waiting.difference_update(group)
                over = max(paths[each].end for each in group) + stop.dwell
                for each in group:
                    paths[each] = paths[each].then(
                        Trajectory.standing(paths[each].points[-1], over)
                    )
                queue[:0] = group
            # Others would take a robot that waits here for one that never leaves.
            queue.sort(key=lambda other: other not in group)
        return min(waiting, default=None)

    def _last_label(self, robot: int, path: Trajectory) -> str:
        return self.agents[robot].stops[len(path.served) - 1].label

    def _best(
        self, robot: int, path: Trajectory, stages: range, dearest: float
    ) -> Trajectory | None:
        agent = self.agents[robot]
        guided = None
        if agent.guide is not None and not agent.moves_on:
            guided = self._search(robot, agent.guide, path, stages, dearest)
        if guided is not None and agent.guide is not None:
            cost = agent.cost(guided) - path.end
            driving = agent.price * agent.guide.legs[stages.start : stages.stop].sum()
            delay = cost - driving / agent.speed - _dwells(agent, stages)[:-1].sum()
            if agent.keeps_to_guide or delay < _SLIGHT_DELAY:
                return guided
            dearest = cost - _SLIGHT_DELAY
        near = agent.vicinity
        free = None if near is None else self._detour(robot, near, path, stages, dearest)
        # The whole of a large roadmap is for a robot that would otherwise have no way at all.
        if near is None or (free is None and dearest == math.inf):
            free = self._detour(robot, agent.course, path, stages, dearest)
        if free is not None and agent.sees is not None:
            free = self._straighten(robot, free, stages)
        if free is None or agent.cost(free) - path.end > dearest:
            return guided
        return replace(free, on_guide=False)

    def _detour(
        self, robot: int, course: Course, path: Trajectory, stages: range, dearest: float
    ) -> Trajectory | None:
        agent, rows = self.agents[robot], slice(stages.start, stages.stop)
        if np.isinf(legs := course.legs[rows]).any():
            return None
        # A roadmap's weights hold tolls, and a lattice's detours, which a path's cost does not.
        extra = max((legs - (agent.guide or course).legs[rows]).sum(), 0.0)
        bound = _LATTICE_EXCESS * dearest + agent.price * extra / agent.speed
        return self._search(robot, course, path, stages, bound)

    def _straighten(self, robot: int, path: Trajectory, stages: range) -> Trajectory:
        agent = self.agents[robot]
        assert agent.sees is not None
        legs = straightened(self.engine, self.table, self.mover(robot), path, agent.sees)
        chain = Course.chain(legs, agent.hull.reach)
        begin, dearest = float(path.times[0]), agent.cost(path) - path.times[0] + _SLIGHT_DELAY
        dwells = _dwells(agent, stages)
        return self._sipp(robot, chain, 0, begin, range(len(legs)), dwells, dearest) or path

    def _search(
        self, robot: int, course: Course, path: Trajectory, stages: range, dearest: float
    ) -> Trajectory | None:
        start = course.vertex_at(stages.start, path.points[-1])
        if np.linalg.norm(course.roadmap.points[start] - path.points[-1]) > 1e-6:
            return None
        dwells = _dwells(self.agents[robot], stages)
        return self._sipp(robot, course, start, path.end, stages, dwells, dearest)

    def _sipp(
        self,
        robot: int,
        course: Course,
        start: int,
        begin: float,
        stages: range,
        dwells: Floats,
        dearest: float,
    ) -> Trajectory | None:
        check_clock(self.engine)
        roadmap, who, rows = course.roadmap, self.mover(robot), slice(stages.start, stages.stop)
        self.engine.interpret &= len(roadmap) <= _SMALL_ROADMAP
        if len(self._frontier.known) < len(roadmap):
            self._frontier = self._frontier._replace(known=np.zeros((len(roadmap), 2), np.int64))
        costs = who.price * course.legs[rows][1:] / who.speed + dwells[:-1]
        later = np.append(np.cumsum(costs[::-1])[::-1], 0.0)
        graph = sipp.CourseArrays(
            roadmap.points,
            roadmap.first,
            roadmap.heads,
            roadmap.weights,
            roadmap.stride,
            course.tables[rows],
            later,
            dwells,
        )
        frontier, before = self._frontier, int(self._frontier.counts[sipp.WORK])
        limits = float(begin), float(dearest), self.most
        count = self.engine.run(
            sipp.find_path, self.table, who, graph, frontier, start, *limits, self._way
        )
        self.work += int(frontier.counts[sipp.WORK]) - before + _OVERHEAD
        if count == 0:
            return None
        way = self._way[count - 1 :: -1]
        return _trajectory(roadmap.points, frontier.nodes[way], frontier.moments[way])

    def _book(self, who: Mover, trajectory: Trajectory, until: float) -> None:
        used = self.table.owners[: self.table.counts[PIECES]]
        used[used == who.number] = NONE
        self._booked[who.number] = booking = who, trajectory, until
        live = int(np.count_nonzero(used != NONE))
        # Released pieces slow every search, so the table is rebuilt once they are half of it.
        if len(used) > 2 * live + 64 or not self._enter([booking]):
            capacity = max(4 * live, 2048)
            self.table = self._empty(capacity)
            while not self._enter(self._booked.values()):
                capacity *= 2
                self.table = self._empty(capacity)

    def _enter(self, bookings: Iterable[tuple[Mover, Trajectory, float]]) -> bool:
        return all(
            self.engine.run(reserve, self.table, who, path.points, path.times, until)
            for who, path, until in bookings
        )

    def _empty(self, capacity: int) -> Reservations:
        problem = self.problem
        return Reservations.empty(capacity, problem.spacing, problem.headway, problem.tick)


def _priced(agents: Sequence[Agent], *, all_hurry: bool) -> list[Agent]:
    """A robot with time to spare should rather wait than make a detour."""
    if all_hurry:
        return list(agents)
    longest = max(max(agent.least_time for agent in agents), 1e-9)
    spare = (1 - agent.least_time / longest for agent in agents)
    prices = (_PRICE_IN_A_HURRY + _PRICE_OF_SPARE_TIME * share for share in spare)
    return [agent.priced(price) for agent, price in zip(agents, prices, strict=True)]


def _mover(number: int, hull: Hull, speed: float, price: float) -> Mover:
    return Mover(int(number), float(hull.reach), float(hull.height), float(speed), float(price))


def _dwells(agent: Agent, stages: range) -> Floats:
    return np.array([agent.stops[k].dwell if k < len(agent.stops) else 0.0 for k in stages], float)


def _trajectory(points: Floats, nodes: np.ndarray, moments: Floats) -> Trajectory:
    """Each node is a wait at the vertex before, and a move."""
    vertices = nodes[:, sipp.VERTEX].repeat(2)
    vertices[2::2] = vertices[1:-1:2]
    times = moments[:, [sipp.DEPARTURE, sipp.ARRIVAL]].ravel()
    kept, serves = np.ones(len(times), dtype=bool), np.ones(len(nodes), dtype=bool)
    kept[1:] = times[1:] - times[:-1] > 1e-6
    serves[:-1] = nodes[1:, sipp.STAGE] > nodes[:-1, sipp.STAGE]
    served = (kept.cumsum() - 1)[1::2][serves]
    return Trajectory(points[vertices[kept]], times[kept], tuple(served.tolist()))

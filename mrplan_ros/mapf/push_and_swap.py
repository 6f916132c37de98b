"""Takes one robot all the way to its stop, past those in its way.

After Luna and Bekris, "Push and swap: Fast cooperative path-finding with completeness guarantees",
2011. A robot and the first that blocks it get an exact plan for two, and all others are pushed out
of that plan's way. It sorts out corridors with a bay, in which single steps go to and fro.
"""

import heapq
import math
import random
from collections.abc import Iterator, Sequence

from mrplan_ros.mapf.pebbles import Configuration, Edge

_MOST_PAIR_STATES = 30_000
_MOST_PUSHES = 200
_REFUGES_TRIED = 3


class NoPassing(Exception):
    """Two robots cannot both get to their goals, even if they are alone."""

    def __init__(self, *robots: int) -> None:
        self.robots = robots


def overtakings(team: Configuration, order: Sequence[int], rng: random.Random) -> Iterator[None]:
    """Leaves `team` with one robot farther on at each yield, and expects it back as it was."""
    for robot in order:
        if team.left(robot) > 0:
            _drive(team, robot)
            yield


def _drive(team: Configuration, robot: int) -> None:
    stage = team.stages[robot]
    for _ in range(2 * len(team.at)):
        way = team.shortest(robot)
        blocker = next((other for edge in way for other in team.blockers(robot, edge)), None)
        if blocker is None:
            for edge in way:
                team.move(robot, edge)
            return
        if not _pass(team, robot, blocker):
            return
        team.serve()
        if team.stages[robot] != stage:
            return


def _pass(team: Configuration, robot: int, other: int) -> bool:
    """Follows the plan for two until neither is in the other's way."""
    plan = _plan_for_two(team, robot, other)
    for index, (mover, edge) in enumerate(plan):
        ahead = frozenset().union(*(later.blocked_by for _, later in plan[index:]))
        if not _Pusher(team).clear(mover, edge, {robot, other}, [ahead, edge.blocked_by]):
            return False
        team.move(mover, edge)
        if not _blocks(team, robot, other) and not _blocks(team, other, robot):
            break
    return bool(plan)


def _blocks(team: Configuration, blocker: int, robot: int) -> bool:
    return any(team.at[blocker] in edge.blocked_by for edge in team.shortest(robot))


def _plan_for_two(team: Configuration, robot: int, other: int) -> list[tuple[int, Edge]]:
    """A* over the pair's positions. If their stops clash, the other only has to make way."""
    board, pair = team.board, (robot, other)
    tables = [team.table(robot), team.table(other)]
    ways = team.shortest(robot), team.shortest(other)
    ends = ways[0][-1].head, ways[1][-1].head if ways[1] else team.at[other]
    apart = board.agents[robot].hull.reach + board.agents[other].hull.reach
    final = all(team.in_last_stage(each) and board.agents[each].kind is None for each in pair)
    if not final and abs(board.places[ends[0]] - board.places[ends[1]]) < apart:
        tables[1] = [0.0 if left < math.inf else left for left in tables[1]]
    start = team.at[robot], team.at[other]
    parents: dict[tuple[int, int], tuple[tuple[int, int], int, Edge] | None] = {start: None}
    heap = [(0.0, 0.0, start)]
    while heap:
        _, cost, state = heapq.heappop(heap)
        if tables[0][state[0]] == tables[1][state[1]] == 0:
            plan = []
            while (step := parents[state]) is not None:
                state = step[0]
                plan.append(step[1:])
            return plan[::-1]
        if len(parents) > _MOST_PAIR_STATES:
            return []
        for side in (0, 1):
            for edge in board.edges(state[side]):
                after = (edge.head, state[1]) if side == 0 else (state[0], edge.head)
                if state[1 - side] not in edge.blocked_by and after not in parents:
                    left = tables[0][after[0]] + tables[1][after[1]]
                    if left < math.inf:
                        parents[after] = state, pair[side], edge
                        spent = cost + edge.weight
                        heapq.heappush(heap, (spent + 1.2 * left, spent, after))
    if final:
        raise NoPassing(robot, other)
    return []


class _Pusher:
    def __init__(self, team: Configuration) -> None:
        self._team = team
        self._pushes = 0

    def clear(self, robot: int, edge: Edge, pinned: set[int], zones: list[frozenset[int]]) -> bool:
        """Pushes all who block an edge out of one of the `zones`, the first that will do."""
        team = self._team
        while blockers := team.blockers(robot, edge):
            if not pinned.isdisjoint(blockers):
                return False
            if not any(self._push(blockers[0], pinned, zones[k:]) for k in range(len(zones))):
                return False
        return True

    def _push(self, robot: int, pinned: set[int], zones: list[frozenset[int]]) -> bool:
        team, moves = self._team, len(self._team.moves)
        for way in self._refuges(robot, pinned, zones[0]):
            self._pushes += 1
            if self._pushes > _MOST_PUSHES:
                return False
            own = frozenset().union(*(edge.blocked_by for edge in way))
            for edge in way:
                if not self.clear(robot, edge, pinned | {robot}, [zones[0] | own]):
                    team.undo(moves)
                    break
                team.move(robot, edge)
            else:
                return True
        return False

    def _refuges(self, robot: int, pinned: set[int], zone: frozenset[int]) -> list[list[Edge]]:
        """Ways out of a zone, the cheapest first. Robots to be pushed in turn make a way dear."""
        team, table = self._team, self._team.table(robot)
        start = team.at[robot]
        walls = {team.at[other] for other in pinned}
        ways: dict[int, list[Edge]] = {}
        heap: list[tuple[float, int, int, list[Edge]]] = [(0.0, start, start, [])]
        found: list[list[Edge]] = []
        while heap and len(found) < _REFUGES_TRIED:
            cost, vertex, _, way = heapq.heappop(heap)
            if vertex in ways:
                continue
            ways[vertex] = way
            if vertex not in zone:
                found.append(way)
                continue
            for edge in team.board.edges(vertex):
                if table[edge.head] < math.inf and walls.isdisjoint(edge.blocked_by):
                    price = edge.weight * (1 + 3 * len(team.blockers(robot, edge)))
                    price += 0.1 * (table[edge.head] - table[vertex])
                    heapq.heappush(heap, (cost + price, edge.head, vertex, [*way, edge]))
        return found

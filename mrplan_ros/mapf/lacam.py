"""A complete depth-first search over the team's configurations.

Okumura, "LaCAM: Search-based algorithm for quick multi-agent pathfinding", 2023. A generator
proposes successors one at a time. After its proposals come all single moves, so a search that runs
dry has seen all that the team can reach on the board.
"""

import random
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from mrplan_ros.mapf.kernels import Engine
from mrplan_ros.mapf.outcomes import GaveUp, Impossible, check_clock
from mrplan_ros.mapf.pebbles import Board, Configuration, Move
from mrplan_ros.mapf.schedule import without_loops

Generator = Callable[[Configuration, Sequence[int], random.Random], Iterator[None]]

_MOST_ANSWERS = 6


@dataclass(eq=False)
class _Node:
    parent: "_Node | None"
    moves: list[Move]
    depth: int
    order: list[int]
    """Who has been away from its stop the longest comes first."""
    successors: Iterator[Configuration]


def shortest_of_several(
    engine: Engine, board: Board, propose: Generator, rng: random.Random, work: float
) -> tuple[list[Move], list[int]] | None:
    """As `search`. Chance makes its answers differ widely, so work that is left goes to more."""
    until = board.work + work
    answers: list[tuple[list[Move], list[int]]] = []
    while len(answers) < _MOST_ANSWERS and board.work < until:
        try:
            found = search(engine, board, propose, rng, until - board.work)
        except GaveUp:
            found = None
        if found is None:
            break
        answers.append((without_loops(found[0]), found[1]))
    return min(answers, key=lambda answer: len(answer[0]), default=None)


def search(
    engine: Engine, board: Board, propose: Generator, rng: random.Random, work: float
) -> tuple[list[Move], list[int]] | None:
    """Moves that solve a problem, and at whose goal each robot ends. None if `work` runs out;
    raises Impossible if there are none."""
    team = Configuration(board)
    team.serve()
    robots = range(len(team.at))
    if any(team.left(robot) == float("inf") for robot in robots):
        raise Impossible
    first_order = sorted(robots, key=lambda robot: -team.left(robot) * (1 + 0.5 * rng.random()))

    def node_of(team: Configuration, parent: _Node | None) -> _Node:
        away = [robot for robot in (parent.order if parent else first_order) if team.left(robot)]
        order = away + [robot for robot in first_order if not team.left(robot)]
        depth = len(team.moves) + (parent.depth if parent else 0)
        later = _successors(Configuration(board, team.key), order, propose, rng)
        return _Node(parent, list(team.moves), depth, order, later)

    stack = [node_of(team, None)]
    seen, until = {team.key: stack[0]}, board.work + work
    while (owners := team.goal_owners()) is None:
        if not stack:
            raise Impossible
        if board.work > until:
            return None
        check_clock(engine)
        board.work += 2
        node = stack[-1]
        if (successor := next(node.successors, None)) is None:
            stack.pop()
        elif (twin := seen.get(successor.key)) is None:
            team = successor
            seen[team.key] = node_of(team, node)
            stack.append(seen[team.key])
        elif twin is not node:
            if node.depth + len(successor.moves) < twin.depth:
                twin.parent, twin.moves = node, list(successor.moves)
                twin.depth = node.depth + len(twin.moves)
            stack.append(twin)
    return _moves_to(stack[-1]), owners


def _successors(
    team: Configuration, order: list[int], propose: Generator, rng: random.Random
) -> Iterator[Configuration]:
    for _ in propose(team, order, rng):
        team.serve()
        yield team
        team.undo(0)
    singles = [(robot, edge) for robot in order for edge in team.board.edges(team.at[robot])]
    rng.shuffle(singles)
    for robot, edge in singles:
        if not team.blockers(robot, edge):
            team.move(robot, edge)
            team.serve()
            yield team
            team.undo(0)


def _moves_to(node: _Node | None) -> list[Move]:
    steps = []
    while node is not None:
        steps.append(node.moves)
        node = node.parent
    return [move for step in reversed(steps) for move in step]

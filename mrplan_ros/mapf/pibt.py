"""One step of the whole team by priority inheritance with backtracking.

Okumura, Machida, Défago and Tamura, "Priority inheritance with backtracking for iterative
multi-agent path finding", 2022. Each robot in turn takes its best move and makes those in its way
move first; if they cannot, it takes its next best. Here an edge may have several robots in its way.
"""

import math
import random
from collections.abc import Iterator, Sequence

from mrplan_ros.mapf.pebbles import Configuration, Edge

# Steps to try from one configuration before the search falls back on single moves.
_STEPS = 3
_LONGEST_CHAIN = 60


def pibt_steps(team: Configuration, order: Sequence[int], rng: random.Random) -> Iterator[None]:
    """Leaves `team` one step on at each yield, and expects it back as it was."""
    for attempt in range(_STEPS):
        decided: set[int] = set()
        first = [rng.choice(order)] if attempt else []
        for robot in (*first, *order):
            if robot not in decided and team.left(robot) > 0:
                _decide(team, robot, [], decided, rng)
        yield


def _decide(
    team: Configuration, robot: int, pushing: list[Edge], decided: set[int], rng: random.Random
) -> None:
    """Moves a robot if it can. `pushing` are the edges that those above it are about to take."""
    decided.add(robot)
    table, here, places = team.table(robot), team.at[robot], team.board.places
    edges = [edge for edge in team.board.edges(here) if table[edge.head] < math.inf]
    if not pushing:
        edges = [edge for edge in edges if table[edge.head] < table[here] + 0.3 * edge.weight]

    def rank(edge: Edge) -> tuple[float, float]:
        cost = table[edge.head] + edge.weight * (0.3 + 0.3 * rng.random())
        in_the_way = [other for other in pushing if edge.head in other.blocked_by]
        if not in_the_way:
            return -math.inf, cost
        return -min(abs(places[edge.head] - places[other.head]) for other in in_the_way), cost

    for edge in sorted(edges, key=rank):
        blockers = team.blockers(robot, edge)
        if not decided.isdisjoint(blockers) or (blockers and len(pushing) > _LONGEST_CHAIN):
            continue
        moves = len(team.moves)
        for other in blockers:
            if other not in decided:
                _decide(team, other, [*pushing, edge], decided, rng)
        if not team.blockers(robot, edge):
            team.move(robot, edge)
            return
        if len(team.moves) > moves:
            # They are on their way, so it waits for them.
            return

"""A complete depth-first search over the team's configurations.

After Okumura, "LaCAM: Search-based algorithm for quick multi-agent pathfinding", 2023. PIBT
proposes one successor at a time. Each return to a configuration fixes the moves of more robots,
until every successor has been tried; so a search that runs dry has seen all that the team can
reach.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mrplan_ros.arrays import Ints
from mrplan_ros.mapf.kernels import Engine, draw, inlined, kernel
from mrplan_ros.mapf.outcomes import check_clock
from mrplan_ros.mapf.stencil.dist_table import Tables
from mrplan_ros.mapf.stencil.grid import NONE, Grid
from mrplan_ros.mapf.stencil.guidance import Windows, guide
from mrplan_ros.mapf.stencil.pibt import UNDECIDED, Crowd, choose_moves
from mrplan_ros.mapf.stencil.rules import Rules

SEARCHING, FOUND, EXHAUSTED, FULL = range(4)
MOST_BYTES = 2**29
# Columns of `Tree.nodes`. _FIXED robots take the moves that _COMBINATION counts through.
_PARENT, _DEPTH, _SAME_HASH, _FIXED, _COMBINATION = range(5)
# Entries of `Tree.counts`.
_NODES, _STACKED = range(2)
_RESTART_ODDS = 1000


class Tree(NamedTuple):
    """The configurations that the search has met, as arrays."""

    cells: NDArray[np.int32]
    """(nodes, robots)."""
    orders: NDArray[np.int32]
    """(nodes, robots): who has been away from its goal the longest comes first."""
    nodes: Ints
    buckets: Ints
    stack: Ints
    counts: Ints
    order: Ints
    """The order of the node being expanded."""


class LaCAM:
    """One search from the robots' starts, within a budget of successors."""

    def __init__(
        self, grid: Grid, rules: Rules, tables: Tables, starts: Ints, rows: Ints, *, steps: int
    ) -> None:
        """`steps` bounds how many successors are tried."""
        count = len(starts)
        capacity = min(steps + 2, MOST_BYTES // (8 * count + 80))
        self._steps, self._status = steps, SEARCHING
        self._tree = tree = Tree(
            cells=np.empty((capacity, count), dtype=np.int32),
            orders=np.empty((capacity, count), dtype=np.int32),
            nodes=np.empty((capacity, 5), dtype=np.int64),
            buckets=np.full(capacity | 1, NONE, dtype=np.int64),
            stack=np.empty(4 * capacity, dtype=np.int64),
            counts=np.zeros(2, dtype=np.int64),
            order=np.argsort(-tables[rows, starts], kind="stable"),
        )
        tree.orders[0] = tree.order
        self._arguments = (grid, rules, tables, Crowd.of(grid, starts, rows), tree)

    def run(self, engine: Engine) -> int:
        while self._status == SEARCHING and self._steps > 0:
            moves = 1000 if engine.interpret else 200_000
            self._step(engine, min(self._steps, moves // len(self._tree.order) + 1))
        return self._status

    def guided_steps(self, engine: Engine) -> Generator[int, None, None]:
        """Goes on with `guidance`, and yields the work of each step until the search has ended."""
        grid, _, tables, crowd, tree = self._arguments
        windows = Windows.empty(grid, len(crowd.cell))
        try:
            while self._step(engine, 1) == SEARCHING:
                cells = tree.cells[tree.stack[tree.counts[_STACKED] - 1]].astype(np.int64)
                team = crowd.rows, cells, windows, crowd.wishes
                yield engine.run(guide, grid, tables, *team, engine.seed)
        finally:
            crowd.wishes[:] = NONE

    def _step(self, engine: Engine, steps: int) -> int:
        check_clock(engine)
        self._steps -= steps
        self._status = engine.run(search_configurations, *self._arguments, steps, engine.seed)
        return self._status

    @property
    def seen(self) -> NDArray[np.int32]:
        """(configurations, robots). After FOUND, the last is the goal."""
        return self._tree.cells[: self._tree.counts[_NODES]]

    def paths_to(self, node: int) -> Ints:
        chain = []
        while node != NONE:
            chain.append(node)
            node = int(self._tree.nodes[node, _PARENT])
        return self._tree.cells[chain[::-1]].T.astype(np.int64, order="C")


def search_configurations(
    grid: Grid, rules: Rules, tables: Tables, crowd: Crowd, tree: Tree, steps: int, seed: Ints
) -> int:
    """Go on for some steps."""
    counts, robots = tree.counts, len(crowd.cell)
    for _ in range(steps):
        node = NONE
        if counts[_NODES] == len(tree.nodes):
            return FULL
        if counts[_NODES] > 0:
            while (
                counts[_STACKED] and tree.nodes[tree.stack[counts[_STACKED] - 1], _FIXED] > robots
            ):
                counts[_STACKED] -= 1
            if counts[_STACKED] == 0:
                return EXHAUSTED
            node = tree.stack[counts[_STACKED] - 1]
            fixed = _load(grid.step, crowd, tree, node)
            if not choose_moves(grid, rules, tables, crowd, tree.order, fixed, seed):
                continue
        for robot in range(robots):
            tree.cells[counts[_NODES], robot] = grid.step[crowd.cell[robot], crowd.move[robot]]
        if _add(tables, crowd.rows, tree, node, seed):
            return FOUND
    return SEARCHING


@inlined
def _load(step: Ints, crowd: Crowd, tree: Tree, node: int) -> int:
    """Place the crowd at a node, with its next combination of fixed moves; say how many."""
    for robot in range(len(crowd.cell)):
        crowd.occupant[crowd.cell[robot]] = NONE
    for robot in range(len(crowd.cell)):
        crowd.cell[robot] = tree.cells[node, robot]
        crowd.occupant[crowd.cell[robot]] = robot
        crowd.move[robot] = UNDECIDED
        tree.order[robot] = tree.orders[node, robot]
    fixed = tree.nodes[node, _FIXED]
    digits = tree.nodes[node, _COMBINATION]
    last = True
    for rank in range(fixed - 1, -1, -1):
        robot = tree.order[rank]
        options = 0
        for direction in range(step.shape[1]):
            if step[crowd.cell[robot], direction] != NONE:
                crowd.choices[robot, options] = direction
                options += 1
        last = last and digits % options == options - 1
        crowd.move[robot] = crowd.choices[robot, (digits + node + rank) % options]
        digits //= options
    tree.nodes[node, _FIXED] += last
    tree.nodes[node, _COMBINATION] = 0 if last else tree.nodes[node, _COMBINATION] + 1
    return fixed


@kernel
def _add(tables: Tables, rows: Ints, tree: Tree, parent: int, seed: Ints) -> bool:
    """Stack the configuration in the first unused row, or its known twin. True: it is the goal."""
    counts, nodes, robots = tree.counts, tree.nodes, len(rows)
    node = counts[_NODES]
    depth = 0 if parent == NONE else nodes[parent, _DEPTH] + 1
    digest = 0
    for robot in range(robots):
        digest = (digest * 1000003 + tree.cells[node, robot]) & 0xFFFFFFFFFF
    bucket = digest % len(tree.buckets)
    twin = tree.buckets[bucket]
    while twin != NONE:
        robot = 0
        while robot < robots and tree.cells[twin, robot] == tree.cells[node, robot]:
            robot += 1
        if robot == robots:
            if depth < nodes[twin, _DEPTH]:
                nodes[twin, _PARENT] = parent
                nodes[twin, _DEPTH] = depth
            # A twin that has moves left is on the stack already, so this push may be skipped.
            if twin != parent and counts[_STACKED] < 3 * len(nodes):
                tree.stack[counts[_STACKED]] = twin if draw(seed, _RESTART_ODDS) else 0
                counts[_STACKED] += 1
            return False
        twin = nodes[twin, _SAME_HASH]

    nodes[node, _PARENT] = parent
    nodes[node, _DEPTH] = depth
    nodes[node, _SAME_HASH] = tree.buckets[bucket]
    nodes[node, _FIXED] = 0
    nodes[node, _COMBINATION] = 0
    tree.buckets[bucket] = node
    tree.stack[counts[_STACKED]] = node
    counts[_STACKED] += 1
    counts[_NODES] += 1
    away = 0
    for rank in range(robots):
        robot = tree.order[rank]
        if tables[rows[robot], tree.cells[node, robot]] > 0:
            tree.orders[node, away] = robot
            away += 1
    place = away
    for rank in range(robots):
        robot = tree.order[rank] if node == 0 else tree.orders[0, rank]
        if tables[rows[robot], tree.cells[node, robot]] == 0:
            tree.orders[node, place] = robot
            place += 1
    return away == 0

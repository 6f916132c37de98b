"""Arguments that no plan exists, for problems too large to search to the end."""

from itertools import pairwise

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import breadth_first_order, connected_components, maximum_flow

from mrplan_ros.arrays import Ints
from mrplan_ros.mapf.kernels import Engine
from mrplan_ros.mapf.outcomes import Impossible
from mrplan_ros.mapf.stencil.grid import NONE
from mrplan_ros.mapf.stencil.lacam import EXHAUSTED, LaCAM
from mrplan_ros.mapf.stencil.problem import GridProblem, crowded_pairs
from mrplan_ros.mapf.stencil.targets import Targets

# The successors that a search of one separate part of the map may try.
_PART_STEPS = 300_000


def require_room(problem: GridProblem) -> None:
    """Every robot needs a goal, and a cell in it that is clear of the others."""
    robots, goals, names = len(problem.robots), problem.goals, problem.goal_names
    if robots > len(goals):
        raise Impossible(f"{robots} robots have only {len(goals)} goals")
    if robots < len(goals):
        return
    sizes = np.array([len(cells) for cells in goals])
    for goal in np.flatnonzero(sizes == 0)[:1]:
        raise Impossible(f"goal {names[goal]} is closed, or a parked robot is too near it")
    single = np.flatnonzero(sizes == 1)
    cells = np.array([goals[goal][0] for goal in single.tolist()], dtype=np.int64)
    for one, other in single[crowded_pairs(problem.grid, cells, problem.separation)][:1]:
        raise Impossible(f"goals {names[one]} and {names[other]} are too close for two robots")
    if (sizes > 1).any():
        _require_capacity(problem)


def _require_capacity(problem: GridProblem) -> None:
    """A flow from goals, through blocks that hold one robot each, to the parts of the map."""
    grid, count = problem.grid, len(problem.goals)
    side = max(int(np.ceil(problem.separation / np.sqrt(2) - 1e-6)), 1)
    cells = np.concatenate(problem.goals)
    goals = np.repeat(np.arange(count), [len(goal) for goal in problem.goals])
    parts = _parts(problem)[1]
    present, start_parts = np.unique(parts[problem.starts], return_inverse=True)
    usable = parts[cells] == parts[problem.starts][goals] if problem.assigned else True
    usable &= np.isin(parts[cells], present)
    cells, goals = cells[usable], goals[usable]
    blocks = np.unique(grid.pixels(cells) // side @ (1, grid.width), return_inverse=True)[1]
    # Nodes: source, sink, goals, parts, then each block's entrance and exit.
    first_part = 2 + count
    entrances = first_part + len(present) + 2 * blocks
    arcs = np.concatenate(
        [
            np.column_stack([np.zeros(count, dtype=int), 2 + np.arange(count)]),
            np.column_stack([2 + goals, entrances]),
            np.unique(entrances)[:, None] + (0, 1),
            np.column_stack([entrances + 1, first_part + np.searchsorted(present, parts[cells])]),
            np.column_stack([first_part + start_parts, np.ones_like(start_parts)]),
        ]
    )
    size = arcs.max() + 1
    network = csr_matrix((np.ones(len(arcs), dtype=np.int32), arcs.T), shape=(size, size))
    flow = maximum_flow(network, 0, 1)
    if flow.flow_value < count:
        goal = int(flow.flow[0, 2:first_part].toarray().argmin())
        raise Impossible(f"goal {problem.goal_names[goal]} has no room for all robots sent there")


def require_passage(engine: Engine, problem: GridProblem, targets: Targets) -> None:
    """Look at each connected part of the map alone, for robots that cannot get past each other."""
    if not problem.assigned:
        return
    graph, parts = _parts(problem)
    for part in np.unique(parts[problem.starts]):
        robots = np.flatnonzero(parts[problem.starts] == part)
        cells = np.flatnonzero(parts == part)
        degrees = np.diff(graph.indptr)[cells]
        if len(robots) < 2:
            continue
        if degrees.max() <= 2 and degrees.min() == 1:
            line = breadth_first_order(graph, cells[degrees.argmin()], return_predecessors=False)
            _require_order(problem, targets, robots, line)
        elif len(robots) < len(problem.robots):
            starts, rows = problem.starts[robots], targets.rows[robots]
            steps = _PART_STEPS // len(robots)
            search = LaCAM(problem.grid, problem.rules, targets.tables, starts, rows, steps=steps)
            if search.run(engine) == EXHAUSTED:
                raise Impossible(cannot_pass([problem.robots[robot] for robot in robots.tolist()]))


def cannot_pass(names: list[str]) -> str:
    """The reason to give when a search has run dry."""
    listed = ", ".join(names[:6]) + (f" and {len(names) - 6} more" if len(names) > 6 else "")
    return f"no sequence of moves brings all of {listed} to their goals: there is no room to pass"


def _require_order(problem: GridProblem, targets: Targets, robots: Ints, line: Ints) -> None:
    """In a corridor without a side way, robots keep their order."""
    place = {cell: index for index, cell in enumerate(line.tolist())}
    queue = sorted(robots.tolist(), key=lambda robot: place[problem.starts[robot]])
    end = int(targets.tables[targets.rows[queue[0]], line].argmin())
    for one, other in pairwise(queue):
        further = np.flatnonzero(targets.tables[targets.rows[other], line[end + 1 :]] == 0)
        if not len(further):
            raise Impossible(cannot_pass([problem.robots[one], problem.robots[other]]))
        end += 1 + int(further[0])


def _parts(problem: GridProblem) -> tuple[csr_matrix, Ints]:
    """The grid as an undirected graph, and each cell's component."""
    step = problem.grid.step[:, 1:]
    cells, directions = np.nonzero(step != NONE)
    arcs = (np.ones(len(cells), dtype=np.int8), (cells, step[cells, directions]))
    graph = csr_matrix(arcs, shape=(len(step), len(step)))
    graph = graph + graph.T
    return graph, connected_components(graph, directed=False)[1]

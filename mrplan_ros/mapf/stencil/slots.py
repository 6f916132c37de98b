"""A cell of its own in each robot's goal, so that the first to arrive shuts nobody out."""

import numpy as np

from mrplan_ros.arrays import Bools, Ints
from mrplan_ros.mapf.kernels import Engine
from mrplan_ros.mapf.stencil.dist_table import UNREACHED, distances_to
from mrplan_ros.mapf.stencil.grid import NONE
from mrplan_ros.mapf.stencil.problem import GridProblem
from mrplan_ros.mapf.stencil.targets import Targets, best_assignment


def choose_slots(engine: Engine, problem: GridProblem, targets: Targets) -> Ints | None:
    """Cells far enough apart and near their robots, or None if none were found."""
    rows = targets.rows
    cells_of = dict(zip(targets.goal_rows.tolist(), problem.goals, strict=True))
    slots = np.array([cells_of[row][0] for row in rows.tolist()], dtype=np.int64)
    roaming = np.array([len(cells_of[row]) > 1 for row in rows.tolist()])
    if not roaming.any():
        return slots
    origins = list(problem.starts[roaming, None])
    away = distances_to(engine, problem.grid.reversed(), origins)
    rows = rows[roaming]
    regions = sorted(set(rows.tolist()), key=lambda row: (len(cells_of[row]), row))
    # Packing a region in rows fits more robots in, but taking the nearest cells leaves more room
    # for the regions around it.
    for nearest_only in (False, True):
        taken = np.zeros(len(problem.grid.step), dtype=bool)
        for slot in slots[~roaming]:
            _take(problem, taken, slot)
        offered = []
        for row in regions:
            cells, ways = cells_of[row], away[rows == row]
            reach = ways[:, cells].min(axis=0)
            if nearest_only:
                cells = cells[np.argsort(reach, kind="stable")]
            most = len(ways) if nearest_only else len(cells)
            cells = _pack(problem, taken, cells, most)
            count = min(len(rows), len(cells))
            if count:
                offered.append(cells[np.argpartition(ways[:, cells], count - 1)[:, :count]].ravel())
        if not offered:
            continue
        cells = np.unique(np.concatenate(offered))
        inside = targets.tables[rows[:, None], cells] == 0
        chosen = best_assignment(np.where(inside, away[:, cells], np.int32(UNREACHED)))
        if chosen is not None:
            slots[roaming] = cells[chosen]
            return slots
    return None


def _pack(problem: GridProblem, taken: Bools, cells: Ints, most: int) -> Ints:
    if not problem.rules.wide:
        return cells[~taken[cells]]
    packed: list[int] = []
    for cell in cells.tolist():
        if len(packed) < most and not taken[cell]:
            packed.append(cell)
            _take(problem, taken, cell)
    return np.array(packed, dtype=np.int64)


def _take(problem: GridProblem, taken: Bools, cell: int) -> None:
    grid = problem.grid
    near = grid.cell_at[grid.spot[cell] + problem.rules.disc]
    taken[near[near != NONE]] = True

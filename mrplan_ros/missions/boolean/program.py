"""A linear program that grows by rows and columns and is solved again from its last basis."""

from bisect import bisect_left
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csc_matrix

from mrplan_ros.arrays import Floats
from mrplan_ros.deadline import Deadline

# For some columns, narrower bounds than their own.
Bounds = Mapping[int, tuple[float, float]]

_Status = highspy.HighsModelStatus
_DEVEX = 1
# A cut is dropped once it has been slack in this many solutions running.
_STALE_AFTER = 8


class OutOfTime(Exception):
    """The search must end with what it has."""


def check_time(deadline: Deadline) -> None:
    """Raises OutOfTime once the deadline has passed."""
    if deadline.passed:
        raise OutOfTime


@dataclass(frozen=True)
class LpSolution:
    """The optimum of a linear program, with its duals."""

    value: float
    """Infinite if the program is infeasible."""
    columns: Floats
    duals: Floats
    """Of the rows; for an infeasible program, the ray that proves it so."""


class Program:
    """Minimises over columns that are at least 0. Rows keep their numbers when cuts are dropped."""

    def __init__(self) -> None:
        self._highs = highspy.Highs()
        self._highs.setOptionValue("output_flag", False)
        self._highs.setOptionValue("presolve", "off")
        # Exact steepest-edge weights would be computed afresh after every new row.
        self._highs.setOptionValue("simplex_dual_edge_weight_strategy", _DEVEX)
        self._narrowed: Bounds = {}
        self.upper: list[float] = []
        self.rows = 0
        self._live: list[int] = []
        self._waiting: list[tuple[float, float, np.ndarray, Floats]] = []
        self._cuts: dict[int, tuple[float, int]] = {}
        """Each cut's least value, and the last solution in which it was tight."""
        self.solved = 0

    def add_columns(
        self, costs: ArrayLike, upper: ArrayLike, entries: csc_matrix | None = None
    ) -> range:
        costs = np.asarray(costs, dtype=float)
        count, first = len(costs), len(self.upper)
        limits = np.zeros(count) + np.asarray(upper)
        if entries is None:
            entries = csc_matrix((self.rows, count))
        entries = entries[self._live]
        matrix = (entries.nnz, entries.indptr[:-1], entries.indices, entries.data)
        self._flush()
        self._highs.addCols(count, costs, np.zeros(count), limits, *matrix)
        self.upper += limits.tolist()
        return range(first, first + count)

    def add_row(
        self,
        columns: ArrayLike = (),
        factors: ArrayLike = 1.0,
        *,
        least: float = -np.inf,
        most: float = np.inf,
    ) -> int:
        indices = np.asarray(columns, dtype=np.int32)
        values = np.zeros(len(indices)) + np.asarray(factors)
        self._waiting.append((least, most, indices, values))
        self._live.append(self.rows)
        self.rows += 1
        return self.rows - 1

    def add_cut(self, columns: ArrayLike, factors: ArrayLike, least: float) -> int:
        row = self.add_row(columns, factors, least=least)
        self._cuts[row] = least, self.solved
        return row

    def drop_stale_cuts(self) -> set[int]:
        stale = {row for row, (_, at) in self._cuts.items() if at <= self.solved - _STALE_AFTER}
        if stale:
            positions = np.searchsorted(self._live, sorted(stale)).astype(np.int32)
            self._flush()
            self._highs.deleteRows(len(positions), positions)
            self._live = [row for row in self._live if row not in stale]
            self._cuts = {row: cut for row, cut in self._cuts.items() if row not in stale}
        return stale

    def add_difference(self, plus: ArrayLike, minus: ArrayLike, factor: float = 1.0) -> int:
        """The row: sum of `plus` <= factor * sum of `minus`."""
        plus, minus = np.atleast_1d(plus), np.atleast_1d(minus)
        factors = np.repeat([1.0, -factor], [len(plus), len(minus)])
        return self.add_row(np.concatenate([plus, minus]), factors, most=0.0)

    def set_entries(self, rows: Sequence[int], column: int) -> None:
        self._flush()
        for row in rows:
            self._highs.changeCoeff(bisect_left(self._live, row), column, 1.0)

    def narrow(self, bounds: Bounds) -> None:
        """Replaces the bounds of the last call."""
        for column in self._narrowed.keys() - bounds.keys():
            self._highs.changeColBounds(column, 0.0, self.upper[column])
        for column, (least, most) in bounds.items():
            if self._narrowed.get(column) != (least, most):
                self._highs.changeColBounds(column, least, most)
        self._narrowed = bounds

    def _flush(self) -> None:
        """HiGHS rewrites its whole matrix to add rows, so it gets them in batches."""
        if self._waiting:
            least, most, indices, values = zip(*self._waiting, strict=True)
            firsts = np.cumsum([0, *map(len, indices)], dtype=np.int32)
            matrix = firsts[-1], firsts[:-1], np.concatenate(indices), np.concatenate(values)
            self._highs.addRows(len(least), np.array(least), np.array(most), *matrix)
            self._waiting = []

    def _by_row(self, live_values: ArrayLike) -> Floats:
        values = np.zeros(self.rows)
        values[self._live] = live_values
        return values

    def solve(self, deadline: Deadline) -> LpSolution:
        self._flush()
        highs = self._highs
        for _ in range(2):
            check_time(deadline)
            # HiGHS counts its limit over all runs.
            highs.setOptionValue("time_limit", highs.getRunTime() + deadline.left)
            highs.run()
            status = highs.getModelStatus()
            if status == _Status.kTimeLimit:
                raise OutOfTime
            self.solved += 1
            if status == _Status.kOptimal:
                found = highs.getSolution()
                sums = self._by_row(found.row_value).tolist()
                for row, (least, _) in self._cuts.items():
                    if sums[row] < least + 1e-6:
                        self._cuts[row] = least, self.solved
                value = highs.getObjectiveValue()
                return LpSolution(value, np.array(found.col_value), self._by_row(found.row_dual))
            if status == _Status.kInfeasible:
                _, has_ray, ray = highs.getDualRay()  # type: ignore[attr-defined]
                if has_ray:
                    return LpSolution(np.inf, np.empty(0), self._by_row(ray))
            # Numerical trouble in an old basis: start from none.
            highs.clearSolver()
        raise ArithmeticError(f"HiGHS ended with '{highs.modelStatusToString(status)}'")

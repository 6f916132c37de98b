"""A linear program that grows by rows and columns and is solved again from its last basis."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csc_matrix

from mrplan_ros.arrays import Floats

# For some columns, narrower bounds than their own.
Bounds = Mapping[int, tuple[float, float]]

_Status = highspy.HighsModelStatus
_DEVEX = 1


class OutOfTime(Exception):
    """The search must end with what it has."""


def check_time(deadline: float) -> None:
    if time.monotonic() >= deadline:
        raise OutOfTime


@dataclass(frozen=True)
class Solution:
    value: float
    """Infinite if the program is infeasible."""
    columns: Floats
    duals: Floats
    """Of the rows; for an infeasible program, the ray that proves it so."""


class Program:
    """Minimises over columns that are at least 0."""

    def __init__(self) -> None:
        self._highs = highspy.Highs()
        self._highs.setOptionValue("output_flag", False)
        self._highs.setOptionValue("presolve", "off")
        # Exact steepest-edge weights would be computed afresh after every new row.
        self._highs.setOptionValue("simplex_dual_edge_weight_strategy", _DEVEX)
        self._narrowed: Bounds = {}
        self.upper: list[float] = []
        self.rows = 0

    def add_columns(
        self, costs: ArrayLike, upper: ArrayLike, entries: csc_matrix | None = None
    ) -> range:
        costs = np.asarray(costs, dtype=float)
        count, first = len(costs), len(self.upper)
        limits = np.zeros(count) + np.asarray(upper)
        if entries is None:
            entries = csc_matrix((self.rows, count))
        matrix = (entries.nnz, entries.indptr[:-1], entries.indices, entries.data)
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
        self._highs.addRow(least, most, len(indices), indices, values)
        self.rows += 1
        return self.rows - 1

    def add_difference(self, plus: ArrayLike, minus: ArrayLike, factor: float = 1.0) -> int:
        """The row: sum of `plus` <= factor * sum of `minus`."""
        plus, minus = np.atleast_1d(plus), np.atleast_1d(minus)
        factors = np.repeat([1.0, -factor], [len(plus), len(minus)])
        return self.add_row(np.concatenate([plus, minus]), factors, most=0.0)

    def set_entries(self, rows: Sequence[int], column: int) -> None:
        for row in rows:
            self._highs.changeCoeff(row, column, 1.0)

    def narrow(self, bounds: Bounds) -> None:
        """Replaces the bounds of the last call."""
        for column in self._narrowed.keys() - bounds.keys():
            self._highs.changeColBounds(column, 0.0, self.upper[column])
        for column, (least, most) in bounds.items():
            if self._narrowed.get(column) != (least, most):
                self._highs.changeColBounds(column, least, most)
        self._narrowed = bounds

    def solve(self, deadline: float) -> Solution:
        highs = self._highs
        for _ in range(2):
            check_time(deadline)
            # HiGHS counts its limit over all runs.
            highs.setOptionValue("time_limit", highs.getRunTime() + deadline - time.monotonic())
            highs.run()
            status = highs.getModelStatus()
            if status == _Status.kTimeLimit:
                raise OutOfTime
            if status == _Status.kOptimal:
                found = highs.getSolution()
                value = highs.getObjectiveValue()
                return Solution(value, np.array(found.col_value), np.array(found.row_dual))
            if status == _Status.kInfeasible:
                _, has_ray, ray = highs.getDualRay()
                if has_ray:
                    return Solution(np.inf, np.empty(0), np.array(ray))
            # Numerical trouble in an old basis: start from none.
            highs.clearSolver()
        raise ArithmeticError(f"HiGHS ended with '{highs.modelStatusToString(status)}'")

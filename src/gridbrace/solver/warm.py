"""A linear program that is changed a little and solved again, from its last basis."""

from collections.abc import Sequence
from dataclasses import dataclass

import highspy
import numpy as np

from gridbrace.arrays import Floats, Ints, offsets
from gridbrace.errors import GridbraceError
from gridbrace.solver.highs import load
from gridbrace.solver.program import Program

_STATUS = highspy.HighsModelStatus
_DECIDED = (_STATUS.kOptimal, _STATUS.kInfeasible, _STATUS.kUnboundedOrInfeasible)


@dataclass(frozen=True)
class Vertex:
    objective: float
    values: Floats
    duals: Floats
    """By row: how the objective moves with the row's bound."""


class WarmProgram:
    """Always on HiGHS: these solves take a millisecond, which no other solver would better."""

    def __init__(self, program: Program) -> None:
        self._highs = highspy.Highs()
        for option, value in {"output_flag": False, "presolve": "off"}.items():
            self._highs.setOptionValue(option, value)
        load(self._highs, program)

    def bound_variables(self, variables: Ints, lower: Floats, upper: Floats) -> None:
        self._highs.changeColsBounds(len(variables), variables.astype(np.int32), lower, upper)

    def bound_rows(self, rows: Ints, lower: Floats, upper: Floats) -> None:
        for row, low, high in zip(rows.tolist(), lower.tolist(), upper.tolist(), strict=True):
            self._highs.changeRowBounds(row, low, high)

    def add_variables(self, costs: Floats, rows: Sequence[Sequence[int]]) -> None:
        """Each is at least 0, and has the coefficient 1 in its rows."""
        start, count = offsets(list(map(len, rows))), len(costs)
        index = np.array([row for own in rows for row in own], dtype=np.int32)
        self._highs.addCols(
            count, costs, np.zeros(count), np.full(count, np.inf), len(index),
            start[:-1].astype(np.int32), index, np.ones(len(index)),
        )  # fmt: skip

    def solve(self) -> Vertex | None:
        """``None`` if it is infeasible."""
        highs = self._highs
        highs.run()
        if highs.getModelStatus() != _STATUS.kOptimal:  # an old basis may be singular now
            highs.clearSolver()
            highs.run()
        if (status := highs.getModelStatus()) not in _DECIDED:
            raise GridbraceError(f"HiGHS failed: {highs.modelStatusToString(status)}")
        if status != _STATUS.kOptimal:
            return None
        solution = highs.getSolution()
        return Vertex(
            highs.getObjectiveValue(), np.array(solution.col_value), np.array(solution.row_dual)
        )

"""A linear program that is changed a little and solved again, from its last basis."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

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
    """Whole numbers are not asked for. It is always on HiGHS, as each solve is only a few steps."""

    def __init__(self, program: Program) -> None:
        self._highs = highspy.Highs()
        self._set(output_flag=False, presolve="off")
        load(self._highs, replace(program, integer=[False] * len(program.cost)))

    def catch_up(self, program: Program) -> None:
        """Take the variables and rows that the program has gained since."""
        highs, none = self._highs, np.zeros(0, dtype=np.int32)
        columns, rows = highs.getNumCol(), highs.getNumRow()
        new = [
            np.array(own[columns:], dtype=float)
            for own in (program.cost, program.lower, program.upper)
        ]
        highs.addCols(len(new[0]), *new, 0, none, none, np.zeros(0))
        first, start = program.row_start[rows], np.array(program.row_start[rows:-1], dtype=np.int32)
        highs.addRows(
            len(start),
            np.array(program.row_lower[rows:], dtype=float),
            np.array(program.row_upper[rows:], dtype=float),
            len(program.columns) - first,
            start - first,
            np.array(program.columns[first:], dtype=np.int32),
            np.array(program.coefficients[first:], dtype=float),
        )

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
            count,
            costs,
            np.zeros(count),
            np.full(count, np.inf),
            len(index),
            start[:-1].astype(np.int32),
            index,
            np.ones(len(index)),
        )

    def solve(self) -> Vertex | None:
        """``None`` if it is infeasible."""
        highs = self._highs
        highs.run()
        # An old basis may be singular now, and a program that is barely infeasible hard to call.
        for solver in ("simplex", "ipm"):
            status = highs.getModelStatus()
            if status != _STATUS.kOptimal and (solver == "simplex" or status not in _DECIDED):
                highs.clearSolver()
                self._set(presolve="on", solver=solver)
                highs.run()
                self._set(presolve="off", solver="simplex")
        if (status := highs.getModelStatus()) not in _DECIDED:
            raise GridbraceError(f"HiGHS failed: {highs.modelStatusToString(status)}")
        if status != _STATUS.kOptimal:
            return None
        solution = highs.getSolution()
        return Vertex(
            highs.getObjectiveValue(), np.array(solution.col_value), np.array(solution.row_dual)
        )

    def _set(self, **options: object) -> None:
        for option, value in options.items():
            self._highs.setOptionValue(option, value)

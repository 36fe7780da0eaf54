"""The one way to an optimiser: build a ``Program``, then ``solve`` it."""

from gridbrace.errors import refuse, suggest
from gridbrace.solver import commercial, highs
from gridbrace.solver.deadline import Deadline
from gridbrace.solver.program import Program, Solution, SolverLimits, Terms
from gridbrace.solver.warm import WarmProgram

__all__ = [
    "Deadline",
    "Program",
    "Solution",
    "SolverLimits",
    "Terms",
    "WarmProgram",
    "check_solver",
    "solve",
]

SOLVERS = ("highs", *commercial.SOLVERS)


def check_solver(name: str) -> None:
    """Refuse a solver that is unknown or not installed, before any work is done."""
    if name not in SOLVERS:
        raise refuse("solver", f"unknown solver '{name}'", suggest(name, SOLVERS))
    if name != "highs":
        commercial.new_model(name)


def solve(program: Program, limits: SolverLimits, solver: str = "highs") -> Solution:
    """Minimise the program's cost."""
    if solver == "highs":
        return highs.solve(program, limits)
    return commercial.solve(program, limits, solver)

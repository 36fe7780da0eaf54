"""Other solvers, through PyOptInterface."""

import importlib
from math import inf
from typing import Any

import numpy as np

from gridbrace.errors import GridbraceError, refuse
from gridbrace.solver.program import Program, Solution, SolverLimits

SOLVERS = ("gurobi", "copt", "mosek")
_PARAMETERS = {
    # relative gap, absolute gap, node limit
    "gurobi": ("MIPGap", "MIPGapAbs", "NodeLimit"),
    "copt": ("RelGap", "AbsGap", "NodeLimit"),
    "mosek": (
        "MSK_DPAR_MIO_TOL_REL_GAP",
        "MSK_DPAR_MIO_TOL_ABS_GAP",
        "MSK_IPAR_MIO_MAX_NUM_RELAXS",
    ),
    "highs": ("mip_rel_gap", "mip_abs_gap", "mip_max_nodes"),
}


def new_model(solver: str) -> Any:
    try:
        return importlib.import_module(f"pyoptinterface.{solver}").Model()
    except (ImportError, RuntimeError) as error:
        remedy = "Install and license it, or leave the solver at highs."
        raise refuse("solver", f"{solver} cannot be used here ({error})", remedy) from None


def solve(program: Program, limits: SolverLimits, solver: str) -> Solution:
    import pyoptinterface as poi

    model = new_model(solver)
    attribute, code = poi.ModelAttribute, poi.TerminationStatusCode
    model.set_model_attribute(attribute.Silent, True)
    settings = (limits.gap, limits.absolute_gap, limits.nodes)
    for parameter, value in zip(_PARAMETERS[solver], settings, strict=True):
        if value is not None:
            model.set_raw_parameter(parameter, value)
    if limits.seconds is not None:
        model.set_model_attribute(attribute.TimeLimitSec, float(limits.seconds))
    domains = (poi.VariableDomain.Continuous, poi.VariableDomain.Integer)
    variables = [
        model.add_variable(domain=domains[integer], lb=lower, ub=upper)
        for lower, upper, integer in zip(program.lower, program.upper, program.integer, strict=True)
    ]
    for row, (lower, upper) in enumerate(zip(program.row_lower, program.row_upper, strict=True)):
        span = slice(program.row_start[row], program.row_start[row + 1])
        terms = poi.ScalarAffineFunction(program.coefficients[span], program.columns[span])
        sides = [(poi.Eq, lower)] if lower == upper else [(poi.Geq, lower), (poi.Leq, upper)]
        for sense, side in sides:
            if abs(side) < inf:
                model.add_linear_constraint(terms, sense, side)
    cost = poi.ScalarAffineFunction(program.cost, list(range(len(variables))), program.offset)
    model.set_objective(cost, poi.ObjectiveSense.Minimize)
    model.optimize()

    status = model.get_model_attribute(attribute.TerminationStatus)
    if status in (code.INFEASIBLE, code.INFEASIBLE_OR_UNBOUNDED):
        return Solution(None, inf, inf)
    stopped = {code.OPTIMAL: None, code.TIME_LIMIT: "time limit", code.INTERRUPTED: "interrupted"}
    if model.get_model_attribute(attribute.PrimalStatus) != poi.ResultStatusCode.FEASIBLE_POINT:
        if limits.nodes is None and status not in stopped:
            raise GridbraceError(f"{solver} failed: {status.name}")
        return Solution(None, inf, -inf, stopped.get(status, "node limit"))
    objective = model.get_model_attribute(attribute.ObjectiveValue)
    # PyOptInterface passes on a true bound from Gurobi alone; the others' tolerances imply one.
    if solver == "gurobi" and any(program.integer):
        bound = model.get_model_attribute(attribute.ObjectiveBound)
    elif status == code.OPTIMAL:
        bound = objective - max(limits.gap * abs(objective), limits.absolute_gap)
    else:
        bound = -inf
    values = np.array([model.get_value(variable) for variable in variables])
    return Solution(values, objective, bound, stopped.get(status, "node limit"))

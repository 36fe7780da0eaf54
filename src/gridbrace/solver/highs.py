"""HiGHS through its own interface, which takes a whole matrix at once and can be interrupted."""

from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from math import inf

import highspy
import numpy as np

from gridbrace import progress
from gridbrace.errors import GridbraceError
from gridbrace.solver.program import Program, Solution, SolverLimits

_STATUS = highspy.HighsModelStatus
_STOPPED = {
    _STATUS.kOptimal: None,
    _STATUS.kTimeLimit: "time limit",
    _STATUS.kSolutionLimit: "node limit",
    _STATUS.kInterrupt: "interrupted",
}
_LEAN = {
    "mip_allow_restart": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_pool_soft_limit": 1,
    "mip_pscost_minreliable": 0,
}
_SMALL = _LEAN | {
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_detect_symmetry": False,
    "mip_heuristic_effort": 0.0,
}


def solve(program: Program, limits: SolverLimits) -> Solution:
    if not program.cost:
        return Solution(np.zeros(0), program.offset, program.offset)
    highs = highspy.Highs()
    options = {
        "output_flag": False,
        "mip_rel_gap": limits.gap,
        "mip_abs_gap": limits.absolute_gap,
        "mip_max_nodes": limits.nodes,
        "time_limit": limits.seconds,
        "objective_bound": limits.cutoff if any(program.integer) else None,
        # A binary that is 1e-6 from whole would let a large load draw unaccounted power.
        "mip_feasibility_tolerance": 1e-7,
    }
    options |= _SMALL if limits.small else _LEAN if limits.lean else {}
    for option, value in options.items():
        if value is not None:
            highs.setOptionValue(option, value)
    load(highs, program)
    if limits.interruptible:
        _run_until_interrupted(highs)
    else:
        highs.run()
    status, info = highs.getModelStatus(), highs.getInfo()
    if status in (_STATUS.kInfeasible, _STATUS.kUnboundedOrInfeasible):
        return Solution(None, inf, inf)
    if status not in _STOPPED:
        raise GridbraceError(f"HiGHS failed: {highs.modelStatusToString(status)}")
    bound = info.mip_dual_bound if any(program.integer) else info.objective_function_value
    if info.primal_solution_status != highspy.kSolutionStatusFeasible:
        return Solution(None, inf, bound if any(program.integer) else -inf, _STOPPED[status])
    values = np.array(highs.getSolution().col_value)
    return Solution(values, info.objective_function_value, bound, _STOPPED[status])


def load(highs: highspy.Highs, program: Program) -> None:
    bounds = program.lower, program.upper, program.row_lower, program.row_upper
    status = highs.passModel(
        len(program.cost),
        len(program.row_lower),
        len(program.columns),
        int(highspy.MatrixFormat.kRowwise),
        int(highspy.ObjSense.kMinimize),
        program.offset,
        *(np.array(values, dtype=np.float64) for values in (program.cost, *bounds)),
        np.array(program.row_start, dtype=np.int32),
        np.array(program.columns, dtype=np.int32),
        np.array(program.coefficients, dtype=np.float64),
        np.array(program.integer, dtype=np.int32),
    )
    if status == highspy.HighsStatus.kError:
        raise GridbraceError("HiGHS refused the model: a coefficient is out of its range")


def _run_until_interrupted(highs: highspy.Highs) -> None:
    """Solve on another thread, since only the main one hears Ctrl-C.

    HiGHS's own ``startSolve`` allows one solve at a time in a process.
    """
    highs.HandleUserInterrupt = True
    with ThreadPoolExecutor(1) as thread:
        running = thread.submit(highs.run)
        with suppress(KeyboardInterrupt):
            while not wait([running], 0.1).done and not progress.interrupted.is_set():
                pass
        highs.cancelSolve()
    running.result()

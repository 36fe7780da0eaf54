"""Checking the arguments that several commands' functions take."""

import math

from gridbrace.errors import InputErrors, suggest
from gridbrace.solver import check_solver

METHODS = ("full", "paper")


def check_arguments(
    method: str,
    gap: float | None,
    time_limit: float | None,
    solver: str,
    methods: tuple[str, ...] = METHODS,
) -> InputErrors:
    errors = InputErrors()
    if method not in methods:
        errors.add("method", f"unknown method '{method}'", suggest(method, methods))
    if gap is not None and not 0 <= gap < 1:
        errors.add("gap", f"should be from 0 to below 1, not {gap:g}", "For 1% give 0.01.")
    if time_limit is not None and not 0 <= time_limit < math.inf:
        errors.add("time limit", f"should be a number of seconds, not {time_limit:g}")
    with errors.gathering():
        check_solver(solver)
    return errors

"""Checking the arguments of the commands' functions."""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeVar

from pydantic import ValidationError

from gridbrace.errors import InputError, InputErrors, suggest
from gridbrace.schema import Document, Record, explain
from gridbrace.solver import check_solver

METHODS = ("full", "paper")
Checked = TypeVar("Checked", bound=Record)


class SearchOptions(NamedTuple):
    method: str = "full"
    gap: float | None = None
    time_limit: float | None = None
    solver: str = "highs"

    def errors(self, methods: tuple[str, ...] = METHODS) -> InputErrors:
        """For the caller to add the study's to."""
        (method, gap, time_limit, solver), errors = self, InputErrors()
        if method not in methods:
            errors.add("method", f"unknown method '{method}'", suggest(method, methods))
        if gap is not None and not 0 <= gap < 1:
            errors.add("gap", f"should be from 0 to below 1, not {gap:g}", "For 1% give 0.01.")
        if time_limit is not None and not 0 <= time_limit < math.inf:
            errors.add("time limit", f"should be a number of seconds, not {time_limit:g}")
        with errors.gathering():
            check_solver(solver)
        return errors


def validated(kind: type[Checked], given: Document, spelled: Callable[[str], str] = str) -> Checked:
    """``spelled`` turns an argument's name into the place of its problem."""
    try:
        return kind.model_validate(given)
    except ValidationError as error:
        raise InputError(*explain(error, kind, lambda at: spelled(str(at[0])))) from None

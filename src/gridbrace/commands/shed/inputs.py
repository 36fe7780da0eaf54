"""What ``shed`` dispatches: a grid, with some branches out."""

from collections.abc import Iterable
from typing import NamedTuple

from gridbrace.case import Case
from gridbrace.case.grid import grid_of_case, transmission_of
from gridbrace.case.tables import settings_table
from gridbrace.reporting.result import Columns
from gridbrace.transmission.grid import Grid

_USED = tuple(f"transmission.{key}" for key in ("model", "rating_scale", "voltage_pu"))


class ShedInputs(NamedTuple):
    grid: Grid
    out: list[int]
    model: str
    assumptions: Columns


def shed_inputs(case: Case, failed: Iterable[str | int] | str) -> ShedInputs:
    out, grid = case.failed_lines(failed), grid_of_case(case, case.network)
    case.errors.raise_any()
    settings = transmission_of(case.study)
    explicit = case.study.model_copy(update={"transmission": settings})
    return ShedInputs(grid, out, settings.model, settings_table(explicit, _USED))

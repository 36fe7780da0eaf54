"""The result of ``maintain``."""

from typing import Literal

from gridbrace.reporting.result import Result
from gridbrace.schema import Record


class Upkeep(Record):
    count: int
    shape: float
    scale_years: float
    shape_ci: tuple[float, float] | None
    scale_ci: tuple[float, float] | None
    """95%, where the life was fitted."""
    replace_at_years: float | None
    """``None`` where it is best to run to failure."""
    cost_per_year: float
    availability: float
    run_to_failure_cost_per_year: float
    run_to_failure_availability: float


class Fleet(Record):
    count: int
    cost_per_year: float
    run_to_failure_cost_per_year: float
    availability: float
    """The chance that every unit is in service at once."""
    mean_availability: float


class MaintainResult(Result):
    command: Literal["maintain"] = "maintain"
    units: dict[str, Upkeep]
    fleet: Fleet

"""The results of ``expand``, ``maintain`` and ``recover``."""

from typing import Literal

from gridbrace.results.base import Result
from gridbrace.schema import Record
from gridbrace.study.investments import Plan


class Year(Record):
    year: int
    load_mw: float
    installed_mw: float
    substation_mw: float | None
    """``None`` if it has no limit."""
    cost: float
    lolp: float
    """By the normal approximation. With several substations, these are the worst one's."""
    lolp_simulated: float
    lolp_simulated_ci: tuple[float, float]
    voltage_confidence: float
    """The chance that the worst bus is within both limits."""
    voltage_confidence_simulated: float
    protected_share: float
    """Nameplate over mean load, up to 1."""
    survivability: float
    """The share of the critical load that is served with the substation lost, by nameplate."""
    survivability_delivered: float
    """The same by what wind and sun give, on average."""
    survivability_storm: float


class ExpandResult(Result):
    command: Literal["expand"] = "expand"
    plan: Plan
    method: str
    """``joint``, ``yearly``, or ``given`` for a plan that was only scored."""
    cost: float
    """Annualised, and summed over the years."""
    bound: float | None
    gap: float | None
    stopped: str | None
    yearly_cost: float | None
    """Of planning one year at a time; ``None`` if that ends with no way to meet the limits."""
    tightenings: int
    meets_limits: bool
    years: tuple[Year, ...]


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


class RecoverResult(Result):
    """Its keys are of the first value of each range; the table ``cases`` has every combination."""

    command: Literal["recover"] = "recover"
    lines: int
    crews: int
    failure_rate: float
    repair_rate: float
    mean_damaged: float
    mean_waiting: float
    mean_hours: float
    damaged: int
    clear_hours: float
    """The mean time to mend ``damaged`` lines once the storm is over."""
    clear_hours_90: float
    target_hours: float | None
    target_clear_hours: float | None
    crews_needed: int | None
    """``None`` if there is no target, or no number of crews meets it."""

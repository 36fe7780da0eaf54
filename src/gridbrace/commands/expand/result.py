"""The result of ``expand``."""

from typing import Literal

from gridbrace.reporting.result import Result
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

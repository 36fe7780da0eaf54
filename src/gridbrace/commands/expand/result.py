"""The result of ``expand``."""

from typing import Literal

from gridbrace.reporting.result import Result
from gridbrace.schema import Record
from gridbrace.study.investments import Plan, PlannedSubstation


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
    """Nameplate over mean load, up to 1. Here and below, the network's own generators count."""
    survivability: float
    """The share of the critical load that is served with the substation lost, by nameplate."""
    survivability_delivered: float
    """The same by what wind and sun give, on average."""
    survivability_storm: float
    bought_mwh: float | None = None
    sold_mwh: float | None = None
    """Over the weather, not netted. These and the rest are ``None`` in the first release."""
    loading: float | None = None
    """The highest share of a branch's rating at heavy load, with no wind or sun; also ``None``
    if no branch has a rating."""
    backfeed_loading: float | None = None
    """The same for flow toward the substation, with the units at their peak and light load."""
    voltage_confidence_ac: float | None = None
    lowest_pu: float | None = None
    highest_pu: float | None = None
    """These three are of sampled weather and load, solved in AC."""


class NoUnits(Record):
    """Doing nothing: no new unit, and each substation only as large as its load makes it."""

    cost: float
    substations: tuple[PlannedSubstation, ...]
    lolp_simulated: float
    """In the worst year."""
    meets_limits: bool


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
    nothing: NoUnits | None = None
    """``None`` in a result of the first release, whose cost nets the mean output."""

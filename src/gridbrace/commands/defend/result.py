"""The result of ``defend``."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import Field

from gridbrace.reporting.result import Result
from gridbrace.schema import Name, Record
from gridbrace.study.fields import OneOrMore
from gridbrace.study.loading import AnyPath


class DefencePlan(Record):
    hardened: dict[Name, Name] = Field(default_factory=dict)
    built: Annotated[tuple[Name, ...], OneOrMore] = ()


AnyDefencePlan = DefencePlan | Mapping[str, Any] | AnyPath


class GridRisk(Record):
    """Of one target event."""

    wcel_mw: float
    """The worst-case expected loss, over the confidence set of the planning events."""
    held_out_wcel_mw: float
    """The worst-case expected loss of the held-out events, at their observed shares."""
    epns_mw: float
    """The expected loss of the held-out events, with any number of independent failures."""
    epns_ci: tuple[float, float]
    lolp: float
    neglected: float
    """The chance of more than Kmax failures, which the worst cases leave out; with any dependence,
    the most that it can be."""


class Baseline(Record):
    plan: DefencePlan
    cost: float
    risk: GridRisk


class DefendResult(Result):
    command: Literal["defend"] = "defend"
    plan: DefencePlan
    cost: float
    objective: float
    """``after.wcel_mw`` times ``events_per_year``: the upper bound."""
    bound: float | None
    gap: float | None
    """Both are ``None`` for a plan that was given, and only scored."""
    proven: bool
    """Whether no outage of up to Kmax lines can raise the upper bound."""
    check: str
    stopped: str
    sparse_objective: float | None
    """What the plan seemed to reach on the sparsified states alone."""
    unit: str
    load_mw: float
    kmax: int
    events: int
    planning_events: int
    held_out_events: int
    """If there are none, every figure is of the planning events."""
    events_per_year: float | None
    """Of the target events; taken as 1 where the years are not known."""
    radii: dict[str, float | None]
    before: GridRisk
    after: GridRisk
    baselines: dict[str, Baseline]

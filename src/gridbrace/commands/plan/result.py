"""The result of ``plan``."""

from typing import Literal

from gridbrace.commands.assess.result import RiskResult
from gridbrace.risk import Risk
from gridbrace.study.investments import Plan

WITHDRAWN = "no better than nothing"
"""Why a search stopped, if its plan lost to buying nothing."""


class PlanResult(RiskResult):
    command: Literal["plan"] = "plan"
    plan: Plan
    cost: float
    method: str
    goal: str
    target_met: bool | None
    """On the fresh storms, if the study has a CVaR target."""
    net_benefit: float | None
    """The present value of the expected loss saved, less the cost, if losses are money a year."""
    aversion: float
    objective: float
    """On the states that the plan was chosen on. The risk is ``after``."""
    bound: float
    """No plan on offer does better on those states."""
    gap: float
    approximate: bool
    """Whether the objective, bound and gap are of an approximation to a loss over time."""
    planning_states: int
    step_kw: float | None
    """Sizes are multiples of this; ``None`` if any size was allowed."""
    stopped: str
    before: Risk
    after: Risk
    fresh_objective: float
    project_states: int
    """The fresh storms on which the project list was measured."""

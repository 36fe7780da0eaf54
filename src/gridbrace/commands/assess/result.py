"""The result of ``assess``."""

from typing import Literal

from gridbrace.assessment.annual import Annual
from gridbrace.reporting.result import Result
from gridbrace.risk import Risk
from gridbrace.study.investments import Plan


class RiskResult(Result):
    alpha: float
    total: float
    """The loss if everything is dark; for a loss over time, in each hour."""
    states: int
    sampled: bool
    """False where the states were listed with their probabilities, so that figures are exact."""
    unrestored: Risk
    per_speed_cvar: dict[str, float]
    """For each risk block, CVaR over each wind speed's mean loss, as in Poudel et al. (2020)."""
    unproven: float | None
    """The most by which better restorations could lower the expected loss; ``None`` over time."""
    storms_per_year: float | None
    annual: dict[str, Annual]
    """For each risk block, if the study says how often storms come."""


class AssessResult(RiskResult):
    command: Literal["assess"] = "assess"
    restored: Risk | None
    """``None`` on a meshed network, which is assessed for connectivity only."""
    plan: Plan | None = None
    without_plan: Risk | None = None
    """With restoration, on the same storms."""

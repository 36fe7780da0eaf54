"""The results of the commands that work on a feeder."""

from typing import Literal

from gridbrace.assessment.annual import Annual
from gridbrace.results.base import Result
from gridbrace.risk import Risk
from gridbrace.schema import Record
from gridbrace.study.investments import Plan


class InspectResult(Result):
    command: Literal["inspect"] = "inspect"
    buses: int
    loads: int
    load_kw: float
    load_kvar: float
    line_km: float
    lines: int
    switches: int
    open_switches: int
    transformers: int
    regulators: int
    capacitors: int
    generators: int
    substations: int
    radial: bool
    loop: tuple[str, ...]
    """The branches of one loop, where there is any."""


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


class AcSample(Record):
    """Restorations solved again in OpenDSS, before any tightening."""

    states: int
    passed_states: int
    tail_states: int
    tail_passed_states: int
    passed_share: float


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
    ac_check: AcSample | None
    project_states: int
    """The fresh storms on which the project list was measured."""


class SwitchingStep(Record):
    step: int
    action: str
    what: str
    name: str
    remote: bool


class Island(Record):
    source: str
    kind: str
    buses: tuple[str, ...]
    loads: tuple[str, ...]
    load_kw: float
    size_kw: float | None
    ac_kw: float | None
    """The source's output in AC, losses included."""


class AcCheck(Record):
    passed: bool
    rounds: int
    violations: tuple[str, ...]
    limits_pu: tuple[float, float]
    linear_pu: tuple[float, float] | None
    ac_pu: tuple[float, float] | None
    """The lowest and the highest voltage."""
    max_error_pu: float | None
    linear_loading: float | None
    ac_loading: float | None
    """The highest, as a share of the branch's rating."""


class RestoreResult(Result):
    command: Literal["restore"] = "restore"
    failed: tuple[str, ...]
    plan: Plan | None
    unit: str
    total: float
    unrestored: float
    restored: float
    """Of the steps given, after any tightening that the AC check called for."""
    restored_linear: float
    """The linear model's own answer, which ``assess`` counts."""
    bound: float
    """In the linear model no restoration loses less."""
    fewest_operations: bool
    """Whether it is proven that no answer as good takes fewer switch operations."""
    switching: tuple[SwitchingStep, ...]
    islands: tuple[Island, ...]
    ac_check: AcCheck


class ComparedRun(Record):
    name: str
    command: str
    alpha: float
    risk: Risk
    """With restoration, and with the run's plan if it has one."""
    plan: Plan | None
    cost: float | None


class Comparison(Result):
    command: Literal["compare"] = "compare"
    runs: tuple[ComparedRun, ...]

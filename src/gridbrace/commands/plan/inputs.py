"""What ``plan`` chooses from, the storms that it chooses on, and those that score the choice."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from gridbrace.arrays import Floats
from gridbrace.case import Case
from gridbrace.case.candidates import (
    NamedCandidates,
    candidates_of,
    offers_hardening,
    option_failures,
)
from gridbrace.case.customers import customer_counts
from gridbrace.case.hazard import StudyExposure, exposure_of
from gridbrace.case.loss import loss_metric_of
from gridbrace.case.plans import resolve_plan
from gridbrace.case.tables import assumptions
from gridbrace.commands.arguments import SearchOptions
from gridbrace.commands.plan.valuation import Ownership, Valuation
from gridbrace.errors import InputErrors, some
from gridbrace.hazard.sampling import PLANNING, SCORING
from gridbrace.network.model import Network
from gridbrace.planning.joint.candidates import GENERATORS, Candidates, Portfolio
from gridbrace.planning.joint.problem import PlanningProblem, feeder_variants
from gridbrace.readers.text import warn
from gridbrace.reporting.result import Columns
from gridbrace.risk import RiskPreference
from gridbrace.study.investments import Investments, Lasting, Plan
from gridbrace.study.loading import Study

MOST_PLANNING_STATES = 1_000_000
"""Look-up tables take over 1 KiB a state, and more states would hardly move the plan."""
_AVERSIONS = {"cvar_target": 1.0, "net_benefit": 0.0}
_USED = ("network", "critical_loads", "loads", "hazard", "fragility", "trees", "restoration")


@dataclass(frozen=True, eq=False)
class PlanInputs:
    named: NamedCandidates
    network: Network
    customers: Floats
    """By load."""
    is_field: bool
    counts_money: bool
    """Whether the loss that is minimised is money."""
    exposure: StudyExposure
    unit: str
    problem: PlanningProblem
    fresh: PlanningProblem
    """The same on other storms."""
    scenarios: int | None
    """How many representative states to plan on, if not all."""
    goal: str
    cvar_target: float | None
    valuation: Valuation
    today_key: str
    """Equal for studies in which today's feeder has the same losses."""
    assumptions: Columns

    @property
    def worth(self) -> float | None:
        """The present value of one unit less of the loss in every storm, if that is money."""
        storms = self.valuation.storms_per_year
        return storms * self.valuation.annuity() if storms and self.counts_money else None

    def lifetime_cost(self, portfolio: Portfolio) -> float:
        """With upkeep, and with each item renewed for as long as ``worth`` counts."""
        yearly = self.valuation.yearly_cost(self.named.candidates, portfolio)
        return yearly * self.valuation.annuity()


def plan_inputs(case: Case, search: SearchOptions) -> PlanInputs:
    study, wanted, sampling = case.study, case.study.investments, case.study.sampling
    exposure = exposure_of(case)
    metric, named = loss_metric_of(case, search.solver, exposure), candidates_of(case, exposure)
    case.require_radial("planning")
    is_money, is_field = study.risk.loss == "money", study.model == "field"
    per_year = exposure.wind_hazard.storms_per_year if exposure and (is_money or is_field) else None
    if wanted.goal == "net_benefit" and exposure and not (per_year and is_money):
        cause = "net benefit needs losses in money a year"
        remedy = "Set risk.loss: money, and hazard.storms_per_year."
        case.errors.add(study.place("investments", "goal"), cause, remedy)
    if study.plan:
        warn("The study's own plan is not taken as built here; investments.force does that.")
    if metric.field and (search.method == "paper" or sampling.scenarios):
        place = study.place("sampling", "scenarios") if sampling.scenarios else "method"
        cause = "the field model plans on every sampled storm, by the method full"
        case.errors.add(place, cause, "Leave this out, or set 'model: paper'.")
    elif search.method == "paper":
        _check_extensive_form(case, named.candidates)
    case.errors.raise_any()
    assert exposure
    failure = option_failures(case, named, exposure)
    case.errors.raise_any()
    preference = RiskPreference(study.risk.alpha, _AVERSIONS.get(wanted.goal, study.risk.aversion))
    feeder_for = feeder_variants(metric.operated, metric.valued, metric.rules, named.devices)
    speeds = len(exposure.wind_hazard.wind.speeds_ms)

    def problem(trials: int, stream: int) -> PlanningProblem:
        storms = exposure.storms(trials, sampling.seed, stream)
        timeline = metric.storm_timeline(storms)
        return PlanningProblem(
            named.candidates,
            preference,
            storms,
            failure,
            feeder_for,
            timeline,
            devices=named.devices,
        )

    return PlanInputs(
        named=named,
        network=case.network,
        customers=customer_counts(case),
        is_field=is_field,
        counts_money=is_money,
        exposure=exposure,
        unit=metric.unit,
        problem=problem(_planning_trials(sampling.trials, speeds), PLANNING),
        fresh=problem(sampling.trials, SCORING),
        scenarios=sampling.scenarios
        or (len(exposure.wind.speeds_ms) if search.method == "paper" else None),
        goal=wanted.goal,
        cvar_target=wanted.cvar_target,
        valuation=_valuation(wanted, named, per_year),
        today_key=study.model_dump_json(
            exclude={"investments": True, "risk": {"alpha", "aversion"}, "sampling": {"scenarios"}}
        ),
        assumptions=assumptions(case, _settings_used(study)),
    )


def _valuation(wanted: Investments, named: NamedCandidates, storms: float | None) -> Valuation:
    def ownership(own: Lasting, fuel: float = 0.0) -> Ownership:
        share = wanted.upkeep_share if own.upkeep_share is None else own.upkeep_share
        return Ownership(own.life_years or wanted.life_years, share, fuel)

    floodproofing = named.floodproofing.options.values()
    fuelled = {GENERATORS: wanted.dg, "backup": wanted.backup}
    return Valuation(
        storms_per_year=storms,
        discount_rate=wanted.discount_rate,
        years=wanted.years,
        usual=Ownership(wanted.life_years, wanted.upkeep_share),
        by_kind={
            kind: ownership(own, own.fuel_cost_per_kwh) for kind, own in fuelled.items() if own
        },
        by_option=tuple(map(ownership, (*named.options.values(), *floodproofing))),
    )


def portfolios_of(case: Case, named: NamedCandidates, plans: Sequence[Plan]) -> list[Portfolio]:
    """Those that this study allows. They may name what it does not have."""
    lenient = replace(case, errors=InputErrors())
    found = (named.portfolio(resolve_plan(lenient, plan, "")) for plan in plans)
    return list(filter(named.candidates.allows, dict.fromkeys(found)))


def _planning_trials(trials: int, speeds: int) -> int:
    if trials * speeds <= MOST_PLANNING_STATES:
        return trials
    fewer = MOST_PLANNING_STATES // speeds
    warn(
        f"The plan is chosen on {fewer * speeds:,} storms, the most that are tabulated, "
        f"and scored on all {trials * speeds:,}."
    )
    return fewer


def _check_extensive_form(case: Case, candidates: Candidates) -> None:
    study, topology, is_joint = case.study, case.topology, candidates.is_joint
    lines = {line for group in candidates.groups for line in group} | {*candidates.device_branch}
    doubled = [edge for edge in topology.edges if edge.members[1:] and lines & set(edge.members)]
    parallel = some(topology.members(edge)[0].name for edge in doubled)
    joint = "hardening, switches or ties with"
    limits = {
        "a flood or another mapped hazard": bool(study.hazard and study.hazard.mapped),
        "a target or net benefit": study.investments.goal != "least_risk",
        f"{joint} a loss over time": is_joint and study.risk.loss != "weighted_kw",
        f"{joint} isolation by devices": is_joint and study.restoration.isolation == "devices",
        f"lines in parallel ({parallel})": is_joint and bool(doubled),
    }
    for what in (what for what, is_so in limits.items() if is_so):
        cause = f"the extensive form does not cover {what}"
        case.errors.add("method", cause, "Use the method full.")


def _settings_used(study: Study) -> tuple[str, ...]:
    wanted = study.investments
    keys = ["budget", "goal", "cvar_target", "dg", "ties", "floodproofing", "force", "rule_out"]
    keys += ["hardening"] * bool(offers_hardening(wanted) or wanted.force.hardened)
    keys += ["reclosers"] * bool(wanted.reclosers.lines or wanted.force.reclosers)
    keys += ["backup"] * bool(wanted.backup.loads or wanted.force.backup_kw)
    keys += ["switches"] * bool(wanted.switches.lines or wanted.force.switches)
    is_priced = study.risk.loss == "money" or study.model == "field"
    keys += ["years", "price_factor", *["life_years", "discount_rate", "upkeep_share"] * is_priced]
    risk = "sampling", "risk.alpha", "risk.aversion", "risk.loss"
    return (*_USED, *risk, *(f"investments.{key}" for key in keys))

"""What a study puts on offer, as a menu; and a choice from it, as purchases."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from gridbrace.case import Case
from gridbrace.case.dg_candidates import dg_candidates_of
from gridbrace.case.loss import LossMetric
from gridbrace.case.plans import ResolvedPlan, hardening_options, purchases, resolve_ties
from gridbrace.errors import some
from gridbrace.hazard.exposure import Exposure
from gridbrace.hazard.sampling import PLANNING
from gridbrace.planning.joint.candidates import PLAIN, SLACK, Candidates, Portfolio
from gridbrace.planning.joint.problem import PlanningProblem
from gridbrace.readers.text import warn
from gridbrace.restoration.feeder import Feeder
from gridbrace.risk import RiskPreference
from gridbrace.study.investments import HardeningOption

MOST_PLANNING_STATES = 1_000_000
"""Look-up tables take over 1 KiB a state, and more states would hardly move the plan."""


@dataclass(frozen=True, eq=False)
class NamedCandidates:
    case: Case
    candidates: Candidates
    group_names: list[str]
    options: dict[str, HardeningOption]
    devices: list[ResolvedPlan]
    """Each holds one switch or one tie."""

    def purchases(self, portfolio: Portfolio) -> ResolvedPlan:
        names = list(self.options)
        options = {
            line: names[option]
            for lines, option in zip(self.candidates.groups, portfolio.options, strict=True)
            for line in lines
            if option != PLAIN
        }
        devices = [self.devices[device] for device in sorted(portfolio.devices)]
        return ResolvedPlan(
            kw_by_bus=dict(portfolio.kw),
            options=options,
            hardening={line: self.options[name] for line, name in options.items()},
            switches=tuple(line for device in devices for line in device.switches),
            ties=tuple(tie for device in devices for tie in device.ties),
        )

    def portfolio(self, bought: ResolvedPlan) -> Portfolio:
        """As much of it as is on the menu."""
        names = {name: number for number, name in enumerate(self.options)}
        options = (
            names.get(next((bought.options[k] for k in lines if k in bought.options), ""), PLAIN)
            for lines in self.candidates.groups
        )
        devices = (
            d
            for d, one in enumerate(self.devices)
            if {*one.switches, *one.ties} <= {*bought.switches, *bought.ties}
        )
        return Portfolio(tuple(options), frozenset(devices)).generating(bought.kw_by_bus)

    def problem(
        self, exposure: Exposure, measure: LossMetric, preference: RiskPreference, stream: int
    ) -> PlanningProblem:
        sampling, lines = self.case.study.sampling, np.flatnonzero(exposure.exposed).tolist()
        trials, speeds = sampling.trials, len(exposure.wind.speeds_ms)
        if stream == PLANNING and trials * speeds > MOST_PLANNING_STATES:
            trials = MOST_PLANNING_STATES // speeds
            warn(
                f"The plan is chosen on {trials * speeds:,} storms, the most that are tabulated, "
                f"and scored on all {sampling.trials * speeds:,}."
            )
        storms = exposure.storms(trials, sampling.seed, stream)

        @lru_cache(maxsize=64)
        def feeder_for(devices: frozenset[int], by_priority: bool) -> Feeder:
            portfolio = Portfolio((PLAIN,) * len(self.candidates.groups), devices)
            return measure.feeder(self.purchases(portfolio), by_priority=by_priority)

        hardened = (
            exposure.hardened(dict.fromkeys(lines, option)) for option in self.options.values()
        )
        failure = tuple(np.minimum(one.failure, storms.failure) for one in hardened)
        return PlanningProblem(
            self.candidates, preference, storms, failure, feeder_for, measure.storm_timeline(storms)
        )


def candidates_of(case: Case, exposure: Exposure | None) -> NamedCandidates:
    """Check ``case.errors`` before using it."""
    study, wanted, errors = case.study, case.study.investments, case.errors
    forced = purchases(case, wanted.force, study.place("investments", "force"))
    barred = wanted.rule_out

    def ruled_out(key: str) -> set[int]:
        return set(
            case.lines.match(getattr(barred, key), study.place("investments", "rule_out", key))
        )

    names, groups = _groups(case, exposure, forced, ruled_out("hardened"))
    options = {
        name: option
        for name, option in hardening_options(case).items()
        if groups
        and (
            name in forced.options.values()
            or (
                name in wanted.hardening.options
                and (wanted.hardening.lines or wanted.hardening.projects)
            )
        )
    }
    devices, device_cost = _devices(case, forced, ruled_out("switches"))
    candidates = Candidates(
        groups=tuple(groups),
        group_cost=_group_costs(case, groups, options, forced),
        device_cost=np.array(device_cost, dtype=float),
        device_branch=tuple(device.switches[0] if device.switches else None for device in devices),
        dg=dg_candidates_of(case, forced),
        forced=Portfolio(()),
        budget=math.inf if wanted.budget is None else wanted.budget,
    )
    named = NamedCandidates(case, candidates, names, options, devices)
    candidates = replace(candidates, forced=named.portfolio(forced))
    place = study.place("investments")
    if not (
        wanted.dg
        or wanted.hardening.lines
        or wanted.hardening.projects
        or wanted.switches.lines
        or wanted.ties
        or forced != ResolvedPlan()
    ):
        remedy = "Add, for instance, 'dg: {sites: [bus1, bus2], total_kw: 500}'."
        errors.add(place, "there is nothing to buy", remedy)
    if candidates.is_joint and wanted.budget is None and wanted.goal == "least_risk":
        errors.add(
            place, "hardening, switches and ties need a budget", "Give budget or cvar_target."
        )
    if (
        not errors.found
        and (cost := candidates.cost(candidates.forced)) > candidates.budget + SLACK
    ):
        errors.add(
            study.place("investments", "force"), f"these cost {cost:,.0f}, which is over the budget"
        )
    return replace(named, candidates=candidates)


def _groups(
    case: Case, exposure: Exposure | None, forced: ResolvedPlan, barred: set[int]
) -> tuple[list[str], list[tuple[int, ...]]]:
    """The projects, then each other line that can fail."""
    study, wanted, branches = case.study, case.study.investments.hardening, case.network.branches
    owner: dict[int, str] = {}
    groups: dict[str, tuple[int, ...]] = {}
    for name, patterns in wanted.projects.items():
        place = study.place("investments", "hardening", "projects", name)
        lines = case.lines.match(patterns, place)
        for line in lines:
            if owner.setdefault(line, name) != name:
                case.errors.add(
                    place, f"line '{branches[line].name}' is in project '{owner[line]}' too"
                )
        if len({forced.options[line] for line in lines if line in forced.options}) > 1:
            case.errors.add(place, "its lines are forced to different options")
        if lines and not barred & set(lines):
            groups[name] = tuple(lines)
    offered = case.lines.match(wanted.lines, study.place("investments", "hardening", "lines"))
    singles = {line for line in offered if exposure is None or exposure.exposed[line]} - barred
    singles = (singles | set(forced.options)) - set(owner)
    if both := barred & set(forced.options):
        names = some(branches[line].name for line in sorted(both))
        case.errors.add(study.place("investments", "force"), f"these are also ruled out: {names}")
    ordered = sorted(singles)
    return [*groups, *(branches[line].name for line in ordered)], [
        *groups.values(),
        *((line,) for line in ordered),
    ]


def _group_costs(
    case: Case,
    groups: list[tuple[int, ...]],
    options: dict[str, HardeningOption],
    forced: ResolvedPlan,
) -> np.ndarray:
    study, branches = case.study, case.network.branches
    lines = [branches[line] for group in groups for line in group if branches[line].kind == "line"]
    if unknown := [line.name for line in lines if line.length_km is None or line.unitless_length]:
        case.errors.add(
            study.place("investments", "hardening"),
            f"the cost depends on length, which is not known for: {some(unknown)}",
            "Give network.length_unit, or length_km in network.lines_file.",
        )
    length_km = [sum(branches[line].length_km or 0.0 for line in group) for group in groups]
    cost = np.full((len(groups), len(options)), np.inf)
    for number, (name, option) in enumerate(options.items()):
        at = ("investments", "hardening", "options", name)
        if option.cost_per_km is None:
            case.errors.add(
                study.place(*at), "has no cost_per_km", "No price is assumed for hardening."
            )
        allowed = set(case.lines.match(option.lines, study.place(*at, "lines")))
        for row, group in enumerate(groups):
            is_offered = name in study.investments.hardening.options and allowed >= set(group)
            if is_offered or any(forced.options.get(line) == name for line in group):
                cost[row, number] = length_km[row] * (option.cost_per_km or 0.0)
    return cost


def _devices(
    case: Case, forced: ResolvedPlan, barred: set[int]
) -> tuple[list[ResolvedPlan], list[float]]:
    """Switches, and then ties. Automating a switch can matter only to a loss over time."""
    study, wanted, branches = case.study, case.study.investments, case.network.branches
    is_timed, devices, costs = study.risk.loss != "weighted_kw", [], []
    offered = case.lines.match(
        wanted.switches.lines, study.place("investments", "switches", "lines")
    )
    useful = {
        line
        for line in offered
        if not (branches[line].has_windings or branches[line].is_remote)
        and (is_timed or not branches[line].operable)
    }
    for line in sorted((useful - barred) | set(forced.switches)):
        automating = wanted.switches.automation_cost if branches[line].operable else None
        devices.append(ResolvedPlan(switches=(line,)))
        costs.append(wanted.switches.cost if automating is None else automating)
    place = study.place("investments", "rule_out", "ties")
    unwanted = resolve_ties(case, wanted.rule_out.ties, place)
    for dg, tie in zip(
        wanted.ties, resolve_ties(case, [t.name for t in wanted.ties], place), strict=False
    ):
        if tie in forced.ties or tie not in unwanted:
            devices.append(ResolvedPlan(ties=(tie,)))
            costs.append(dg.cost)
    return devices, costs

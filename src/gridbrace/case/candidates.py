"""The investments that a study allows, numbered for the planner, and with their names."""

import math
from dataclasses import dataclass, replace

import numpy as np

from gridbrace.case import Case
from gridbrace.case.dg_candidates import dg_candidates_of
from gridbrace.case.plans import ResolvedPlan, hardening_options, resolve_plan, resolve_ties
from gridbrace.errors import some
from gridbrace.hazard.exposure import Exposure
from gridbrace.network.model import Branch
from gridbrace.planning.joint.candidates import PLAIN, SLACK, Candidates, Portfolio
from gridbrace.restoration.base_case import Device
from gridbrace.study.investments import HardeningOption, Investments


@dataclass(frozen=True, eq=False)
class NamedCandidates:
    """What each of the planner's groups, options and devices is."""

    candidates: Candidates
    group_names: list[str]
    options: dict[str, HardeningOption]
    devices: list[Device]

    def plan(self, portfolio: Portfolio) -> ResolvedPlan:
        names, devices = list(self.options), [self.devices[k] for k in sorted(portfolio.devices)]
        options = {
            line: names[option]
            for lines, option in zip(self.candidates.groups, portfolio.options, strict=True)
            for line in lines
            if option != PLAIN
        }
        return ResolvedPlan(
            kw_by_bus=dict(portfolio.kw),
            options=options,
            hardening={line: self.options[name] for line, name in options.items()},
            switches=tuple(one for one in devices if not isinstance(one, Branch)),
            ties=tuple(one for one in devices if isinstance(one, Branch)),
        )

    def portfolio(self, bought: ResolvedPlan) -> Portfolio:
        """As much of it as is among the candidates."""
        names = {name: number for number, name in enumerate(self.options)}
        options = (
            names.get(next((bought.options[k] for k in lines if k in bought.options), ""), PLAIN)
            for lines in self.candidates.groups
        )
        built = {*bought.switches, *bought.ties}
        devices = frozenset(k for k, one in enumerate(self.devices) if one in built)
        return Portfolio(tuple(options), devices).generating(bought.kw_by_bus)


def candidates_of(case: Case, exposure: Exposure | None) -> NamedCandidates:
    """Check ``case.errors`` before using them."""
    study, wanted = case.study, case.study.investments
    forced = resolve_plan(case, wanted.force, study.place("investments", "force"))

    def ruled_out(key: str) -> set[int]:
        place = study.place("investments", "rule_out", key)
        return set(case.lines.match(getattr(wanted.rule_out, key), place))

    names, groups = _groups(case, exposure, forced, ruled_out("hardened"))
    offered = (
        wanted.hardening.options if wanted.hardening.lines or wanted.hardening.projects else {}
    )
    used = {*offered, *forced.options.values()} if groups else set()
    options = {name: option for name, option in hardening_options(case).items() if name in used}
    devices, device_cost = _devices(case, forced, ruled_out("switches"))
    candidates = Candidates(
        groups=tuple(groups),
        group_cost=_group_costs(case, groups, options, forced),
        device_cost=np.array(device_cost, dtype=float),
        device_branch=tuple(None if isinstance(one, Branch) else one for one in devices),
        dg=dg_candidates_of(case, forced),
        forced=Portfolio(()),
        budget=math.inf if wanted.budget is None else wanted.budget,
    )
    named = NamedCandidates(candidates, names, options, devices)
    named = replace(named, candidates=replace(candidates, forced=named.portfolio(forced)))
    _check(case, named.candidates, forced)
    return named


def offers_lines(wanted: Investments) -> bool:
    """Whether there is any hardening, switch or tie to choose."""
    hardening = wanted.hardening
    return bool(hardening.lines or hardening.projects or wanted.switches.lines or wanted.ties)


def _check(case: Case, candidates: Candidates, forced: ResolvedPlan) -> None:
    wanted, errors, place = case.study.investments, case.errors, case.study.place("investments")
    if not (wanted.dg or offers_lines(wanted) or forced != ResolvedPlan()):
        remedy = "Add, for instance, 'dg: {sites: [bus1, bus2], total_kw: 500}'."
        errors.add(place, "there is nothing to buy", remedy)
    if candidates.is_joint and wanted.budget is None and wanted.goal == "least_risk":
        remedy = "Give budget or cvar_target."
        errors.add(place, "hardening, switches and ties need a budget", remedy)
    if (
        not errors.found
        and (cost := candidates.cost(candidates.forced)) > candidates.budget + SLACK
    ):
        cause = f"these cost {cost:,.0f}, which is over the budget"
        errors.add(case.study.place("investments", "force"), cause)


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
    labels = [*groups, *(branches[line].name for line in ordered)]
    return labels, [*groups.values(), *((line,) for line in ordered)]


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
) -> tuple[list[Device], list[float]]:
    """Switches, and then ties. Automating a switch can matter only to a loss over time."""
    study, wanted, branches = case.study, case.study.investments, case.network.branches
    is_timed, devices, costs = study.risk.loss != "weighted_kw", list[Device](), []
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
        devices.append(line)
        costs.append(wanted.switches.cost if automating is None else automating)
    place = study.place("investments", "rule_out", "ties")
    unwanted = resolve_ties(case, wanted.rule_out.ties, place)
    for offer, tie in zip(
        wanted.ties, resolve_ties(case, [t.name for t in wanted.ties], place), strict=False
    ):
        if tie in forced.ties or tie not in unwanted:
            devices.append(tie)
            costs.append(offer.cost)
    return devices, costs

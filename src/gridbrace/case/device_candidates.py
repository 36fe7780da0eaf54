"""The switches, ties, reclosers and backup units that a study offers, with their prices."""

import math

from gridbrace.case import Case
from gridbrace.case.customers import services
from gridbrace.case.feeder import backup_hours
from gridbrace.case.plans import ResolvedPlan, require_field_model, resolve_ties
from gridbrace.network.protection import SERVICE_KV
from gridbrace.readers.text import warn
from gridbrace.restoration.base_case import Backup, Device, Recloser
from gridbrace.study.loading import Study

_GENERATOR_PER_KW, _BATTERY_PER_KW, _BATTERY_PER_KWH = 650.0, 968.0, 253.0
"""US dollars. Source: NREL's REopt defaults."""


def device_prices(case: Case, forced: ResolvedPlan) -> dict[Device, float]:
    """Automating a switch can matter only to a loss over time."""
    study, wanted, branches = case.study, case.study.investments, case.network.branches
    is_timed, prices = study.risk.loss != "weighted_kw", dict[Device, float]()
    useful = {
        line
        for line in _offered_lines(case, "switches")
        if not branches[line].is_remote and (is_timed or not branches[line].operable)
    }
    for line in sorted(useful | set(forced.switches)):
        automating = wanted.switches.automation_cost if branches[line].operable else None
        prices[line] = wanted.switches.cost if automating is None else automating
    place = study.place("investments", "rule_out", "ties")
    unwanted = resolve_ties(case, wanted.rule_out.ties, place)
    ties = resolve_ties(case, [tie.name for tie in wanted.ties], place)
    for offer, tie in zip(wanted.ties, ties, strict=False):
        if tie in forced.ties or tie not in unwanted:
            prices[tie] = offer.cost
    for key, is_offered in (("reclosers", wanted.reclosers.lines), ("backup", wanted.backup.loads)):
        if is_offered:
            require_field_model(case, study.place("investments", key))
    useful = {
        line
        for line in _offered_lines(case, "reclosers")
        if not (branches[line].protection == "recloser" or branches[line].normally_open)
    }
    reclosers = map(Recloser, sorted(useful | set(forced.reclosers)))
    return prices | dict.fromkeys(reclosers, wanted.reclosers.cost) | _backup_prices(case, forced)


def _offered_lines(case: Case, key: str) -> set[int]:
    """In the field model a pattern offers only the primary."""
    study, network, wanted = case.study, case.network, case.study.investments
    patterns = getattr(wanted, key).lines
    offered = set(case.lines.match(patterns, study.place("investments", key, "lines")))
    if study.model == "field":
        named = set(map(str.casefold, patterns))
        offered = {
            line
            for line in offered
            if network.buses[network.bus_number(network.branches[line].to_bus)].kv >= SERVICE_KV
            or network.branches[line].name.casefold() in named
        }
    barred = case.lines.match(
        getattr(wanted.rule_out, key), study.place("investments", "rule_out", key)
    )
    return {line for line in offered - set(barred) if not network.branches[line].has_windings}


def backup_cost_per_kw(study: Study) -> float:
    wanted = study.investments.backup
    if wanted.cost_per_kw is not None:
        return wanted.cost_per_kw
    battery = _BATTERY_PER_KW + _BATTERY_PER_KWH * backup_hours(study)
    return battery if wanted.kind == "battery" else _GENERATOR_PER_KW


def backup_loads(case: Case) -> set[int]:
    """Those that are offered a unit."""
    study, loads, wanted = case.study, case.network.loads, case.study.investments.backup
    place = study.place("investments", "backup", "loads")
    names = [name for name in wanted.loads if name.casefold() != "critical" or case.loads.has(name)]
    offered = set(case.loads.match(names, place))
    if len(names) < len(wanted.loads):
        offered |= {k for k, load in enumerate(loads) if load.name in case.assets.critical}
    place = study.place("investments", "rule_out", "backup")
    return offered - set(case.loads.match(study.investments.rule_out.backup, place))


def _backup_prices(case: Case, forced: ResolvedPlan) -> dict[Device, float]:
    """One unit for each service, of the least whole kW that carries each of its loads."""
    study, loads, wanted = case.study, case.network.loads, case.study.investments.backup
    offered, names = backup_loads(case), map(str.casefold, wanted.loads)
    if "critical" in names and not (case.loads.has("critical") or case.assets.critical):
        warn("No load is critical, so none is offered backup. List them under critical_loads.")
    per_kw, margin = backup_cost_per_kw(study), study.restoration.backup_margin
    prices = dict[Device, float]()
    for service in services(case) if offered or forced.backup_kw else ():
        sizes = [(k, forced.backup_kw[k]) for k in service if k in forced.backup_kw] or [
            (k, float(math.ceil(margin * loads[k].kw - 1e-9)))
            for k in service
            if k in offered and loads[k].kw
        ]
        if sizes:
            prices[Backup(tuple(sizes))] = wanted.cost_per_site + per_kw * sum(
                kw for _, kw in sizes
            )
    return prices

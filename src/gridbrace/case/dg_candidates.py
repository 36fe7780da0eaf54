"""The generators that a study allows, and likely sites where it names none."""

import math

import numpy as np

from gridbrace.case import Case
from gridbrace.case.plans import ResolvedPlan
from gridbrace.planning.sizes import DgCandidates
from gridbrace.study.investments import MAX_SIZES, Generators

_SITES = 6


def dg_candidates_of(case: Case, forced: ResolvedPlan | None = None) -> DgCandidates:
    """The sites that are left to choose, and what is left for them of ``total_kw``."""
    study, errors, wanted = case.study, case.errors, case.study.investments
    dg, budget, forced_kw = wanted.dg, wanted.budget, forced.kw_by_bus if forced else {}
    if dg is None:
        usual = Generators.model_fields["cost_per_kw"].default
        return DgCandidates((), (), cost_per_kw=wanted.price_factor * usual)
    place = study.place("investments", "dg", "sites")
    is_auto = [site.casefold() for site in dg.sites] == ["auto"] and not case.buses.has("auto")
    sites = likely_sites(case) if is_auto else sorted(case.buses.match(dg.sites, place))
    sites = [bus for bus in sites if not case.network.buses[bus].internal]  # as "*" would give
    for bus in sites:
        case.site(case.network.buses[bus].name, place)
    barred = case.buses.match(
        wanted.rule_out.sites, study.place("investments", "rule_out", "sites")
    )
    max_kw = dict.fromkeys(sites, max(dg.sizes_kw, default=math.inf))
    place = study.place("investments", "dg", "max_kw")
    for pattern, kw in sorted(dg.max_kw.items(), key=lambda item: item[0] != "*"):
        matched = case.buses.match([pattern], place)
        if matched and not set(matched) & set(sites):
            errors.add(place, f"bus '{pattern}' is not among the sites")
        max_kw |= {bus: kw for bus in matched if bus in max_kw}
    is_priced = (budget is not None or wanted.goal != "least_risk") and dg.cost_per_kw > 0
    if dg.total_kw is None and not is_priced and math.inf in max_kw.values():
        remedy = "Give total_kw, max_kw or investments.budget."
        errors.add(study.place("investments", "dg"), "nothing limits the generators' size", remedy)
    total_kw = (math.inf if dg.total_kw is None else dg.total_kw) - sum(forced_kw.values())
    if total_kw < -1e-9:
        errors.add(study.place("investments", "force"), "its generators are over dg.total_kw")
    max_kw = {bus: kw for bus, kw in max_kw.items() if bus not in (*barred, *forced_kw)}
    offered = DgCandidates(
        sites=tuple(max_kw),
        max_kw=tuple(max_kw.values()),
        total_kw=max(total_kw, 0.0),
        cost_per_kw=wanted.price_factor * dg.cost_per_kw,
        cost_per_site=wanted.price_factor * dg.cost_per_site,
        step_kw=dg.step_kw,
        sizes_kw=tuple(sorted(set(dg.sizes_kw))),
    )
    money_kw = budget / offered.cost_per_kw if budget is not None and dg.cost_per_kw else math.inf
    load_kw = sum(load.kw for load in case.network.loads)
    largest_kw = min(max(offered.max_kw, default=0), offered.total_kw, money_kw, load_kw)
    if dg.step_kw and largest_kw / dg.step_kw > MAX_SIZES:
        cause = f"this gives more than the limit of {MAX_SIZES:,} sizes a site"
        errors.add(study.place("investments", "dg", "step_kw"), cause, "Take a larger step.")
    return offered


def likely_sites(case: Case) -> list[int]:
    """Spread over the feeder: each next site most shortens the load's paths to a source."""
    topology, count = case.topology, len(case.network.buses)
    buses, order = topology.network.buses, list(topology.tree)
    kw, km = np.zeros(len(buses)), np.zeros(len(buses))
    for load in topology.network.loads:
        kw[topology.network.bus_number(load.bus)] += load.kw * topology.is_normally_served(load)
    for bus, (arc, above) in topology.tree.items():
        if arc >= 0:
            branch = topology.members(topology.edges[arc // 2])[0]
            length = branch.length_km or branch.unitless_length or branch.length_km is None
            km[bus] = km[above] + (length if branch.kind == "line" else 0)
    live = topology.normally_live
    sites: list[int] = []
    for _ in range(_SITES):
        below, fed_at = kw.copy(), np.zeros(len(buses))
        for bus in reversed(order):
            if (above := topology.tree[bus][1]) >= 0 and bus not in sites:
                below[above] += below[bus]
        for bus in order:
            above = topology.tree[bus][1]
            fed_at[bus] = km[bus] if bus in sites or above < 0 else fed_at[above]
        # A generator on a one-phase bus could serve a third of its neighbours at most.
        merit = (below * (km - fed_at) * [mask.bit_count() for mask in live])[:count]
        merit[case.network.is_internal] = 0
        if merit.max() <= 0:
            break
        sites.append(int(merit.argmax()))
    return sorted(sites) or [case.network.bus_number(case.network.substations[0].bus)]

"""What a study puts on offer to a plan."""

import math

from gridbrace.api.case import Case
from gridbrace.planning.sizes import Offer
from gridbrace.study.schema import MAX_SIZES


def offer_of(case: Case) -> Offer | None:
    """``None`` after recording why there is none."""
    study, problems = case.study, case.problems
    dg, budget = study.investments.dg, study.investments.budget
    for key in ("hardening", "switches"):
        if getattr(study.investments, key).lines:
            remedy = "Put them in a plan file and score it with 'gridbrace assess --plan'."
            problems.add(study.place("investments", key), "plan chooses generators only", remedy)
    if dg is None:
        remedy = "Add, for instance, 'dg: {sites: [bus1, bus2], total_kw: 500}'."
        problems.add(study.place("investments"), "there is nothing to buy", remedy)
        return None
    place = study.place("investments", "dg", "sites")
    sites = sorted(case.buses.match(dg.sites, place))
    for bus in sites:
        case.site(case.network.buses[bus].name, place)
    max_kw = dict.fromkeys(sites, math.inf)
    place = study.place("investments", "dg", "max_kw")
    for pattern, kw in sorted(dg.max_kw.items(), key=lambda item: item[0] != "*"):
        matched = case.buses.match([pattern], place)
        if matched and not set(matched) & set(sites):
            problems.add(place, f"bus '{pattern}' is not among the sites")
        max_kw |= {bus: kw for bus in matched if bus in max_kw}
    is_priced = budget is not None and dg.cost_per_kw > 0
    if dg.total_kw is None and not is_priced and math.inf in max_kw.values():
        remedy = "Give total_kw, max_kw or investments.budget."
        problems.add(
            study.place("investments", "dg"), "nothing limits the generators' size", remedy
        )
    offer = Offer(
        sites=tuple(sites),
        max_kw=tuple(max_kw.values()),
        total_kw=math.inf if dg.total_kw is None else dg.total_kw,
        budget=math.inf if budget is None else budget,
        cost_per_kw=dg.cost_per_kw,
        cost_per_site=dg.cost_per_site,
        step_kw=dg.step_kw,
    )
    money_kw = offer.budget / dg.cost_per_kw if dg.cost_per_kw else math.inf
    load_kw = sum(load.kw for load in case.network.loads)
    largest_kw = min(max(offer.max_kw, default=0), offer.total_kw, money_kw, load_kw)
    if dg.step_kw and largest_kw / dg.step_kw > MAX_SIZES:
        cause = f"this gives more than the limit of {MAX_SIZES:,} sizes a site"
        problems.add(study.place("investments", "dg", "step_kw"), cause, "Take a larger step.")
    return offer

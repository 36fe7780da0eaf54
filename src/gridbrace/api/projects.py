"""The project list: what each item of a plan costs, and what the plan loses without it."""

from gridbrace import progress, risk
from gridbrace.api.market import Market
from gridbrace.planning.joint.menu import PLAIN, Basket
from gridbrace.planning.joint.problem import Problem
from gridbrace.planning.joint.sample import Sample
from gridbrace.results.base import Cells, from_rows
from gridbrace.study.loading import Study

_WORK, _GENERATOR_WORK = 6e8, 2e6
"""In buses times states: for all the items of a joint plan, and for those of any other."""
_LEAST_STATES, _MOST_STATES = 600, 10_000
_COLUMNS = (
    "kind", "name", "what", "cost", "forced", "expected_without", "cvar_without", "benefit",
    "benefit_cost_ratio",
)  # fmt: skip


def present_value(
    study: Study, storms_per_year: float | None, life_years: float | None = None
) -> float | None:
    """Of saving one unit of money in every storm, over a life. ``None`` if loss is not money."""
    rate, years = study.investments.discount_rate, life_years or study.investments.life_years
    if study.risk.loss != "money" or not storms_per_year:
        return None
    return float(storms_per_year * ((1 - (1 + rate) ** -years) / rate if rate else years))


def project_list(
    market: Market, fresh: Problem, basket: Basket, storms_per_year: float | None
) -> tuple[dict[str, Cells], int]:
    """The table, and the fresh storms that it was measured on. Items complement and replace each
    other, so their losses do not add up to the plan's gain."""
    menu, study, network = market.menu, market.case.study, market.case.network
    names, options, sizes = list(market.options), list(market.options.values()), dict(basket.kw)
    life = study.investments.dg.life_years if study.investments.dg else None
    items = [
        (
            "generator",
            network.buses[bus].name,
            f"{kw:g} kW",
            basket.generating(sizes | {bus: 0}),
            bus in dict(menu.forced.kw),
            life,
        )
        for bus, kw in basket.kw
    ]
    items += [
        (
            "hardening",
            market.group_names[g],
            names[o],
            basket.hardening({g: PLAIN}),
            menu.forced.options[g] != PLAIN,
            options[o].life_years,
        )
        for g, o in enumerate(basket.options)
        if o != PLAIN
    ]
    for device in sorted(basket.devices):
        one = market.devices[device]
        branch = one.ties[0] if one.ties else network.branches[one.switches[0]]
        what = (
            f"{branch.from_bus} to {branch.to_bus}"
            if one.ties
            else "automate"
            if branch.operable
            else "new, remote"
        )
        items.append(
            (
                "tie" if one.ties else "switch",
                branch.name,
                what,
                basket.toggling(device),
                device in menu.forced.devices,
                None,
            )
        )
    if not items:
        return from_rows(_COLUMNS, []), 0
    states = (_WORK if menu.is_joint else _GENERATOR_WORK) / (len(items) * len(network.buses))
    sample = Sample(fresh, int(min(max(states, _LEAST_STATES), _MOST_STATES)))
    whole, rows = sample.score(basket), []
    with_all = risk.measure(whole.loss, sample.probability, None, fresh.attitude.alpha, "")
    for done, (kind, name, what, without, is_forced, years) in enumerate(items):
        progress.advance(done / len(items))
        less = sample.score(without, whole)
        missing = risk.measure(less.loss, sample.probability, None, fresh.attitude.alpha, "")
        cost, more = round(whole.cost - less.cost, 2), missing.expected - with_all.expected
        worth = present_value(study, storms_per_year, years)
        benefit = None if worth is None else worth * more
        ratio = benefit / cost if benefit is not None and cost else None
        rows.append(
            (kind, name, what, cost, is_forced, more, missing.cvar - with_all.cvar, benefit, ratio)
        )
    return from_rows(_COLUMNS, rows), len(sample.probability)

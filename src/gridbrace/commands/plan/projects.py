"""The project list: what each item of a plan costs, and what the plan loses without it."""

from gridbrace import progress, risk
from gridbrace.case.candidates import NamedCandidates
from gridbrace.planning.joint.candidates import PLAIN, Portfolio
from gridbrace.planning.joint.problem import PlanningProblem
from gridbrace.planning.joint.subsample import Subsample
from gridbrace.reporting.result import Cells, from_rows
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
    named: NamedCandidates,
    fresh: PlanningProblem,
    portfolio: Portfolio,
    storms_per_year: float | None,
) -> tuple[dict[str, Cells], int]:
    """The table, and the fresh storms that it was measured on. Items complement and replace each
    other, so their losses do not add up to the plan's gain."""
    candidates, study, network = named.candidates, named.case.study, named.case.network
    names, options, sizes = list(named.options), list(named.options.values()), dict(portfolio.kw)
    life = study.investments.dg.life_years if study.investments.dg else None
    items = [
        (
            "generator",
            network.buses[bus].name,
            f"{kw:g} kW",
            portfolio.generating(sizes | {bus: 0}),
            bus in dict(candidates.forced.kw),
            life,
        )
        for bus, kw in portfolio.kw
    ]
    items += [
        (
            "hardening",
            named.group_names[g],
            names[o],
            portfolio.hardening({g: PLAIN}),
            candidates.forced.options[g] != PLAIN,
            options[o].life_years,
        )
        for g, o in enumerate(portfolio.options)
        if o != PLAIN
    ]
    for device in sorted(portfolio.devices):
        one = named.devices[device]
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
                portfolio.toggling(device),
                device in candidates.forced.devices,
                None,
            )
        )
    if not items:
        return from_rows(_COLUMNS, []), 0
    states = (_WORK if candidates.is_joint else _GENERATOR_WORK) / (len(items) * len(network.buses))
    sample = Subsample(fresh, int(min(max(states, _LEAST_STATES), _MOST_STATES)))
    whole, rows = sample.score(portfolio), []
    with_all = risk.measure(whole.loss, sample.probability, None, fresh.preference.alpha, "")
    for done, (kind, name, what, without, is_forced, years) in enumerate(items):
        progress.advance(done / len(items))
        less = sample.score(without, whole)
        missing = risk.measure(less.loss, sample.probability, None, fresh.preference.alpha, "")
        cost, more = round(whole.cost - less.cost, 2), missing.expected - with_all.expected
        worth = present_value(study, storms_per_year, years)
        benefit = None if worth is None else worth * more
        ratio = benefit / cost if benefit is not None and cost else None
        rows.append(
            (kind, name, what, cost, is_forced, more, missing.cvar - with_all.cvar, benefit, ratio)
        )
    return from_rows(_COLUMNS, rows), len(sample.probability)

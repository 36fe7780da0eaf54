"""The answers of ``assess`` and ``plan``, in plain words."""

from collections.abc import Sequence

from gridbrace.errors import some
from gridbrace.reporting.page import (
    Card,
    PageTable,
    Summary,
    capped,
    count,
    exact,
    interval,
    listing,
    number,
    percent,
)
from gridbrace.reporting.risk_charts import RiskSeries, series_of
from gridbrace.reporting.time_sections import annual_grid
from gridbrace.results.base import Result, rows_of, setting
from gridbrace.results.feeder import AssessResult, PlanResult, RiskResult
from gridbrace.study.investments import Plan

_PROVEN, _LOOSE = 1e-8, 0.2
_STOPS = {
    "no improvement": "The search stopped improving.",
    "time limit": "The time limit ended the search.",
    "interrupted": "The search was interrupted.",
}


def assess_summary(result: AssessResult) -> Summary:
    series = series_of(result)
    risk, tail = series[-1].risk, percent(1 - result.alpha)
    headline = (
        f"{'With this plan, a' if result.plan else 'A'} storm costs {number(risk.expected)} "
        f"{risk.unit} on average, and {number(risk.cvar)} in the worst {tail} of storms."
    )
    lead = f"The plan is {in_words(result.plan)}. " if result.plan else ""
    if result.restored is None:
        lead += "The network is meshed, so this counts only the load that is cut off."
    else:
        lead += _change(
            "It" if result.plan else "Switching and islanding",
            series,
            verb="cuts" if result.plan else "cut",
        )
    return Summary(
        "Storm risk",
        headline,
        lead,
        _cards(series),
        [risk_grid(series), *annual_grid(series)],
        _basis(result),
    )


def plan_summary(result: PlanResult) -> Summary:
    series, plan, price = series_of(result), result.plan, money(result, result.cost)
    headline, lead = f"Buy {in_words(plan)}, for {price}.", _change("This", series, verb="cuts")
    if plan == Plan():
        headline, lead = (
            "Buy nothing.",
            "Nothing on offer within the limits was found to lower the risk.",
        )
    if result.target_met is not None:
        target = number(setting(result, "investments", "cvar_target"))
        lead += f" The CVaR target of {target} is {'met' if result.target_met else 'not met'}."
    if result.net_benefit is not None:
        lead += f" Its net benefit over its life is {money(result, result.net_benefit)}."
    grids = [risk_grid(series), *annual_grid(series)]
    rows = [(f"Generator at {bus}", f"{exact(kw)} kW") for bus, kw in plan.dg_kw.items()]
    lines: dict[str, list[str]] = {"Remote switch": list(plan.switches), "New tie": list(plan.ties)}
    for name, option in plan.hardened.items():
        lines.setdefault(f"Harden: {option}", []).append(name)
    rows += [(what, some(names, 8)) for what, names in lines.items() if names]
    if rows:
        grids.insert(
            0, capped(PageTable("What to buy", ("Item", "Size or lines"), rows), 40, "plan.json")
        )
    assumed = [
        f"{row['value']} a {'kW' if row['setting'].endswith('kw') else 'switch'}"
        for row in rows_of(result, "assumptions")
        if row["source"] == "default" and row["setting"].endswith(("cost_per_kw", "switches.cost"))
    ]
    cost = Card(
        "Cost", price, f"at an assumed {listing(assumed)}" if assumed else "at the study's prices"
    )
    notes = [*_basis(result), _proof(result), *_ac_note(result)]
    return Summary("Investment plan", headline, lead, [cost, *_cards(series)], grids, notes)


def money(result: Result, amount: float) -> str:
    return f"{number(amount)} {setting(result, 'currency')}"


def in_words(plan: Plan) -> str:
    parts = [
        plan.dg_kw
        and f"{count(len(plan.dg_kw), 'generator')} of {exact(sum(plan.dg_kw.values()))} kW"
        + (" in all" if len(plan.dg_kw) > 1 else ""),
        plan.hardened and count(len(plan.hardened), "hardened line"),
        plan.switches and count(len(plan.switches), "remote switch", "remote switches"),
        plan.ties and count(len(plan.ties), "new tie"),
        plan.units and count(len(plan.units), "wind or solar unit"),
    ]
    return listing([part for part in parts if part]) or "to buy nothing"


def risk_grid(series: Sequence[RiskSeries]) -> PageTable:
    result, alpha = series[0].result, percent(series[0].result.alpha)
    rows = [
        (
            s.name,
            interval(s.risk.expected, s.risk.expected_ci),
            number(s.risk.var),
            interval(s.risk.cvar, s.risk.cvar_ci),
        )
        for s in series
    ]
    note = "Brackets are 95% intervals of sampling error." if result.sampled else ""
    header = ("", "Expected", f"VaR {alpha}", f"CVaR {alpha}")
    return PageTable(f"Loss in a storm ({series[0].risk.unit})", header, rows, (1, 2, 3), note)


def _change(subject: str, series: Sequence[RiskSeries], verb: str) -> str:
    before, after = series[-2].risk, series[-1].risk
    if not before.expected:
        return "No storm loses any load."
    if (after.expected, after.cvar) == (before.expected, before.cvar):
        return f"{subject} {verb} none of the loss."
    return (
        f"{subject} {verb} the average storm's loss by "
        f"{percent(1 - after.expected / before.expected)}, "
        f"and the loss in the worst {percent(1 - series[0].result.alpha)} of storms by "
        f"{percent(1 - after.cvar / before.cvar)}."
    )


def _cards(series: Sequence[RiskSeries]) -> list[Card]:
    after, result = series[-1].risk, series[-1].result
    cards = []
    for key, name in (
        ("expected", "Average storm"),
        ("cvar", f"Worst {percent(1 - result.alpha)} of storms"),
    ):
        others = [f"{s.name.lower()}: {number(getattr(s.risk, key))}" for s in series[-2:-1]]
        cards.append(
            Card(name, number(getattr(after, key)), "; ".join([f"{after.unit} lost", *others]))
        )
    if result.annual:
        others = [
            f"{s.name.lower()}: {number(result.annual[s.key].expected)}" for s in series[-2:-1]
        ]
        cards.append(
            Card(
                "Average year",
                number(result.annual[series[-1].key].expected),
                "; ".join([f"{after.unit} lost", *others]),
            )
        )
    return cards


def _basis(result: RiskResult) -> list[str]:
    if "speeds" not in result.tables:
        states = f"the {count(result.states, 'damage state')} listed"
    elif isinstance(result, PlanResult):
        states = f"{count(result.states, 'fresh storm')}, not those that the plan was chosen on"
    else:
        states = count(result.states, "sampled storm")
    unit, total = result.unrestored.unit, number(result.total)
    meaning = (
        f"Weighted kW is load left without power, times its priority; the whole feeder is {total}."
    )
    if "resilience" in result.tables:
        horizon_h = setting(result, "recovery", "horizon_h")
        end = f"for {number(horizon_h)} hours" if horizon_h else "until the last repair"
        meaning = (
            f"Loss runs from the start of the storm {end}; the whole feeder dark for an hour "
            f"is {total} {unit}."
        )
    return [f"{meaning} Measured on {states}."]


def _proof(result: PlanResult) -> str:
    is_sized = result.step_kw and result.plan.dg_kw
    rivals = f"No plan in steps of {exact(result.step_kw or 0)} kW" if is_sized else "No plan"
    rivals += "" if result.goal == "least_risk" else " of this cost"
    claim = (
        f"{rivals} does better"
        if result.gap <= _PROVEN
        else f"{rivals} does more than {result.gap:.2%} better"
    )
    if result.gap > _LOOSE:
        claim = "This is the best plan found, but it is not proven to be near the best"
    if result.approximate:
        claim = (
            "It was chosen by an approximation of the loss over time, and the figures above "
            f"are the true loss. By the approximation: {claim[0].lower()}{claim[1:]}"
        )
    return (
        f"{claim} on the {count(result.planning_states, 'storm')} used for choosing (objective "
        f"{number(result.objective)}, proven bound {number(result.bound)}, aversion "
        f"{result.aversion:g}). {_STOPS.get(result.stopped, '')}"
    ).strip()


def _ac_note(result: PlanResult) -> list[str]:
    if not (check := result.ac_check):
        return []
    note = (
        f"{check.passed_states} of {check.states} sampled restorations pass an AC power "
        "flow as they "
        f"stand ({check.tail_passed_states} of {check.tail_states} in the worst storms)."
    )
    failures = [row["violations"] for row in rows_of(result, "ac_states") if not row["passed"]]
    if overloads := sum("Generator" in text for text in failures):
        note += f" In {overloads}, line losses overload a generator: raise restoration.dg_reserve."
    return [note + (" Those that fail would shed more load than is counted." if failures else "")]

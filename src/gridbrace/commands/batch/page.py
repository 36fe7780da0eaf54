"""The page of ``batch``."""

from gridbrace.commands.assess.index_tables import indices_by_row
from gridbrace.commands.assess.risk_summary import in_words, risk_cells
from gridbrace.commands.batch.result import BatchResult
from gridbrace.reporting import style
from gridbrace.reporting.figure import Trace
from gridbrace.reporting.models import model_in_words
from gridbrace.reporting.page import Card, Chart, PageSection, PageSections, PageTable, Summary
from gridbrace.reporting.result import rows_of, setting
from gridbrace.reporting.style import axis, chart, line
from gridbrace.reporting.words import count, money, number, percent

_MOST_LISTED, _MOST_BARS, _MOST_FRONTIERS, _MOST_ROWS = 20, 30, 12, 1000
_DIVIDED = (
    "The budget is divided exactly among the plans that were made, at a few budgets "
    "for each feeder."
)


def summary(result: BatchResult) -> Summary:
    feeders, unit = result.feeders, _unit(result)
    whole, first = sum(one.risk for one in feeders), feeders[0]
    headline = (
        f"Of {count(len(feeders), 'feeder')}, {first.name} is most at risk, with "
        f"{percent(first.risk / (whole or 1))} of the total."
    )
    broken = f"{len(result.broken):,} more could not be run" * bool(result.broken)
    cards = [Card("Risk today", number(whole), unit), Card("Feeders", f"{len(feeders):,}", broken)]
    if result.cost is not None and result.benefit is not None:
        spenders = count(sum(bool(one.cost) for one in feeders), "feeder")
        headline = (
            f"Spending {money(result, result.cost)} on {spenders} of {len(feeders):,} cuts their "
            f"summed risk by {percent(result.benefit / (whole or 1))}, from "
            f"{number(whole)} to {number(whole - result.benefit)} {unit}."
        )
        limit = "" if result.budget is None else f"of {number(result.budget)}"
        cards.append(Card("Cost", money(result, result.cost), limit))
        cards.append(Card("Benefit", number(result.benefit), unit))
    notes = [_DIVIDED] * (result.budget is not None)
    model = model_in_words(result, (one.model for one in feeders))
    return Summary("Territory", headline, _lead(result), cards, [_ranking(result)], notes, model)


def sections(result: BatchResult) -> PageSections:
    tables = [_every_feeder(result)]
    indices = [
        (one.name + suffix, own)
        for one in result.feeders
        for suffix, own in (("", one.indices), (", with its plan", one.indices_after))
        if own
    ]
    tables += [indices_by_row("Feeder", indices).capped(_MOST_ROWS, "ranking.csv")] * bool(indices)
    feeders = PageSection("The feeders", "", [_most_at_risk(result)], tables)
    broken = PageTable("", ("Feeder", "Why"), [(one.name, one.reason) for one in result.broken])
    not_run = PageSection("Not run", tables=[broken]) if result.broken else None
    return [feeders, _frontiers(result) if "frontiers" in result.tables else None, not_run]


def _lead(result: BatchResult) -> str:
    aversion, alpha = setting(result, "risk", "aversion"), setting(result, "risk", "alpha")
    yearly = ", times its storms a year" * result.yearly
    return (
        f"A feeder's risk is {number(1 - aversion)} times its expected loss in a storm plus "
        f"{number(aversion)} times its CVaR at {percent(alpha)}{yearly}. Sums take the worst "
        "storms to strike all feeders at once."
    )


def _ranking(result: BatchResult) -> PageTable:
    header, rows = ["Rank", "Feeder", "Risk", "Expected", "CVaR"], []
    header += ["Cost", "Benefit"] * (result.run == "plan")
    for rank, one in enumerate(result.feeders, 1):
        figures = one.risk, one.before.expected, one.before.cvar, one.cost, one.benefit
        rows.append([str(rank), one.name, *map(number, figures)][: len(header)])
    title, numeric = f"Ranking ({result.feeders[0].before.unit})", (0, *range(2, len(header)))
    return PageTable(title, header, rows, numeric).capped(_MOST_LISTED, "ranking.csv")


def _most_at_risk(result: BatchResult) -> Chart:
    top, colour = result.feeders[:_MOST_BARS], style.GREY if result.run == "plan" else style.BLUE
    names = [one.name for one in top]
    traces = [style.level_bars(names, style.rounded(one.risk for one in top), colour, "Today")]
    if any(one.after for one in top):
        left = style.rounded(one.risk - (one.benefit or 0) for one in top)
        traces.append(style.level_bars(names, left, style.BLUE, "With its plan"))
    axes = axis(_unit(result)), axis("", type="category", autorange="reversed")
    height = 130 + (14 + 8 * len(traces)) * len(top)
    return chart("ranking", "The most at risk", traces, axes, wide=True, height=height)


def _every_feeder(result: BatchResult) -> PageTable:
    header, rows = ["Feeder", "Expected", "CVaR"], []
    if any(one.after for one in result.feeders[:_MOST_BARS]):
        header += ["Plan", "Expected with it", "CVaR with it"]
    for one in result.feeders:
        before, after = (risk_cells(r)[::2] if r else ("-", "-") for r in (one.before, one.after))
        plan = in_words(one.plan).removeprefix("to buy ") if one.plan else "-"
        rows.append([one.name, *before, plan, *after][: len(header)])
    unit = result.feeders[0].before.unit
    note = f"In {unit} a storm. Brackets are 95% intervals of sampling error."
    table = PageTable("Every feeder", header, rows, (1, 2, 4, 5), note)
    return table.capped(_MOST_ROWS, "ranking.csv")


def _frontiers(result: BatchResult) -> PageSection:
    rows, traces = rows_of(result, "frontiers"), list[Trace]()
    for one, look in zip(result.feeders[:_MOST_FRONTIERS], style.looks(), strict=False):
        own = [row for row in rows if row["feeder"] == one.name]
        trace = line(*style.points(own, "cost", "objective"), one.name, *look, mode="lines+markers")
        traces.append(trace | {"marker": {"size": [13 if row["chosen"] else 5 for row in own]}})
    x = axis(f"Spent ({setting(result, 'currency')})")
    y = axis(result.feeders[0].before.unit, rangemode="tozero")
    text = (
        "The risk of the feeders most at risk, on their planning storms. The large dot is "
        "the plan chosen."
    )
    frontiers = chart("frontiers", "", traces, (x, y), wide=True, height=440)
    return PageSection("The frontiers", text, [frontiers])


def _unit(result: BatchResult) -> str:
    return result.feeders[0].before.unit + " a year" * result.yearly

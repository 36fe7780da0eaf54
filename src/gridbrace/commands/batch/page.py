"""The page of ``batch``."""

from itertools import cycle

from gridbrace.commands.assess.risk_summary import in_words
from gridbrace.commands.batch.result import BatchResult, RankedFeeder
from gridbrace.reporting import style
from gridbrace.reporting.page import Card, Chart, PageSection, PageTable, Summary, capped
from gridbrace.reporting.result import rows_of, setting
from gridbrace.reporting.style import axis, figure, label, line
from gridbrace.reporting.words import count, interval, money, number, percent

_MOST_LISTED, _MOST_BARS, _MOST_FRONTIERS, _MOST_ROWS = 20, 30, 12, 1000


def summary(result: BatchResult) -> Summary:
    feeders, unit = result.feeders, _unit(result)
    whole, first = sum(one.risk for one in feeders), feeders[0]
    headline = (
        f"Of {count(len(feeders), 'feeder')}, {first.name} is most at risk, with "
        f"{percent(first.risk / (whole or 1))} of the total."
    )
    cards = [
        Card("Risk today", number(whole), unit),
        Card(
            "Feeders",
            f"{len(feeders):,}",
            f"{len(result.broken):,} more could not be run" * bool(result.broken),
        ),
    ]
    if result.cost is not None and result.benefit is not None:
        spenders = count(sum(bool(one.cost) for one in feeders), "feeder")
        headline = (
            f"Spending {money(result, result.cost)} on {spenders} of {len(feeders):,} cuts their "
            f"summed risk by {percent(result.benefit / (whole or 1))}, from "
            f"{number(whole)} to {number(whole - result.benefit)} {unit}."
        )
        limit = "" if result.budget is None else f"of {number(result.budget)}"
        cards += [
            Card("Cost", money(result, result.cost), limit),
            Card("Benefit", number(result.benefit), unit),
        ]
    aversion, alpha = setting(result, "risk", "aversion"), setting(result, "risk", "alpha")
    lead = (
        f"A feeder's risk is {number(1 - aversion)} times its expected loss in a storm "
        f"plus {number(aversion)} times "
        f"its CVaR at {percent(alpha)}{', times its storms a year' * result.yearly}. Sums "
        "take the worst storms to strike all feeders at once."
    )
    header = ["Rank", "Feeder", "Risk", "Expected", "CVaR"] + ["Cost", "Benefit"] * (
        result.run == "plan"
    )
    rows = [
        [
            str(rank),
            one.name,
            *map(number, (one.risk, one.before.expected, one.before.cvar, one.cost, one.benefit)),
        ][: len(header)]
        for rank, one in enumerate(feeders, 1)
    ]
    grid = PageTable(f"Ranking ({first.before.unit})", header, rows, (0, *range(2, len(header))))
    notes = [
        "The budget is divided exactly among the plans that were made, at a few budgets "
        "for each feeder."
    ]
    return Summary(
        "Territory",
        headline,
        lead,
        cards,
        [capped(grid, _MOST_LISTED, "ranking.csv")],
        notes * (result.budget is not None),
    )


def sections(result: BatchResult) -> list[PageSection]:
    top, unit = result.feeders[:_MOST_BARS], _unit(result)
    series = [
        ("Today", style.GREY if result.run == "plan" else style.BLUE, [one.risk for one in top])
    ]
    if any(one.after for one in top):
        series.append(("With its plan", style.BLUE, [one.risk - (one.benefit or 0) for one in top]))
    bars = [
        {
            "type": "bar",
            "orientation": "h",
            "name": name,
            "marker": {"color": colour},
            "x": style.rounded(values),
            "y": [label(one.name) for one in top],
        }
        for name, colour, values in series
    ]
    names = axis("", type="category", autorange="reversed")
    ranking = figure(bars, axis(unit), names, height=130 + (14 + 8 * len(series)) * len(top))
    header = (
        "Feeder",
        "Expected",
        "CVaR",
        *("Plan", "Expected with it", "CVaR with it") * len(series[1:]),
    )
    note = f"In {top[0].before.unit} a storm. Brackets are 95% intervals of sampling error."
    grids = [
        capped(
            PageTable(
                "Every feeder",
                header,
                [_row(one)[: len(header)] for one in result.feeders],
                (1, 2, 4, 5),
                note,
            ),
            _MOST_ROWS,
            "ranking.csv",
        )
    ]
    sections = [
        PageSection(
            "The feeders",
            charts=[Chart("ranking", "The most at risk", ranking, wide=True)],
            grids=grids,
        )
    ]
    if "frontiers" in result.tables:
        rows, traces = rows_of(result, "frontiers"), []
        looks = zip(
            result.feeders[:_MOST_FRONTIERS],
            cycle(style.COLOURS),
            cycle(style.DASHES),
            strict=False,
        )
        for one, colour, dash in looks:
            own = [row for row in rows if row["feeder"] == one.name]
            marker = {"size": [13 if row["chosen"] else 5 for row in own]}
            traces.append(
                line(
                    [r["cost"] for r in own],
                    [r["objective"] for r in own],
                    one.name,
                    colour,
                    dash,
                    mode="lines+markers",
                    marker=marker,
                )
            )
        chart = figure(
            traces,
            axis(f"Spent ({setting(result, 'currency')})"),
            axis(top[0].before.unit, rangemode="tozero"),
            height=440,
        )
        text = (
            "The risk of the feeders most at risk, on their planning storms. The large dot is "
            "the plan chosen."
        )
        sections.append(
            PageSection("The frontiers", text, [Chart("frontiers", "", chart, wide=True)])
        )
    if result.broken:
        broken = PageTable("", ("Feeder", "Why"), [(one.name, one.reason) for one in result.broken])
        sections.append(PageSection("Not run", grids=[broken]))
    return sections


def _row(one: RankedFeeder) -> list[str]:
    risks = [
        [interval(risk.expected, risk.expected_ci), interval(risk.cvar, risk.cvar_ci)]
        if risk
        else ["-", "-"]
        for risk in (one.before, one.after)
    ]
    return [
        one.name,
        *risks[0],
        in_words(one.plan).removeprefix("to buy ") if one.plan else "-",
        *risks[1],
    ]


def _unit(result: BatchResult) -> str:
    return result.feeders[0].before.unit + " a year" * result.yearly

"""The page of ``recover``."""

from gridbrace.commands.recover.result import RecoverResult
from gridbrace.reporting import style
from gridbrace.reporting.page import Card, Chart, PageSection, PageSections, PageTable, Summary
from gridbrace.reporting.result import rows_of
from gridbrace.reporting.style import axis, bars, chart, line
from gridbrace.reporting.words import count, exact, number, percent

_MOST_CASES = 40
_COLUMNS = {
    "crews": "Crews",
    "failure_rate": "Failure rate",
    "repair_rate": "Repair rate",
    "mean_damaged": "Down",
    "mean_waiting": "Waiting",
    "mean_hours": "Hours out",
    "clear_hours": "Hours to clear",
}


def summary(result: RecoverResult) -> Summary:
    hours, down = number(result.mean_hours), number(result.mean_damaged)
    damaged, clear = count(result.damaged, "line"), number(result.clear_hours)
    headline = (
        f"With {count(result.crews, 'crew')}, a damaged line is out for {hours} hours, and {down} "
        f"of {result.lines:,} are down at a time."
    )
    if result.crews_needed:
        headline = f"The target takes {count(result.crews_needed, 'crew')}. {headline}"
    lead = (
        f"That is in a long storm, in which each line fails at {exact(result.failure_rate)} an "
        f"hour and each crew mends {exact(result.repair_rate)} an hour. Once it ends, {damaged} "
        f"take {clear} hours to clear, and nine times in ten under {number(result.clear_hours_90)}."
    )
    cards = [
        Card("Hours out", hours, "for each damaged line"),
        Card("Lines down", down, percent(result.mean_damaged / result.lines)),
        Card("Waiting for a crew", number(result.mean_waiting), "lines"),
        Card("Hours to clear", clear, damaged),
    ]
    return Summary("Repair crews", headline, lead, cards, [_cases(result)])


def sections(result: RecoverResult) -> PageSections:
    hours = _against_rate(result, "mean_hours", "Hours that a damaged line is out")
    charts = [hours, _against_rate(result, "mean_damaged", "Lines down"), _distribution(result)]
    text = (
        "Times to failure and to repair are taken to be exponential, and crews to need no travel."
    )
    return [PageSection("More crews, or faster ones", text, charts)]


def _cases(result: RecoverResult) -> PageTable:
    has_target = result.target_hours or result.target_clear_hours
    columns = _COLUMNS | ({"crews_needed": "Crews needed"} if has_target else {})
    rows = [[number(case[key]) for key in columns] for case in rows_of(result, "cases")]
    table = PageTable("Each case", list(columns.values()), rows, range(len(columns)))
    return table.capped(_MOST_CASES, "cases.csv")


def _against_rate(result: RecoverResult, key: str, title: str) -> Chart:
    curves, traces = rows_of(result, "curves"), []
    for crews, look in zip(sorted({row["crews"] for row in curves}), style.looks(), strict=False):
        own = [row for row in curves if row["crews"] == crews]
        traces.append(line(*style.points(own, "repair_rate", key), count(crews, "crew"), *look))
    given = line([result.repair_rate], [getattr(result, key)], "As given", style.INK)
    traces.append(given | {"mode": "markers", "marker": {"size": 9}})
    axes = axis("Repairs an hour, by each crew", type="log"), axis("", rangemode="tozero")
    return chart(key, title, traces, axes)


def _distribution(result: RecoverResult) -> Chart:
    damaged, chance = style.points(rows_of(result, "distribution"), "damaged", "probability")
    axes = axis("Lines down", tickformat="d"), axis("Share of the time", tickformat=".3~%")
    spread = bars(damaged, style.rounded(chance), style.BLUE)
    return chart("distribution", "During the storm", [spread], axes, wide=True)

"""The page of ``recover``."""

from itertools import cycle

from gridbrace.commands.recover.result import RecoverResult
from gridbrace.reporting import style
from gridbrace.reporting.page import Card, Chart, PageSection, PageTable, Summary, capped
from gridbrace.reporting.result import rows_of
from gridbrace.reporting.style import axis, figure, line
from gridbrace.reporting.words import count, exact, number, percent

_MOST_CASES = 40


def summary(result: RecoverResult) -> Summary:
    headline = (
        f"With {count(result.crews, 'crew')}, a damaged line is out for "
        f"{number(result.mean_hours)} "
        f"hours, and {number(result.mean_damaged)} of {result.lines:,} are down at a time."
    )
    if result.crews_needed:
        headline = f"The target takes {count(result.crews_needed, 'crew')}. {headline}"
    lead = (
        "That is in a long storm, in which each line fails at "
        f"{exact(result.failure_rate)} an hour and each "
        f"crew mends {exact(result.repair_rate)} an hour. Once it ends, "
        f"{count(result.damaged, 'line')} take "
        f"{number(result.clear_hours)} hours to clear, and nine times in ten under "
        f"{number(result.clear_hours_90)}."
    )
    cards = [
        Card("Hours out", number(result.mean_hours), "for each damaged line"),
        Card(
            "Lines down", number(result.mean_damaged), percent(result.mean_damaged / result.lines)
        ),
        Card("Waiting for a crew", number(result.mean_waiting), "lines"),
        Card("Hours to clear", number(result.clear_hours), count(result.damaged, "line")),
    ]
    cases, has_target = (
        rows_of(result, "cases"),
        bool(result.target_hours or result.target_clear_hours),
    )
    columns = {
        "crews": "Crews",
        "failure_rate": "Failure rate",
        "repair_rate": "Repair rate",
        "mean_damaged": "Down",
        "mean_waiting": "Waiting",
        "mean_hours": "Hours out",
        "clear_hours": "Hours to clear",
    } | ({"crews_needed": "Crews needed"} if has_target else {})
    rows = [[number(case[key]) for key in columns] for case in cases]
    grid = capped(
        PageTable("Each case", list(columns.values()), rows, range(len(columns))),
        _MOST_CASES,
        "cases.csv",
    )
    return Summary("Repair crews", headline, lead, cards, [grid])


def sections(result: RecoverResult) -> list[PageSection]:
    curves, charts = rows_of(result, "curves"), []
    for key, title in (
        ("mean_hours", "Hours that a damaged line is out"),
        ("mean_damaged", "Lines down"),
    ):
        traces = []
        for crews, colour, dash in zip(
            sorted({row["crews"] for row in curves}),
            style.COLOURS,
            cycle(style.DASHES),
            strict=False,
        ):
            own = [row for row in curves if row["crews"] == crews]
            traces.append(
                line(
                    [r["repair_rate"] for r in own],
                    [r[key] for r in own],
                    count(crews, "crew"),
                    colour,
                    dash,
                )
            )
        traces.append(
            line(
                [result.repair_rate],
                [getattr(result, key)],
                "As given",
                style.INK,
                mode="markers",
                marker={"size": 9},
            )
        )
        x = axis("Repairs an hour, by each crew", type="log")
        charts.append(Chart(key, title, figure(traces, x, axis("", rangemode="tozero"))))
    chances = rows_of(result, "distribution")
    bars = {
        "type": "bar",
        "x": [r["damaged"] for r in chances],
        "y": style.rounded(r["probability"] for r in chances),
        "marker": {"color": style.BLUE},
    }
    spread = figure(
        [bars], axis("Lines down", tickformat="d"), axis("Share of the time", tickformat=".3~%")
    )
    text = (
        "Times to failure and to repair are taken to be exponential, and crews to need no travel."
    )
    return [
        PageSection(
            "More crews, or faster ones",
            text,
            [*charts, Chart("distribution", "During the storm", spread, wide=True)],
        )
    ]

"""The pages of ``maintain`` and ``recover``."""

from itertools import cycle

from gridbrace.reporting import style
from gridbrace.reporting.page import (
    Card,
    Chart,
    PageSection,
    PageTable,
    Summary,
    capped,
    count,
    exact,
    interval,
    number,
    percent,
)
from gridbrace.reporting.risk_summary import money
from gridbrace.reporting.style import axis, figure, line
from gridbrace.results.base import rows_of, setting
from gridbrace.results.renewables import MaintainResult, RecoverResult

_MOST_CASES = 40


def maintain_summary(result: MaintainResult) -> Summary:
    fleet, currency = result.fleet, setting(result, "currency")
    headline = (
        f"Replacing each unit at its best age costs {money(result, fleet.cost_per_year)} a year "
        f"for {count(fleet.count, 'unit')}, against "
        f"{number(fleet.run_to_failure_cost_per_year)} if they run to failure."
    )
    rows = [
        (
            name,
            str(one.count),
            number(one.replace_at_years) if one.replace_at_years else "on failure",
            number(one.cost_per_year),
            number(one.run_to_failure_cost_per_year),
            f"{one.availability:.3%}",
        )
        for name, one in result.units.items()
    ]
    header = (
        "Type",
        "Units",
        "Replace at (years)",
        f"{currency} a year, each",
        "if run to failure",
        "Availability",
    )
    cards = [
        Card(
            "Saved a year", money(result, fleet.run_to_failure_cost_per_year - fleet.cost_per_year)
        ),
        Card("A unit in service", f"{fleet.mean_availability:.2%}", "of the time, on average"),
        Card("All in service at once", f"{fleet.availability:.2%}", "of the time"),
    ]
    notes = [f"Every unit is in service at once {fleet.availability:.2%} of the time."]
    return Summary(
        "Maintenance", headline, "", cards, [PageTable("By type", header, rows, range(1, 6))], notes
    )


def maintain_sections(result: MaintainResult) -> list[PageSection]:
    ages, charts = rows_of(result, "ages"), []
    for key, title, y in (
        (
            "cost_per_year",
            "Cost of one unit",
            axis(f"{setting(result, 'currency')} a year", type="log"),
        ),
        ("availability", "Availability", axis("", tickformat=".2%")),
    ):
        traces = []
        for (name, one), colour, dash in zip(
            result.units.items(), cycle(style.COLOURS), cycle(style.DASHES), strict=False
        ):
            own = [row for row in ages if row["unit"] == name]
            traces.append(
                line([r["age_years"] for r in own], [r[key] for r in own], name, colour, dash)
            )
            if one.replace_at_years:
                best = [one.replace_at_years], [getattr(one, key)]
                traces.append(
                    line(*best, name, colour, mode="markers", showlegend=False, marker={"size": 9})
                )
        charts.append(Chart(key, title, figure(traces, axis("Replaced at (years)"), y)))
    lives = [
        (
            name,
            interval(one.shape, one.shape_ci or (0, 0)),
            interval(one.scale_years, one.scale_ci or (0, 0)),
            "fitted" if one.shape_ci else "given",
        )
        for name, one in result.units.items()
    ]
    note = "Brackets are 95% intervals." * any(one.shape_ci for one in result.units.values())
    grid = PageTable(
        "Weibull lives", ("Type", "Shape", "Scale (years)", "From"), lives, (1, 2), note
    )
    return [PageSection("The choice of age", "A dot marks the age of least cost.", charts, [grid])]


def recover_summary(result: RecoverResult) -> Summary:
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


def recover_sections(result: RecoverResult) -> list[PageSection]:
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

"""The page of ``maintain``."""

from itertools import cycle

from gridbrace.commands.maintain.result import MaintainResult
from gridbrace.reporting import style
from gridbrace.reporting.page import Card, Chart, PageSection, PageTable, Summary
from gridbrace.reporting.result import rows_of, setting
from gridbrace.reporting.style import axis, figure, line
from gridbrace.reporting.words import count, interval, money, number


def summary(result: MaintainResult) -> Summary:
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


def sections(result: MaintainResult) -> list[PageSection]:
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

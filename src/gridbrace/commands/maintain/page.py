"""The page of ``maintain``."""

from gridbrace.commands.maintain.result import MaintainResult
from gridbrace.reporting import style
from gridbrace.reporting.figure import Look
from gridbrace.reporting.page import Card, Chart, PageSection, PageSections, PageTable, Summary
from gridbrace.reporting.result import rows_of, setting
from gridbrace.reporting.style import axis, chart, line
from gridbrace.reporting.words import count, interval, money, number


def summary(result: MaintainResult) -> Summary:
    fleet = result.fleet
    headline = (
        f"Replacing each unit at its best age costs {money(result, fleet.cost_per_year)} a year "
        f"for {count(fleet.count, 'unit')}, against "
        f"{number(fleet.run_to_failure_cost_per_year)} if they run to failure."
    )
    saved = fleet.run_to_failure_cost_per_year - fleet.cost_per_year
    cards = [
        Card("Saved a year", money(result, saved)),
        Card("A unit in service", f"{fleet.mean_availability:.2%}", "of the time, on average"),
        Card("All in service at once", f"{fleet.availability:.2%}", "of the time"),
    ]
    notes = [f"Every unit is in service at once {fleet.availability:.2%} of the time."]
    return Summary("Maintenance", headline, "", cards, [_by_type(result)], notes)


def sections(result: MaintainResult) -> PageSections:
    cost = axis(f"{setting(result, 'currency')} a year", type="log")
    charts = [
        _against_age(result, "cost_per_year", "Cost of one unit", cost),
        _against_age(result, "availability", "Availability", axis("", tickformat=".2%")),
    ]
    text = "A dot marks the age of least cost."
    return [PageSection("The choice of age", text, charts, [_lives(result)])]


def _by_type(result: MaintainResult) -> PageTable:
    each, rows = f"{setting(result, 'currency')} a year, each", []
    for name, one in result.units.items():
        age = number(one.replace_at_years) if one.replace_at_years else "on failure"
        costs = number(one.cost_per_year), number(one.run_to_failure_cost_per_year)
        rows.append((name, str(one.count), age, *costs, f"{one.availability:.3%}"))
    header = ("Type", "Units", "Replace at (years)", each, "if run to failure", "Availability")
    return PageTable("By type", header, rows, range(1, 6))


def _against_age(result: MaintainResult, key: str, title: str, y: Look) -> Chart:
    ages, traces = rows_of(result, "ages"), []
    for (name, one), (colour, dash) in zip(result.units.items(), style.looks(), strict=False):
        own = [row for row in ages if row["unit"] == name]
        traces.append(line(*style.points(own, "age_years", key), name, colour, dash))
        if one.replace_at_years:
            best = line([one.replace_at_years], [getattr(one, key)], name, colour, mode="markers")
            traces.append(best | {"showlegend": False, "marker": {"size": 9}})
    return chart(key, title, traces, (axis("Replaced at (years)"), y))


def _lives(result: MaintainResult) -> PageTable:
    header, rows = ("Type", "Shape", "Scale (years)", "From"), []
    for name, one in result.units.items():
        life = interval(one.shape, one.shape_ci), interval(one.scale_years, one.scale_ci)
        rows.append((name, *life, "fitted" if one.shape_ci else "given"))
    note = "Brackets are 95% intervals." * any(one.shape_ci for one in result.units.values())
    return PageTable("Weibull lives", header, rows, (1, 2), note)

"""The parts of a page that concern time: the resilience curve, the year, and the wind's fit."""

from collections.abc import Sequence

from gridbrace.commands.assess.risk_charts import RiskSeries
from gridbrace.commands.climate.page import fit_sections
from gridbrace.reporting import style
from gridbrace.reporting.page import Chart, Figure, PageSection, PageTable
from gridbrace.reporting.result import rows_of
from gridbrace.reporting.style import axis, figure, line
from gridbrace.reporting.words import interval, number


def resilience_sections(series: Sequence[RiskSeries]) -> list[PageSection]:
    result, charts = series[0].result, []
    rows = rows_of(result, "resilience") if "resilience" in result.tables else []
    for group, title in (
        ("damaging", "Storms that cause any outage"),
        ("worst", "The worst storms"),
    ):
        traces: list[Figure] = []
        for one in series:
            own = [row for row in rows if (row["series"], row["storms"]) == (one.key, group)]
            hour, mean, low, high = (
                [row[key] for row in own] for key in ("hour", "mean", "low", "high")
            )
            if one is series[-1]:
                traces.insert(0, style.band(hour, low, high, "Nine storms in ten", one.colour))
            traces.append(line(hour, mean, one.name, one.colour, one.dash))
        axes = (
            axis("Hours from the start of the storm"),
            axis("Served", tickformat=".0%", range=[0, 1.02]),
        )
        charts += (
            [Chart(f"resilience_{group}", title, figure(traces, *axes))] if traces[0]["x"] else []
        )
    text = (
        "Load is lost during the storm, waits while damage is assessed, is partly restored by "
        "switching, and returns as crews repair. The loss is the area above the curve."
    )
    return [PageSection("The resilience curve", text, charts)] if charts else []


def annual_grid(series: Sequence[RiskSeries]) -> list[PageTable]:
    result = series[0].result
    if not result.annual:
        return []
    years = [result.annual[one.key] for one in series]
    header = (
        "",
        "Expected a year",
        *(f"{loss.years}-year storm" for loss in years[0].return_losses),
    )
    rows = [
        (
            one.name,
            interval(year.expected, year.expected_ci),
            *(interval(r.loss, r.loss_ci) for r in year.return_losses),
        )
        for one, year in zip(series, years, strict=True)
    ]
    title = f"Loss at {number(result.storms_per_year)} storms a year ({series[0].risk.unit})"
    return [PageTable(title, header, rows, range(1, len(header)))]


def annual_sections(series: Sequence[RiskSeries]) -> list[PageSection]:
    result, sections = series[0].result, []
    if result.annual:
        rows, charts = rows_of(result, "annual_exceedance"), []
        for key, title in (
            ("any_storm", "The year's worst storm"),
            ("year_total", "The year's storms together"),
        ):
            traces = []
            for one in series:
                own = [row for row in rows if row["series"] == one.key and row[key] > 0]
                traces.append(
                    line(
                        [r["loss"] for r in own],
                        [r[key] for r in own],
                        one.name,
                        one.colour,
                        one.dash,
                    )
                )
            axes = (
                axis(f"Loss ({series[0].risk.unit})", rangemode="tozero"),
                style.chance_axis("Chance of more in a year", 0.002),
            )
            charts.append(Chart(f"annual_{key}", title, figure(traces, *axes)))
        text = (
            "A 50-year storm's loss is exceeded once in 50 years on average, which is about 2% "
            "in any one year."
        )
        sections.append(PageSection("In a year", text, charts))
    return sections + (fit_sections(result) if "fit" in result.tables else [])

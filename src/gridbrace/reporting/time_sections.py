"""The parts of a page that concern time: the resilience curve, the year, and the wind's fit."""

from collections.abc import Sequence

from gridbrace.reporting import style
from gridbrace.reporting.page import (
    Card,
    Chart,
    Figure,
    PageSection,
    PageTable,
    Summary,
    interval,
    number,
)
from gridbrace.reporting.risk_charts import RiskSeries
from gridbrace.reporting.style import axis, figure, label, line
from gridbrace.results.base import Result, columns_of, rows_of
from gridbrace.results.climate import ClimateResult

_PERIODS = {
    "3s": "3-second gust",
    "1min": "1-minute mean",
    "2min": "2-minute mean",
    "10min": "10-minute mean",
    "1h": "hourly mean",
}
_METHODS = {
    "peaks": "a generalised Pareto fit to {} storm peaks",
    "annual": "a generalised extreme-value fit to {} annual maxima",
}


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


def fit_sections(result: Result) -> list[PageSection]:
    fit, peaks = columns_of(result, "fit"), columns_of(result, "peaks")
    is_fitted = fit["low_ms"][0] is not None
    seen = line(
        peaks["years"],
        peaks["speed_ms"],
        "Observed" if is_fitted else "Given",
        style.INK,
        mode="markers",
    )
    traces = [
        *(
            [style.band(fit["years"], fit["low_ms"], fit["high_ms"], "95% interval", style.BLUE)]
            if is_fitted
            else []
        ),
        line(fit["years"], fit["speed_ms"], "Fit" if is_fitted else "Interpolated", style.BLUE),
        seen
        | {
            "hovertext": list(map(label, peaks["storm"])),
            "marker": {"size": 6, "color": style.INK},
        },
    ]
    x = axis(
        "Return period (years)", type="log", tickvals=[0.1, 0.3, 1, 3, 10, 30, 100, 300, 1000, 3000]
    )
    y = axis(
        "Wind speed (m/s)",
        range=[0.8 * min(fit["speed_ms"]), 1.4 * max(*fit["speed_ms"], *peaks["speed_ms"])],
    )
    text = (
        "The points should lie along the line. Beyond the last of them the line is an "
        "extrapolation."
    )
    return [
        PageSection(
            "The wind climate",
            text,
            [Chart("wind_fit", "", figure(traces, x, y, height=400), wide=True)],
        )
    ]


def climate_summary(result: ClimateResult) -> Summary:
    period = _PERIODS[result.averaging]
    headline = (
        f"{number(result.storms_per_year)} storms a year pass {number(result.threshold_ms)} "
        f"m/s ({period})."
    )
    lead = "Interpolated from the return periods given."
    if result.method != "interpolation":
        lead = (
            f"From {_METHODS[result.method].format(result.storms)} in {number(result.years)} years."
        )
    speeds = [
        (f"{s.years} years", interval(s.speed_ms, s.speed_ci or (0, 0)))
        for s in result.return_speeds
    ]
    grids = [
        PageTable(
            "Return speeds",
            ("Once in", "Speed (m/s)"),
            speeds,
            (1,),
            "Brackets are 95% intervals." * bool(result.storms),
        )
    ]
    if result.parameters:
        rows = [
            (name, interval(found.value, found.ci)) for name, found in result.parameters.items()
        ]
        grids.append(PageTable("Parameters", ("Name", "Value"), rows, (1,)))
    cards = [
        Card(f"{s.years}-year wind", f"{number(s.speed_ms)} m/s", period)
        for s in result.return_speeds
    ]
    notes = ["To use it, write it with --out DIR, and put 'hazard: {climate: DIR}' in a study."]
    return Summary("Wind climate", headline, lead, cards, grids, notes)


def climate_sections(result: ClimateResult) -> list[PageSection]:
    speeds, shares = zip(*result.hazard["profile"]["points"], strict=True)
    bars = {"type": "bar", "x": speeds, "y": shares, "marker": {"color": style.SKY}}
    chart = Chart(
        "wind",
        "",
        figure([bars], axis("Peak wind speed (m/s)"), axis("Share of storms", tickformat=".2~%")),
        wide=True,
    )
    rows = [(r["storm"], number(r["speed_ms"])) for r in rows_of(result, "peaks")[:10]]
    strongest = [
        PageSection(
            "The strongest storms", grids=[PageTable("", ("Storm", "Peak (m/s)"), rows, (1,))]
        )
    ]
    return [
        *fit_sections(result),
        PageSection("The speed profile", charts=[chart]),
        *strongest * bool(result.storms),
    ]

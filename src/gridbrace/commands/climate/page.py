"""The page of ``climate``."""

from gridbrace.commands.climate.result import ClimateResult
from gridbrace.reporting import style
from gridbrace.reporting.page import Card, Chart, PageSection, PageTable, Summary
from gridbrace.reporting.result import Result, columns_of, rows_of
from gridbrace.reporting.style import axis, figure, label, line
from gridbrace.reporting.words import interval, number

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


def summary(result: ClimateResult) -> Summary:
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


def sections(result: ClimateResult) -> list[PageSection]:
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

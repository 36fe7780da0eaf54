"""Charts of a loss distribution."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from gridbrace.commands.assess.result import AssessResult, RiskResult
from gridbrace.reporting import style
from gridbrace.reporting.page import Chart
from gridbrace.reporting.result import columns_of, rows_of
from gridbrace.reporting.style import axis, figure, label, line
from gridbrace.reporting.words import interval, number
from gridbrace.risk import Risk

_LEAST_PROBABILITY = 1e-4


class ExceedanceCurve(NamedTuple):
    name: str
    points: list[dict[str, Any]]
    risk: Risk
    alpha: float
    colour: str
    dash: str


class RiskSeries(NamedTuple):
    """One of a result's risk blocks, and how it is drawn."""

    result: RiskResult
    key: str
    name: str
    colour: str
    dash: str

    @property
    def risk(self) -> Risk:
        block: Risk = getattr(self.result, self.key)
        return block

    def curve(self) -> ExceedanceCurve:
        points = [row for row in rows_of(self.result, "exceedance") if row["series"] == self.key]
        return ExceedanceCurve(
            self.name, points, self.risk, self.result.alpha, self.colour, self.dash
        )


def series_of(result: RiskResult) -> list[RiskSeries]:
    """From the worst off to the one that the result is about."""
    names = {"unrestored": "No restoration", "before": "Today", "after": "With the plan"}
    if isinstance(result, AssessResult):
        names = {"unrestored": "No restoration", "restored": "With restoration"}
        if result.plan:
            names = {
                "unrestored": "No restoration",
                "without_plan": "Today",
                "restored": "With the plan",
            }
            names["unrestored"] += " (plan built)" if result.plan.hardened else ""
    keys = [key for key in names if getattr(result, key)]
    looks = [(style.GREY, "dot"), (style.ORANGE, "dash")][: len(keys) - 1]
    looks.append((style.BLUE, "solid"))
    return [
        RiskSeries(result, key, names[key], *look) for key, look in zip(keys, looks, strict=True)
    ]


def exceedance(series: Sequence[ExceedanceCurve]) -> Chart:
    traces, lowest = [], 0.01
    for one in series:
        tail, risk = 1 - one.alpha, one.risk
        rows = one.points
        above = [max(row["probability_above"], _LEAST_PROBABILITY / 10) for row in rows]
        lowest = min(lowest, tail / 5)
        group = {"legendgroup": label(one.name)}
        traces.append(
            line(
                [r["loss"] for r in rows],
                above,
                one.name,
                one.colour,
                one.dash,
                shape="hv",
                **group,
            )
        )
        spans = ([0, risk.cvar - risk.cvar_ci[0]], [0, risk.cvar_ci[1] - risk.cvar])
        traces.append(
            line([risk.var, risk.cvar], [tail, tail], one.name, one.colour, **group)
            | {
                "mode": "markers",
                "showlegend": False,
                "hoverinfo": "text",
                "marker": {
                    "symbol": ["circle-open", "diamond"],
                    "size": 10,
                    "color": one.colour,
                    "line": {"width": [2, 0]},
                },
                "error_x": {
                    "type": "data",
                    "arrayminus": spans[0],
                    "array": spans[1],
                    "color": one.colour,
                },
                "hovertext": [
                    label(one.name, f"VaR {number(risk.var)}"),
                    label(one.name, f"CVaR {interval(risk.cvar, risk.cvar_ci)}"),
                ],
            }
        )
    for name, symbol in (("VaR", "circle-open"), ("CVaR, with interval", "diamond")):
        key = {"mode": "markers", "marker": {"symbol": symbol, "size": 9, "color": style.INK}}
        traces.append(line([None], [None], name, style.INK) | key)
    x = axis(f"Loss ({series[0].risk.unit})", rangemode="tozero")
    y = style.chance_axis("Chance of a greater loss", max(lowest, _LEAST_PROBABILITY))
    return Chart(
        "exceedance",
        "How often a storm costs more than this",
        figure(traces, x, y, height=380),
        wide=True,
    )


def against_wind(series: Sequence[RiskSeries]) -> list[Chart]:
    speeds = columns_of(series[0].result, "speeds")
    speed_ms, x = speeds["speed_ms"], axis("Wind speed (m/s)")
    mode = "lines" if len(speed_ms) > 1 else "markers"
    losses = [line(speed_ms, speeds[s.key], s.name, s.colour, s.dash, mode=mode) for s in series]
    wind = [
        {
            "type": "bar",
            "x": style.rounded(speed_ms),
            "y": style.rounded(speeds["probability"]),
            "name": "Share of storms",
            "marker": {"color": style.SKY},
        },
        line(
            speed_ms,
            speeds["line_failure_probability"],
            "Chance that the average line fails",
            style.RED,
            yaxis="y2",
            mode=mode,
        ),
    ]
    right = axis(
        "Chance of failing",
        overlaying="y",
        side="right",
        tickformat=".2~%",
        rangemode="tozero",
        showgrid=False,
        tickmode="auto",
    )
    unit = series[0].risk.unit
    return [
        Chart(
            "loss_by_wind",
            "Mean loss at each wind speed",
            figure(losses, x, axis(f"Loss ({unit})", rangemode="tozero")),
        ),
        Chart(
            "wind",
            "The wind profile and the fragility curve",
            figure(wind, x, axis("Share of storms", tickformat=".2~%"), yaxis2=right),
        ),
    ]


def convergence(main: RiskSeries) -> list[Chart]:
    table, charts = columns_of(main.result, "convergence"), []
    for key, name in (("expected", "Expected loss"), ("cvar", "CVaR")):
        traces = [
            style.band(
                table["states"],
                table[f"{key}_low"],
                table[f"{key}_high"],
                "95% interval",
                style.BLUE,
            ),
            line(table["states"], table[key], name, style.BLUE, mode="lines+markers"),
        ]
        axes = axis("Storms sampled", rangemode="tozero"), axis(main.risk.unit)
        charts.append(
            Chart(
                f"{key}_convergence",
                f"{name} as the sample grows",
                figure(traces, *axes, height=260),
            )
        )
    return charts

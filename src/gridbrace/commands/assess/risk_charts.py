"""Charts of a loss distribution."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from gridbrace.commands.assess.result import AssessResult, RiskResult
from gridbrace.reporting import style
from gridbrace.reporting.figure import Marker, Trace
from gridbrace.reporting.page import Chart
from gridbrace.reporting.result import Row, columns_of, rows_of
from gridbrace.reporting.style import axis, bars, chart, label, line
from gridbrace.reporting.words import interval, number
from gridbrace.risk import Risk

_LEAST_PROBABILITY = 1e-4


class ExceedanceCurve(NamedTuple):
    name: str
    points: list[Row]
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
            plan = result.plan
            is_passive = plan.hardened or plan.floodproofed or plan.reclosers or plan.backup_kw
            first = "No restoration" + " (plan built)" * bool(is_passive)
            names = {"unrestored": first, "without_plan": "Today", "restored": "With the plan"}
    keys = [key for key in names if getattr(result, key)]
    looks = [(style.GREY, "dot"), (style.ORANGE, "dash")][: len(keys) - 1]
    looks.append((style.BLUE, "solid"))
    return [
        RiskSeries(result, key, names[key], *look) for key, look in zip(keys, looks, strict=True)
    ]


def exceedance(series: Sequence[ExceedanceCurve]) -> Chart:
    lowest = max(min(0.01, *((1 - one.alpha) / 5 for one in series)), _LEAST_PROBABILITY)
    traces = [trace for one in series for trace in (_curve(one, lowest), _tail_marks(one))]
    for name, symbol in (("VaR", "circle-open"), ("CVaR, with interval", "diamond")):
        key: Marker = {"symbol": symbol, "size": 9, "color": style.INK}
        traces.append(line([None], [None], name, style.INK, mode="markers", marker=key))
    x = axis(f"Loss ({series[0].risk.unit})", rangemode="tozero")
    y = style.chance_axis("Chance of a greater loss", lowest)
    title = "How often a storm costs more than this"
    return chart("exceedance", title, traces, (x, y), wide=True, height=380)


def _curve(one: ExceedanceCurve, lowest: float) -> Trace:
    """It ends where it leaves the chart, so that losses which are not shown do not widen it."""
    shown = sum(row["probability_above"] >= lowest for row in one.points) + 1
    loss, above = style.points(one.points[:shown], "loss", "probability_above")
    above = [max(share, _LEAST_PROBABILITY / 10) for share in above]
    return line(
        loss, above, one.name, one.colour, one.dash, shape="hv", legendgroup=label(one.name)
    )


def _tail_marks(one: ExceedanceCurve) -> Trace:
    risk, colour, (low, high) = one.risk, one.colour, one.risk.cvar_ci
    marker: Marker = {"symbol": ["circle-open", "diamond"], "size": 10, "color": colour}
    spans = {"arrayminus": [0, risk.cvar - low], "array": [0, high - risk.cvar]}
    words = f"VaR {number(risk.var)}", f"CVaR {interval(risk.cvar, risk.cvar_ci)}"
    return line([risk.var, risk.cvar], [1 - one.alpha] * 2, one.name, colour, mode="markers") | {
        "legendgroup": label(one.name),
        "showlegend": False,
        "hoverinfo": "text",
        "hovertext": [label(one.name, own) for own in words],
        "marker": marker | {"line": {"width": [2, 0]}},
        "error_x": {"type": "data", **spans, "color": colour},
    }


def against_wind(series: Sequence[RiskSeries]) -> list[Chart]:
    speeds = columns_of(series[0].result, "speeds")
    speed_ms, failing = speeds["speed_ms"], speeds["line_failure_probability"]
    x, mode = axis("Wind speed (m/s)"), "lines" if len(speed_ms) > 1 else "markers"
    losses = [line(speed_ms, speeds[s.key], s.name, s.colour, s.dash, mode=mode) for s in series]
    shares = style.rounded(speed_ms), style.rounded(speeds["probability"])
    curve = line(speed_ms, failing, "Chance that the average line fails", style.RED, mode=mode)
    wind = [bars(*shares, style.SKY, "Share of storms"), curve | {"yaxis": "y2"}]
    second = {"overlaying": "y", "side": "right", "showgrid": False, "tickmode": "auto"}
    right = axis("Chance of failing", tickformat=".2~%", rangemode="tozero", **second)
    loss = axis(f"Loss ({series[0].risk.unit})", rangemode="tozero")
    share = axis("Share of storms", tickformat=".2~%")
    return [
        chart("loss_by_wind", "Mean loss at each wind speed", losses, (x, loss)),
        chart("wind", "The wind profile and the fragility curve", wind, (x, share), yaxis2=right),
    ]


def convergence(main: RiskSeries) -> Iterator[Chart]:
    table = columns_of(main.result, "convergence")
    axes = axis("Storms sampled", rangemode="tozero"), axis(main.risk.unit)
    for key, name in (("expected", "Expected loss"), ("cvar", "CVaR")):
        limits = table[f"{key}_low"], table[f"{key}_high"]
        traces = [style.band(table["states"], *limits, "95% interval", style.BLUE)]
        traces.append(line(table["states"], table[key], name, style.BLUE, mode="lines+markers"))
        yield chart(f"{key}_convergence", f"{name} as the sample grows", traces, axes, height=260)

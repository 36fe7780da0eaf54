"""The page of ``sweep``."""

import json
from itertools import cycle
from typing import Any

from gridbrace.reporting import style
from gridbrace.reporting.maps import Map
from gridbrace.reporting.page import Chart, Grid, Section, Summary, count, exact, interval, number
from gridbrace.reporting.projects import project_sections, purchase_sections
from gridbrace.reporting.style import axis, figure, label, line
from gridbrace.results.base import setting
from gridbrace.results.sweep import Point, SweepResult

_MOST_COLUMNS = 12


def sweep_summary(result: SweepResult) -> Summary:
    points, unit = result.points, result.points[0].risk.unit
    units = {point.risk.unit for point in points}
    spans = [
        f"{number(min(values))} to {number(max(values))}"
        for values in ([p.risk.expected for p in points], [p.risk.cvar for p in points])
    ]
    headline = (
        f"Over {count(len(points), 'setting')}, the average storm costs {spans[0]} {unit}, and "
        f"the worst storms {spans[1]}."
    )
    if len(units) > 1:
        headline, unit = (
            f"{count(len(points), 'setting')}, in different units.",
            "each in its own unit",
        )
    extra = {"Per-speed CVaR": [number(p.per_speed_cvar) for p in points]}
    if result.run == "plan":
        extra = {
            "Cost": [number(p.cost) for p in points],
            "Objective as planned": [
                interval(p.objective or 0, p.objective_ci or (0, 0)) for p in points
            ],
        }
    rows = [
        (
            _name(p) + f" ({p.risk.unit})" * (len(units) > 1),
            interval(p.risk.expected, p.risk.expected_ci),
            number(p.risk.var),
            interval(p.risk.cvar, p.risk.cvar_ci),
            *(column[k] for column in extra.values()),
        )
        for k, p in enumerate(points)
    ]
    header = (
        ", ".join(["case"] * bool(points[0].case) + list(result.keys)),
        "Expected",
        "VaR",
        "CVaR",
        *extra,
    )
    source = (
        f"over {result.replications} replications"
        if result.replications > 1
        else "of sampling error"
    )
    note = f"Brackets are 95% intervals {source}." + " Risk is measured on fresh storms." * (
        result.run == "plan"
    )
    return Summary(
        "Sweep",
        headline,
        grids=[Grid(f"Loss in a storm ({unit})", header, rows, range(1, len(header)), note)],
    )


def sweep_sections(result: SweepResult) -> list[Section]:
    points, unit, last = result.points, result.points[0].risk.unit, _name(result.points[-1])
    is_frontier = (
        result.run == "plan"
        and bool(result.keys)
        and result.keys[-1].endswith(("budget", "total_kw"))
    )
    title = (
        f"Spent ({setting(result, 'currency')})"
        if is_frontier
        else result.keys[-1]
        if result.keys
        else ""
    )
    families: dict[str, list[Point]] = {}
    for point in points:
        families.setdefault(_name(point, but_last=True) if result.keys else "", []).append(point)

    def along(point: Point) -> Any:
        value = (
            point.cost
            if is_frontier
            else point.settings[result.keys[-1]]
            if result.keys
            else point.case
        )
        return (
            value
            if isinstance(value, int | float) and not isinstance(value, bool)
            else label(_spelled(value))
        )

    charts, looks = (
        [],
        list(zip(families.items(), cycle(style.COLOURS), cycle(style.SYMBOLS), strict=False)),
    )
    for key, name in (("expected", "Expected loss"), ("cvar", "CVaR")):
        traces = []
        for (family, own), colour, symbol in looks:
            values = [(getattr(p.risk, key), *getattr(p.risk, f"{key}_ci")) for p in own]
            bars = {
                "type": "data",
                "array": [v[2] - v[0] for v in values],
                "arrayminus": [v[0] - v[1] for v in values],
            }
            mode = "markers" if isinstance(along(own[0]), str) else "lines+markers"
            trace = line([], [v[0] for v in values], family, colour, mode=mode, error_y=bars)
            traces.append(
                trace | {"x": list(map(along, own)), "marker": {"symbol": symbol, "size": 8}}
            )
        charts.append(Chart(key, name, figure(traces, axis(title), axis(unit, rangemode="tozero"))))
    trade = [
        line(
            [p.risk.expected for p in own],
            [p.risk.cvar for p in own],
            family,
            colour,
            mode="markers",
            hovertext=[label(_name(p)) for p in own],
            marker={"symbol": symbol, "size": 9, "color": colour},
        )
        for (family, own), colour, symbol in looks
    ]
    charts.append(
        Chart(
            "trade_off",
            "Expected loss against CVaR",
            figure(trade, axis(f"Expected loss ({unit})"), axis(f"CVaR ({unit})")),
            wide=True,
        )
    )
    sections = [Section("The frontier" if is_frontier else "How the risk moves", charts=charts)]
    if len(points) <= _MOST_COLUMNS:
        sections += purchase_sections([_name(p) for p in points], [p.plan for p in points])
    drawn = Map(result)
    layers = [
        *drawn.hardening(),
        *drawn.network(),
        *drawn.load_marks(drawn.loads, style.PALE),
        *drawn.switches(),
        *drawn.supplies(),
    ]
    sections.append(
        Section(
            f"The last run: {last}",
            drawn.drawing.note,
            [Chart("map", "", drawn.figure(layers, 560), wide=True)],
        )
    )
    return sections + project_sections(result, unit)


def _name(point: Point, *, but_last: bool = False) -> str:
    values = list(point.settings.values())[: -1 if but_last else None]
    return ", ".join([*filter(None, [point.case]), *map(_spelled, values)])


def _spelled(value: Any) -> str:
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    return exact(value) if is_number else value if isinstance(value, str) else json.dumps(value)

"""The page of ``sweep``."""

import json
from itertools import cycle
from typing import Any

from gridbrace.commands.compare.page import purchase_sections
from gridbrace.commands.defend.page import grid_section
from gridbrace.commands.plan.page import project_sections
from gridbrace.commands.sweep.result import Point, SweepResult
from gridbrace.reporting import style
from gridbrace.reporting.maps import Map
from gridbrace.reporting.page import Chart, PageSection, PageTable, Summary
from gridbrace.reporting.result import setting
from gridbrace.reporting.style import axis, figure, label, line
from gridbrace.reporting.words import count, exact, interval, number
from gridbrace.risk import Risk

_MOST_COLUMNS = 12
_WORDS = {
    "wcel_mw": "Worst case (MW)",
    "epns_mw": "Expected, held out (MW)",
    "installed_mw": "Wind and solar (MW)",
    "lolp_simulated": "Chance of lost load",
}
_LEADING = {
    "defend": ("wcel_mw", "the worst-case expected shed", "MW"),
    "expand": ("cost", "the cost", ""),
    "prepare": ("simulated_kwh", "the energy served in the simulated storm", "kWh"),
}


def summary(result: SweepResult) -> Summary:
    if result.points[0].figures:
        return _figures_summary(result)
    points, unit = result.points, _risk(result.points[0]).unit
    units = {_risk(point).unit for point in points}
    spans = [
        f"{number(min(values))} to {number(max(values))}"
        for values in ([_risk(p).expected for p in points], [_risk(p).cvar for p in points])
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
            _name(p) + f" ({_risk(p).unit})" * (len(units) > 1),
            interval(_risk(p).expected, _risk(p).expected_ci),
            number(_risk(p).var),
            interval(_risk(p).cvar, _risk(p).cvar_ci),
            *(column[k] for column in extra.values()),
        )
        for k, p in enumerate(points)
    ]
    header = (
        _what_varies(result),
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
        grids=[PageTable(f"Loss in a storm ({unit})", header, rows, range(1, len(header)), note)],
    )


def sections(result: SweepResult) -> list[PageSection]:
    if result.points[0].figures:
        return _figures_sections(result)
    points, unit, last = result.points, _risk(result.points[0]).unit, _name(result.points[-1])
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
            values = [(getattr(_risk(p), key), *getattr(_risk(p), f"{key}_ci")) for p in own]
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
            [_risk(p).expected for p in own],
            [_risk(p).cvar for p in own],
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
    sections = [PageSection("The frontier" if is_frontier else "How the risk moves", charts=charts)]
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
        PageSection(
            f"The last run: {last}",
            drawn.drawing.note,
            [Chart("map", "", drawn.figure(layers, 560), wide=True)],
        )
    )
    return sections + project_sections(result, unit)


def _figures_summary(result: SweepResult) -> Summary:
    names = list(result.points[0].figures)
    rows = [
        (_name(point), *(number(point.figures[name]) for name in names)) for point in result.points
    ]
    header = (
        _what_varies(result),
        *map(_in_words, names),
    )
    key, words, unit = _LEADING[result.run]
    values = [point.figures[key] for point in result.points]
    headline = (
        f"Over {count(len(rows), 'setting')}, {words} runs from {number(min(values))} to "
        f"{number(max(values))} {unit or setting(result, 'currency')}."
    )
    return Summary("Sweep", headline, grids=[PageTable("", header, rows, range(1, len(header)))])


def _figures_sections(result: SweepResult) -> list[PageSection]:
    if result.keys == ("transmission.budget",) and not result.points[0].case:
        spent = [point.figures["cost"] for point in result.points]
        traces = [
            line(
                spent,
                [p.figures[key] for p in result.points],
                _in_words(key),
                colour,
                dash,
                mode="lines+markers",
            )
            for key, colour, dash in zip(
                ("wcel_mw", "epns_mw"), style.COLOURS, style.DASHES, strict=False
            )
        ]
        frontier = figure(
            traces,
            axis(f"Spent ({setting(result, 'currency')})"),
            axis("Shed in a storm", rangemode="tozero"),
        )
        last = grid_section(result, f"With a budget of {_name(result.points[-1])}")
        return [
            PageSection("The frontier", charts=[Chart("frontier", "", frontier, wide=True)]),
            last,
        ]
    charts, labels = [], [label(_name(point)) for point in result.points]
    for name in result.points[0].figures:
        bars = {
            "type": "bar",
            "orientation": "h",
            "y": labels,
            "x": [p.figures[name] for p in result.points],
            "marker": {"color": style.BLUE},
        }
        y = axis("", type="category", autorange="reversed")
        charts.append(
            Chart(
                name,
                _in_words(name),
                figure([bars], axis(""), y, height=100 + 22 * min(len(labels), 40)),
            )
        )
    return [PageSection("How the answer moves", charts=charts)]


def _what_varies(result: SweepResult) -> str:
    """With spaces for the dots of a key, so that a narrow column can wrap it."""
    keys = [key.replace(".", " ") for key in result.keys]
    return ", ".join(["case"] * bool(result.points[0].case) + keys)


def _in_words(name: str) -> str:
    return _WORDS.get(name) or name.replace("_", " ").capitalize().replace("kwh", "kWh")


def _risk(point: Point) -> Risk:
    assert point.risk
    return point.risk


def _name(point: Point, *, but_last: bool = False) -> str:
    values = list(point.settings.values())[: -1 if but_last else None]
    return ", ".join([*filter(None, [point.case]), *map(_spelled, values)])


def _spelled(value: Any) -> str:
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    return exact(value) if is_number else value if isinstance(value, str) else json.dumps(value)

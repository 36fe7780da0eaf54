"""The page of ``shed``."""

from typing import Any

from gridbrace.commands.shed.result import ShedResult
from gridbrace.reporting import style
from gridbrace.reporting.maps import Map, Row, Trace
from gridbrace.reporting.page import Card, Chart, PageSection, PageTable, Summary, capped
from gridbrace.reporting.result import Result, rows_of
from gridbrace.reporting.style import label
from gridbrace.reporting.words import count, listing, number, percent

_MOST_ROWS, _MOST_BUS_NAMES = 15, 60


def summary(result: ShedResult) -> Summary:
    out = f"With {count(len(result.failed), 'branch', 'branches')} out"
    out = out if result.failed else "With every branch in"
    share = percent(result.shed_mw / (result.load_mw or 1))
    verdict = f"at least {number(result.shed_mw)} MW must be shed, {share} of the load"
    grids = []
    if result.shed_by_bus_mw:
        by_bus = sorted(result.shed_by_bus_mw.items(), key=lambda item: -item[1])
        rows = [(bus, number(mw)) for bus, mw in by_bus]
        note = "Other dispatches may shed as little at other buses."
        grids = [
            capped(PageTable("Shed", ("Bus", "MW"), rows, (1,), note), _MOST_ROWS, "loads.csv")
        ]
    return Summary(
        "Load shed",
        f"{out}, {verdict if result.shed_mw else 'no load need be shed'}.",
        f"Out: {listing(result.failed)}." if result.failed else "",
        [
            Card("Shed", f"{number(result.shed_mw)} MW", f"of {number(result.load_mw)} MW"),
            Card("Islands", str(result.islands), "each supplies itself"),
            Card("Model", "DC" if result.model == "dc" else "Linear AC"),
        ],
        grids,
        [f"Weighted by the loads' costs: {number(result.weighted_mw)}."]
        * (abs(result.weighted_mw - result.shed_mw) > 1e-4),
    )


def sections(result: ShedResult) -> list[PageSection]:
    drawn = Map(result)
    failed = [row for row in drawn.lines if row["failed"]]
    layers = [
        drawn.wires(
            [r for r in drawn.lines if r["line"] in result.at_rating],
            "At its rating",
            style.ORANGE,
            5,
        ),
        drawn.wires(
            [r for r in drawn.lines if not (r["failed"] or r["normally_open"])],
            "In service",
            style.GREY,
        ),
        drawn.wires(failed, "Out", style.RED, 2.5, "dash"),
        drawn.line_names(),
        *bus_layers(result, drawn),
        drawn.marks(
            [row for row in drawn.loads if row["shed_mw"]],
            "Load shed",
            lambda row: label(f"bus {row['bus']}", f"{number(row['shed_mw'])} MW shed"),
            symbol="x",
            size=13,
            color=style.RED,
        ),
    ]
    rated = [row for row in drawn.lines if row["rating_mw"] and row["flow_mw"]]
    rows = [
        (
            line_with_ends(r),
            number(abs(r["flow_mw"])),
            number(r["rating_mw"]),
            percent(abs(r["flow_mw"]) / r["rating_mw"]),
        )
        for r in sorted(rated, key=lambda r: -abs(r["flow_mw"]) / r["rating_mw"])
    ]
    loaded = PageTable(
        "The most loaded branches", ("Branch", "MW", "Rating", "Loading"), rows, (1, 2, 3)
    )
    chart = Chart("map", "", drawn.figure(layers, 560), wide=True)
    grids = [capped(loaded, _MOST_ROWS, "lines.csv")] if rows else []
    return [PageSection("The grid", drawn.drawing.note, [chart], grids)]


def bus_layers(result: Result, drawn: Map) -> list[Trace]:
    totals: dict[str, dict[str, Any]] = {
        row["bus"]: {"bus": row["bus"], "load": 0.0, "supply": 0.0}
        for row in rows_of(result, "buses")
    }
    for key, rows in (("load", drawn.loads), ("supply", drawn.sources)):
        for row in rows:
            totals[row["bus"]][key] += (row["kw"] or 0) / 1000

    def hover(row: Row) -> str:
        return label(
            f"bus {row['bus']}",
            f"load {number(row['load'])} MW",
            f"units {number(row['supply'])} MW",
        )

    layers = []
    for name, has_units, symbol, size in (
        ("Bus", False, "circle", 7),
        ("Bus with generation", True, "square", 10),
    ):
        own = [row for row in totals.values() if bool(row["supply"]) == has_units]
        layers.append(drawn.marks(own, name, hover, symbol=symbol, size=size, color=style.INK))
        if len(totals) <= _MOST_BUS_NAMES:
            names = [label(row["bus"]) for row in own]
            layers[-1] |= {
                "mode": "markers+text",
                "text": names,
                "textposition": "top right",
                "cliponaxis": False,
            }
    return layers


def line_with_ends(row: Row) -> str:
    return f"{row['line']} ({row['from_bus']} to {row['to_bus']})"

"""The page of ``shed``."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

from gridbrace.commands.shed.result import ShedResult
from gridbrace.reporting import style
from gridbrace.reporting.figure import Trace
from gridbrace.reporting.maps import Map
from gridbrace.reporting.page import Card, PageSections, PageTable, Summary
from gridbrace.reporting.result import Result, Row, rows_of
from gridbrace.reporting.style import label
from gridbrace.reporting.words import count, listing, number, percent

_MOST_ROWS, _MOST_BUS_NAMES = 15, 60
_BUSES = ("Bus", False, "circle", 7), ("Bus with generation", True, "square", 10)


def summary(result: ShedResult) -> Summary:
    out = f"With {count(len(result.failed), 'branch', 'branches')} out"
    out = out if result.failed else "With every branch in"
    share = percent(result.shed_mw / (result.load_mw or 1))
    verdict = f"at least {number(result.shed_mw)} MW must be shed, {share} of the load"
    headline = f"{out}, {verdict if result.shed_mw else 'no load need be shed'}."
    lead = f"Out: {listing(result.failed)}." if result.failed else ""
    cards = [
        Card("Shed", f"{number(result.shed_mw)} MW", f"of {number(result.load_mw)} MW"),
        Card("Islands", str(result.islands), "each supplies itself"),
        Card("Model", "DC" if result.model == "dc" else "Linear AC"),
    ]
    is_weighted = abs(result.weighted_mw - result.shed_mw) > 1e-4
    notes = [f"Weighted by the loads' costs: {number(result.weighted_mw)}."] * is_weighted
    return Summary("Load shed", headline, lead, cards, _shed_by_bus(result), notes)


def sections(result: ShedResult) -> PageSections:
    drawn = Map(result)
    at_rating = [row for row in drawn.lines if row["line"] in result.at_rating]
    live = [row for row in drawn.lines if not (row["failed"] or row["normally_open"])]
    shed = [row for row in drawn.loads if row["shed_mw"]]
    layers = [
        drawn.wires(at_rating, "At its rating", style.ORANGE, 5),
        drawn.wires(live, "In service", style.GREY),
        drawn.wires(drawn.lines_with("failed"), "Out", style.RED, 2.5, "dash"),
        drawn.line_names(),
        *bus_layers(result, drawn),
        drawn.marks(shed, "Load shed", _describe_shed, symbol="x", size=13, color=style.RED),
    ]
    return [replace(drawn.section("The grid", layers, 560), tables=_most_loaded(drawn.lines))]


def _shed_by_bus(result: ShedResult) -> list[PageTable]:
    by_bus = sorted(result.shed_by_bus_mw.items(), key=lambda item: -item[1])
    note = "Other dispatches may shed as little at other buses."
    table = PageTable("Shed", ("Bus", "MW"), [(bus, number(mw)) for bus, mw in by_bus], (1,), note)
    return [table.capped(_MOST_ROWS, "loads.csv")] if by_bus else []


def _describe_shed(row: Row) -> str:
    return label(f"bus {row['bus']}", f"{number(row['shed_mw'])} MW shed")


def _most_loaded(lines: list[Row]) -> list[PageTable]:
    rated = [
        (r, abs(r["flow_mw"]), r["rating_mw"]) for r in lines if r["rating_mw"] and r["flow_mw"]
    ]
    rows = [
        (line_with_ends(row), number(mw), number(rating), percent(mw / rating))
        for row, mw, rating in sorted(rated, key=lambda one: -one[1] / one[2])
    ]
    header = ("Branch", "MW", "Rating", "Loading")
    table = PageTable("The most loaded branches", header, rows, (1, 2, 3))
    return [table.capped(_MOST_ROWS, "lines.csv")] if rows else []


def bus_layers(result: Result, drawn: Map) -> Iterator[Trace]:
    buses = rows_of(result, "buses")
    load, supply = defaultdict[str, float](float), defaultdict[str, float](float)
    for total_mw, rows in ((load, drawn.loads), (supply, drawn.sources)):
        for row in rows:
            total_mw[row["bus"]] += (row["kw"] or 0) / 1000

    def hover(row: Row) -> str:
        bus = row["bus"]
        return label(
            f"bus {bus}", f"load {number(load[bus])} MW", f"units {number(supply[bus])} MW"
        )

    for name, has_units, symbol, size in _BUSES:
        own = [row for row in buses if bool(supply[row["bus"]]) == has_units]
        layer = drawn.marks(own, name, hover, symbol=symbol, size=size, color=style.INK)
        if len(buses) <= _MOST_BUS_NAMES:
            layer |= {"mode": "markers+text", "textposition": "top right", "cliponaxis": False}
            layer["text"] = [label(row["bus"]) for row in own]
        yield layer


def line_with_ends(row: Row) -> str:
    return f"{row['line']} ({row['from_bus']} to {row['to_bus']})"

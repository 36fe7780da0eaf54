"""The page of ``inspect``."""

from gridbrace.commands.inspect.result import InspectResult
from gridbrace.reporting import style
from gridbrace.reporting.maps import Map, describe_line
from gridbrace.reporting.page import Card, Chart, PageSection, PageTable, Summary
from gridbrace.reporting.words import count, number


def summary(result: InspectResult) -> Summary:
    headline = (
        f"A {'radial' if result.radial else 'meshed'} network of "
        f"{count(result.buses, 'bus', 'buses')}, "
        f"with {number(result.load_kw)} kW of load."
    )
    cards = [
        Card("Load", f"{number(result.load_kw)} kW", f"in {count(result.loads, 'load')}"),
        Card("Line", f"{number(result.line_km)} km", f"in {count(result.lines, 'line')}"),
        Card("Switches", f"{result.switches:,}", f"{result.open_switches:,} normally open"),
    ]
    keys = "buses loads load_kw load_kvar lines line_km switches open_switches transformers"
    keys += " regulators capacitors generators substations"
    names = {"load_kw": "Load (kW)", "load_kvar": "Load (kvar)", "line_km": "Line length (km)"}
    rows = [
        (names.get(key, key.replace("_", " ").capitalize()), number(getattr(result, key)))
        for key in keys.split()
    ]
    return Summary(
        "Network", headline, "", cards, [PageTable("What was read", ("", "Total"), rows, (1,))]
    )


def sections(result: InspectResult) -> list[PageSection]:
    drawn = Map(result)
    loop = [row for row in drawn.lines if row["line"] in set(result.loop)]
    wound = [row for row in drawn.lines if row["kind"] == "regulator"]
    layers = [
        drawn.wires(loop, "A loop", style.RED, 5),
        *drawn.network(),
        *drawn.load_marks(drawn.loads, style.SKY),
        drawn.marks(
            wound, "Regulator", describe_line, symbol="hourglass", size=11, color=style.ORANGE
        ),
        *drawn.switches(),
        *drawn.supplies(),
    ]
    chart = Chart("map", "", drawn.figure(layers, 620), wide=True)
    return [PageSection("The network as it was read", drawn.drawing.note, [chart])]

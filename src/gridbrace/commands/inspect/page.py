"""The page of ``inspect``."""

from gridbrace.commands.inspect.result import InspectResult
from gridbrace.reporting import style
from gridbrace.reporting.hazard_maps import hazard_section
from gridbrace.reporting.maps import Map
from gridbrace.reporting.models import model_of
from gridbrace.reporting.page import Card, PageSections, PageTable, Summary
from gridbrace.reporting.words import count, number
from gridbrace.reporting.zones import zones_in_words, zones_section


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
    table = PageTable("What was read", ("", "Total"), rows, (1,))
    if "zones" not in result.tables:
        return Summary("Network", headline, "", cards, [table])
    model = model_of(result)
    words = f"Model: {model}." + " Only 'model: field' uses the zones." * (model == "paper")
    return Summary("Network", headline, zones_in_words(result), cards, [table], model=words)


def sections(result: InspectResult) -> PageSections:
    drawn = Map(result)
    loop = [row for row in drawn.lines if row["line"] in set(result.loop)]
    wound = drawn.lines_with("kind", "regulator")
    layers = [
        drawn.wires(loop, "A loop", style.RED, 5),
        *drawn.network(),
        *drawn.load_marks(drawn.loads, style.SKY),
        drawn.line_marks(wound, "Regulator", symbol="hourglass", size=11, color=style.ORANGE),
        *drawn.switches(),
        *drawn.supplies(),
    ]
    read = drawn.section("The network as it was read", layers, 620)
    return [read, hazard_section(result, drawn), zones_section(result)]

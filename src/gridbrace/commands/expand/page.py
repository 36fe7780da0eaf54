"""The page of ``expand``."""

from collections import Counter
from dataclasses import replace
from typing import Any

from gridbrace.commands.expand.result import ExpandResult
from gridbrace.reporting import style
from gridbrace.reporting.maps import Map
from gridbrace.reporting.page import Card, Chart, PageSection, PageTable, Summary, capped
from gridbrace.reporting.result import rows_of, setting
from gridbrace.reporting.style import axis, figure, label, line
from gridbrace.reporting.words import exact, listing, money, number, percent

_MOST_NODES, _MOST_NAMED = 40, 6
_LOOKS = (
    ("wind", "Wind", style.BLUE, "star-triangle-up"),
    ("solar", "Solar", style.ORANGE, "hexagram"),
)


def summary(result: ExpandResult) -> Summary:
    last, units, span = result.years[-1], rows_of(result, "units"), len(result.years)
    by_kind = {
        kind: sum(row["kw"] for row in units if row["kind"] == kind) / 1000 for kind, *_ in _LOOKS
    }
    built = (
        listing([f"{exact(mw)} MW of {kind}" for kind, mw in by_kind.items() if mw]) or "no unit"
    )
    supply = f", with a substation of {exact(last.substation_mw)} MW" if last.substation_mw else ""
    headline = f"Build {built} by year {span}{supply}: {money(result, result.cost)} over that time."
    if result.method == "given":
        verdict = "meets its limits" if result.meets_limits else "does not meet its limits"
        headline = (
            f"This plan, of {built}{supply}, costs {money(result, result.cost)} and {verdict}."
        )
    lolp, share = (
        setting(result, "renewables", "lolp"),
        setting(result, "renewables", "load", "critical_share"),
    )
    lead = (
        f"The cost is annualised capital, operation and the energy bought. Survivability is the "
        f"part of the critical load, {percent(share)} of the whole, that is served with "
        "the substation lost."
    )
    cards = [
        Card(
            "Protected share", percent(last.protected_share), f"nameplate over load, in year {span}"
        ),
        Card(
            "Survivability",
            percent(last.survivability_delivered),
            f"{percent(last.survivability)} by nameplate",
        ),
        Card(
            "In a storm",
            percent(last.survivability_storm),
            f"with a wind of {number(setting(result, 'renewables', 'storm', 'wind_ms'))} m/s",
        ),
        Card(
            "Chance of lost load",
            _chance(max(year.lolp_simulated for year in result.years)),
            f"in the worst year; the limit is {_chance(lolp)}",
        ),
    ]
    rows = [
        (
            str(year.year),
            _new_units([row for row in units if row["year"] == year.year]),
            number(year.substation_mw),
            _chance(year.lolp),
            _chance(year.lolp_simulated),
            percent(year.protected_share),
        )
        for year in result.years
    ]
    header = (
        "Year",
        "New units (bus)",
        "Substation (MW)",
        "Lost load: normal",
        "simulated",
        "Protected",
    )
    notes = []
    if result.gap is not None:
        notes.append(
            "No plan under these limits costs less than "
            f"{money(result, result.bound or 0)}: a gap of {result.gap:.2%} ({result.stopped})."
        )
    if result.method == "joint":
        notes.append(
            "Planning one year at a time, as the paper does, costs "
            f"{money(result, result.yearly_cost)}."
            if result.yearly_cost is not None
            else "Planning one year at a time, as the paper does, found no way to meet the limits."
        )
    worst = max(result.years, key=lambda year: year.lolp)
    if worst.lolp > lolp / 2 > 5 * worst.lolp_simulated and not setting(
        result, "renewables", "firm_supply_suffices"
    ):
        notes.append(
            "The normal approximation overstates the chance of lost load here, since no "
            "unit gives less than nothing. A smaller substation may do: try "
            "renewables.firm_supply_suffices."
        )
    if result.tightenings:
        notes.append(
            "The margin was raised beyond the normal approximation's, until the plan "
            "passed simulation."
        )
    return Summary(
        "Wind and solar",
        headline,
        lead,
        cards,
        [PageTable("The plan", header, rows, range(2, 6))],
        notes,
    )


def sections(result: ExpandResult) -> list[PageSection]:
    years, drawn = rows_of(result, "years"), Map(result)

    def over_time(
        key: str, title: str, y: dict[str, Any], series: dict[str, str], limit: float | None = None
    ) -> Chart:
        along = [row["year"] for row in years]
        traces = [
            line(along, [row[column] for row in years], name, colour, dash, mode="lines+markers")
            for (column, name), colour, dash in zip(
                series.items(), style.COLOURS, style.DASHES, strict=False
            )
        ]
        traces += (
            []
            if limit is None
            else [line(along, [limit] * len(along), "Limit", style.GREY, "dot", width=1)]
        )
        return Chart(
            key, title, figure(traces, axis("Year", tickformat="d", dtick=1 + len(along) // 15), y)
        )

    share, settings = {"tickformat": ".3~%", "rangemode": "tozero"}, setting(result, "renewables")
    layers = [*drawn.network(), *drawn.load_marks(drawn.loads, style.PALE), *drawn.supplies()]
    for kind, name, colour, symbol in _LOOKS:
        kw: Counter[str] = Counter()
        for row in drawn.sources:
            kw[row["bus"]] += row["kw"] if row["kind"] == kind else 0
        rows: list[dict[str, Any]] = [{"bus": bus, "kw": own} for bus, own in kw.items() if own]
        sizes = [10 + 14 * (row["kw"] / max(kw.values())) ** 0.5 for row in rows]
        layers.append(
            drawn.marks(
                rows, name, lambda row: label(f"bus {row['bus']}", f"{exact(row['kw'])} kW"),
                symbol=symbol, size=style.rounded(sizes, 3), color=colour, opacity=0.85,
            )
        )  # fmt: skip
    parts = {
        "capital": "Units",
        "substation": "Substation",
        "operation": "Operation",
        "energy": "Energy bought",
    }
    bars = [
        {
            "type": "bar",
            "name": name,
            "x": [r["year"] for r in years],
            "y": style.rounded(r[f"{key}_cost"] for r in years),
            "marker": {"color": colour},
        }
        for (key, name), colour in zip(parts.items(), style.COLOURS, strict=False)
    ]
    simulated = {"lolp": "Normal approximation", "lolp_simulated": "Simulated"}
    charts = [
        over_time(
            "capacity",
            "Supply and load",
            axis("MW", rangemode="tozero"),
            {
                "load_mw": "Mean load",
                "installed_mw": "Wind and solar",
                "substation_mw": "Substation",
            },
        ),
        Chart(
            "costs",
            "Cost",
            figure(
                bars,
                axis("Year", tickformat="d"),
                axis(setting(result, "currency")),
                barmode="relative",
            ),
        ),
        over_time(
            "lolp",
            "Chance that load exceeds supply",
            axis("", **share),
            simulated,
            settings["lolp"],
        ),
        over_time(
            "voltage",
            "Chance that the worst bus is within its voltage limits",
            axis("", tickformat=".3~%"),
            {
                "voltage_confidence": "Normal approximation",
                "voltage_confidence_simulated": "Simulated",
            },
            settings["voltage_confidence"],
        ),
    ]
    kinds = {
        "survivability": "By nameplate",
        "survivability_delivered": "In usual weather",
        "survivability_storm": "In a storm",
    }
    keys = ("protected_share", "own_survivability", *kinds)
    nodes = [
        (
            row["bus"],
            number(row["load_mw"]),
            number(row["installed_mw"]),
            *(percent(row[key]) for key in keys),
        )
        for row in rows_of(result, "nodes")
        if row["year"] == len(years)
    ]
    header = (
        "Bus",
        "Load (MW)",
        "Units (MW)",
        "Protected",
        "Own units",
        "With neighbours'",
        *list(kinds.values())[1:],
    )
    types = [
        (
            r["unit"],
            exact(r["kw"]),
            percent(r["availability"]),
            number(r["mean_kw"]),
            number(r["sd_kw"]),
            percent(r["mean_kw"] / r["kw"]),
        )
        for r in rows_of(result, "unit_types")
    ]
    text = (
        "Each bus serves its own critical load first, and its surplus goes to the nearest. This "
        "takes every line to stand, and something to form the grid: 'gridbrace assess "
        "--plan' counts both."
    )
    return [
        PageSection(
            f"The feeder in year {len(years)}",
            drawn.drawing.note,
            [Chart("map", "", drawn.figure(layers, 520), wide=True)],
        ),
        PageSection("Year by year", charts=charts),
        PageSection(
            "With the substation lost",
            text,
            [
                replace(
                    over_time("survivability", "Survivability", axis("", **share), kinds), wide=True
                )
            ],
            [
                capped(
                    PageTable(f"By bus, in year {len(years)}", header, nodes, range(1, 8)),
                    _MOST_NODES,
                    "nodes.csv",
                )
            ],
        ),
        PageSection(
            "The units",
            grids=[
                PageTable(
                    "",
                    ("Type", "kW", "Availability", "Mean kW", "Its deviation", "Capacity factor"),
                    types,
                    range(1, 6),
                )
            ],
        ),
    ]


def _new_units(rows: list[dict[str, Any]]) -> str:
    buses: dict[str, list[str]] = {}
    for row in rows:
        buses.setdefault(row["unit"], []).append(row["bus"])
    return (
        "; ".join(
            f"{unit} ({', '.join(at) if len(at) <= _MOST_NAMED else f'{len(at)} buses'})"
            for unit, at in buses.items()
        )
        or "-"
    )


def _chance(share: float) -> str:
    return "<0.001%" if 0 < share < 1e-5 else f"{number(100 * share)}%"

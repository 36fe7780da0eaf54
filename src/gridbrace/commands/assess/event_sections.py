"""The parts of a page for a hazard that is given by maps: its events, and its equipment."""

from collections.abc import Sequence

from gridbrace.commands.assess.risk_charts import RiskSeries
from gridbrace.reporting.hazard_maps import intensity_column
from gridbrace.reporting.maps import Map
from gridbrace.reporting.page import PageSection, PageTable
from gridbrace.reporting.result import Result, rows_of
from gridbrace.reporting.words import count, listing, number, percent

_MOST_EVENTS, _MOST_ASSETS = 60, 25


def events_section(series: Sequence[RiskSeries]) -> PageSection | None:
    result, shown = series[0].result, series[-2:]
    events = rows_of(result, "events") if "events" in result.tables else []
    if len(events) < 2:
        return None
    peaks, first = _intensities(result, "events"), shown[0]
    yearly = [row["probability"] * row[first.key] for row in events]
    rows = [
        (
            row["event"] + " (between maps)" * row["interpolated"],
            number(row["rate_per_year"]),
            *(number(row[key]) for key in peaks),
            *(number(row[one.key]) for one in shown),
            percent(part / (sum(yearly) or 1)),
        )
        for row, part in zip(events, yearly, strict=True)
    ]
    header = ["Event", "A year", *peaks.values(), *(one.name for one in shown)]
    header.append(f"Share of the yearly loss, {first.name.lower()}")
    text = (
        f"How often each storm comes, the most that the network meets in it, and its mean loss in "
        f"{first.risk.unit}."
    )
    table = PageTable("", header, rows, range(1, len(header))).capped(_MOST_EVENTS, "events.csv")
    return PageSection("Loss by event", text, tables=[table])


def equipment_section(result: Result, drawn: Map) -> PageSection | None:
    def chances(row: dict[str, float]) -> list[float]:
        return [row[key] for key in keys]

    keys = {"failure_probability_today": "Today", "failure_probability": "With the plan"}
    keys = {key: own for key, own in keys.items() if key in result.tables.get("equipment", ())}
    keys = keys if len(keys) > 1 else {"failure_probability": "Chance of failing"}
    assets = [dict(row) for row in drawn.equipment]
    assets = [row for row in assets if max(chances(row)) >= 5e-4]
    if not assets:
        return None
    assets.sort(key=lambda row: -max(chances(row)) * row["repair_cost"])
    peaks = _intensities(result, "equipment")
    rows = [
        (
            row["asset"],
            row["class"].replace("_", " "),
            row["floodproofed"] or "buried" * row["buried_by_plan"],
            *(number(row[key]) for key in (*peaks, "height_m", "repair_h", "repair_cost")),
            *map(percent, chances(row)),
        )
        for row in assets
    ]
    header = ["Asset", "Class", "Plan", *peaks.values(), "Height (m)", "Repair (h)", "Repair cost"]
    header += keys.values()
    if len(keys) == 1:
        header, rows = header[:2] + header[3:], [row[:2] + row[3:] for row in rows]
    classes = [row["class"].replace("_", " ") for row in assets]
    counted = listing([f"{name} ({classes.count(name):,})" for name in dict.fromkeys(classes)])
    text = (
        f"The maps put {count(len(assets), 'asset')} at risk: {counted}. Each has its chance of "
        "failing in a storm, with the wind left aside. A line's repair is that of one span."
    )
    numeric = range(2 + (len(keys) > 1), len(header))
    table = PageTable("", header, rows, numeric).capped(_MOST_ASSETS, "equipment.csv")
    return PageSection("Equipment at risk", text, tables=[table])


def _intensities(result: Result, table: str) -> dict[str, str]:
    """The heading of each such column that the table has."""
    units = {"wind": "m/s"}
    if "maps" in result.tables:
        units |= {row["hazard"]: row["unit"] for row in rows_of(result, "maps")}
    return {
        intensity_column(hazard): f"{hazard.capitalize()} ({unit})"
        for hazard, unit in units.items()
        if intensity_column(hazard) in result.tables[table]
    }

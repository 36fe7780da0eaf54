"""Each mapped hazard, drawn under the network."""

import numpy as np

from gridbrace.reporting import style
from gridbrace.reporting.figure import Trace
from gridbrace.reporting.maps import SCALE_BAR, Map, describe_asset, outline, unlisted
from gridbrace.reporting.page import Chart, PageSection
from gridbrace.reporting.result import Result, Row, as_list, columns_of, rows_of
from gridbrace.reporting.style import label
from gridbrace.reporting.words import number

_WATER = [[0, "#e3f1fb"], [0.5, "#8fc4e8"], [1, "#3f8fcb"]]
_OTHER = [[0, "#fffbe6"], [0.5, "#fdd49e"], [1, "#ef8548"]]
"""One hue each, and light enough for the lines to show on."""


def intensity_column(hazard: str) -> str:
    return {"wind": "wind_ms", "flood": "flood_m"}.get(hazard, f"peak_{hazard}")


def hazard_section(result: Result, drawn: Map) -> PageSection | None:
    if "maps" not in result.tables:
        return None
    maps, charts = rows_of(result, "maps"), []
    for key, row in enumerate(maps):
        column = intensity_column(row["hazard"])
        cables = drawn.lines_with("underground")
        overhead = [own for own in drawn.lines_with("underground", False) if own["kind"] == "line"]
        reached = [own for own in drawn.equipment if own["bus"] and own.get(column)]

        def hover(asset: Row, column: str = column, unit: str = row["unit"]) -> str:
            return f"{describe_asset(asset)}<br>{label(f'up to {number(asset[column])} {unit}')}"

        layers = [
            _heat_map(result, drawn, row),
            drawn.wires(overhead, "Overhead", style.INK, 1),
            drawn.wires(cables, "Underground", style.INK, 2, "dot"),
            drawn.marks(
                reached,
                "Equipment that it reaches",
                hover,
                size=7,
                color="white",
                line=outline(1.2),
                symbol="square",
            ),
            drawn.supplies()[0],
            unlisted(drawn.line_names()),
        ]
        title = f"{row['hazard'].capitalize()}, in {row['event']}"
        figure = drawn.chart(layers, 520).figure
        charts.append(Chart(f"map_hazard_{key}", title, figure, wide=len(maps) == 1))
    text = "Each hazard is drawn for the listed storm in which the network meets the most of it."
    text += " White is dry ground, or a place for which the map has no value."
    if not all(row["whole"] for row in maps):
        text += " A large map is read and drawn only near the lines."
    return PageSection("The hazard", f"{text} {drawn.drawing.note}".strip(), charts)


def _heat_map(result: Result, drawn: Map, row: Row) -> Trace:
    cells, is_flood = columns_of(result, "map_cells"), row["hazard"] == "flood"
    x, y = drawn.on_paper(np.column_stack([cells["x"], cells["y"]]).astype(float)).T
    values = np.array(as_list(cells[intensity_column(row["hazard"])]), dtype=float)
    values, width = np.where(values > 0, values, np.nan), int((y == y[0]).sum())
    known = values[np.isfinite(values)]
    title = f"{'Depth' if is_flood else row['hazard'].capitalize()} ({row['unit']})"
    return {
        "type": "heatmap",
        "x": style.rounded(x[:width]),
        "y": style.rounded(y[::width]),
        "z": [style.rounded(own, 4) for own in values.reshape(-1, width)],
        "zmin": float(known.min()) if row["hazard"] == "wind" and len(known) else 0.0,
        "zmax": float(known.max(initial=1e-3)),
        "colorscale": _WATER if is_flood else _OTHER,
        "colorbar": SCALE_BAR
        | {"title": {"text": label(title), "side": "top"}, "tickformat": "~g"},
        "hovertemplate": "%{z}<extra></extra>",
        "hoverongaps": False,
    }

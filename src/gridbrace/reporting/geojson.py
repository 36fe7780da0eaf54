"""Lines, loads and what is built as GeoJSON (RFC 7946), where the network has a place on Earth."""

import json

import numpy as np

from gridbrace.network.longitudes import cut_at_180
from gridbrace.reporting.maps import Map, project_places
from gridbrace.reporting.result import Result, Row, rows_of
from gridbrace.schema import Document


def geojson_files(result: Result) -> dict[str, bytes]:
    if "buses" not in result.tables:
        return {}
    drawn = Map(result)
    drawing = drawn.drawing
    if drawing.degrees is None:
        return {}
    places = drawing.degrees.round(7).tolist()

    def feature(row: Row) -> Document:
        buses = [drawn.number[row[key]] for key in ("bus", "from_bus", "to_bus") if key in row]
        points = [places[bus] for bus in buses]
        shape = _shape(points) if np.isfinite(points).all() else None
        properties = {**row, "position_assumed": not drawing.given[buses].all()}
        return {"type": "Feature", "geometry": shape, "properties": properties}

    lines = rows_of(result, "lines")
    bought: list[Row] = [
        *(
            {"item": r["kind"].replace("planned", "generator"), "bus": r["bus"], "kw": r["kw"]}
            for r in rows_of(result, "sources")
            if r["kind"] in ("planned", "backup", "wind", "solar")
        ),
        *({"item": "hardening", **row} for row in lines if row["hardened"]),
        *({"item": "floodproofing", **row} for row in drawn.equipment if row["floodproofed"]),
        *({"item": "tie", **row} for row in drawn.ties),
        *({"item": "new line", **row} for row in lines if row.get("built")),
        *({"item": "switch", **row} for row in lines if row["switch"] == "new"),
        *({"item": "recloser", **row} for row in lines if row.get("new_recloser")),
    ]
    layers = {"lines": lines, "loads": rows_of(result, "loads"), "investments": bought}
    layers["equipment"] = [row for row in drawn.equipment if row["bus"]]
    features = {name: list(map(feature, rows)) for name, rows in layers.items()}
    if parts := project_places(result):
        features["projects"] = [
            _project_feature(row, list(map(feature, parts[row["order"]])))
            for row in rows_of(result, "projects")
        ]
    return {
        f"{name}.geojson": json.dumps({"type": "FeatureCollection", "features": own}).encode()
        for name, own in features.items()
        if own
    }


def _shape(points: list[list[float]]) -> Document:
    if len(points) == 1:
        return {"type": "Point", "coordinates": points[0]}
    parts = cut_at_180(*points)
    if len(parts) == 1:
        return {"type": "LineString", "coordinates": parts[0]}
    return {"type": "MultiLineString", "coordinates": parts}


def _project_feature(row: Row, parts: list[Document]) -> Document:
    """A microgrid is drawn at its generator, and a backup unit at its load."""
    shapes = [part["geometry"] for part in parts if part["geometry"]]
    paths = [
        path
        for own in shapes
        for path in (
            own["coordinates"] if own["type"] == "MultiLineString" else [own["coordinates"]]
        )
    ]
    lines = {"type": "MultiLineString", "coordinates": paths}
    shape = next((own for own in shapes if own["type"] == "Point"), lines) if shapes else None
    is_assumed = any(part["properties"]["position_assumed"] for part in parts)
    properties = {**row, "position_assumed": is_assumed}
    return {"type": "Feature", "geometry": shape, "properties": properties}

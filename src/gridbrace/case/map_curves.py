"""A study's curves for mapped hazards, in the units of its maps."""

from collections.abc import Mapping
from pathlib import Path

from pydantic import NonNegativeFloat

from gridbrace.case.point_files import with_points
from gridbrace.errors import refuse, suggest
from gridbrace.hazard.fragility import Curve
from gridbrace.readers.maps import FLOOD, unit_factor
from gridbrace.readers.table import find_header
from gridbrace.schema import Document, Probability, Record
from gridbrace.study.equipment import MapCurve

_JUST_UNDER = 1 - 1e-6
"""A raster keeps 1.22 to seven digits."""


class _Point(Record):
    intensity: NonNegativeFloat
    probability: Probability


class _DepthPoint(Record):
    depth_m: NonNegativeFloat
    probability: Probability


def curve_of(
    given: MapCurve, hazard: str, units: Mapping[str, str], span_m: float | None, place: str
) -> Curve | None:
    """As a fragility curve, whose speeds are then the map's values. ``units`` are by hazard, and
    ``span_m`` is the default, if it is for a line."""
    if given.curve == "none":
        return None
    given = _from_file(given, Path(given.file)) if given.file else given
    if not (unit := given.unit or ("m" if hazard == FLOOD else None)):
        raise refuse(
            place, f"a curve for {hazard} needs its unit", f"The map's is {units[hazard]}."
        )
    if (scale := unit_factor(unit, units[hazard])) is None:
        raise refuse(place, f"its unit, {unit}, cannot be converted to the map's, {units[hazard]}")
    keys: Document = {"per": given.per if span_m else "line", "span_m": given.span_m or span_m or 1}
    if given.median:
        return Curve(curve="lognormal", median_ms=given.median * scale, beta=given.beta, **keys)
    points = [(given.at * _JUST_UNDER**2, 0.0), (given.at * _JUST_UNDER, 1.0)] if given.at else None
    points = points or sorted(given.points or ())
    # Below its first point a table falls straight to nothing.
    points = [(0.0, 0.0)] * (points[0][0] > 0) + points
    return Curve(curve="table", points=tuple((x * scale, p) for x, p in points), **keys)


def check_hazard(name: str, known: Mapping[str, str], place: str) -> bool:
    """Whether the study has a map of it. A flood's curves may stay in a study that has none."""
    if name not in known and name != FLOOD:
        remedy = suggest(name, known) or "Give its map under hazard.maps."
        raise refuse(place, f"no map is of '{name}'", remedy)
    return name in known


def _from_file(given: MapCurve, path: Path) -> MapCurve:
    """A column of depths states its own unit."""
    header = find_header(path, lambda row: any("probability" in c.lower() for c in row))
    if {name[:5].lower() for name in header} & {"depth", "inten"} == {"depth"}:
        return with_points(given.model_copy(update={"unit": "m"}), _DepthPoint)
    return with_points(given, _Point)

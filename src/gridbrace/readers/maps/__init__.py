"""Hazard maps: GeoTIFF, ESRI ASCII grids and tables of points."""

from dataclasses import dataclass
from pathlib import Path

from gridbrace.errors import refuse
from gridbrace.readers.maps.layer import MapChoice, MapLayer
from gridbrace.readers.maps.points import PointTable, holds_points
from gridbrace.readers.maps.raster import Raster, raster_driver
from gridbrace.readers.units import factor, is_unit, quantity_of

WIND, FLOOD = "wind", "flood"
_QUANTITIES = {WIND: ("speed", "m/s, km/h, mph or kt"), FLOOD: ("length", "m, cm, ft or in")}
_SIDECARS = (".prj", ".tfw", ".tifw", ".wld")


@dataclass(frozen=True)
class OpenMap:
    layer: MapLayer
    unit: str


def is_map(path: Path) -> bool:
    """As against a table of lines."""
    return raster_driver(path) is not None or holds_points(path)


def open_map(choice: MapChoice, place: str) -> OpenMap:
    """``place`` is where the study names it."""
    driver = raster_driver(choice.path)
    for key in ("column",) if driver else ("band",):
        if getattr(choice, key):
            raise refuse(place, f"{choice.path.name} has no {key}s", f"Leave out '{key}'.")
    layer: MapLayer = Raster(choice, driver) if driver else PointTable(choice)
    return OpenMap(layer, _unit(choice, layer.unit, place))


def files_beside(path: Path) -> list[Path]:
    """Those that may say where a raster lies."""
    own = [path.with_suffix(end) for one in _SIDECARS for end in (one, one.upper())]
    return [file for file in (*own, Path(f"{path}.aux.xml")) if file.is_file()]


def unit_factor(given: str, wanted: str) -> float | None:
    """``None`` if it cannot be converted. A unit that is not known is only the same as itself."""
    if is_unit(given) and is_unit(wanted):
        return factor(given, wanted) if quantity_of(given) == quantity_of(wanted) else None
    same = "".join(given.casefold().split()) == "".join(wanted.casefold().split())
    return 1.0 if same else None


def _unit(choice: MapChoice, stated: str | None, place: str) -> str:
    """It is never guessed."""
    name, given = choice.path.name, choice.unit
    quantity, examples = _QUANTITIES.get(choice.hazard, ("", "mm"))
    if given and stated and is_unit(stated) and abs((unit_factor(stated, given) or 0) - 1) > 1e-9:
        cause = f"{name} says that its unit is {stated}, but the unit given is {given}"
        raise refuse(place, cause, "Correct one of them.")
    if not (unit := given or stated):
        remedy = f"Give unit beside its file, such as {examples}."
        raise refuse(place, f"{name} states no unit, and nor does the study", remedy)
    if quantity and quantity_of(unit) != quantity:
        cause = f"the unit of a {choice.hazard} map should be one of {quantity}, not '{unit}'"
        raise refuse(place, cause, f"Give unit as {examples}.")
    return unit

"""Finding a network on a map, or the reason that it is not there."""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from gridbrace.arrays import Floats
from gridbrace.errors import refuse
from gridbrace.readers.maps.layer import MapLayer

if TYPE_CHECKING:
    from pyproj import CRS

Placing = Callable[[Floats], Floats]
"""From the network's coordinates to the map's."""
_PROBES = 2000


class Placed(NamedTuple):
    to_map: Placing
    assumption: str = ""
    """For a warning, with the map's name to go in front."""


def place_on(
    layer: MapLayer,
    projection: str | None,
    places: Floats,
    network_crs: str | None,
    *,
    may_miss: bool,
) -> Placed:
    """``projection`` is the map's, as the study gives it. Unless the map ``may_miss`` the network,
    it must cover some of it."""
    from pyproj import CRS

    theirs, ours = _stated(layer, projection), CRS(network_crs) if network_crs else None
    assumption, degrees = "", CRS.from_epsg(4326)
    if theirs is None:
        is_angular = bool((abs(layer.corners) <= (361, 91)).all())
        theirs = degrees if is_angular and ours else ours
        taken = "longitude and latitude" if theirs == degrees else "the network's own coordinates"
        assumption = f"states no reference system, and is taken to be in {taken}"
    elif ours is None:
        assumption = f"is in {theirs.name}, and the network, which states none, is taken to be too"
    to_map = _placing(layer, ours, theirs)
    if layer.covers(to_map(places)).any():
        return Placed(to_map, assumption)
    _refuse_slips(layer, places[:: -(-len(places) // _PROBES)], ours, theirs)
    if may_miss and ours and (not assumption or (theirs == degrees and is_angular)):
        return Placed(to_map, assumption)
    where = f"The map spans {_extent(layer.corners)}, and the network {_extent(to_map(places))}."
    if ours is None:
        cause = "the network's coordinates have no reference system, and are not on this map"
        raise refuse(layer.path, cause, f"{where} Give network.projection, as in EPSG:26915.")
    if assumption:
        cause = f"the network is outside this map, which {assumption}"
        raise refuse(
            layer.path, cause, f"{where} Give projection beside its file, if that is wrong."
        )
    remedy = "If the hazard truly misses the network, give 'fill: zero' beside the map's file."
    raise refuse(layer.path, "the network is wholly outside this map", f"{where} {remedy}")


def _stated(layer: MapLayer, projection: str | None) -> "CRS | None":
    from pyproj import CRS

    given = CRS(projection) if projection else None
    if given and layer.crs:
        there, corners = _placing(layer, given, layer.crs), layer.corners
        slack = 1e-4 if layer.crs.is_geographic else 10  # as between two datums
        if not np.allclose(there(corners), corners, 0, slack):
            cause = f"its reference system is {layer.crs.name}, but the one given is {given.name}"
            raise refuse(layer.path, cause, "Leave out the map's projection, or correct the file.")
    return layer.crs or given


def _placing(layer: MapLayer, ours: "CRS | None", theirs: "CRS | None") -> Placing:
    from pyproj import Transformer

    is_same = ours is None or theirs is None or ours == theirs
    transformer = None if is_same else Transformer.from_crs(ours, theirs, always_xy=True)
    middle = layer.corners[:, 0].mean()

    def to_map(places: Floats) -> Floats:
        x, y = transformer.transform(*places.T) if transformer else places.T
        if theirs and theirs.is_geographic:  # the map's longitudes may run from 0 to 360
            with np.errstate(invalid="ignore"):
                x = x + 360 * np.round((middle - x) / 360) * (abs(x) <= 360)
        return np.column_stack([x, y])

    return to_map


def _refuse_slips(
    layer: MapLayer, places: Floats, ours: "CRS | None", theirs: "CRS | None"
) -> None:
    """The usual mistakes, each known by the network's being on the map once it is undone."""
    to_map = _placing(layer, ours, theirs)
    # With its axes swapped, a network in degrees may not look like one.
    as_degrees = _placing(layer, ours or (theirs and theirs.geodetic_crs), theirs)
    swapped = "the axes are swapped: the network would be on this map with x and y exchanged"
    order = "In both files x is the longitude or easting, and y the latitude or northing."
    sign = "the network would be on this map if its longitude had the other sign"
    slips = [
        (to_map(places[:, ::-1]), swapped, order),
        (as_degrees(places[:, ::-1]), swapped, order),
        (to_map(places)[:, ::-1], swapped, order),
        (to_map(places * (-1, 1)), sign, "West is negative."),
    ]
    if ours and theirs and ours != theirs:
        cause = f"the network's coordinates fit this map's {theirs.name}, and not {ours.name}"
        slips.append((places, cause, "Check network.projection."))
    for moved, cause, remedy in slips:
        if layer.covers(moved).mean() > 0.5:
            raise refuse(layer.path, cause, remedy)


def _extent(places: Floats) -> str:
    (west, south), (east, north) = places.min(axis=0), places.max(axis=0)
    return f"x {west:.7g} to {east:.7g} and y {south:.7g} to {north:.7g}"

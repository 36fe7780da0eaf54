"""What every kind of hazard map offers."""

from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, Protocol

import numpy as np

from gridbrace.arrays import Bools, Floats

if TYPE_CHECKING:
    from pyproj import CRS


class MapChoice(NamedTuple):
    """Which map to read."""

    path: Path
    hazard: str
    unit: str | None = None
    column: str | None = None
    band: int | None = None
    projection: str | None = None


class MapLayer(Protocol):
    """Places are rows of x and y, in the map's own reference system."""

    path: Path
    crs: "CRS | None"
    unit: str | None
    """As the file states it."""
    corners: Floats
    """The least x and y, and the greatest."""

    def covers(self, places: Floats) -> Bools: ...

    def values(self, places: Floats, needed: int) -> tuple[Floats, Bools]:
        """Not a number where there is none; and which places were looked at. Those after the first
        ``needed`` are for a picture, and are passed over if they would take long."""


def without_marks(values: Floats) -> Floats:
    """Files often use -9999 or the largest float for no data, and do not say so."""
    return np.where((values <= -999) | (values > 1e30), np.nan, values)

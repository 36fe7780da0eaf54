"""GeoTIFF and ESRI ASCII grids, through rasterio. Only the blocks under the network are read."""

import re
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from gridbrace.arrays import Bools, Floats, Ints
from gridbrace.errors import refuse
from gridbrace.parallel import slices, spread
from gridbrace.readers.maps.layer import MapChoice, without_marks
from gridbrace.readers.text import TIFF_MARKS, locate, note_as_read, read_start, read_text

if TYPE_CHECKING:
    from pyproj import CRS

_TIFF, _ASCII = "GTiff", "AAIGrid"
_HEADING = r"ncols|nrows|[xy]ll(corner|center)|cellsize|d[xy]|nodata_value"
_NOT_A_NUMBER = re.compile(r"(?i)(?<!\S)(?![-+]?((\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?|nan)(?!\S))\S+")
_CHECKED_BYTES = 32 * 2**20
"""A larger ASCII grid is not decoded or checked, as that would read it whole."""
_CACHE_BYTES = 32 * 2**20
_ONE_CELL = b"ncols 1\nnrows 1\nxllcorner 0\nyllcorner 0\ncellsize 1\n0\n"
_AT_ONCE_CELLS, _PICTURE_CELLS = 2**21, 2**26
_PIECES = 8


def raster_driver(path: Path) -> str | None:
    """By its contents. GDAL is allowed no other: some of its formats name servers."""
    start = read_start(path, 512)
    if start.startswith(TIFF_MARKS):
        return _TIFF
    text = start.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xfe\xff").decode("latin-1")
    return _ASCII if re.match(rf"(?i)\s*({_HEADING})[ \t]+[-+.\d]", text) else None


class Raster:
    """A place has the value of the cell that it is in."""

    def __init__(self, choice: MapChoice, driver: str) -> None:
        self.path, self._driver, self._band = choice.path, driver, choice.band or 1
        self._rasterio, self._text = _rasterio(choice.path), None
        if driver == _ASCII and self.path.stat().st_size <= _CHECKED_BYTES:
            self._text = _checked_text(self.path).encode()
        with self._opened() as grid:
            self._check(grid, choice.band)
            self._to_cell, self._size = ~grid.transform, (grid.width, grid.height)
            edges = np.array([[0, 0, 1, 1], [0, 1, 0, 1]]) * np.array(self._size)[:, None]
            corners = _mapped(grid.transform, edges.T)
            self.corners: Floats = np.array([corners.min(axis=0), corners.max(axis=0)])
            tags = {k.casefold(): v for k, v in (grid.tags() | grid.tags(self._band)).items()}
            self.unit: str | None = (
                grid.units[self._band - 1] or tags.get("units") or tags.get("unit") or None
            )
            self.crs = _crs(grid.crs.to_wkt() if grid.crs else None, self.path)
            for file in grid.files if self._text is None else ():
                note_as_read(Path(file))

    def covers(self, places: Floats) -> Bools:
        cell = _mapped(self._to_cell, places)
        return np.asarray(((cell >= 0) & (cell < self._size)).all(axis=1))

    def values(self, places: Floats, needed: int) -> tuple[Floats, Bools]:
        found, is_read = np.full(len(places), np.nan), np.ones(len(places), dtype=bool)
        if not len(inside := np.flatnonzero(self.covers(places))):
            return found, is_read
        cell = np.floor(_mapped(self._to_cell, places[inside])).astype(np.int64)
        with self._opened() as grid:
            height, width = grid.block_shapes[self._band - 1]
            block = cell[:, 1] // height * grid.width + cell[:, 0] // width
            if np.prod(np.ptp(cell, axis=0) + 1) <= _AT_ONCE_CELLS:
                block[:] = 0
            is_read[inside] = np.isin(block, block[inside < needed])
            if len(np.unique(block[~is_read[inside]])) * height * width <= _PICTURE_CELLS:
                is_read[:] = True
            order = np.argsort(block, kind="stable")
            order = order[is_read[inside][order]]
            blocks = (
                np.split(order, np.flatnonzero(np.diff(block[order])) + 1) if len(order) else []
            )

            def read(piece: slice) -> None:
                with self._opened() as own_grid:  # an open file serves one thread
                    for own in blocks[piece]:
                        found[inside[own]] = self._read(own_grid, cell[own])

            # An ASCII grid is read from its start each time that it is opened.
            pieces = _PIECES if self._driver == _TIFF else 1
            spread(read, slices(len(blocks), len(blocks) // pieces + 1))
            scale, offset = grid.scales[self._band - 1], grid.offsets[self._band - 1]
        return without_marks(found) * scale + offset, is_read

    def _read(self, grid: Any, cell: Ints) -> Floats:
        low, high = cell.min(axis=0), cell.max(axis=0) + 1
        window = (int(low[1]), int(high[1])), (int(low[0]), int(high[0]))
        at = tuple((cell - low).T[::-1])
        values = grid.read(self._band, window=window)[at].astype(float)
        return np.where(grid.read_masks(self._band, window=window)[at], values, np.nan)

    def _check(self, grid: Any, band: int | None) -> None:
        kinds = [kind.name for kind in grid.colorinterp]
        if {"red", "green", "blue"} <= set(kinds) and not band:
            cause = "this is a picture in colour, and not a grid of values"
            raise refuse(self.path, cause, "Ask for the raster that it was drawn from.")
        if (band or 0) > grid.count or (not band and grid.count - kinds.count("alpha") > 1):
            named = ", ".join(f"{k}: {own}" for k, own in enumerate(grid.descriptions, 1) if own)
            cause = f"this has {grid.count} band{'s' * (grid.count > 1)}" + f" ({named})" * bool(
                named
            )
            raise refuse(self.path, cause, "Give band, the number of the one to read.")
        if grid.transform.is_identity or grid.transform.is_degenerate:
            cause = "this image has no reference system, and does not say where its cells lie"
            raise refuse(
                self.path, cause, "Export it as a GeoTIFF, or put its .tfw file beside it."
            )

    @contextmanager
    def _opened(self) -> Iterator[Any]:
        rasterio = self._rasterio
        try:
            with ExitStack() as stack:
                stack.enter_context(warnings.catch_warnings(action="ignore"))
                stack.enter_context(
                    rasterio.Env(GDAL_CACHEMAX=_CACHE_BYTES, AAIGRID_DATATYPE="Float64")
                )
                if self._text is None:
                    yield stack.enter_context(rasterio.open(self.path, driver=self._driver))
                else:
                    memory = stack.enter_context(rasterio.MemoryFile(self._text, ext=".asc"))
                    yield stack.enter_context(memory.open(driver=self._driver))
        except rasterio.errors.RasterioError as error:
            cause = f"this raster is damaged or cut short ({error.__cause__ or error})"
            raise refuse(self.path, cause, "Export it again.") from None


def _rasterio(path: Path) -> Any:
    try:
        import rasterio
    except ImportError:
        remedy = (
            "In the clone of gridbrace, run: pip install '.[maps]'. That installs "
            "gridbrace[maps]. A table of points needs nothing more."
        )
        raise refuse(
            path, "reading a raster needs rasterio, which is not installed", remedy
        ) from None
    return rasterio


def _mapped(transform: Any, places: Floats) -> Floats:
    (a, b, c, d, e, f), (x, y) = transform[:6], places.T
    with np.errstate(invalid="ignore"):  # a projection gives infinity for a place outside it
        return np.column_stack([a * x + b * y + c, d * x + e * y + f])


def _checked_text(path: Path) -> str:
    """GDAL would read a word as 0, and a short row as the start of the next."""
    text = read_text(path).lstrip()
    header = re.match(rf"(?i)(\s*({_HEADING})[ \t]+\S+)+", text)
    assert header
    words = header[0].lower().split()
    keys = dict(zip(words[::2], words[1::2], strict=True))
    if odd := _NOT_A_NUMBER.search(text, header.end()):
        row = text.count("\n", 0, odd.start()) + 1
        raise refuse(f"{path}, row {row}", f"'{odd[0][:40]}' is not a number")
    if not (keys.get("ncols", "").isdigit() and keys.get("nrows", "").isdigit()):
        raise refuse(path, "an ASCII grid needs ncols and nrows, as whole numbers")
    count, wanted = len(text[header.end() :].split()), int(keys["ncols"]) * int(keys["nrows"])
    if count != wanted:
        raise refuse(path, f"this has {count:,} values, where ncols x nrows is {wanted:,}")
    lines = "".join(f"{key} {value}\n" for key, value in keys.items())
    return (lines + text[header.end() :].lstrip() + "\n").replace(",", ".")


def _crs(wkt: str | None, path: Path) -> "CRS | None":
    """One that is only a local grid places nothing."""
    import pyproj

    beside = locate(path.parent, f"{path.stem}.prj")
    if wkt is None and not beside.is_file():
        return None
    try:
        crs = pyproj.CRS.from_user_input(wkt or _as_wkt(read_text(beside)))
    except (pyproj.exceptions.CRSError, ValueError):
        remedy = "Remove it, and give projection beside the map's file, as in EPSG:26915."
        raise refuse(path if wkt else beside, "its reference system is not known", remedy) from None
    return crs if crs.is_geographic or crs.is_projected else None


def _as_wkt(text: str) -> str:
    """ArcInfo's own .prj files are lists of keywords, which only GDAL reads."""
    if not text.lstrip().lower().startswith("projection"):
        return text.strip()
    import rasterio

    with rasterio.Env(), rasterio.MemoryFile(_ONE_CELL, filename="one.asc") as grid:
        folder = grid.name.split("/")[2]
        with rasterio.MemoryFile(text.encode(), folder, "one.prj"), grid.open() as opened:
            return str(opened.crs.to_wkt()) if opened.crs else text

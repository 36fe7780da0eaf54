"""Tables of wind speeds: a station's record, return periods, or a speed for each line."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gridbrace.arrays import Floats
from gridbrace.errors import refuse, suggest
from gridbrace.readers.cells import WithUnit, as_text, split_unit
from gridbrace.readers.header import Layout
from gridbrace.readers.measured import numbers_in
from gridbrace.readers.rows import Table
from gridbrace.readers.table import RowLimit, find_header, read_user_table
from gridbrace.readers.times import hours_of, names_time, time_columns
from gridbrace.readers.totals import no_names
from gridbrace.readers.units import PLAIN, is_unit, quantity_of
from gridbrace.units import unit_in

_SPEED = re.compile(
    r"speed|gust|wind|sknt|sped|wspd|(?<![a-z])(wsf\d|gst|ws|v)(?![a-z])|mph|knots|km/h|m/s"
)
_NOT_SPEED = re.compile(r"dir|drct|deg|chill|time|date|flag|quality|attrib|type")
_PERIOD = re.compile(r"return|recurrence|mri|^(period|years|t|rp)(?![a-z\d])")
_SENTINELS = (999, 999.9, 9999, 9999.9, 99999)


@dataclass(frozen=True)
class WindTable:
    table: Table
    column: str
    """The header of its speeds."""

    def find(self, pattern: re.Pattern[str]) -> str | None:
        return next(
            (c for c in self.table.columns if c != self.column and pattern.search(_plain(c))), None
        )

    @property
    def period_column(self) -> str | None:
        return self.find(_PERIOD)

    @property
    def units_apart(self) -> set[str]:
        """Those of the speeds that stand in a row of units, or in a column of them."""
        column = self.find(re.compile("^units?$")) or ""
        cells = (row.get(column, "") for _, row in self.table.rows)
        beside = {unit for unit in map(as_text, set(cells)) if quantity_of(unit) == "speed"}
        return beside | set(filter(None, [self.table.units.get(self.column)]))

    def unit_in_cells(self, column: str) -> str | None:
        """That of the first cell that has one."""
        for cell in dict.fromkeys(row.get(column, "") for _, row in self.table.rows):
            unit = cell.unit if isinstance(cell, WithUnit) else split_unit(str(cell))[1]
            if is_unit(unit):
                return unit
        return None

    def speed_unit(self, given: str | None, *, may_name_unit: bool = True) -> str | None:
        """The one that is ``given``, or in the header, or in a row or column of units."""
        stated = unit_in(self.column) if may_name_unit else None
        place = f"{self.table.path}, column {self.column}"
        if stated and given and stated != given:
            raise refuse(place, f"its header says {stated}, but the unit given is {given}")
        unit = given or stated
        for apart in sorted(self.units_apart):
            if unit not in (None, unit_in(apart)):
                raise refuse(place, f"a cell of units says {apart}, but the unit given is {unit}")
            unit = unit_in(apart)
        return unit

    def speeds(self, unit: str | None, *, signed: bool = False) -> tuple[Floats, str]:
        """As they are written, and their unit. With none given, each cell must have its own."""
        is_stated = bool(unit)
        if not (unit := unit or unit_in(self.unit_in_cells(self.column) or "")):
            remedy = "Give the unit: m/s, km/h, mph, kt or ft/s, or tenths, as in '0.1 m/s'."
            place = f"{self.table.path}, column {self.column}"
            raise refuse(place, "the speeds have no unit", remedy)
        values = self.numbers(self.column, unit, signed=signed, bare=is_stated)
        if unit == "m/s":
            values[np.isin(values, (99, 99.9))] = np.nan  # as buoys and stations mark a gap
        return values, unit

    def numbers(
        self, column: str, unit: str = PLAIN, *, signed: bool = False, bare: bool = True
    ) -> Floats:
        """As ``numbers_in``. Unless they are ``signed``, they are readings, and marks are gaps."""
        values = numbers_in(self.table, column, unit, bare=bare)
        if signed:
            return values
        return np.where((values < 0) | np.isin(values, _SENTINELS), np.nan, values)

    def hours(self) -> Floats:
        return hours_of(self.table, [name for name in self.table.columns if name != self.column])


def speed_columns(header: list[str], column: str | None) -> list[str]:
    if column:
        return [name for name in header if name.casefold() == column.strip().casefold()]
    return [n for n in header if _SPEED.search(_plain(n)) and not _NOT_SPEED.search(_plain(n))]


def key_columns(header: list[str]) -> list[str]:
    """Those that say when or where a reading was taken."""
    return [
        name
        for name in header
        if names_time(name)
        or _PERIOD.search(plain := _plain(name))
        or plain in ("line", "region", "zone", "area")
    ]


def holds_periods(header: list[str]) -> bool:
    """Beside a date, ``T`` is a temperature and ``period`` that of the waves."""
    periods = [plain for plain in map(_plain, header) if _PERIOD.search(plain)]
    is_named = any(re.search("return|recurrence", plain) for plain in periods)
    return is_named or bool(periods and not time_columns(header))


def read_wind_table(
    path: Path,
    column: str | None = None,
    is_name: Callable[[str], bool] = no_names,
    limit: RowLimit | None = None,
) -> WindTable:
    def keys(header: list[str]) -> list[str]:
        speeds = set(speed_columns(header, column))
        return [name for name in key_columns(header) if name not in speeds]

    def score(header: list[str]) -> int:
        return bool(keys(header)) * (1 + bool(speed_columns(header, column)))

    header = find_header(path, score)
    found = speed_columns(header, column)
    if len(found) != 1:
        if not header:
            remedy = "It needs a speed column, and one of date, year, return_period or line."
            raise refuse(path, "no header row was found", remedy)
        cause = (
            f"several columns could be the speed: {', '.join(found)}"
            if found
            else f"no column '{column or 'speed'}'"
        )
        hint = (
            suggest(column, header) if column else "Name one with --column, or column in a study."
        )
        raise refuse(path, cause, hint)
    table = read_user_table(path, Layout(found, header, keys(header)), is_name=is_name, limit=limit)
    if not table.rows:
        raise refuse(path, "the table has no rows")
    return WindTable(table, found[0])


def _plain(header: str) -> str:
    return header.casefold().replace("_", " ").strip("# ")

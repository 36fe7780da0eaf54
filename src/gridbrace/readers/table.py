"""The one table reader: CSV and xlsx, as people and spreadsheets save them."""

import csv
import io
import re
import unicodedata
import zipfile
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar, get_args, get_origin

from pydantic import BaseModel, ValidationError

from gridbrace.errors import InputErrors, refuse, suggest
from gridbrace.readers.cells import NumberStyle, is_missing, unguard
from gridbrace.readers.text import MAX_FILE_BYTES, decode, read_bytes, warn
from gridbrace.schema import Location, explain

Model = TypeVar("Model", bound=BaseModel)
Cell = str | float
NumberedRows = list[tuple[int, list[Cell]]]
_DELIMITERS = ",;\t|"
_TITLE_ROWS = 30
_MOST_PROBLEMS = 200


@dataclass(frozen=True)
class Table:
    path: Path
    columns: tuple[str, ...]
    rows: tuple[tuple[int, dict[str, Cell]], ...]
    """Each row's number in the file, and its cells that are not empty."""
    delimiter: str = ""

    def place(self, row: int) -> str:
        return f"{self.path}, row {self.rows[row][0]}"

    def records(self, model: type[Model]) -> list[Model]:
        """Every row as a validated record; all bad cells are reported together."""
        errors = InputErrors()
        numeric = {k for k, f in model.model_fields.items() if _holds(f.annotation, (float, int))}
        lists = {k for k, f in model.model_fields.items() if _holds(f.annotation, (tuple,))}
        cells = (c for _, row in self.rows for k, c in row.items() if k in numeric)
        style = NumberStyle.seen_in((c for c in cells if isinstance(c, str)), self.delimiter)
        records = []
        for number, (_, row) in enumerate(self.rows):
            values: dict[str, Any] = {}
            unread = set()
            for key, cell in row.items():
                try:
                    if key not in numeric:
                        values[key] = as_text(cell)
                    elif key in lists:
                        parts = cell.split() if isinstance(cell, str) else [cell]
                        values[key] = [style.number(part) for part in parts]
                    elif not is_missing(cell):
                        values[key] = style.number(cell)
                except ValueError as error:
                    unread.add(place := self._cell_place(number, (key,)))
                    errors.add(place, str(error))
            try:
                records.append(model.model_validate(values))
            except ValidationError as error:
                found = explain(error, model, lambda at, n=number: self._cell_place(n, at))  # type: ignore[misc]
                errors.found += [problem for problem in found if problem.place not in unread]
            if len(errors.found) >= _MOST_PROBLEMS:
                errors.add(self.place(number), "too many problems to read further")
                break
        errors.raise_any()
        return records

    def _cell_place(self, row: int, at: Location) -> str:
        return self.place(row) + (f", column {at[0]}" if at else "")


def read_records(
    path: Path, model: type[Model], sheet: str | None = None
) -> tuple[Table, list[Model]]:
    """The table whose columns are ``model``'s fields, and its rows as records."""
    required = [key for key, field in model.model_fields.items() if field.is_required()]
    table = read_table(path, required, model.model_fields, sheet)
    if not table.rows:
        warn(f"{path.name} has a header but no rows.")
    return table, table.records(model)


def read_table(
    path: Path,
    required: Sequence[str],
    known: Collection[str],
    sheet: str | None = None,
    *,
    exact: bool = False,
) -> Table:
    """Find the header that has the ``required`` columns, and read the ``known`` ones below it.

    With ``exact``, headers are users' own names, whose punctuation matters.
    """
    key_of = (lambda cell: as_text(cell).casefold()) if exact else _key
    grids = list(_grids(path, sheet))
    wanted = {key_of(name): name for name in known}
    best: tuple[int, str, NumberedRows, int] = (0, "", [], 0)
    for delimiter, grid in grids:
        for at, (_, cells) in enumerate(grid[:_TITLE_ROWS]):
            names = {wanted[key] for cell in cells if (key := key_of(cell)) in wanted}
            score = len(names) + 100 * len(names & set(required))
            if score > best[0]:
                best = (score, delimiter, grid, at)
    score, delimiter, grid, at = best
    if not score:
        empty = not any(grid for _, grid in grids)
        cause = "the table is empty" if empty else "no header row was found"
        raise refuse(path, cause, f"It needs the columns: {', '.join(required or known)}.")
    header_row, header = grid[at]
    columns = _columns(
        f"{path}, row {header_row}",
        header,
        [wanted.get(key_of(cell)) for cell in header],
        wanted,
        required,
    )
    errors, rows = InputErrors(), []
    for number, cells in grid[at + 1 :]:
        if [key_of(cell) for cell in cells] == [key_of(cell) for cell in header]:
            continue  # the header again, where two exports were joined
        if any(cell != "" for cell in cells[len(header) :]) and delimiter:
            remedy = f"Put quotes round any value that contains '{delimiter}'."
            errors.add(f"{path}, row {number}", "more cells than the header has", remedy)
        row = {k: cell for k, cell in zip(columns, cells, strict=False) if k and cell != ""}
        if row:
            rows.append((number, row))
    errors.raise_any()
    return Table(path, tuple(filter(None, columns)), tuple(rows), delimiter)


def find_header(path: Path, score: Callable[[list[str]], int]) -> list[str]:
    """The row near the top that scores highest, for a table whose columns have no fixed names."""
    rows = [
        [as_text(cell) for cell in cells if cell != ""]
        for _, grid in _grids(path, None, _TITLE_ROWS)
        for _, cells in grid
    ]
    return max([[], *rows], key=lambda row: (score(row), score(row) and len(row)))


def sheet_names(path: Path) -> list[str]:
    return list(_workbook(read_bytes(path), path).sheetnames)


def _columns(
    place: str,
    header: list[Cell],
    columns: list[str | None],
    wanted: dict[str, str],
    required: Sequence[str],
) -> list[str | None]:
    others = [str(c) for c, name in zip(header, columns, strict=True) if not name and c != ""]
    errors = InputErrors()
    for name in required:
        if name not in columns:
            hint = suggest(name, others).replace("Did you mean", "Is it").partition("Choose")[0]
            errors.add(place, f"no column '{name}'", hint or "Add it.")
    for name in {name for name in columns if name and columns.count(name) > 1}:
        errors.add(place, f"two columns are named '{name}'", "Remove one.")
    errors.raise_any()
    absent = [name for name in wanted.values() if name not in columns]
    for other in others:
        hint = suggest(other, absent).partition("Choose")[0]
        warn(f"{place}: column '{other}' is not used. {hint}".strip())
    return columns


def _key(cell: Cell) -> str:
    """A header's letters and digits: 'Length (km)' is ``length_km``."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", str(cell)).casefold())


def as_text(cell: Cell) -> str:
    if isinstance(cell, str):
        return cell
    return str(int(cell)) if float(cell).is_integer() else repr(cell)


def _holds(annotation: Any, kinds: tuple[type, ...]) -> bool:
    if annotation in kinds or get_origin(annotation) in kinds:
        return True
    return any(_holds(part, kinds) for part in get_args(annotation))


def _clean(text: str) -> str:
    return unguard(unicodedata.normalize("NFC", text.strip().strip("\u200b").strip()))


def _grids(
    path: Path, sheet: str | None, most: int | None = None
) -> Iterator[tuple[str, NumberedRows]]:
    """Each way the file could be a table: (delimiter, numbered rows that are not empty)."""
    data = read_bytes(path)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise refuse(path, "an old or password-protected Excel file", "Save it as .xlsx or CSV.")
    if data.startswith(b"PK\x03\x04"):
        book = _workbook(data, path)
        for name in [sheet] if sheet else book.sheetnames:
            yield "", _sheet_grid(book[name], path)[:most]
        return
    text = decode(data, path)
    csv.field_size_limit(max(csv.field_size_limit(), MAX_FILE_BYTES))
    head = "\n".join(text.split("\n", 4 * _TITLE_ROWS)[: 4 * _TITLE_ROWS])
    for delimiter in [d for d in _DELIMITERS if d in head] or [","]:
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        grid: NumberedRows = []
        try:
            for raw in reader:
                cells: list[Cell] = [_clean(cell) for cell in raw]
                is_comment = bool(raw) and raw[0].startswith("# ")
                if any(cells) and not (is_comment and not any(cells[1:])):
                    grid.append((reader.line_num, cells))
                if len(grid) == most:
                    break
        except csv.Error as error:
            raise refuse(f"{path}, row {reader.line_num}", f"broken CSV: {error}") from None
        yield delimiter, grid


def _workbook(data: bytes, path: Path) -> Any:
    import openpyxl

    try:
        unpacked = sum(item.file_size for item in zipfile.ZipFile(io.BytesIO(data)).infolist())
        if unpacked <= 4 * MAX_FILE_BYTES:
            return openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    except Exception as error:  # openpyxl fails on a damaged file in many ways
        raise refuse(path, f"not a readable xlsx workbook ({error})", "Save it again.") from None
    raise refuse(path, f"unpacks to more than the limit of {4 * MAX_FILE_BYTES >> 20} MiB")


def _sheet_grid(sheet: Any, path: Path) -> NumberedRows:
    grid: NumberedRows = []
    try:
        sheet.reset_dimensions()  # some writers record a wrong size
        for number, row in enumerate(sheet.iter_rows(), 1):
            cells = [_sheet_cell(cell) for cell in row]
            if any(cell != "" for cell in cells):
                grid.append((number, cells))
    except Exception as error:
        raise refuse(path, f"not a readable xlsx workbook ({error})", "Save it again.") from None
    return grid


def _sheet_cell(cell: Any) -> Cell:
    value = cell.value
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else _clean(str(value))
    if re.fullmatch("00+", cell.number_format or "") and float(value).is_integer():
        return str(int(value)).zfill(len(cell.number_format))  # shown as 007
    return value

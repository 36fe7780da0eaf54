"""Results to the files of an output folder, and back."""

import json
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from gridbrace.errors import InputError, InputErrors, refuse
from gridbrace.readers.cells import NumberStyle
from gridbrace.readers.documents import read_json
from gridbrace.readers.table import as_text, read_table
from gridbrace.readers.text import read_text
from gridbrace.readers.writing import csv_bytes, restore_folder
from gridbrace.reporting.result import (
    FORMAT,
    Columns,
    ColumnType,
    Result,
    attach,
    columns_of,
    files_of,
)
from gridbrace.schema import explain


def json_text(data: Any) -> str:
    return json.dumps(data, indent=1, allow_nan=False) + "\n"


def result_files(result: Result) -> dict[str, bytes]:
    """``result.json`` comes last, so that a folder that has it has the rest."""
    files = {f"{name}.csv": csv_bytes(columns_of(result, name)) for name in result.tables}
    files |= {name: text.encode() for name, text in files_of(result).items()}
    return files | {"result.json": json_text(result.model_dump(mode="json")).encode()}


def read_result(folder: Path, class_of: Callable[[str], type[Result] | None]) -> Result:
    """``class_of`` gives the class of a command's result, or ``None`` if it is not known."""
    path = folder.absolute()
    path = path if path.is_file() else path / "result.json"
    restore_folder(path.parent)
    data = read_json(path)
    if not isinstance(data, dict) or not {"format", "command"} <= set(data):
        raise refuse(path, "this is not a gridbrace result", "Name a folder written by --out.")
    if data["format"] != FORMAT or (kind := class_of(str(data["command"]))) is None:
        cause = f"a result of '{data['command']}' in format {data['format']} is not known here"
        raise refuse(path, cause, "Upgrade gridbrace.")
    try:
        result = kind.model_validate(data)
    except ValidationError as error:
        found = explain(error, kind, lambda at: f"{path}, {'.'.join(map(str, at))}")
        raise InputError(*found) from None
    errors = InputErrors()
    for name in [*(f"{name}.csv" for name in result.tables), *result.files]:
        if Path(name).name != name or not (path.parent / name).is_file():
            errors.add(path.parent / name, "this part of the result is missing", "Run it again.")
    errors.raise_any()
    tables = {
        name: partial(_read_columns, path.parent / f"{name}.csv", types)
        for name, types in result.tables.items()
    }
    return attach(result, tables, {name: read_text(path.parent / name) for name in result.files})


def _read_columns(path: Path, types: dict[str, ColumnType]) -> Columns:
    table = read_table(path, list(types), types)
    numbers = [key for key, kind in types.items() if kind == "number"]
    style = NumberStyle(".", ",")
    if table.delimiter != ",":  # saved again from a spreadsheet
        cells = (str(row[key]) for _, row in table.rows for key in numbers if key in row)
        style = NumberStyle.seen_in(cells, table.delimiter)
    read: dict[str, Callable[[Any], object]] = {
        "text": as_text,
        "number": style.number,
        "whole": lambda cell: int(style.number(cell)),
        "flag": lambda cell: str(cell).lower() == "true",
    }
    columns: dict[str, list[Any]] = {key: [] for key in types}
    for number, (_, row) in enumerate(table.rows):
        for key, kind in types.items():
            try:
                columns[key].append(read[kind](row[key]) if key in row else None)
            except ValueError as error:
                raise refuse(f"{table.place(number)}, column {key}", str(error)) from None
    return columns

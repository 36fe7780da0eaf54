"""Results to the files of an output folder, and back."""

import json
import os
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
from gridbrace.results.base import (
    FORMAT,
    Columns,
    ColumnType,
    Result,
    attach,
    columns_of,
    files_of,
)
from gridbrace.results.batch import BatchResult
from gridbrace.results.climate import ClimateResult
from gridbrace.results.feeder import (
    AssessResult,
    Comparison,
    InspectResult,
    PlanResult,
    RestoreResult,
)
from gridbrace.results.prestorm import PrepareResult
from gridbrace.results.renewables import ExpandResult, MaintainResult, RecoverResult
from gridbrace.results.sweep import SweepResult
from gridbrace.results.transmission import DefendResult, ShedResult
from gridbrace.schema import explain

KINDS: dict[str, type[Result]] = {
    "inspect": InspectResult,
    "assess": AssessResult,
    "restore": RestoreResult,
    "plan": PlanResult,
    "prepare": PrepareResult,
    "shed": ShedResult,
    "defend": DefendResult,
    "expand": ExpandResult,
    "maintain": MaintainResult,
    "recover": RecoverResult,
    "batch": BatchResult,
    "sweep": SweepResult,
    "climate": ClimateResult,
    "compare": Comparison,
}


def json_text(data: Any) -> str:
    return json.dumps(data, indent=1, allow_nan=False) + "\n"


def result_files(result: Result) -> dict[str, bytes]:
    """``result.json`` comes last, so that a folder that has it has the rest."""
    files = {f"{name}.csv": csv_bytes(columns_of(result, name)) for name in result.tables}
    files |= {name: text.encode() for name, text in files_of(result).items()}
    if isinstance(result, PlanResult | ExpandResult):
        plan = result.plan.model_dump(mode="json", exclude=set() if result.plan.ties else {"ties"})
        files["plan.json"] = json_text(plan).encode()
    elif isinstance(result, DefendResult):
        files["plan.json"] = json_text(result.plan.model_dump(mode="json")).encode()
    return files | {"result.json": json_text(result.model_dump(mode="json")).encode()}


def load_result(folder: str | os.PathLike[str]) -> Result:
    """The result stored in an output folder."""
    path = Path(folder).absolute()
    path = path if path.is_file() else path / "result.json"
    restore_folder(path.parent)
    data = read_json(path)
    if not isinstance(data, dict) or not {"format", "command"} <= set(data):
        raise refuse(path, "this is not a gridbrace result", "Name a folder written by --out.")
    if data["format"] != FORMAT or str(data["command"]) not in KINDS:
        cause = f"a result of '{data['command']}' in format {data['format']} is not known here"
        raise refuse(path, cause, "Upgrade gridbrace.")
    kind = KINDS[data["command"]]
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
    read: dict[str, Any] = {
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

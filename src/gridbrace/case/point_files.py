"""Curves and profiles whose points are in a table of their own."""

from pathlib import Path
from typing import TypeVar

from pydantic import NonNegativeFloat, ValidationError

from gridbrace.errors import InputError, refuse
from gridbrace.hazard.fragility import Curve
from gridbrace.hazard.wind import WindProfile
from gridbrace.readers.table import RowLimit, read_records
from gridbrace.schema import Probability, Record, explain
from gridbrace.study.equipment import MapCurve

Tabled = TypeVar("Tabled", Curve, WindProfile, MapCurve)
_LIMIT = RowLimit(100_000, "points")


class _SpeedPoint(Record):
    speed_ms: NonNegativeFloat
    probability: Probability


def with_points(record: Tabled, point: type[Record] = _SpeedPoint) -> Tabled:
    """With the rows of its ``file``, if it names one. ``point`` has the table's two columns."""
    if record.file is None:
        return record
    path = Path(record.file)
    if not (rows := read_records(path, point, limit=_LIMIT)[1]):
        raise refuse(path, "the table has no rows")
    points = [tuple(row.model_dump().values()) for row in rows]
    try:
        return record.model_validate(record.model_dump() | {"file": None, "points": points})
    except ValidationError as error:
        raise InputError(*explain(error, type(record), lambda at: str(path))) from None

"""The numbers that ``recover`` is asked about. It needs no study."""

import re
from collections.abc import Iterable
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, NonNegativeInt, PositiveFloat

from gridbrace.commands.arguments import validated
from gridbrace.errors import refuse
from gridbrace.schema import Document, Record

MAX_LINES, MAX_CASES = 1_000_000, 5000
_MOST_WORK = 3e8


def _values(given: Any) -> Any:
    """One number, several, or text such as ``1,2,4``, ``1-6`` or ``0.1:0.5:0.1``."""
    if not isinstance(given, str):
        return list(given) if isinstance(given, Iterable) else [given]
    values: list[Any] = []
    parts = re.split(r"\s*[,;]\s*|\s+", given.strip())
    if len(parts) == 2 and re.fullmatch(r"0,\d+", given.strip()):
        raise ValueError(
            f"write {given.strip().replace(',', '.')} with a point; a comma parts two values"
        )
    for part in parts:
        if not (span := re.fullmatch(r"(\d*\.?\d+)(?:-|:|\.\.)(\d*\.?\d+)(?::(\d*\.?\d+))?", part)):
            values.append(part)
            continue
        low, high, step = map(float, span.groups("1"))
        if not step or not 0 <= (high - low) / step < MAX_CASES:
            raise ValueError(f"'{part}' should rise, in at most {MAX_CASES:,} steps")
        values += [round(low + k * step, 12) for k in range(int((high - low) / step + 1e-9) + 1)]
    return values


Several = BeforeValidator(_values)
Rate = Annotated[float, Field(ge=1e-12, le=1e9)]
Count = Annotated[int, Field(ge=1, le=MAX_LINES)]


class RecoverInputs(Record):
    lines: Count
    crews: Annotated[tuple[Count, ...], Several, Field(min_length=1)] | None
    failure_rate: Annotated[tuple[Rate, ...], Several, Field(min_length=1)]
    repair_rate: Annotated[tuple[Rate, ...], Several, Field(min_length=1)]
    damaged: NonNegativeInt | None
    target_hours: PositiveFloat | None
    target_clear_hours: PositiveFloat | None

    @property
    def has_target(self) -> bool:
        return bool(self.target_hours or self.target_clear_hours)


def recover_inputs(arguments: Document) -> RecoverInputs:
    asked = validated(RecoverInputs, arguments, lambda name: name.replace("_", " "))
    if not (asked.crews or asked.has_target):
        raise refuse("crews", "give the crews, or a target for which to find the fewest")
    if (asked.damaged or 0) > asked.lines:
        raise refuse("damaged", f"{asked.damaged} is more than the {asked.lines} lines")
    count = len(asked.failure_rate) * len(asked.repair_rate) * len(asked.crews or (None,))
    if count > min(MAX_CASES, _MOST_WORK / asked.lines):
        raise refuse("ranges", f"{count:,} combinations is too many", "Take fewer values.")
    return asked

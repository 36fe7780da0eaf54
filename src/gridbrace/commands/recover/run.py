"""``recover``: how long are lines out, and how many crews are needed?"""

import math
import re
from collections.abc import Iterable
from itertools import product
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field, NonNegativeInt, PositiveFloat, ValidationError

from gridbrace.commands.recover.result import RecoverResult
from gridbrace.errors import InputError, refuse
from gridbrace.renewables.crews import RepairQueue, fewest_crews
from gridbrace.reporting.result import from_rows, with_tables
from gridbrace.schema import Record, explain

MAX_LINES, MAX_CASES = 1_000_000, 5000
_MOST_WORK = 3e8
_CURVE_FACTORS = np.geomspace(0.25, 10, 33)
_MOST_CURVES, _SURE = 5, 0.9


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


class _Question(Record):
    lines: Count
    crews: Annotated[tuple[Count, ...], Several, Field(min_length=1)] | None
    failure_rate: Annotated[tuple[Rate, ...], Several, Field(min_length=1)]
    repair_rate: Annotated[tuple[Rate, ...], Several, Field(min_length=1)]
    damaged: NonNegativeInt | None
    target_hours: PositiveFloat | None
    target_clear_hours: PositiveFloat | None


def recover(
    lines: int,
    crews: int | Iterable[int] | str | None,
    failure_rate: float | Iterable[float] | str,
    repair_rate: float | Iterable[float] | str,
    *,
    damaged: int | None = None,
    target_hours: float | None = None,
    target_clear_hours: float | None = None,
) -> RecoverResult:
    """The queue of damaged lines in a long storm, and the time to clear it afterwards.

    Rates are an hour: of each standing line, and of each crew. Crews and rates may be several
    values. With a target, ``crews`` may be ``None``, for the fewest that meet it. ``damaged`` is by
    default the mean number during the storm, rounded up.
    """
    try:
        asked = _Question.model_validate(dict(locals()))
    except ValidationError as error:
        raise InputError(
            *explain(error, _Question, lambda at: str(at[0]).replace("_", " "))
        ) from None
    has_target = bool(asked.target_hours or asked.target_clear_hours)
    if not (asked.crews or has_target):
        raise refuse("crews", "give the crews, or a target for which to find the fewest")
    if (asked.damaged or 0) > asked.lines:
        raise refuse("damaged", f"{asked.damaged} is more than the {asked.lines} lines")
    ranges = asked.failure_rate, asked.repair_rate, asked.crews or (None,)
    if (count := math.prod(map(len, ranges))) > min(MAX_CASES, _MOST_WORK / asked.lines):
        raise refuse("ranges", f"{count:,} combinations is too many", "Take fewer values.")
    needed = {
        rates: _needed(asked, *rates) if has_target else None for rates in product(*ranges[:2])
    }
    queues = [
        RepairQueue(asked.lines, own or needed[failing, mending] or asked.lines, failing, mending)
        for failing, mending, own in product(*ranges)
    ]
    cases = [_figures(asked, queue) | {"crews_needed": needed[queue[2:]]} for queue in queues]
    first, warnings = queues[0], []
    if has_target and cases[0]["crews_needed"] is None:
        warnings.append(
            "No number of crews meets the target: one repair alone takes "
            f"{1 / first.repair_rate:.3g} hours on average."
        )
    result = RecoverResult(
        name=f"{asked.lines:,} lines", warnings=tuple(warnings), lines=asked.lines, **cases[0],
        target_hours=asked.target_hours, target_clear_hours=asked.target_clear_hours,
    )  # fmt: skip
    around = sorted({max(first.crews // 2, 1), first.crews, first.crews + 1, 2 * first.crews})
    if len(given := sorted(set(asked.crews or ()))) > 1:
        around = sorted({first.crews, *given[:: -(-len(given) // _MOST_CURVES)]})
    curves = [
        (own, rate, *first._replace(crews=own, repair_rate=rate).means())
        for own, rate in product(around, (first.repair_rate * _CURVE_FACTORS).tolist())
    ]
    likely = np.flatnonzero((chances := first.chances()) > 1e-9)
    return with_tables(
        result,
        {
            "cases": {key: [case[key] for case in cases] for key in cases[0]},
            "curves": from_rows(
                ("crews", "repair_rate", "mean_damaged", "mean_waiting", "mean_hours"), curves
            ),
            "distribution": {"damaged": likely, "probability": chances[likely]},
        },
    )


def _damaged(asked: _Question, queue: RepairQueue) -> int:
    return math.ceil(queue.means()[0] - 1e-9) if asked.damaged is None else asked.damaged


def _figures(asked: _Question, queue: RepairQueue) -> dict[str, Any]:
    damaged = _damaged(asked, queue)
    return {
        "crews": queue.crews,
        "failure_rate": queue.failure_rate,
        "repair_rate": queue.repair_rate,
        **dict(zip(("mean_damaged", "mean_waiting", "mean_hours"), queue.means(), strict=True)),
        "damaged": damaged,
        "clear_hours": queue.mean_clear_h(damaged),
        "clear_hours_90": queue.clear_h(damaged, _SURE),
    }


def _needed(asked: _Question, failure_rate: float, repair_rate: float) -> int | None:
    def is_enough(crews: int) -> bool:
        queue = RepairQueue(asked.lines, crews, failure_rate, repair_rate)
        hours = queue.means()[2], queue.mean_clear_h(_damaged(asked, queue))
        targets = asked.target_hours, asked.target_clear_hours
        return all(
            own <= (most or math.inf) * (1 + 1e-12)
            for own, most in zip(hours, targets, strict=True)
        )

    return fewest_crews(asked.lines, is_enough)

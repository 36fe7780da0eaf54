"""The result of ``recover``."""

from typing import Literal

from gridbrace.reporting.result import Result


class RecoverResult(Result):
    """Its keys are of the first value of each range; the table ``cases`` has every combination."""

    command: Literal["recover"] = "recover"
    lines: int
    crews: int
    failure_rate: float
    repair_rate: float
    mean_damaged: float
    mean_waiting: float
    mean_hours: float
    damaged: int
    clear_hours: float
    """The mean time to mend ``damaged`` lines once the storm is over."""
    clear_hours_90: float
    target_hours: float | None
    target_clear_hours: float | None
    crews_needed: int | None
    """``None`` if there is no target, or no number of crews meets it."""

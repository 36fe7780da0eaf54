"""The result of ``compare``."""

from typing import Literal

from gridbrace.commands.assess.result import ReliabilityIndices
from gridbrace.reporting.result import Result
from gridbrace.risk import Risk
from gridbrace.schema import Record
from gridbrace.study.investments import Plan


class ComparedRun(Record):
    name: str
    command: str
    alpha: float
    risk: Risk
    """With restoration, and with the run's plan if it has one."""
    plan: Plan | None
    cost: float | None
    model: str = "paper"
    indices: ReliabilityIndices | None = None


class Comparison(Result):
    command: Literal["compare"] = "compare"
    runs: tuple[ComparedRun, ...]

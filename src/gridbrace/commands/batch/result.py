"""The result of ``batch``."""

from typing import Literal

from gridbrace.commands.assess.result import ReliabilityIndices
from gridbrace.reporting.result import Result
from gridbrace.risk import Risk
from gridbrace.schema import Record
from gridbrace.study.investments import Plan


class RankedFeeder(Record):
    name: str
    total: float
    """The loss if everything is dark."""
    storms_per_year: float | None
    risk: float
    """What it is ranked by: (1 - aversion) x expected + aversion x CVaR, today."""
    before: Risk
    after: Risk | None = None
    plan: Plan | None = None
    cost: float | None = None
    benefit: float | None = None
    """The fall in ``risk``, on fresh storms."""
    gap: float | None = None
    warnings: tuple[str, ...] = ()
    model: str = "paper"
    customers: float | None = None
    """This and the rest are of the field model."""
    indices: ReliabilityIndices | None = None
    indices_after: ReliabilityIndices | None = None


class BrokenFeeder(Record):
    name: str
    reason: str


class BatchResult(Result):
    command: Literal["batch"] = "batch"
    run: str
    feeders: tuple[RankedFeeder, ...]
    """The most at risk first."""
    broken: tuple[BrokenFeeder, ...]
    yearly: bool
    """Whether ``risk`` and ``benefit`` are multiplied by each feeder's storms a year."""
    budget: float | None
    cost: float | None
    benefit: float | None

"""The result of ``shed``."""

from typing import Literal

from gridbrace.reporting.result import Result


class ShedResult(Result):
    command: Literal["shed"] = "shed"
    model: str
    failed: tuple[str, ...]
    shed_mw: float
    weighted_mw: float
    """What is minimised: each load's shed times its weight."""
    load_mw: float
    islands: int
    shed_by_bus_mw: dict[str, float]
    at_rating: tuple[str, ...]

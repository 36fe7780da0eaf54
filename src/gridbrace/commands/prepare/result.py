"""The result of ``prepare``."""

from typing import Literal

from gridbrace.commands.restore.result import AcCheck, SwitchingStep
from gridbrace.reporting.result import Result
from gridbrace.schema import Record


class PreparedIsland(Record):
    sources: tuple[str, ...]
    """The first forms the grid."""
    buses: tuple[str, ...]
    lines: tuple[str, ...]
    loads: tuple[str, ...]
    peak_kw: float
    survival: float
    """The chance that none of its live lines fails."""


class Simulated(Record):
    """The energy of the loads that count, over simulated storms and fresh load scenarios."""

    weighted_kwh: float
    weighted_kwh_ci: tuple[float, float]
    kwh: float
    worst_kwh: float
    """One storm in twenty supplies no more than this."""


class PrepareResult(Result):
    command: Literal["prepare"] = "prepare"
    threshold: float
    vulnerable: tuple[str, ...]
    """The lines that reach the threshold, and are kept dead. The likeliest to fail first."""
    likely_to_fail: tuple[str, ...] = ()
    """Those that reach the study's own threshold, whether they are kept dead or not."""
    no_switching: bool = False
    """Whether the plan is to leave every switch of the feeder as it is."""
    islands: tuple[PreparedIsland, ...]
    mobile: dict[str, str]
    """The bus for each mobile unit that is worth placing."""
    switching: tuple[SwitchingStep, ...]
    hours: float
    demand_kwh: float
    supplied_kwh: float
    """As planned, if no live line fails. ``simulated`` allows for those that do."""
    objective: float
    bound: float
    simulated: dict[str, Simulated]
    """For ``plan``, ``nothing`` and, if there are trees, ``ignoring_trees``."""
    ac_check: AcCheck | None
    """Over all the intervals; the table ``ac_intervals`` has each."""

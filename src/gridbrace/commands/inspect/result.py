"""The result of ``inspect``."""

from typing import Literal

from gridbrace.reporting.result import Result


class InspectResult(Result):
    command: Literal["inspect"] = "inspect"
    buses: int
    loads: int
    load_kw: float
    load_kvar: float
    line_km: float
    lines: int
    switches: int
    open_switches: int
    transformers: int
    regulators: int
    capacitors: int
    generators: int
    substations: int
    radial: bool
    loop: tuple[str, ...]
    """The branches of one loop, where there is any."""

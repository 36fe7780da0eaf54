"""The result of ``restore``."""

from typing import Literal

from gridbrace.reporting.result import Result
from gridbrace.schema import Record
from gridbrace.study.investments import Plan


class SwitchingStep(Record):
    step: int
    action: str
    what: str
    name: str
    remote: bool
    limit_kw: float | None = None
    """The most that a limited load may draw."""
    start_h: float | None = None
    end_h: float | None = None
    """When the limit holds, in the hours of the forecast."""
    hour: float | None = None
    """This and the rest are of the field model: by when it is done, from the storm's start."""
    customers: float | None = None
    """That it returns; negative where it takes supply away before a later step gives it back."""
    assumed: bool = False
    """Whether the device is one that the model does not draw."""
    ratio: float | None = None
    """At which a regulator is held, with its control off."""


class TrippedDevice(Record):
    kind: str
    name: str
    assumed: bool
    customers: float
    """All that are behind it."""


class Island(Record):
    source: str
    kind: str
    buses: tuple[str, ...]
    loads: tuple[str, ...]
    load_kw: float
    size_kw: float | None
    ac_kw: float | None
    """The source's output in AC, losses included."""


class AcCheck(Record):
    passed: bool
    rounds: int
    violations: tuple[str, ...]
    limits_pu: tuple[float, float]
    linear_pu: tuple[float, float] | None
    ac_pu: tuple[float, float] | None
    """The lowest and the highest voltage."""
    max_error_pu: float | None
    linear_loading: float | None
    ac_loading: float | None
    """The highest, as a share of the branch's rating."""


class RestoreResult(Result):
    command: Literal["restore"] = "restore"
    failed: tuple[str, ...]
    plan: Plan | None
    unit: str
    total: float
    unrestored: float
    restored: float
    """Of the steps given, after any tightening that the AC check called for."""
    restored_linear: float
    """Before OpenDSS has had its say. This is what ``assess`` counts."""
    bound: float
    """In the linear model no restoration loses less. The field model proves none, and gives 0."""
    fewest_operations: bool
    """Whether it is proven that no answer as good takes fewer switch operations."""
    switching: tuple[SwitchingStep, ...]
    islands: tuple[Island, ...]
    ac_check: AcCheck
    model: str = "paper"
    tripped: tuple[TrippedDevice, ...] = ()
    """This and the rest are of the field model: the devices that opened by themselves."""
    customers_interrupted: float | None = None
    customers_waiting: float | None = None
    """For a repair, after these steps."""

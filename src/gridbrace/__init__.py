"""What storms will cost a power grid, and what to buy against them.

The names in ``__all__`` are the public interface. Everything in a subpackage may change.
"""

import importlib
from typing import TYPE_CHECKING

from gridbrace._version import __version__
from gridbrace.errors import GridbraceError, InputError

if TYPE_CHECKING:
    from gridbrace.api.assessment import assess
    from gridbrace.api.batching import batch
    from gridbrace.api.climate import climate
    from gridbrace.api.crews import recover
    from gridbrace.api.defence import defend
    from gridbrace.api.expansion import expand
    from gridbrace.api.grids import shed
    from gridbrace.api.inspection import inspect
    from gridbrace.api.planning import plan
    from gridbrace.api.preparation import prepare
    from gridbrace.api.restoration import restore
    from gridbrace.api.starter import init
    from gridbrace.api.studies import load_example, load_study
    from gridbrace.api.sweeping import sweep
    from gridbrace.api.upkeep import maintain
    from gridbrace.reporting.files import compare, convert, figures, report, save
    from gridbrace.results.base import Result
    from gridbrace.results.batch import BatchResult
    from gridbrace.results.climate import ClimateResult
    from gridbrace.results.feeder import (
        AssessResult,
        Comparison,
        InspectResult,
        PlanResult,
        RestoreResult,
    )
    from gridbrace.results.prestorm import PrepareResult
    from gridbrace.results.renewables import ExpandResult, MaintainResult, RecoverResult
    from gridbrace.results.store import load_result
    from gridbrace.results.sweep import SweepResult
    from gridbrace.results.transmission import DefendResult, ShedResult
    from gridbrace.risk import Risk
    from gridbrace.study.investments import Plan
    from gridbrace.study.json_schema import study_schema
    from gridbrace.study.loading import Study

__all__ = [
    "AssessResult",
    "BatchResult",
    "ClimateResult",
    "Comparison",
    "DefendResult",
    "ExpandResult",
    "GridbraceError",
    "InputError",
    "InspectResult",
    "MaintainResult",
    "Plan",
    "PlanResult",
    "PrepareResult",
    "RecoverResult",
    "RestoreResult",
    "Result",
    "Risk",
    "ShedResult",
    "Study",
    "SweepResult",
    "__version__",
    "assess",
    "batch",
    "climate",
    "compare",
    "convert",
    "defend",
    "expand",
    "figures",
    "init",
    "inspect",
    "load_example",
    "load_result",
    "load_study",
    "maintain",
    "plan",
    "prepare",
    "recover",
    "report",
    "restore",
    "save",
    "shed",
    "study_schema",
    "sweep",
]

# Imported when first used, so that the command line answers --help at once.
_HOMES = {
    "api.assessment": ("assess",),
    "api.climate": ("climate",),
    "results.climate": ("ClimateResult",),
    "api.inspection": ("inspect",),
    "api.planning": ("plan",),
    "api.restoration": ("restore",),
    "api.starter": ("init",),
    "api.studies": ("load_example", "load_study"),
    "reporting.files": ("compare", "convert", "figures", "report", "save"),
    "results.base": ("Result",),
    "results.feeder": (
        "AssessResult",
        "Comparison",
        "InspectResult",
        "PlanResult",
        "RestoreResult",
    ),
    "results.store": ("load_result",),
    "risk": ("Risk",),
    "study.loading": ("Study",),
    "study.investments": ("Plan",),
    "study.json_schema": ("study_schema",),
    "api.preparation": ("prepare",),
    "results.prestorm": ("PrepareResult",),
    "api.defence": ("defend",),
    "api.grids": ("shed",),
    "results.transmission": ("DefendResult", "ShedResult"),
    "api.crews": ("recover",),
    "api.expansion": ("expand",),
    "api.upkeep": ("maintain",),
    "results.renewables": ("ExpandResult", "MaintainResult", "RecoverResult"),
    "api.batching": ("batch",),
    "results.batch": ("BatchResult",),
    "api.sweeping": ("sweep",),
    "results.sweep": ("SweepResult",),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for module, names in _HOMES.items():
            if name in names:
                return getattr(importlib.import_module(f"gridbrace.{module}"), name)
        raise AttributeError(f"module 'gridbrace' has no attribute '{name}'")

    def __dir__() -> list[str]:
        return __all__

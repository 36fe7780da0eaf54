"""``maintain``: when should each type of unit be replaced?"""

import math
from collections.abc import Collection

import numpy as np

from gridbrace.case import provenance, reading_for
from gridbrace.case.studies import as_study
from gridbrace.commands.maintain.inputs import maintain_inputs
from gridbrace.commands.maintain.result import Fleet, MaintainResult, Upkeep
from gridbrace.renewables.maintenance import LifeFit, ReplacementPolicy
from gridbrace.reporting.result import Tables, from_records, from_rows, with_tables
from gridbrace.study.loading import AnyPath, AnyPlan, Study

_CURVE_POINTS = 80


def maintain(study: Study | AnyPath, plan: AnyPlan | None = None) -> MaintainResult:
    """The replacement age of least cost for each type of unit, and what it gives.

    The fleet is the ``plan``'s units, or each type's ``count``.
    """
    study = as_study(study)
    with reading_for(study) as record:
        types, assumptions = maintain_inputs(study, plan)
    units = {name: _upkeep(*one) for name, one in types.items()}
    result = MaintainResult(**provenance(study, record), units=units, fleet=_fleet(units.values()))
    keys = [key for key in Upkeep.model_fields if not key.endswith("_ci")]
    curves = [
        (name, age, one.policy.cost_rate(age), one.policy.availability(age))
        for name, one in types.items()
        for age in _plotted_ages(units[name])
    ]
    tables: Tables = {
        "units": {"unit": list(units), **from_records(units.values(), keys)},
        "ages": from_rows(("unit", "age_years", "cost_per_year", "availability"), curves),
    }
    return with_tables(result, {**tables, "assumptions": assumptions})


def _upkeep(count: int, policy: ReplacementPolicy, fit: LifeFit | None) -> Upkeep:
    age = policy.best_age_years()
    return Upkeep(
        count=count,
        **policy.life._asdict(),
        shape_ci=fit and fit.shape_ci,
        scale_ci=fit and fit.scale_ci,
        replace_at_years=age if age < math.inf else None,
        cost_per_year=policy.cost_rate(age),
        availability=policy.availability(age),
        run_to_failure_cost_per_year=policy.cost_rate(math.inf),
        run_to_failure_availability=policy.availability(math.inf),
    )


def _plotted_ages(unit: Upkeep) -> list[float]:
    first = min(unit.replace_at_years or math.inf, unit.scale_years) / 4
    return list(np.linspace(first, 2 * unit.scale_years, _CURVE_POINTS).tolist())


def _fleet(units: Collection[Upkeep]) -> Fleet:
    def summed(key: str) -> float:
        return float(sum(one.count * getattr(one, key) for one in units))

    total = sum(one.count for one in units)
    return Fleet(
        count=total,
        cost_per_year=summed("cost_per_year"),
        run_to_failure_cost_per_year=summed("run_to_failure_cost_per_year"),
        availability=math.prod(one.availability**one.count for one in units),
        mean_availability=summed("availability") / total if total else 1.0,
    )

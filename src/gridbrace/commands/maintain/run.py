"""``maintain``: when should each type of unit be replaced?"""

import math
from collections import Counter

import numpy as np

from gridbrace.case import provenance
from gridbrace.case.plans import plan_given
from gridbrace.case.renewables import policy_of, renewables_of, type_numbers
from gridbrace.case.studies import as_study
from gridbrace.case.tables import settings_table
from gridbrace.commands.maintain.result import Fleet, MaintainResult, Upkeep
from gridbrace.errors import InputErrors, some
from gridbrace.readers.text import reading, warn
from gridbrace.reporting.result import from_rows, with_tables
from gridbrace.study.loading import AnyPath, AnyPlan, Study

_CURVE_POINTS = 80


def maintain(study: Study | AnyPath, plan: AnyPlan | None = None) -> MaintainResult:
    """The replacement age of least cost for each type of unit, and what it gives.

    The fleet is the ``plan``'s units, or each type's ``count``.
    """
    study, errors = as_study(study), InputErrors()
    types = renewables_of(study).units
    counts, units, curves = {name: unit.count for name, unit in types.items()}, {}, []
    with reading(study.encoding) as record:
        fleet, place = plan_given(study, plan, errors)
        if fleet and (fleet.units or plan is not None):
            numbers = Counter(type_numbers(study, fleet.units, place, errors))
            counts = {name: numbers[k] for k, name in enumerate(types)}
        if len(bare := [name for name, unit in types.items() if not unit.maintenance]) == len(
            types
        ):
            remedy = "Give a unit its life, and the cost and hours of each kind of replacement."
            errors.add(study.place("renewables", "units"), "no unit has maintenance", remedy)
        elif bare:
            warn(f"These have no maintenance, and are left out of the fleet: {some(bare)}.")
        for name in (name for name in types if name not in bare):
            with errors.gathering():
                policy, fit = policy_of(study, name)
                age = policy.best_age_years()
                units[name] = Upkeep(
                    count=counts[name],
                    **policy.life._asdict(),
                    shape_ci=fit and fit.shape_ci,
                    scale_ci=fit and fit.scale_ci,
                    replace_at_years=age if age < math.inf else None,
                    cost_per_year=policy.cost_rate(age),
                    availability=policy.availability(age),
                    run_to_failure_cost_per_year=policy.cost_rate(math.inf),
                    run_to_failure_availability=policy.availability(math.inf),
                )
                scale = policy.life.scale_years
                ages = np.linspace(min(age, scale) / 4, 2 * scale, _CURVE_POINTS).tolist()
                curves += [(name, t, policy.cost_rate(t), policy.availability(t)) for t in ages]
    errors.raise_any()
    total = sum(one.count for one in units.values())

    def summed(key: str) -> float:
        return float(sum(one.count * getattr(one, key) for one in units.values()))

    result = MaintainResult(
        **provenance(study, record),
        units=units,
        fleet=Fleet(
            count=total,
            cost_per_year=summed("cost_per_year"),
            run_to_failure_cost_per_year=summed("run_to_failure_cost_per_year"),
            availability=math.prod(one.availability**one.count for one in units.values()),
            mean_availability=summed("availability") / total if total else 1.0,
        ),
    )
    keys = [key for key in Upkeep.model_fields if not key.endswith("_ci")]
    used = tuple(f"renewables.units.{name}.maintenance" for name in units)
    return with_tables(
        result,
        {
            "units": {"unit": list(units)}
            | {key: [getattr(u, key) for u in units.values()] for key in keys},
            "ages": from_rows(("unit", "age_years", "cost_per_year", "availability"), curves),
            "assumptions": settings_table(study, used),
        },
    )

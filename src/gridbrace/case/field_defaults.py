"""The field model's defaults that are worked out, and so are not among a study's own values."""

from collections.abc import Iterator

from gridbrace.case import Case
from gridbrace.case.customers import INTERRUPTION_COSTS
from gridbrace.case.device_candidates import backup_cost_per_kw
from gridbrace.case.feeder import backup_hours
from gridbrace.case.repairs import SPAN_REPAIRS, crew_counts


def field_defaults(case: Case) -> Iterator[tuple[str, object]]:
    """By dotted key. The study may give any of them, and its own value then counts."""
    study, (crews, outside) = case.study, crew_counts(case)
    if study.recovery.crews == "auto":
        yield "recovery.crews (auto)", crews
    yield "recovery.outside_crews", outside
    for level, (hours, cost) in SPAN_REPAIRS.items():
        if "repair_h" not in study.recovery.model_fields_set:
            yield f"recovery.repairs.{level}.hours", hours
        yield f"recovery.repairs.{level}.cost", cost
    valued = set(map(str.casefold, study.risk.value_per_kwh))
    classes = {name.casefold() for name, _ in case.assets.customer_class.values()}
    classes |= set() if "*" in valued else {"residential", "business"}
    for name in sorted(classes & INTERRUPTION_COSTS.keys() - valued):
        yield f"risk.interruption_cost.{name}", INTERRUPTION_COSTS[name]
    yield "investments.backup.hours", backup_hours(study)
    yield "investments.backup.cost_per_kw", backup_cost_per_kw(study)

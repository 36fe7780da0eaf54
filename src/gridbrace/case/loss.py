"""What a study counts as loss, and the feeder and timeline that count it."""

from dataclasses import dataclass, replace

import numpy as np

from gridbrace.arrays import Floats
from gridbrace.assessment.recovery import Timeline
from gridbrace.case import Case
from gridbrace.case.feeder import UNIT, feeder_of
from gridbrace.case.plans import ResolvedPlan
from gridbrace.errors import suggest
from gridbrace.hazard.sampling import Storms
from gridbrace.readers.text import warn
from gridbrace.restoration.feeder import Feeder
from gridbrace.study.schema import DEFAULT_VALUES_PER_KWH

_LUCK = 2
"""Sets the assessment times' random numbers apart from the failures'."""


@dataclass(frozen=True, eq=False)
class LossMetric:
    case: Case
    solver: str
    unit: str
    rate: Floats | None
    """By load: the loss in each hour that it is dark. ``None`` for weighted kW."""

    def feeder(self, bought: ResolvedPlan | None = None, *, by_priority: bool = True) -> Feeder:
        """Operators serve first the loads of most loss for their kW, times their weight."""
        case, loads = self.case, self.case.network.loads
        if self.rate is not None and (case.study.risk.loss != "mwh" or not by_priority):
            per_kw = self.rate / np.maximum([load.kw for load in loads], 1e-9)
            per_kw = np.ones(len(loads)) if case.study.risk.loss == "mwh" else per_kw
            weighted = tuple(
                load.model_copy(update={"weight": own * (load.weight if by_priority else 1)})
                for load, own in zip(loads, per_kw.tolist(), strict=True)
            )
            case = replace(case, network=replace(case.network, loads=weighted))
        return feeder_of(case, self.solver, bought)

    def timeline(self, speed_ms: Floats, stream: int = 0) -> Timeline | None:
        """For states with these winds."""
        if self.rate is None:
            return None
        study = self.case.study
        luck = np.random.default_rng([study.sampling.seed, stream, _LUCK]).random(len(speed_ms))
        assessment_h = study.recovery.assessment_times_h(speed_ms, luck)
        return Timeline(study.recovery, self.rate, assessment_h, self.case.extras.repair_h)

    def storm_timeline(self, storms: Storms) -> Timeline | None:
        return self.timeline(storms.speeds_ms[storms.stratum], storms.stream)


def measure_of(case: Case, solver: str) -> LossMetric:
    study, loads = case.study, case.network.loads
    if study.risk.loss == "weighted_kw":
        return LossMetric(case, solver, UNIT, None)
    case.require_radial("a loss over time")
    kw = np.array([load.kw for load in loads])
    if study.risk.loss == "mwh":
        return LossMetric(case, solver, "MWh", kw / 1000)
    if study.risk.loss == "customer_hours":
        if loads and all(load.customers == 1 for load in loads):
            warn("Every load counts as one customer. A study can give customers under loads.")
        return LossMetric(
            case, solver, "customer-hours", np.array([load.customers for load in loads])
        )
    return LossMetric(case, solver, study.currency, kw * _values_per_kwh(case))


def _values_per_kwh(case: Case) -> Floats:
    given = {name.casefold(): value for name, value in case.study.risk.value_per_kwh.items()}
    values, found, unclassed = DEFAULT_VALUES_PER_KWH | given, [], 0
    fallback = "*" if "*" in values else "residential"
    for load in case.network.loads:
        name, place = case.extras.customer_class.get(load.name, (fallback, ""))
        unclassed += not place and fallback != "*"
        if name.casefold() not in values:
            case.errors.add(place, f"unknown customer class '{name}'", suggest(name, values))
        elif name.casefold() not in given:
            warn(
                f"Lost {name.casefold()} load is valued at {values[name.casefold()]:g} a "
                "kWh, in 2013 US dollars (LBNL-6941E), not at your own figure."
            )
        found.append(values.get(name.casefold(), 0.0))
    if unclassed:
        warn(
            f"{unclassed:,} of {len(found):,} loads have no customer_class, and count as "
            "residential."
        )
    return np.array(found)

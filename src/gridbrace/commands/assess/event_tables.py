"""The tables of a hazard that is given by maps: by event, and by asset."""

import numpy as np

from gridbrace.arrays import Floats, sum_by
from gridbrace.case import Case
from gridbrace.case.events import MappedStorms, StormEvent
from gridbrace.case.hazard import StudyExposure
from gridbrace.case.hazard_tables import add_maps, equipment_table
from gridbrace.case.plans import ResolvedPlan
from gridbrace.commands.assess.risk import RiskAssessment
from gridbrace.readers.maps import WIND
from gridbrace.reporting.hazard_maps import intensity_column
from gridbrace.reporting.result import Cells, Tables, from_rows

OTHER_STORMS = "storms of the wind profile"


def add_events(tables: Tables, case: Case, risks: RiskAssessment, bought: ResolvedPlan) -> None:
    """To the tables of ``risk_tables``."""
    exposure = risks.exposure
    if exposure is None or exposure.mapped is None:
        return
    add_maps(tables, exposure.mapped)
    tables["events"] = _events(risks, exposure, exposure.mapped, tables["speeds"])
    if today := exposure.equipment:
        built = today.built(bought.works)
        table, numbers = equipment_table(case, built, bought)
        for key, own in (("failure_probability_today", today), ("failure_probability", built)):
            if own is built or bought != ResolvedPlan():
                table[key] = (exposure.wind.probability[:, None] * own.failure).sum(axis=0)[numbers]
        tables["equipment"] = table


def _events(
    risks: RiskAssessment, exposure: StudyExposure, mapped: MappedStorms, speeds: dict[str, Cells]
) -> dict[str, Cells]:
    """Each series' mean loss is in the column of its name. A profile's storms are one row."""
    wind, count = exposure.wind_hazard.wind, len(mapped.events)
    row = np.minimum(np.arange(len(wind.probability)), count)
    chance, events = sum_by(row, wind.probability), list(mapped.events)
    events += [StormEvent(OTHER_STORMS, None)] * (len(chance) - count)
    table = from_rows(("event", "rate_per_year", "return_period_years", "interpolated"), events)
    table |= {"rate_per_year": chance * (risks.storms_per_year or np.nan), "probability": chance}
    for hazard, own in mapped.samples.items():
        peaks = wind.speeds_ms[:count] if hazard == WIND else own.value.max(axis=1)
        table[intensity_column(hazard)] = np.append(peaks, [np.nan] * (len(chance) - count))
    for name in risks.series:
        means: Floats = np.asarray(speeds[name])
        table[name] = sum_by(row, wind.probability * means) / chance
    return table

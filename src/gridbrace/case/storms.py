"""All of a study's storms together: those of its maps, and after them its profile's."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gridbrace.arrays import Bools, Floats
from gridbrace.case import Case
from gridbrace.case.equipment import inventory_of
from gridbrace.case.events import MappedStorms, listed_storms, map_units, mapped_storms
from gridbrace.case.exposed_assets import equipment_exposure, exposed_assets
from gridbrace.case.map_values import MapReader
from gridbrace.case.survey import Survey
from gridbrace.case.wind import WindHazard, wind_of_many
from gridbrace.hazard.equipment import EquipmentExposure
from gridbrace.hazard.exposure import Wind
from gridbrace.hazard.samples import Samples
from gridbrace.hazard.speeds import conversion
from gridbrace.readers.maps import WIND
from gridbrace.readers.text import warn
from gridbrace.study.hazard import Hazard


class StudyStorms(NamedTuple):
    wind_hazard: WindHazard
    mapped: MappedStorms | None = None
    equipment: EquipmentExposure | None = None


def storms_of(case: Case, hazard: Hazard, exposed: Bools) -> StudyStorms:
    """``exposed`` is by branch, to the wind."""
    many = wind_of_many(case, hazard)
    if not listed_storms(hazard):
        assert many
        return StudyStorms(many)
    inventory = inventory_of(case) if hazard.mapped else None
    survey = Survey(case, inventory.assets if inventory else ())
    reader, assets = MapReader(survey), []
    if inventory:
        units = map_units(case, hazard, reader)
        case.errors.raise_any()
        assets = exposed_assets(case, inventory, survey.places, units)
    matters = {name: np.zeros(len(survey.names), dtype=bool) for name in (WIND, *hazard.mapped)}
    matters[WIND][: len(exposed)] = exposed
    for one in assets:
        for name, _ in one.curves:
            matters[name][one.place] = True
    mapped = mapped_storms(case, hazard, survey, reader, matters)
    wind_hazard = _mapped_wind(hazard, mapped, exposed)
    if many:
        wind_hazard = _joined(wind_hazard, many)
        if not mapped.is_calm.all():
            warn(
                "The events come on top of the profile's or the climate's storms, so any wind that "
                "both describe is counted twice."
            )
    more = len(wind_hazard.wind.speeds_ms) - len(mapped.events)
    samples = {
        name: own._replace(value=np.pad(own.value, ((0, more), (0, 0))))
        for name, own in mapped.samples.items()
        if name != WIND
    }
    return StudyStorms(
        wind_hazard, mapped, equipment_exposure(case, assets, samples) if samples else None
    )


def _mapped_wind(hazard: Hazard, mapped: MappedStorms, exposed: Bools) -> WindHazard:
    count, samples = len(exposed), mapped.samples.get(WIND)
    line_ms = samples.peak[:, :count] if samples else np.zeros((len(mapped.events), count))
    rates = np.array([one.rate_per_year or 1.0 for one in mapped.events])
    wind = Wind(
        line_ms[:, exposed].max(axis=1, initial=0.0).round(2),
        rates / rates.sum(),
        "1min" if hazard.replay else hazard.averaging,
        hazard.terrain,
        line_ms,
        samples if samples and (samples.end < 1).any() else None,
        mapped.is_calm,
    )
    return WindHazard(wind, float(rates.sum()) if hazard.events else hazard.storms_per_year)


def _joined(events: WindHazard, many: WindHazard) -> WindHazard:
    """In the averaging period of the ``many``."""
    ours, theirs = events.wind, many.wind
    assert events.storms_per_year and many.storms_per_year
    assert ours.line_speeds_ms is not None and ours.is_calm is not None
    scale = conversion(ours.averaging, theirs.averaging, ours.terrain)

    def with_theirs(speeds_ms: Floats) -> Floats:
        return np.vstack(
            [scale * speeds_ms, np.outer(theirs.speeds_ms, np.ones(speeds_ms.shape[1]))]
        )

    own_rates = events.storms_per_year * ours.probability
    rates = np.append(own_rates, many.storms_per_year * theirs.probability)
    wind = theirs._replace(
        speeds_ms=np.append(scale * ours.speeds_ms, theirs.speeds_ms),
        probability=rates / rates.sum(),
        line_speeds_ms=with_theirs(ours.line_speeds_ms),
        samples=ours.samples and Samples(*ours.samples[:2], with_theirs(ours.samples.value)),
        is_calm=np.pad(ours.is_calm, (0, len(theirs.speeds_ms))),
    )
    total, draws = events.storms_per_year + many.storms_per_year, many.draws
    return replace(
        many,
        wind=wind,
        storms_per_year=total,
        above_grid=many.above_grid * many.storms_per_year / total,
        draws=None if draws is None else np.hstack([np.tile(own_rates, (len(draws), 1)), draws]),
    )

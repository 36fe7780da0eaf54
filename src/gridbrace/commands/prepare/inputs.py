"""What ``prepare`` plans for: the storm to come, the loads, and the generating units."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from gridbrace.arrays import Bools, Floats
from gridbrace.case import Case
from gridbrace.case.feeder import feeder_of
from gridbrace.case.fragility import line_curves, overhead
from gridbrace.case.tables import assumptions
from gridbrace.case.trees import trees_of
from gridbrace.commands.prepare.forecast import ForecastIntervals, forecast_of, load_factors
from gridbrace.errors import refuse
from gridbrace.hazard.exposure import Exposure, Wind
from gridbrace.hazard.trees import Trees
from gridbrace.network.phases import mask_of
from gridbrace.prestorm.model import Period
from gridbrace.prestorm.problem import StormConditions, Unit
from gridbrace.prestorm.scenarios import draw_factors, reduce_backward
from gridbrace.readers.text import warn
from gridbrace.reporting.result import Columns
from gridbrace.study.loading import Study
from gridbrace.study.prestorm import Prepare

_FRESH_SCENARIOS = 20
_USED = ("network", "critical_loads", "loads", "fragility", "trees", "prepare", "sampling.seed")
_USED_RULES = ("restoration.voltage", "restoration.ratings", "restoration.dg")


@dataclass(frozen=True, eq=False)
class PrepareInputs:
    forecast: ForecastIntervals
    exposure: Exposure
    """To the highest gust so far, by interval: a pole or span fails at its peak."""
    trees: Trees | None
    conditions: StormConditions
    planned: list[Period]
    fresh: list[Period]
    """The loads to score on."""
    threshold: float
    choose_threshold: bool
    simulations: int
    seed: int
    assumptions: Columns


def require_forecast(study: Study) -> Prepare:
    if study.prepare is None:
        remedy = "See the example ieee33."
        raise refuse(study.place("prepare"), "this is needed, with a forecast", remedy)
    return study.prepare


def prepare_inputs(case: Case, solver: str) -> PrepareInputs:
    study, settings = case.study, require_forecast(case.study)
    case.require_radial("islanding")
    with case.errors.gathering():
        forecast = forecast_of(case, settings)
        factors = load_factors(case, settings, forecast.edges_h)
        units = _units(case, settings, float(np.ptp(forecast.edges_h)))
    with case.errors.gathering():
        curves, trees = line_curves(case), trees_of(case, overhead(case))
    case.errors.raise_any()
    hours, terrain = np.diff(forecast.edges_h), study.hazard.terrain if study.hazard else "inland"
    peaks = Wind(np.maximum.accumulate(forecast.gust_ms), np.ones(len(hours)), "3s", terrain)
    has_upstream, every_line = settings.upstream == "available", settings.switches == "every_line"
    feeder, counted = feeder_of(case, solver), _counted(case, settings)
    conditions = StormConditions(feeder, units, counted, hours, has_upstream, every_line)
    if not has_upstream and not any(unit.grid_forming for unit in units):
        warn("The upstream grid is lost and no unit can form a grid, so nothing is supplied.")
    return PrepareInputs(
        forecast,
        replace(curves, wind=peaks),
        trees,
        conditions,
        *_periods(case, settings, conditions, factors),
        threshold=settings.threshold,
        choose_threshold=settings.choose_threshold,
        simulations=settings.simulations,
        seed=study.sampling.seed,
        assumptions=assumptions(case, _USED + _USED_RULES),
    )


def _units(case: Case, settings: Prepare, hours: float) -> tuple[Unit, ...]:
    """PV is not counted on in a storm, and a battery gives what its charge sustains throughout."""
    network, phases, units = case.network, case.topology.bus_phases, list[Unit]()
    for one in (one for one in network.generators if one.kind != "pv" and one.kw > 0):
        at, kw = network.bus_number(one.bus), min(one.kw, _or_any(one.kwh) / hours)
        units.append(Unit(one.name, at, mask_of(one.phases), kw, math.inf, one.grid_forming))
    for k, der in enumerate(settings.ders):
        if (bus := case.site(der.bus, case.study.place("prepare", "ders", k))) is not None:
            name = der.name or f"DER {k + 1}"
            units.append(Unit(name, bus, phases[bus], der.kw, _or_any(der.kvar), der.grid_forming))
    names = [unit.name for unit in units]
    for k, mobile in enumerate(settings.mobile):
        names.append(mobile.name or f"Mobile {k + 1}")
        sites = case.buses.match(mobile.sites, case.study.place("prepare", "mobile", k, "sites"))
        size = mobile.kw, _or_any(mobile.kvar)
        units += [Unit(names[-1], b, phases[b], *size, True, True) for b in sites if phases[b]]
    if len(set(names)) < len(names):
        case.errors.add(case.study.place("prepare"), "two generating units have the same name")
    return tuple(units)


def _or_any(limit: float | None) -> float:
    return math.inf if limit is None else limit


def _counted(case: Case, settings: Prepare) -> Bools:
    critical = np.array([x.name in case.assets.critical for x in case.network.loads], dtype=bool)
    default = "critical" if critical.any() and settings.upstream == "lost" else "all"
    return np.ones_like(critical) if (settings.loads or default) == "all" else critical


def _periods(
    case: Case, settings: Prepare, conditions: StormConditions, factors: Floats
) -> tuple[list[Period], list[Period]]:
    """Those to plan on, and those to score on."""

    def listed(scenarios: Iterable[Floats], probabilities: Iterable[float]) -> list[Period]:
        return [
            Period(k, float(hours * probability), own[k])
            for own, probability in zip(scenarios, probabilities, strict=True)
            for k, hours in enumerate(conditions.hours)
        ]

    if (wanted := settings.scenarios) is None:
        return (periods := listed([factors], [1.0])), periods
    drawn, fresh = (
        draw_factors(factors, count, wanted.error, [case.study.sampling.seed, stream])
        for stream, count in ((4, wanted.count), (5, _FRESH_SCENARIOS))
    )
    kw = np.array([load.kw for load in case.network.loads])
    kept, probability = reduce_backward((drawn * kw)[:, :, conditions.counted], wanted.keep)
    return listed(drawn[kept], probability), listed(fresh, [1 / len(fresh)] * len(fresh))

"""The tables behind the risk blocks: by storm, by load, by line and by wind speed."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gridbrace import risk
from gridbrace.arrays import Floats
from gridbrace.assessment.attribution import blame, blame_by_span
from gridbrace.assessment.field.timeline import FieldTimeline
from gridbrace.case.hazard import StudyExposure
from gridbrace.case.zone_tables import add_zones
from gridbrace.commands.assess.indices import measure_columns
from gridbrace.commands.assess.risk import RiskAssessment
from gridbrace.commands.assess.time_tables import annual_curves, resilience_curves, stage_ends
from gridbrace.hazard.sampling import Storms
from gridbrace.network.model import Network
from gridbrace.reporting.result import Cells, Tables, from_rows

_CONVERGENCE_POINTS = 10


def risk_tables(risks: RiskAssessment, tables: Tables, names: Sequence[str] = ()) -> Tables:
    """Adds to the network's ``tables``. ``names`` are those of listed states."""
    main, probability = risks.main, risks.main.damage.probability
    loss = {name: one.losses.loss for name, one in risks.series.items()}
    states = names or np.arange(1, len(probability) + 1)
    tables["states"] = {"state": states, "probability": probability, **loss}
    _add_outages(tables, risks)
    curves = [
        (name, level, above)
        for name in loss
        for level, above in np.transpose(risk.exceedance(loss[name], probability)).tolist()
    ]
    tables["exceedance"] = from_rows(("series", "loss", "probability_above"), curves)
    if strata := main.strata:
        tables["convergence"] = _convergence(risks, strata)
    if main.timeline:
        tables["states"] |= stage_ends(main.losses, main.timeline)
        tables["resilience"] = resilience_curves(risks.series, risks.alpha)
    if main.field and main.feeder.protection:
        tables["states"] |= measure_columns(main.losses.measures)
        add_zones(tables, main.feeder.protection, main.field.customers.by_load)
    if rate := risks.storms_per_year:
        tables["annual_exceedance"] = annual_curves(risks.series, rate)
    if isinstance(main.damage, Storms) and risks.exposure:
        _add_wind(tables, risks, main.damage, risks.exposure)
    return tables


def _add_outages(tables: Tables, risks: RiskAssessment) -> None:
    """Each load's chance of outage, and each line's part of CVaR."""
    loads, lines = len(tables["loads"]["load"]), len(tables["lines"]["line"])
    for name, (feeder, damage, timeline, _, found, _) in risks.series.items():
        for key in ("outage", "hours") if timeline else ("outage",):
            column = np.full(loads, np.nan)
            column[list(feeder.load_numbers)] = getattr(found, key)
            tables["loads"][f"{key}_{name}"] = column
        if not feeder.topology.loop and (name != "unrestored" or len(risks.series) == 1):
            tail = risk.tail_weights(found.loss, risks.main.damage.probability, risks.alpha)
            if isinstance(timeline, FieldTimeline):
                blamed = blame_by_span(feeder, damage, timeline, tail)
            else:
                blamed = blame(feeder, damage, found, tail)
            tables["lines"][f"tail_{name}"] = blamed[:lines]
            _blame_sources(tables["sources"], f"tail_{name}", feeder.network, blamed)


def _blame_sources(
    sources: dict[str, Cells], column: str, network: Network, blamed: Floats
) -> None:
    """Substations come first in their table."""
    if own := network.terminals.substations:
        sources[column] = [
            *blamed[list(own)].tolist(),
            *[None] * (len(sources["source"]) - len(own)),
        ]


def _add_wind(
    tables: Tables, risks: RiskAssessment, storms: Storms, exposure: StudyExposure
) -> None:
    lines, exposed = len(tables["lines"]["line"]), exposure.failure[:, exposure.exposed]
    tables |= {name: dict(table) for name, table in exposure.wind_hazard.tables.items()}
    wind, failing = exposure.wind_hazard.wind, exposed.sum(axis=1) / max(exposed.shape[1], 1)
    means = {name: one.by_stratum(storms).mean(axis=1) for name, one in risks.series.items()}
    tables["speeds"] = {
        "speed_ms": wind.speeds_ms,
        "probability": wind.probability,
        "line_failure_probability": exposure.by_speed(failing),
        **{name: exposure.by_speed(own) for name, own in means.items()},
    }
    if exposure.severities:
        tables["states"]["faults_per_km"] = np.exp(exposure.severities.log_rate)[storms.stratum]
    tables["lines"]["failure_probability"] = storms.line_failure[:lines]
    tables["lines"]["existing_hardening"] = [k in exposure.hardening for k in range(lines)]


def _convergence(risks: RiskAssessment, strata: risk.Strata) -> dict[str, Cells]:
    """The main series' risk, had sampling stopped early."""
    main, speeds, rows = risks.main, len(strata.most), []
    loss, chance = main.losses.loss.reshape(speeds, -1), main.damage.probability.reshape(speeds, -1)
    stratum, trials = strata.of_state.reshape(speeds, -1), loss.shape[1]
    counts = np.geomspace(min(max(trials / 50, 10), trials), trials, _CONVERGENCE_POINTS)
    for count in np.unique(counts.round().astype(int)).tolist():
        probability = chance[:, :count].ravel() * trials / count
        drawn = replace(strata, of_state=stratum[:, :count].ravel())
        early = risks.measure(loss[:, :count].ravel(), probability, drawn)
        rows.append(
            (speeds * count, early.expected, *early.expected_ci, early.cvar, *early.cvar_ci)
        )
    names = (f"{key}{side}" for key in ("expected", "cvar") for side in ("", "_low", "_high"))
    return from_rows(("states", *names), rows)

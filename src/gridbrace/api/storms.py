"""A study's hazard and fragility, as the exposure of its lines."""

from pathlib import Path
from typing import TypeVar

import numpy as np
from pydantic import NonNegativeFloat, ValidationError

from gridbrace.api.case import Case
from gridbrace.arrays import Floats
from gridbrace.errors import InputError, refuse, some
from gridbrace.hazard.exposure import Exposure
from gridbrace.hazard.fragility import Curve
from gridbrace.hazard.wind import WindProfile
from gridbrace.network.model import Branch
from gridbrace.readers.table import read_records
from gridbrace.readers.text import warn
from gridbrace.schema import Probability, Record, explain
from gridbrace.study.loading import Study
from gridbrace.study.schema import MAX_SPEEDS, MAX_STATES

Tabled = TypeVar("Tabled", Curve, WindProfile)
_SUM_TOLERANCE = 0.01


class _Point(Record):
    speed_ms: NonNegativeFloat
    probability: Probability


def exposure_of(case: Case) -> Exposure | None:
    """``None`` after recording why there is none."""
    study, problems, known = case.study, case.problems, len(case.problems.found)
    for key in ("hazard", "fragility"):
        if getattr(study, key) is None:
            remedy = "'gridbrace init NETWORK' writes a study that has one."
            problems.add(study.place(key), "this is needed to sample storms", remedy)
    wind: tuple[Floats, Floats] = np.zeros(0), np.zeros(0)
    with problems.gathering():
        wind = _wind(study)
    if study.fragility is None:
        return None
    curves: dict[bool, tuple[Curve, ...]] = {False: (), True: ()}
    for is_cable, curve in enumerate((study.fragility.overhead, study.fragility.underground)):
        with problems.gathering():
            curves[bool(is_cable)] = (_with_points(curve),) if curve else ()
    branches = case.topology.network.branches
    by_branch = tuple(curves[b.underground] if _is_outdoors(b) else () for b in branches)
    _check_lengths(case, branches, by_branch)
    length_km = np.array([branch.length_km or 0.0 for branch in branches])
    exposure = Exposure(*wind, length_km, by_branch, {})
    for number, rule in enumerate(study.fragility.hardened):
        lines = case.lines.match(rule.lines, study.place("fragility", "hardened", number, "lines"))
        exposure = exposure.hardened(dict.fromkeys(lines, rule))
    if len(problems.found) > known:
        return None
    if not exposure.exposed.any():
        warn("No line is exposed to the wind, so nothing fails.")
    return exposure


def _is_outdoors(branch: Branch) -> bool:
    """Switches, transformers and connectors of no length are not."""
    return branch.kind == "line" and (branch.length_km != 0 or bool(branch.unitless_length))


def _wind(study: Study) -> tuple[Floats, Floats]:
    """The speeds, and the probability of each given that a storm comes."""
    if study.hazard is None:
        return np.zeros(0), np.zeros(0)
    profile, grid = _with_points(study.hazard.profile), study.hazard.speeds_ms
    if grid:
        speeds_ms = (grid.start + grid.step * np.arange(grid.count)).round(9)
    else:
        speeds_ms = np.array(sorted(speed for speed, _ in profile.points or ()))
    if len(speeds_ms) > MAX_SPEEDS:
        raise refuse(study.place("hazard"), f"more than the limit of {MAX_SPEEDS:,} speeds")
    if (states := len(speeds_ms) * study.sampling.trials) > MAX_STATES:
        cause = f"{states:,} states is over the limit of {MAX_STATES:,}"
        raise refuse(study.place("sampling", "trials"), cause, "Take fewer trials or speeds.")
    density = profile.density(speeds_ms)
    if not np.isfinite(density).all():
        cause = "the profile's density is infinite at 0 m/s"
        raise refuse(study.place("hazard", "speeds_ms"), cause, "Start above 0.")
    if density.sum() < 1e-12:
        cause = "the profile gives these speeds no probability"
        raise refuse(study.place("hazard", "speeds_ms"), cause, "Check that both are in m/s.")
    if profile.points and abs((total := sum(p for _, p in profile.points)) - 1) > _SUM_TOLERANCE:
        warn(f"The wind table's probabilities sum to {total:.4g} and were scaled to 1.")
    return speeds_ms, density / density.sum()


def _with_points(record: Tabled) -> Tabled:
    if record.file is None:
        return record
    path = Path(record.file)
    points = [(row.speed_ms, row.probability) for row in read_records(path, _Point)[1]]
    try:
        return record.model_validate(record.model_dump() | {"file": None, "points": points})
    except ValidationError as error:
        raise InputError(*explain(error, type(record), lambda at: str(path))) from None


def _check_lengths(
    case: Case, branches: tuple[Branch, ...], curves: tuple[tuple[Curve, ...], ...]
) -> None:
    by_span = [
        branch
        for branch, own in zip(branches, curves, strict=True)
        if any(curve.per == "span" for curve in own)
    ]
    if unitless := [branch.name for branch in by_span if branch.unitless_length]:
        case.problems.add(
            case.study.place("network", "length_unit"),
            f"the risk depends on length, and the model gives no unit for: {some(unitless)}",
            "State it, as in 'length_unit: kft', or give the fragility 'per: line'.",
        )
    if unknown := [b.name for b in by_span if b.length_km is None and not b.unitless_length]:
        case.problems.add(
            case.study.place("fragility"),
            f"the risk depends on length, and these lines have none: {some(unknown)}",
            "Give length_km in network.lines_file, or give the fragility 'per: line'.",
        )

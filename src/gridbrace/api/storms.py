"""A study's hazard and fragility, as the exposure of its lines."""

from dataclasses import dataclass

import numpy as np

from gridbrace.api.case import Case
from gridbrace.api.winds import Weather, weather_of, with_points
from gridbrace.errors import some, suggest
from gridbrace.hazard.built_in import CURVES
from gridbrace.hazard.exposure import Exposure
from gridbrace.hazard.fragility import Curve
from gridbrace.network.model import Branch
from gridbrace.readers.text import warn
from gridbrace.study.hazard import Fragility
from gridbrace.study.schema import MAX_STATES

Parts = tuple[Curve, ...]


@dataclass(frozen=True, eq=False)
class StudyExposure(Exposure):
    weather: Weather


def exposure_of(case: Case) -> StudyExposure | None:
    """``None`` after recording why there is none."""
    study, problems, known = case.study, case.problems, len(case.problems.found)
    for key in ("hazard", "fragility"):
        if getattr(study, key) is None:
            remedy = "'gridbrace init NETWORK' writes a study that has one."
            problems.add(study.place(key), "this is needed to sample storms", remedy)
    if study.fragility is None or study.hazard is None:
        return None
    branches, curves = case.topology.network.branches, _curves(case, study.fragility)
    _check_lengths(case, branches, curves)
    hardened = [
        dict.fromkeys(
            case.lines.match(rule.lines, study.place("fragility", "hardened", k, "lines")), rule
        )
        for k, rule in enumerate(study.fragility.hardened)
    ]
    with problems.gathering():
        weather = weather_of(
            case, study.hazard, np.array([bool(own) for own in curves], dtype=bool)
        )
        if (states := len(weather.wind.speeds_ms) * study.sampling.trials) > MAX_STATES:
            cause = f"{states:,} states is over the limit of {MAX_STATES:,}"
            problems.add(study.place("sampling", "trials"), cause, "Take fewer trials or speeds.")
    if len(problems.found) > known:
        return None
    length_km = np.array([branch.length_km or 0.0 for branch in branches])
    exposure = StudyExposure(weather.wind, length_km, curves, {}, weather)
    for measures in hardened:
        exposure = exposure.hardened(measures)
    if not exposure.exposed.any():
        warn("No line is exposed to the wind, so nothing fails.")
    _warn_of_curves({curve for own in set(curves) for curve in own}, weather.wind.averaging)
    return exposure


def _curves(case: Case, fragility: Fragility) -> tuple[Parts, ...]:
    """By branch. Its asset class comes from the table of lines, then from the last pattern."""
    problems, branches = case.problems, case.topology.network.branches
    classes: dict[str, Parts] = {name: (Curve.model_validate(name),) for name in CURVES}
    own = {"overhead": fragility.overhead, "underground": fragility.underground} | fragility.classes
    for name, parts in own.items():
        classes[name.casefold()] = ()
        with problems.gathering():
            classes[name.casefold()] = tuple(map(with_points, parts))
    place = case.study.place("fragility", "assign")
    assigned = {
        line: (name, place)
        for pattern, name in sorted(fragility.assign.items(), key=lambda item: item[0] != "*")
        for line in case.lines.match([pattern], place)
        if case.lines.has(pattern) or not branches[line].underground
    }
    chosen = ["underground" if branch.underground else "overhead" for branch in branches]
    for line, (name, at) in (assigned | case.extras.asset_class).items():
        if name.casefold() in classes:
            chosen[line] = name.casefold()
        elif len(problems.found) < 50:
            problems.add(at, f"unknown asset class '{name}'", suggest(name, classes))
    return tuple(
        classes[name] if _is_outdoors(b) else () for name, b in zip(chosen, branches, strict=True)
    )


def _is_outdoors(branch: Branch) -> bool:
    """Switches, transformers and connectors of no length are not."""
    return branch.kind == "line" and (branch.length_km != 0 or bool(branch.unitless_length))


def _warn_of_curves(curves: set[Curve], averaging: str | None) -> None:
    for name in sorted({curve.name for curve in curves if curve.name}):
        warn(
            f"The built-in curve '{name}' is a starting point, not your data: "
            f"{CURVES[name].credit}."
        )
    periods = {curve.averaging for curve in curves}
    if averaging is None and (stated := sorted(filter(None, periods))):
        warn(
            f"The hazard states no averaging period, so its speeds are taken to be those of the "
            f"fragility ({', '.join(stated)}). Set hazard.averaging."
        )
    if averaging and None in periods:
        warn(
            f"A fragility curve states no averaging period, so it is taken to be in the hazard's "
            f"({averaging}). Set the curve's averaging."
        )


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

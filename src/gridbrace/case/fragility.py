"""A study's fragility curves, matched to its lines."""

import numpy as np

from gridbrace.arrays import Bools
from gridbrace.case import Case
from gridbrace.case.calibration import fit_of
from gridbrace.case.point_files import with_points
from gridbrace.errors import refuse, some, suggest
from gridbrace.hazard.built_in import CURVES
from gridbrace.hazard.exposure import Exposure, Wind
from gridbrace.hazard.fragility import Curve
from gridbrace.network.model import Branch
from gridbrace.readers.text import warn
from gridbrace.study.hazard import Fragility

Parts = tuple[Curve, ...]


def line_curves(case: Case, overhead_curves: Parts = ()) -> Exposure:
    """The lines' fragility, with no wind yet. Check ``case.errors`` before using it.

    ``overhead_curves`` take the place of the study's own, which it then need not have.
    """
    study, branches = case.study, case.topology.network.branches
    if study.fragility is None and not overhead_curves:
        raise refuse(study.place("fragility"), "this is needed to say which lines fail")
    fragility = study.fragility or Fragility(overhead=overhead_curves)
    curves = _curves(case, fragility, overhead_curves or _overhead_curves(case, fragility))
    _check_lengths(case, branches, curves)
    length_km = np.array([branch.length_km or 0.0 for branch in branches])
    exposure = Exposure(
        Wind(np.zeros(0), np.zeros(0)),
        length_km,
        curves,
        {},
        rate_factor=fragility.rate_factor,
    )
    for k, rule in enumerate(fragility.hardened):
        lines = case.lines.match(rule.lines, study.place("fragility", "hardened", k, "lines"))
        exposure = exposure.hardened(dict.fromkeys(lines, rule))
    for name in sorted({curve.name for own in set(curves) for curve in own if curve.name}):
        warn(
            f"The built-in curve '{name}' is a starting point, not your data: "
            f"{CURVES[name].credit}."
        )
    return exposure


def overhead(case: Case) -> Bools:
    return np.array(
        [b.is_outdoors and not b.underground for b in case.topology.network.branches], dtype=bool
    )


def asset_classes(case: Case) -> list[str]:
    """By branch, in lower case. It comes from the table of lines, then from the last pattern."""
    branches, assigned = case.topology.network.branches, _assigned(case)
    chosen = ["underground" if branch.underground else "overhead" for branch in branches]
    return [assigned[k][0].casefold() if k in assigned else own for k, own in enumerate(chosen)]


def _assigned(case: Case) -> dict[int, tuple[str, str]]:
    """Each with the place that says so."""
    fragility, branches = case.study.fragility, case.topology.network.branches
    place, patterns = case.study.place("fragility", "assign"), fragility.assign if fragility else {}
    assigned = {
        line: (name, place)
        for pattern, name in sorted(patterns.items(), key=lambda item: item[0] != "*")
        for line in case.lines.match([pattern], place)
        if case.lines.has(pattern) or not branches[line].underground
    }
    return assigned | case.assets.asset_class


def _overhead_curves(case: Case, fragility: Fragility) -> Parts:
    fit = fit_of(case)
    if fit and (rates := fit.calibration.rates):
        if fragility.overhead:
            warn("The calibration's fault rates are used, and fragility.overhead is not.")
        return (rate_curve(rates.faults_per_km, rates.exponent),)
    if not fragility.overhead:
        cause = "this calibration has repair times only, so an overhead curve is needed too"
        raise refuse(case.study.place("fragility"), cause, "Add one, or calibrate with wind.")
    return fragility.overhead


def rate_curve(faults_per_km: float, exponent: float) -> Curve:
    return Curve(curve="rate", faults_per_km=faults_per_km, exponent=exponent, averaging="3s")


def _curves(case: Case, fragility: Fragility, overhead_curves: Parts) -> tuple[Parts, ...]:
    """By branch."""
    errors, branches = case.errors, case.topology.network.branches
    classes: dict[str, Parts] = {name: (Curve.model_validate(name),) for name in CURVES}
    own = {"overhead": overhead_curves, "underground": fragility.underground} | fragility.classes
    for name, parts in own.items():
        classes[name.casefold()] = ()
        with errors.gathering():
            classes[name.casefold()] = tuple(map(with_points, parts))
    for name, at in _assigned(case).values():
        if name.casefold() not in classes and len(errors.found) < 50:
            errors.add(at, f"unknown asset class '{name}'", suggest(name, classes))
    chosen = zip(asset_classes(case), branches, strict=True)
    return tuple(classes.get(name, ()) if b.is_outdoors else () for name, b in chosen)


def _check_lengths(
    case: Case, branches: tuple[Branch, ...], curves: tuple[tuple[Curve, ...], ...]
) -> None:
    by_span = [
        branch
        for branch, own in zip(branches, curves, strict=True)
        if any(curve.per == "span" for curve in own)
    ]
    is_rate = any(curve.faults_per_km for own in set(curves) for curve in own)
    instead = "" if is_rate else ", or give the fragility 'per: line'"
    if unitless := [branch.name for branch in by_span if branch.unitless_length]:
        case.errors.add(
            case.study.place("network", "length_unit"),
            f"the risk depends on length, and the model gives no unit for: {some(unitless)}",
            f"State it, as in 'length_unit: kft'{instead}.",
        )
    if unknown := [b.name for b in by_span if b.length_km is None and not b.unitless_length]:
        case.errors.add(
            case.study.place("fragility"),
            f"the risk depends on length, and these lines have none: {some(unknown)}",
            f"Give length_km in network.lines_file{instead}.",
        )

"""The runs at each point of a sweep, in brief."""

import json
from itertools import product
from typing import Any

from gridbrace.commands.assess.result import AssessResult, RiskResult
from gridbrace.commands.defend.result import DefendResult
from gridbrace.commands.expand.result import ExpandResult
from gridbrace.commands.plan.result import PlanResult
from gridbrace.commands.prepare.result import PrepareResult
from gridbrace.commands.sweep.result import Point, SweepResult
from gridbrace.reporting.result import Columns, Result
from gridbrace.risk import Risk, mean_with_interval

Settings = dict[str, Any]


def point_of(case: str | None, settings: Settings, results: list[Result]) -> Point:
    if prepared := list(filter(None, map(_figures, results))):
        figures = {
            name: mean_with_interval([one[name] for one in prepared])[0] for name in prepared[0]
        }
        return Point(case=case, settings=settings, figures=figures)
    runs = [one for one in results if isinstance(one, RiskResult)]
    first = runs[0]
    key = (
        "after"
        if isinstance(first, PlanResult)
        else "restored"
        if getattr(first, "restored", None)
        else "unrestored"
    )
    risks: list[Risk] = [getattr(one, key) for one in runs]
    risk, own = risks[0], dict[str, Any]()
    if runs[1:]:
        means = {
            name: mean_with_interval([getattr(one, name) for one in risks])
            for name in ("expected", "var", "cvar")
        }
        risk = Risk(
            **{name: mean for name, (mean, _) in means.items()}, unit=risk.unit,
            expected_ci=means["expected"][1], cvar_ci=means["cvar"][1],
        )  # fmt: skip
    if plans := [one for one in runs if isinstance(one, PlanResult)]:
        own = {
            name: mean_with_interval([getattr(one, name) for one in plans])[0]
            for name in ("cost", "objective", "fresh_objective", "gap")
        }
        own["objective_ci"] = (
            mean_with_interval([one.objective for one in plans])[1] if runs[1:] else None
        )
    assert isinstance(first, PlanResult | AssessResult)
    return Point(
        case=case,
        settings=settings,
        plan=first.plan,
        risk=risk,
        alpha=first.alpha,
        total=first.total,
        per_speed_cvar=mean_with_interval([one.per_speed_cvar[key] for one in runs])[0],
        **own,
    )


def _figures(result: Result) -> dict[str, float]:
    """Of a command that has no risk block."""
    if isinstance(result, DefendResult):
        return {
            "cost": result.cost,
            "wcel_mw": result.after.wcel_mw,
            "epns_mw": result.after.epns_mw,
            "hardened_lines": len(result.plan.hardened),
            "new_lines": len(result.plan.built),
        }
    if isinstance(result, ExpandResult):
        last = result.years[-1]
        return {
            "cost": result.cost,
            "installed_mw": last.installed_mw,
            "protected_share": last.protected_share,
            "survivability": last.survivability_delivered,
            "lolp_simulated": max(year.lolp_simulated for year in result.years),
        }
    if not isinstance(result, PrepareResult):
        return {}
    return {
        "vulnerable_lines": len(result.vulnerable),
        "islands": len(result.islands),
        "supplied_kwh": result.supplied_kwh,
        "simulated_kwh": result.simulated["plan"].kwh,
        "simulated_kwh_ignoring_trees": result.simulated.get(
            "ignoring_trees", result.simulated["plan"]
        ).kwh,
    }


def points_table(result: SweepResult) -> Columns:
    points, table = (
        result.points,
        dict[str, list[Any]](case=[point.case for point in result.points]),
    )
    for key in result.keys:
        values = [point.settings[key] for point in points]
        is_number = all(isinstance(value, int | float) for value in values)
        table[key] = [v if is_number or isinstance(v, str) else json.dumps(v) for v in values]
    table |= {name: [point.figures[name] for point in points] for name in points[0].figures}
    if risks := [point.risk for point in points if point.risk]:
        for name in ("cost", "objective", "fresh_objective", "gap", "per_speed_cvar"):
            table[name] = [getattr(point, name) for point in points]
        table |= {
            name: [getattr(risk, name) for risk in risks]
            for name in ("expected", "var", "cvar", "unit")
        }
        for name, (k, side) in product(("expected", "cvar"), enumerate(("low", "high"))):
            table[f"{name}_{side}"] = [getattr(risk, f"{name}_ci")[k] for risk in risks]
    return table

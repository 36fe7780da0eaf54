"""``sweep``: the same question, over several settings."""

import json
from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np

from gridbrace import progress
from gridbrace.api.assessment import assess
from gridbrace.api.planning import check_arguments, plan_study
from gridbrace.api.preparation import prepare
from gridbrace.api.reuse import reusing
from gridbrace.api.studies import AnyPath, as_study
from gridbrace.errors import Problems, refuse, suggest
from gridbrace.parallel import using_workers
from gridbrace.results.base import Columns, Result, columns_of, with_tables
from gridbrace.results.feeder import AssessResult, PlanResult, RiskResult
from gridbrace.results.prestorm import PrepareResult
from gridbrace.results.sweep import Point, SweepResult
from gridbrace.risk import Risk
from gridbrace.schema import Record
from gridbrace.study.investments import Plan
from gridbrace.study.loading import Study, change_study

MAX_POINTS = 1000
PRESETS = ("budget", "aversion", "alpha")
_LIMITS = ("investments.budget", "investments.dg.total_kw")
_BUDGET_SHARES = (0, 0.25, 0.5, 0.75, 1, 1.5)
_KEPT_TABLES = ("buses", "lines", "loads", "sources", "ties", "projects")
Settings = dict[str, Any]


def sweep(
    study: Study | AnyPath, vary: Mapping[str, Sequence[object]] | None = None, *,
    preset: str | None = None, run: str | None = None, replications: int | None = None,
    method: str = "full", gap: float | None = None, time_limit: float | None = None,
    solver: str = "highs", workers: int | None = None,
) -> SweepResult:  # fmt: skip
    """Run ``plan``, ``assess`` or ``prepare`` for every combination of the values of some dotted
    study keys.

    A ``preset`` is budget, aversion or alpha. With neither, the study's own ``sweep`` is run.
    Each replication takes the next seed.
    """
    study = as_study(study)
    asked = {"run": run, "replications": replications}
    changes: Settings = {f"sweep.{key}": value for key, value in asked.items() if value is not None}
    if vary or preset:
        changes |= {
            "sweep.cases": {},
            "sweep.vary": {
                **_preset(study, preset),
                **{k: list(v) for k, v in (vary or {}).items()},
            },
        }
    study = change_study(study, changes)
    problems = check_arguments(method, gap, time_limit, solver)
    points = _points(study, problems)
    problems.raise_any()
    usual = (
        "prepare"
        if study.prepare and not study.hazard
        else "plan"
        if study.investments.model_fields_set
        else "assess"
    )
    run = study.sweep.run or usual
    count, done = len(points) * study.sweep.replications, 0
    summaries, warnings, inputs, plans = [], list[str](), dict[str, str](), dict[int, list[Plan]]()
    with using_workers(workers), reusing():
        for case, settings, own in points:
            runs: list[Result] = []
            for seed in range(own.sampling.seed, own.sampling.seed + study.sweep.replications):
                seeded, done = change_study(own, {"sampling.seed": seed}), done + 1
                with progress.within(f"Run {done} of {count}"):
                    last: Result
                    if run == "prepare":
                        last = prepare(seeded, gap, time_limit, solver=solver)
                    elif run == "plan":
                        last = plan_study(
                            seeded,
                            method,
                            gap,
                            time_limit,
                            solver,
                            plans.setdefault(seed, []),
                            brief=done < count,
                        )
                        plans[seed].append(last.plan)
                    else:
                        last = assess(seeded, solver=solver)
                warnings, inputs = [*warnings, *last.warnings], inputs | last.inputs
                runs.append(with_tables(last, {}))
            summaries.append(_summary(case, settings, runs))
    result = SweepResult(
        name=last.name,
        warnings=tuple(dict.fromkeys(warnings)),
        study=study.model_dump(mode="json"),
        seed=study.sampling.seed,
        inputs=inputs,
        run=run,
        keys=tuple(study.sweep.vary),
        replications=study.sweep.replications,
        points=tuple(summaries),
    )
    tables = {
        name: columns_of(last, name)
        for name in (*_KEPT_TABLES, "assumptions")
        if name in last.tables
    }
    return with_tables(result, {"points": _table(result), **tables})


def _preset(study: Study, name: str | None) -> dict[str, list[float]]:
    wanted = study.investments
    if name is None:
        return {}
    if name not in PRESETS:
        raise refuse("preset", f"unknown preset '{name}'", suggest(name, PRESETS))
    if name != "budget":
        return (
            {"risk.aversion": [0, 0.25, 0.5, 0.75, 1]}
            if name == "aversion"
            else {"risk.alpha": [0.8, 0.9, 0.95, 0.99]}
        )
    for key, limit in zip(
        _LIMITS, (wanted.budget, wanted.dg.total_kw if wanted.dg else None), strict=True
    ):
        if limit:
            least = (
                0.0 if wanted.force == Plan() else 1.0
            )  # a smaller one might not cover what is forced
            return {key: [share * limit for share in _BUDGET_SHARES if share >= least]}
    raise refuse(study.place("investments"), "a frontier needs a budget, or dg.total_kw, to vary")


def _points(study: Study, problems: Problems) -> list[tuple[str | None, Settings, Study]]:
    """Every point's study is checked before any is run. Budgets rise, so that each plan can start
    from the last, and more money never does worse."""
    vary = {
        key: _rising(values) if key in _LIMITS else values
        for key, values in study.sweep.vary.items()
    }
    cases: dict[Any, Settings] = study.sweep.cases or {"": {}}
    if not vary and not study.sweep.cases:
        raise refuse(
            "sweep", "nothing is varied", "Give --vary KEY=A,B, or --preset, or sweep in the study."
        )
    if (
        count := len(cases) * np.prod([len(v) for v in vary.values()]) * study.sweep.replications
    ) > MAX_POINTS:
        raise refuse("sweep", f"{count:,.0f} runs is over the limit of {MAX_POINTS:,}")
    points = []
    for (case, changes), values in product(cases.items(), product(*vary.values())):
        settings = dict(zip(vary, values, strict=True))
        with problems.gathering():
            own = change_study(study, changes | settings)
            points.append(
                (
                    case or None,
                    {key: _as_run(own, key, value) for key, value in settings.items()},
                    own,
                )
            )
    return points


def _rising(values: Sequence[Any]) -> Sequence[Any]:
    try:
        return sorted(values, key=float)
    except (TypeError, ValueError):  # the study's own check will say what is wrong
        return values


def _as_run(study: Study, key: str, given: Any) -> Any:
    """A number as the study read it; anything else as it was given."""
    value: Any = study
    for part in key.split("."):
        value = value[0] if isinstance(value, tuple) and value else value
        value = value.get(part) if isinstance(value, dict) else getattr(value, part, None)
    return (
        value
        if isinstance(value, int | float)
        else given.model_dump()
        if isinstance(given, Record)
        else given
    )


def _summary(case: str | None, settings: Settings, results: list[Result]) -> Point:
    if prepared := [_figures(one) for one in results if isinstance(one, PrepareResult)]:
        figures = {name: _mean([one[name] for one in prepared])[0] for name in prepared[0]}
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
            name: _mean([getattr(one, name) for one in risks])
            for name in ("expected", "var", "cvar")
        }
        risk = Risk(
            **{name: mean for name, (mean, _) in means.items()}, unit=risk.unit,
            expected_ci=means["expected"][1], cvar_ci=means["cvar"][1],
        )  # fmt: skip
    if plans := [one for one in runs if isinstance(one, PlanResult)]:
        own = {
            name: _mean([getattr(one, name) for one in plans])[0]
            for name in ("cost", "objective", "fresh_objective", "gap")
        }
        own["objective_ci"] = _mean([one.objective for one in plans])[1] if runs[1:] else None
    assert isinstance(first, PlanResult | AssessResult)
    return Point(
        case=case,
        settings=settings,
        plan=first.plan,
        risk=risk,
        alpha=first.alpha,
        total=first.total,
        per_speed_cvar=_mean([one.per_speed_cvar[key] for one in runs])[0],
        **own,
    )


def _figures(result: PrepareResult) -> dict[str, float]:
    return {
        "vulnerable_lines": len(result.vulnerable),
        "islands": len(result.islands),
        "supplied_kwh": result.supplied_kwh,
        "simulated_kwh": result.simulated["plan"].kwh,
        "simulated_kwh_ignoring_trees": result.simulated.get(
            "ignoring_trees", result.simulated["plan"]
        ).kwh,
    }


def _mean(values: list[float]) -> tuple[float, tuple[float, float]]:
    """With Student's 95% interval."""
    mean, half = float(np.mean(values)), 0.0
    if values[1:]:
        from scipy.stats import t

        half = float(t.ppf(0.975, len(values) - 1) * np.std(values, ddof=1) / len(values) ** 0.5)
    return mean, (max(mean - half, 0.0), mean + half)


def _table(result: SweepResult) -> Columns:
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

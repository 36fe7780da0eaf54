"""``sweep``: the same question, over several settings."""

from collections.abc import Mapping, Sequence
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from gridbrace.case.cache import reusing
from gridbrace.case.studies import as_study
from gridbrace.commands.arguments import METHODS, check_arguments
from gridbrace.commands.declaration import Reply
from gridbrace.commands.expand import run as expansion
from gridbrace.commands.jobs import Job, Options, results_in, run_chains
from gridbrace.commands.sweep.points import Settings, point_of, points_table
from gridbrace.commands.sweep.result import SweepResult
from gridbrace.errors import InputErrors, refuse, suggest
from gridbrace.parallel import using_workers
from gridbrace.parallel.cluster import worker_pool
from gridbrace.readers.documents import parse_yaml
from gridbrace.readers.journal import Journal
from gridbrace.reporting.result import Columns, Result, with_tables
from gridbrace.schema import Record
from gridbrace.study.investments import Plan
from gridbrace.study.loading import AnyPath, Study, change_study

MAX_POINTS = 1000
PRESETS = ("budget", "aversion", "alpha")
_LIMITS = ("investments.budget", "investments.dg.total_kw", "transmission.budget")
_BUDGET_SHARES = (0, 0.25, 0.5, 0.75, 1, 1.5)
_KEPT_TABLES = ("buses", "lines", "loads", "sources", "ties", "projects", "assumptions")


def sweep(
    study: Study | AnyPath, vary: Mapping[str, Sequence[object]] | None = None, *,
    preset: str | None = None, run: str | None = None, replications: int | None = None,
    method: str = "full", gap: float | None = None, time_limit: float | None = None,
    solver: str = "highs", workers: int | None = None, scheduler: str | None = None,
    resume: AnyPath | None = None,
) -> SweepResult:  # fmt: skip
    """Run a command for every combination of the values of some dotted study keys.

    A ``preset`` is budget, aversion or alpha. With neither, the study's own ``sweep`` is run.
    Each replication takes the next seed. ``resume`` is the folder that the result will be saved
    in: finished runs are kept for it, and are not made again.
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
    options = Options(study.sweep.run or _usual_command(study), method, gap, time_limit, solver)
    methods = ("full", *expansion.METHODS) if options.command == "expand" else METHODS
    errors = check_arguments(method, gap, time_limit, solver, methods)
    points = _points(study, errors)
    errors.raise_any()
    chains, owners = _chains(points, study.sweep.replications, options)
    journal, tables = Journal(None if resume is None else Path(resume)), dict[str, Columns]()
    runs: dict[tuple[int, int], Result] = {}
    inputs = {str(path): digest for path, digest in study.origin.sha256.items()}
    with using_workers(workers), reusing(), worker_pool(scheduler) as pool:
        for chain, place, outcome in run_chains(chains, pool, journal, "Run"):
            runs[owners[chain][place]] = results_in(outcome)[0]
            inputs, tables = inputs | outcome["inputs"], tables | outcome["tables"]
    ordered = [runs[key] for key in sorted(runs)]
    result = SweepResult(
        name=ordered[-1].name,
        warnings=tuple(dict.fromkeys(warning for one in ordered for warning in one.warnings)),
        study=study.model_dump(mode="json"),
        seed=study.sampling.seed,
        inputs=dict(sorted(inputs.items())),
        run=options.command,
        keys=tuple(study.sweep.vary),
        replications=study.sweep.replications,
        points=tuple(
            point_of(case, settings, [runs[k, n] for n in range(study.sweep.replications)])
            for k, (case, settings, _) in enumerate(points)
        ),
    )
    return with_tables(result, {"points": points_table(result), **tables}, journal.files())


def _usual_command(study: Study) -> str:
    if study.transmission or study.renewables:
        return "defend" if study.transmission else "expand"
    if study.prepare and not study.hazard:
        return "prepare"
    return "plan" if study.investments.model_fields_set else "assess"


def _chains(
    points: list[tuple[str | None, Settings, Study]], replications: int, options: Options
) -> tuple[list[list[Job]], list[list[tuple[int, int]]]]:
    """Runs that differ only in their budget form a chain. Each has its (point, replication)."""
    chains: dict[str, dict[tuple[int, int], Job]] = {}
    for (k, (case, settings, study)), n in product(enumerate(points), range(replications)):
        changes: Settings = {"sampling.seed": study.sampling.seed + n}
        changes |= {"transmission.baselines.run": False} if options.command == "defend" else {}
        is_last = (k, n) == (len(points) - 1, replications - 1)
        others = [case, n, *(value for key, value in settings.items() if key not in _LIMITS)]
        job = Job(change_study(study, changes), options, tables=_KEPT_TABLES * is_last)
        chains.setdefault(repr(others), {})[k, n] = job
    return [list(own.values()) for own in chains.values()], list(map(list, chains.values()))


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
    limits = (
        wanted.budget,
        wanted.dg.total_kw if wanted.dg else None,
        study.transmission.budget if study.transmission else None,
    )
    for key, limit in zip(_LIMITS, limits, strict=True):
        if limit:
            least = (
                0.0 if wanted.force == Plan() else 1.0
            )  # a smaller one might not cover what is forced
            return {key: [share * limit for share in _BUDGET_SHARES if share >= least]}
    raise refuse(study.place("investments"), "a frontier needs a budget, or dg.total_kw, to vary")


def _points(study: Study, errors: InputErrors) -> list[tuple[str | None, Settings, Study]]:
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
        with errors.gathering():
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


def values_from(vary: Sequence[str]) -> dict[str, list[object]]:

    values = {}
    for given in vary:
        key, _, text = (part.strip() for part in given.partition("="))
        if not key or not text:
            raise refuse(f"--vary {given}", "should be key=values", "Try risk.aversion=0,0.5,1.")
        listed = parse_yaml(f"[{text}]", f"--vary {key}")[0]
        values[key] = listed[0] if len(listed) == 1 and isinstance(listed[0], list) else listed
    return values


def reply(study: Study, vary: Sequence[str], **keywords: Any) -> Reply:
    return Reply(sweep(study, values_from(vary), **keywords))

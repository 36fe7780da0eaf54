"""``batch``: the same question, over many feeders."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from gridbrace.case import provenance
from gridbrace.case.studies import load_template, study_from
from gridbrace.case.tables import settings_table
from gridbrace.commands.arguments import check_arguments
from gridbrace.commands.assess.result import AssessResult, RiskResult
from gridbrace.commands.batch.feeders import Member, members_of
from gridbrace.commands.batch.result import BatchResult, BrokenFeeder, RankedFeeder
from gridbrace.commands.declaration import Reply
from gridbrace.commands.jobs import Job, Options, results_in, run_chains
from gridbrace.commands.plan.result import PlanResult
from gridbrace.commands.plan.run import TOO_LITTLE
from gridbrace.errors import GridbraceError, InputError, InputProblem, refuse, some
from gridbrace.parallel import using_workers, worker_count
from gridbrace.parallel.cluster import WorkerPool, worker_pool
from gridbrace.planning.division import divide, ladder
from gridbrace.readers.journal import Journal
from gridbrace.readers.text import Reading, locate, reading
from gridbrace.reporting.result import Columns, from_rows, with_tables
from gridbrace.study.loading import AnyPath, Study

_USED = ("batch.budget", "batch.steps", "hazard", "fragility", "restoration", "sampling", "risk")


def batch(
    template: Study | AnyPath, feeders: Iterable[AnyPath] | AnyPath = (), *, run: str | None = None,
    budget: float | None = None, method: str = "full", gap: float | None = None,
    time_limit: float | None = None, solver: str = "highs", workers: int | None = None,
    scheduler: str | None = None, resume: AnyPath | None = None,
) -> BatchResult:  # fmt: skip
    """Run ``assess`` or ``plan`` on many feeders with one template study, and rank them.

    A feeder is a network, a study, a pattern for them, or a table of them; by default, those of
    the template's ``batch``. A ``budget`` is divided among them. ``resume`` is the folder that the
    result will be saved in: finished feeders are kept for it, and are not run again.
    """
    asked = {"batch.run": run, "batch.budget": budget}
    given = {key: value for key, value in asked.items() if value is not None}
    study = load_template(template, given)
    settings, errors = study.batch, check_arguments(method, gap, time_limit, solver)
    assert settings
    home = (study.origin.path.parent if study.origin.path else Path()).absolute()
    listed = [feeders] if isinstance(feeders, str | os.PathLike) else list(feeders)
    entries = [Path(one).absolute() for one in listed] or [
        locate(home, one) for one in settings.feeders
    ]
    if not entries:
        errors.add("feeders", "none is named", "List them after the template, or in batch.feeders.")
    has_offers = bool(study.investments.model_fields_set) or settings.budget is not None
    options = Options(
        settings.run or ("plan" if has_offers else "assess"), method, gap, time_limit, solver
    )
    if settings.budget is not None and (
        options.command != "plan" or study.investments.goal != "least_risk"
    ):
        errors.add(
            study.place("batch", "budget"),
            "a budget is divided only by plan, for the goal least_risk",
        )
    with reading(study.encoding) as record, using_workers(workers):
        members = members_of(entries, errors)
        errors.raise_any()
        journal = Journal(None if resume is None else Path(resume))
        with worker_pool(scheduler, min(worker_count(), len(members))) as pool:
            runs = _Runs(study, options, pool, journal, record)
            runs.run_all(members)
            chosen = runs.chosen()
    ranked = sorted(
        (runs.ranked(name, own) for name, own in chosen.items()), key=lambda f: (-f.risk, f.name)
    )
    order = {member.name: k for k, member in enumerate(members)}
    broken = tuple(
        BrokenFeeder(name=name, reason=_shortened(runs.broken[name], [home / "_", *entries]))
        for name in sorted(runs.broken, key=order.__getitem__)
    )
    record.warnings += [f"{one.name} could not be run. {one.reason}" for one in broken]
    record.warnings += _grouped(ranked)
    record.sha256 = dict(sorted(record.sha256.items()))
    is_plan = options.command == "plan"
    result = BatchResult(
        **provenance(study, record),
        run=options.command,
        feeders=tuple(ranked),
        broken=broken,
        yearly=runs.is_yearly,
        budget=settings.budget,
        cost=sum(one.cost or 0 for one in ranked) if is_plan else None,
        benefit=sum(one.benefit or 0 for one in ranked) if is_plan else None,
    )
    tables = _tables(result) | {
        "assumptions": settings_table(study, _USED + ("investments",) * is_plan)
    }
    if settings.budget is not None:
        tables["frontiers"] = from_rows(
            ("feeder", "cost", "objective", "chosen"),
            [
                (one.name, plan.cost, plan.objective, plan is chosen[one.name])
                for one in ranked
                for plan in runs.plans(one.name)
            ],
        )
    return with_tables(result, tables, journal.files())


class _Runs:
    def __init__(
        self,
        template: Study,
        options: Options,
        pool: WorkerPool | None,
        journal: Journal,
        record: Reading,
    ) -> None:
        self._template, self._options, self._pool = template, options, pool
        self._journal, self._record = journal, record
        self._budget = template.batch.budget if template.batch else None
        self._jobs: dict[str, Job] = {}
        self._found: dict[str, list[RiskResult]] = {}
        self.broken: dict[str, str] = {}

    def run_all(self, members: list[Member]) -> None:
        for member in members:
            try:
                study = member.study(self._template)
            except InputError as error:
                self.broken[member.name] = _reason(error)
                continue
            self._record.sha256 |= study.origin.sha256
            job = Job(study, self._options, survives=True)
            if self._budget is not None and self._template.batch:
                most = self._most(study)
                budgets = ladder(self._budget, most, len(members), self._template.batch.steps)
                job = replace(job, steps=tuple({"investments.budget": own} for own in budgets))
            self._jobs[member.name] = job
        self._run(self._jobs, "Feeder")
        if not self._found:
            raise InputError(*(InputProblem(m.name, self.broken[m.name]) for m in members[:20]))
        if len(units := {runs[0].unrestored.unit for runs in self._found.values()}) > 1:
            raise refuse(
                "feeders",
                f"their losses are in different units: {some(sorted(units))}",
                "Give them one risk.loss.",
            )

    def _run(self, jobs: dict[str, Job], what: str) -> None:
        names = list(jobs)
        for k, _, outcome in run_chains(
            [[job] for job in jobs.values()], self._pool, self._journal, what
        ):
            try:
                found = [one for one in results_in(outcome) if isinstance(one, RiskResult)]
            except (InputError, GridbraceError) as error:
                if names[k] not in self._found:
                    self.broken[names[k]] = _reason(error)
                continue
            self._found.setdefault(names[k], []).extend(found)
            self._record.sha256 |= {Path(path): own for path, own in outcome["inputs"].items()}

    @property
    def is_yearly(self) -> bool:
        return all(runs[0].storms_per_year for runs in self._found.values())

    def plans(self, name: str) -> list[PlanResult]:
        return sorted(
            (one for one in self._found[name] if isinstance(one, PlanResult)),
            key=lambda one: one.cost,
        )

    def chosen(self) -> dict[str, RiskResult]:
        """With one budget: the best plan of each frontier, and then again with the frontiers
        filled in round those plans."""
        if (budget := self._budget) is None:
            return {name: runs[0] for name, runs in self._found.items()}
        first, jobs = self._divided(budget), {}
        spare = budget - sum(plan.cost for plan in first.values())
        for name, plan in first.items():
            job, costs = self._jobs[name], [one.cost for one in self.plans(name)]
            below = max((cost for cost in costs if cost < plan.cost), default=plan.cost)
            above = min((cost for cost in costs if cost > plan.cost), default=plan.cost)
            wanted = {
                (below + plan.cost) / 2,
                (plan.cost + above) / 2,
                min(plan.cost + spare, above),
            }
            if budgets := sorted(round(own, 6) for own in wanted - {plan.cost, above, below}):
                jobs[name] = replace(
                    job, steps=tuple({"investments.budget": own} for own in budgets)
                )
        self._run(jobs, "Refining feeder")
        return dict(self._divided(budget))

    def ranked(self, name: str, run: RiskResult) -> RankedFeeder:
        aversion = self._template.risk.aversion
        keys: dict[str, Any] = {}
        if isinstance(run, PlanResult):
            keys = {key: getattr(run, key) for key in ("before", "after", "plan", "cost", "gap")}
        elif isinstance(run, AssessResult):
            keys = {"before": run.without_plan or run.restored or run.unrestored}
            keys |= {"after": run.restored, "plan": run.plan} if run.without_plan else {}
        before, after = (
            risk and self._weight(run) * ((1 - aversion) * risk.expected + aversion * risk.cvar)
            for risk in (keys["before"], keys.get("after"))
        )
        # A feeder that is given nothing of a divided budget is no cause for a warning.
        warnings = [w for w in run.warnings if self._budget is None or not w.startswith(TOO_LITTLE)]
        return RankedFeeder(
            name=name, total=run.total, storms_per_year=run.storms_per_year, risk=before,
            benefit=None if after is None else before - after, warnings=tuple(warnings), **keys,
        )  # fmt: skip

    def _divided(self, budget: float) -> dict[str, PlanResult]:
        """By the planning storms, so that the fresh ones stay an honest score."""
        plans = {name: self.plans(name) for name in self._jobs if name in self._found}
        frontiers = [
            [(p.cost, self._weight(p) * p.objective) for p in own] for own in plans.values()
        ]
        if (picks := divide(frontiers, budget)) is None:
            raise refuse("budget", "it does not cover what the feeders' studies force in")
        return {name: plans[name][pick] for name, pick in zip(plans, picks, strict=True)}

    def _most(self, study: Study) -> float:
        """A feeder's own limits may stop short of the whole budget."""
        wanted, most = study.investments, self._budget or 0.0
        is_joint = (
            wanted.hardening.lines
            or wanted.hardening.projects
            or wanted.switches.lines
            or wanted.ties
        )
        if (dg := wanted.dg) and dg.total_kw is not None and not (is_joint or dg.cost_per_site):
            most = min(most, dg.total_kw * dg.cost_per_kw)
        return most if wanted.budget is None else min(most, wanted.budget)

    def _weight(self, run: RiskResult) -> float:
        return (run.storms_per_year or 1.0) if self.is_yearly else 1.0


def _reason(error: Exception) -> str:
    return some(str(error).splitlines(), 3)


def _shortened(reason: str, entries: list[Path]) -> str:
    """Without the folder that the feeders are in, since a report is passed on."""
    folders = {
        next(above for above in entry.parents if not set("*?[") & set(str(above)))
        for entry in entries
    }
    for folder in sorted((own for own in folders if own.name), key=lambda own: len(own.parts)):
        reason = reason.replace(f"{folder}{os.sep}", "")
    return reason


def _grouped(feeders: list[RankedFeeder]) -> list[str]:
    """Each warning once, with the feeders that gave it."""
    names: dict[str, list[str]] = {}
    for feeder in feeders:
        for warning in feeder.warnings:
            names.setdefault(warning, []).append(feeder.name)
    common = sorted(names, key=lambda warning: -len(names[warning]))
    lines = [f"{some(names[warning], 3)}: {warning}" for warning in common[:12]]
    return lines + [f"{len(common) - 12:,} more warnings are in ranking.csv."] * (len(common) > 12)


def _tables(result: BatchResult) -> dict[str, Columns]:
    def row(rank: int, one: RankedFeeder) -> tuple[Any, ...]:
        after = (one.after.expected, one.after.cvar) if one.after else (None, None)
        per_cost = one.benefit / one.cost if one.cost and one.benefit is not None else None
        risk = one.risk, one.before.expected, one.before.cvar, *after, one.before.unit
        return (
            rank,
            one.name,
            one.total,
            *risk,
            one.cost,
            one.benefit,
            per_cost,
            one.gap,
            None,
            " ".join(one.warnings) or None,
        )

    names = (
        "rank",
        "feeder",
        "total",
        "risk",
        "expected",
        "cvar",
        "expected_after",
        "cvar_after",
        "unit",
        "cost",
        "benefit",
        "benefit_per_cost",
        "gap",
        "error",
        "warnings",
    )
    rows = [row(rank, one) for rank, one in enumerate(result.feeders, 1)]
    rows += [
        (None, one.name, *[None] * (len(names) - 4), one.reason, None) for one in result.broken
    ]
    items = [
        (one.name, *item)
        for one in result.feeders
        if (plan := one.plan)
        for item in (
            *(("generator", bus, None, kw) for bus, kw in plan.dg_kw.items()),
            *(("hardening", line, option, None) for line, option in plan.hardened.items()),
            *(("switch", line, None, None) for line in plan.switches),
            *(("tie", line, None, None) for line in plan.ties),
        )
    ]
    plans = (
        {"plans": from_rows(("feeder", "item", "where", "option", "kw"), items)} if items else {}
    )
    return {"ranking": from_rows(names, rows), **plans}


def reply(
    files: Sequence[Path], example: str | None, settings: Sequence[str], **keywords: Any
) -> Reply:
    """The first file is the template, unless an example is."""
    if example is None and files:
        return Reply(batch(load_template(files[0], settings), files[1:], **keywords))
    return Reply(batch(study_from(None, example, settings), files, **keywords))

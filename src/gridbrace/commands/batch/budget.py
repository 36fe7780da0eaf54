"""Each feeder's runs, and one budget divided among their plans."""

from pathlib import Path

from gridbrace.commands.assess.result import AssessResult, RiskResult
from gridbrace.commands.batch.inputs import BatchInputs, at_budgets, reason_of
from gridbrace.commands.jobs import Job, results_in, run_chains
from gridbrace.commands.plan.result import PlanResult
from gridbrace.errors import GridbraceError, InputError, InputProblem, refuse, some
from gridbrace.parallel.cluster import WorkerPool
from gridbrace.planning.division import divide
from gridbrace.readers.journal import Journal


class FeederRuns:
    def __init__(self, inputs: BatchInputs, pool: WorkerPool | None, journal: Journal) -> None:
        self._inputs, self._pool, self._journal = inputs, pool, journal
        self._found: dict[str, list[PlanResult | AssessResult]] = {}
        self.broken, self.sha256 = dict(inputs.broken), dict[Path, str]()

    def chosen(self) -> dict[str, PlanResult | AssessResult]:
        """With one budget: the best plan of each frontier, and then again with the frontiers
        filled in round those plans."""
        self._run(self._inputs.jobs, "Feeder")
        if not self._found:
            raise InputError(*(InputProblem(n, self.broken[n]) for n in self._inputs.names[:20]))
        if len(units := {runs[0].unrestored.unit for runs in self._found.values()}) > 1:
            cause = f"their losses are in different units: {some(sorted(units))}"
            raise refuse("feeders", cause, "Give them one risk.loss.")
        if (budget := self._inputs.budget) is None:
            return {name: runs[0] for name, runs in self._found.items()}
        first, jobs = self._divided(budget), {}
        spare = budget - sum(plan.cost for plan in first.values())
        for name, spent in ((name, plan.cost) for name, plan in first.items()):
            costs = [one.cost for one in self.plans(name)]
            below = max((cost for cost in costs if cost < spent), default=spent)
            above = min((cost for cost in costs if cost > spent), default=spent)
            wanted = {(below + spent) / 2, (spent + above) / 2, min(spent + spare, above)}
            if budgets := sorted(round(own, 6) for own in wanted - {spent, above, below}):
                jobs[name] = at_budgets(self._inputs.jobs[name], budgets)
        self._run(jobs, "Refining feeder")
        return dict(self._divided(budget))

    @property
    def is_yearly(self) -> bool:
        return all(runs[0].storms_per_year for runs in self._found.values())

    def weight(self, run: RiskResult) -> float:
        return (run.storms_per_year or 1.0) if self.is_yearly else 1.0

    def plans(self, name: str) -> list[PlanResult]:
        found = (one for one in self._found[name] if isinstance(one, PlanResult))
        return sorted(found, key=lambda one: one.cost)

    def _run(self, jobs: dict[str, Job], what: str) -> None:
        names, chains = list(jobs), [[job] for job in jobs.values()]
        for k, _, outcome in run_chains(chains, self._pool, self._journal, what):
            try:
                found = [r for r in results_in(outcome) if isinstance(r, PlanResult | AssessResult)]
            except (InputError, GridbraceError) as error:
                if names[k] not in self._found:
                    self.broken[names[k]] = reason_of(error)
                continue
            self._found.setdefault(names[k], []).extend(found)
            self.sha256 |= {Path(path): own for path, own in outcome["inputs"].items()}

    def _divided(self, budget: float) -> dict[str, PlanResult]:
        """By the planning storms, so that the fresh ones stay an honest score."""
        plans = {name: self.plans(name) for name in self._inputs.jobs if name in self._found}
        points = [[(p.cost, self.weight(p) * p.objective) for p in own] for own in plans.values()]
        if (picks := divide(points, budget)) is None:
            raise refuse("budget", "it does not cover what the feeders' studies force in")
        return {name: plans[name][pick] for name, pick in zip(plans, picks, strict=True)}

"""``prepare``: a storm arrives tomorrow, so which islands do I form?"""

import numpy as np

from gridbrace import progress
from gridbrace.case import open_case
from gridbrace.case.studies import as_study
from gridbrace.case.tables import network_tables
from gridbrace.commands.arguments import SearchOptions
from gridbrace.commands.prepare.ac_check import check_in_ac
from gridbrace.commands.prepare.failures import FailureChances, failure_chances
from gridbrace.commands.prepare.inputs import PrepareInputs, prepare_inputs, require_forecast
from gridbrace.commands.prepare.islands import energy_kwh, islands_of
from gridbrace.commands.prepare.result import PrepareResult, Simulated
from gridbrace.commands.prepare.scoring import StormSimulator
from gridbrace.commands.prepare.steps import steps_of
from gridbrace.commands.prepare.tables import add_lines, add_loads, add_units, thresholds_table
from gridbrace.commands.restore.run import numbered
from gridbrace.opendss.engine import Engine
from gridbrace.prestorm.choice import IslandPlan, IslandPlanner, best_of
from gridbrace.prestorm.islanding import islanding_limits
from gridbrace.prestorm.simulation import energised
from gridbrace.reporting.result import from_records, with_tables
from gridbrace.study.loading import AnyPath, Study

_STEP_COLUMNS = ("step", "action", "what", "name", "remote", "limit_kw", "start_h", "end_h")


def prepare(
    study: Study | AnyPath,
    gap: float | None = None,
    time_limit: float | None = None,
    *,
    solver: str = "highs",
) -> PrepareResult:
    """The lines that will probably fail, the islands to form, and where to park mobile generators.

    Of the plans tried, no switching among them, it takes the one of most expected supply.
    ``gap`` and ``time_limit``, in seconds, apply to each MILP that is solved.
    """
    study, search = as_study(study), SearchOptions("full", gap, time_limit, solver)
    require_forecast(study)
    with open_case(study, search.errors()) as case:
        inputs, network = prepare_inputs(case, solver), case.network
        periods, edges_h = inputs.planned, inputs.forecast.edges_h
        with Engine() as engine:
            chances = failure_chances(inputs, network)
            best, tried, simulated = _chosen(inputs, chances, search)
            plan, threshold = best.islanding, best.threshold
            with progress.stage("Checking in AC"):
                ac_check, ac_intervals = check_in_ac(case, plan, periods, edges_h, engine)
    chance = chances.total[-1]
    islands, by_interval = islands_of(network, plan, chance), energy_kwh(network, plan, periods)
    energy, vulnerable = by_interval.sum(axis=1) * inputs.conditions.counted, chance >= threshold
    vulnerable[energised(plan)] = False  # a line that is sure to fail may be left to its fuse
    likeliest = np.argsort(-chance[: len(network.branches)], kind="stable")
    names = {k: network.branches[k].name for k in likeliest.tolist()}
    placed = [plan.problem.units[k] for k in sorted(plan.placed)]
    result = PrepareResult(
        **case.provenance(),
        threshold=threshold,
        vulnerable=tuple(name for k, name in names.items() if vulnerable[k]),
        likely_to_fail=tuple(name for k, name in names.items() if chance[k] >= inputs.threshold),
        no_switching=not plan.problem.switching,
        islands=tuple(island.named for island in islands),
        mobile={unit.name: network.buses[unit.bus].name for unit in placed},
        switching=numbered(steps_of(plan, islands, by_interval, edges_h)),
        hours=float(inputs.conditions.hours.sum()),
        demand_kwh=float(energy[0].sum()),
        supplied_kwh=float(energy[1].sum()),
        objective=plan.objective,
        bound=plan.bound,
        simulated=simulated,
        ac_check=ac_check,
    )
    tables = network_tables(case) | chances.tables
    add_lines(tables, chances, vulnerable, islands)
    add_loads(tables, islands, energy)
    add_units(tables, network, plan)
    tables["switching"] = from_records(result.switching, _STEP_COLUMNS)
    if inputs.choose_threshold:
        tables["thresholds"] = thresholds_table(tried, chance)
    more = {"ac_intervals": ac_intervals, "assumptions": inputs.assumptions}
    return with_tables(result, {**tables, **more})


def _chosen(
    inputs: PrepareInputs, chances: FailureChances, search: SearchOptions
) -> tuple[IslandPlan, list[IslandPlan], dict[str, Simulated]]:
    """The plan; each threshold's; and the scores of the plan and its rivals."""
    limits = islanding_limits(search.gap, search.time_limit)
    planner = IslandPlanner(
        inputs.conditions, inputs.planned, chances.total, inputs.threshold, limits
    )
    tried = planner.by_threshold() if inputs.choose_threshold else [planner.at_own_threshold()]
    rivals = {}
    with progress.stage("Forming the rivals"):
        if inputs.trees:
            rivals["ignoring_trees"] = planner.believing(chances.by_wind[-1])
        nothing = rivals["nothing"] = planner.without_switching()
        others = list(rivals.values()) if inputs.choose_threshold else []
        ours = [planner.in_every_scenario(best_of(tried))] if tried else []
        best = best_of([nothing, *ours, *others])
    with progress.stage("Simulating the storm"):
        simulator, plan = StormSimulator(inputs, chances.total), planner.finished(best)
        scores = {name: simulator.score(rival.islanding) for name, rival in rivals.items()}
        score = scores["nothing"] if best is nothing else simulator.score(plan.islanding)
    if score.weighted_kwh < scores["nothing"].weighted_kwh:  # a gain too small to show
        plan, score = planner.finished(nothing), scores["nothing"]
    return plan, tried, {"plan": score, **scores}

"""One budget across hardening, generators, switches and ties."""

import random
from dataclasses import replace
from itertools import product

import numpy as np
import oracles
import pytest
from builders import command, line, load, network_of, problems_of, random_network, write_study

import gridbrace
from gridbrace.assessment.losses import losses
from gridbrace.case import open_case
from gridbrace.case.hazard import exposure_of
from gridbrace.case.loss import loss_metric_of
from gridbrace.case.plans import resolve_plan
from gridbrace.commands.arguments import SearchOptions
from gridbrace.commands.plan.inputs import plan_inputs
from gridbrace.hazard.sampling import PLANNING
from gridbrace.planning.joint import optimiser
from gridbrace.planning.joint.bound import lateral_bound
from gridbrace.planning.joint.extensive import solve_extensive
from gridbrace.planning.joint.subsample import Subsample
from gridbrace.risk import RiskPreference

OPTIONS = {
    "strengthen": {"cost_per_km": 20, "median_factor": 1.3},
    "underground": {"cost_per_km": 45, "failure_factor": 0},
}


def small_case(folder, seed, **sections):
    """Its problem, and the objective of every plan within the budget, each scored from scratch."""
    rng, network = random.Random(seed), random_network(seed, buses=7, ohm=1.5)
    network = replace(network, generators=(), branches=network.branches[:6])
    lines, site = rng.sample([b.name for b in network.branches], 3), f"b{rng.randint(2, 6)}"
    switch = next(b.name for b in reversed(network.branches) if not b.operable)
    far = [b.to_bus for b in network.branches if "s" not in (b.from_bus, b.to_bus)][-1]
    investments = {
        "budget": rng.choice([50, 80, 110]),
        "dg": {"sites": site, "sizes_kw": [40, 100], "cost_per_kw": 0.4, "cost_per_site": 10},
        "hardening": {"lines": lines, "options": OPTIONS},
        "switches": {"lines": switch, "cost": 5},
        "ties": [{"name": "t", "from_bus": "s", "to_bus": far, "cost": 55, "r_ohm": 2}],
    }
    study = write_study(
        folder, network, investments=investments, sampling={"trials": 3, "seed": seed}, **sections
    )
    with open_case(gridbrace.load_study(study)) as case:
        exposure, metric = exposure_of(case), loss_metric_of(case, "highs")
        preference, values = RiskPreference(0.7, seed % 3 / 2), []
        problem = replace(plan_inputs(case, SearchOptions()).problem, preference=preference)
        for *options, kw, switched, tied in product(
            *[[None, *OPTIONS]] * 3, [0, 40, 100], [0, 1], [0, 1]
        ):
            cost = (
                sum(OPTIONS[o]["cost_per_km"] for o in options if o)
                + 0.4 * kw
                + 10 * (kw > 0)
                + 5 * switched
                + 55 * tied
            )
            if cost <= investments["budget"]:
                hardened = {
                    name: option for name, option in zip(lines, options, strict=True) if option
                }
                plan = gridbrace.Plan(
                    dg_kw={site: kw},
                    hardened=hardened,
                    switches=[switch] * switched,
                    ties=["t"] * tied,
                )
                bought = resolve_plan(case, plan, "")
                storms = exposure.hardened(bought.hardening).storms(3, seed, PLANNING)
                loss = losses(
                    metric.feeder(bought),
                    storms,
                    restored=True,
                    timeline=metric.storm_timeline(storms),
                ).loss
                values.append(oracles.objective(loss, storms.probability, 0.7, preference.aversion))
        return problem, min(values)


@pytest.mark.parametrize("seed", range(8))
def test_search_and_extensive_form_equal_brute_force(tmp_path, seed):
    problem, best = small_case(tmp_path, seed)
    for found in (
        optimiser.PortfolioOptimiser(problem, None, None).within(problem.candidates.budget),
        solve_extensive(problem, 0.0, None),
    ):
        assert (found.objective, found.bound) == pytest.approx((best, best), rel=1e-5, abs=1e-4)
        assert problem.candidates.cost(found.portfolio) <= problem.candidates.budget
    assert lateral_bound(problem, found.portfolio, problem.candidates.budget) <= best + 1e-6


def test_the_search_alone_is_near_brute_force(tmp_path, monkeypatch):
    """With trying every choice turned off, as it is on any real feeder."""
    monkeypatch.setattr(optimiser, "_ENUMERATION_WORK", 0)
    gaps = []
    for seed in range(10, 22):
        sections = [{}, {"restoration": {"isolation": "devices"}}, {"risk": {"loss": "mwh"}}][
            seed % 3
        ]
        problem, best = small_case(tmp_path, seed, **sections)
        found = optimiser.PortfolioOptimiser(problem, None, None).within(problem.candidates.budget)
        assert found.bound <= best + 1e-6 <= found.objective + 2e-6
        gaps.append((found.objective - best) / problem.objective(problem.candidates.forced))
    print(np.round(gaps, 4))
    assert np.mean(gaps) < 0.01


def chain_study(folder, budget, **more):
    """A clinic at the end of three lines, and houses on short spurs. Every line fails."""
    spurs = [line(f"spur{k}", "s", f"h{k}") for k in range(12)]
    network = network_of(
        [line("l1", "s", "a"), line("l2", "a", "b"), line("l3", "b", "c"), *spurs],
        [load("c", 50, weight=10), *(load(f"h{k}", 20 + k) for k in range(12))],
    )
    hardening = {"lines": "all", "options": {"underground": OPTIONS["underground"]}} | more.pop(
        "hardening", {}
    )
    sections = {"fragility": {"overhead": {"curve": "table", "points": [[0, 1]]}}} | more.pop(
        "sections", {}
    )
    return write_study(
        folder, network, investments={"budget": budget, "hardening": hardening} | more, **sections
    )


@pytest.mark.parametrize("method", ["full", "paper"])
def test_only_a_whole_path_pays(tmp_path, monkeypatch, method):
    monkeypatch.setattr(optimiser, "_ENUMERATION_WORK", 0)
    result = gridbrace.plan(chain_study(tmp_path, 4 * 45), method, 0)
    assert set(result.plan.hardened) == {"l1", "l2", "l3", "spur11"}
    projects = result.table("projects").set_index("name")
    assert list(projects.expected_without[["l2", "spur11"]]) == pytest.approx([500, 31])
    assert projects.cost.sum() == result.cost == 180


def test_projects_forcing_and_ruling_out(tmp_path):
    study = chain_study(
        tmp_path,
        5 * 45,
        hardening={"projects": {"north": ["spur10", "spur9"]}},
        force={"hardened": {"spur0": "underground"}},
        rule_out={"hardened": "l2"},
    )
    result = gridbrace.plan(study)
    assert set(result.plan.hardened) == {"spur0", "spur11", "spur10", "spur9", "spur8"}
    projects = result.table("projects").set_index("name")
    assert (projects.cost.north, bool(projects.forced.spur0)) == (90, True)
    assert "over the budget" in problems_of(
        gridbrace.plan, gridbrace.load_study(study, {"investments.budget": 10})
    )


def test_a_budget_too_small_buys_nothing_and_says_so(tmp_path):
    result = gridbrace.plan(chain_study(tmp_path, 44))
    assert (result.plan, result.cost) == (gridbrace.Plan(), 0)
    assert any("too small" in warning and "45" in warning for warning in result.warnings)


def test_the_cheapest_plan_for_a_target_and_an_unreachable_one(tmp_path):
    total = 500 + sum(range(20, 32))
    result = gridbrace.plan(chain_study(tmp_path, None, cvar_target=total - 540))
    assert (result.target_met, result.cost) == (True, 5 * 45)
    poor = gridbrace.plan(chain_study(tmp_path, 4 * 45, cvar_target=10))
    assert (poor.target_met, poor.after.cvar) == (False, pytest.approx(total - 531))
    assert any(f"nearest that was found is {total - 531}" in warning for warning in poor.warnings)


def test_net_benefit_buys_just_what_pays(tmp_path):
    """Each kW that is cut off is dark for 10 hours, once a year for two years, at 0.089 a kWh."""
    sections = {
        "hazard": {"profile": {"distribution": "table", "points": [[10, 1]]}, "storms_per_year": 1},
        "risk": {"loss": "money", "value_per_kwh": 0.089},
        "recovery": {"crews": 0, "event_h": 0, "horizon_h": 10},
    }
    result = gridbrace.plan(
        chain_study(
            tmp_path, None, goal="net_benefit", life_years=2, discount_rate=0, sections=sections
        )
    )
    assert set(result.plan.hardened) == {f"spur{k}" for k in range(6, 12)}
    assert result.net_benefit == pytest.approx(sum(1.78 * kw - 45 for kw in range(26, 32)))
    assert result.table("projects").set_index("name").benefit_cost_ratio.spur11 == pytest.approx(
        1.78 * 31 / 45
    )


def test_scoring_only_the_touched_states_changes_nothing(tmp_path):
    problem, _ = small_case(tmp_path, 2)
    sample, portfolios = Subsample(problem, 1000), list(problem.candidates.affordable(200))
    current = sample.score(portfolios[0])
    for portfolio in portfolios[:40]:
        current = sample.score(portfolio, current)
        assert current.loss == pytest.approx(problem.loss(portfolio))


def test_a_new_tie_is_planned_restored_through_and_checked_in_ac(data, tmp_path):
    tie = {"from_bus": "680", "to_bus": "633", "cost": 100, "r_ohm": 0.05, "x_ohm": 0.1}
    study = write_study(
        tmp_path, data / "feeders/13Bus/IEEE13Nodeckt.dss", investments={"budget": 100, "ties": tie}
    )
    result = gridbrace.plan(study)
    assert result.plan.ties == ("680-633",)
    gridbrace.save(result, tmp_path / "out")
    restored = gridbrace.restore(study, "632670", tmp_path / "out/plan.json")
    assert ("close", "680-633") in [(step.action, step.name) for step in restored.switching]
    assert (restored.ac_check.passed, restored.restored < restored.unrestored / 2) == (True, True)


def test_a_frontier_never_gets_worse_or_goes_over_budget(tmp_path):
    network = random_network(3, buses=16, ohm=0.1)
    investments = {
        "budget": 300,
        "dg": {"sites": ["b5", "b12"], "cost_per_kw": 1},
        "hardening": {"lines": "all", "options": OPTIONS},
    }
    result = gridbrace.sweep(
        write_study(tmp_path, network, investments=investments, sampling={"trials": 40}),
        preset="budget",
    )
    points = result.table("points")
    assert (points.cost <= points["investments.budget"] + 1e-6).all()
    assert (np.diff(points.objective) <= 0).all()
    assert points.fresh_objective.iloc[-1] < points.fresh_objective[0] / 2
    gridbrace.save(result, tmp_path / "out")
    assert gridbrace.load_result(tmp_path / "out") == result


def test_a_sweep_of_any_key_equals_its_single_runs(tmp_path):
    study = write_study(tmp_path)
    done = command(
        "sweep",
        study,
        "--vary",
        "fragility.overhead.median_ms=35,45",
        "--vary",
        "restoration.isolation=line,devices",
        "--out",
        tmp_path / "o",
    )
    assert done.exit_code == 0, done.output
    point = gridbrace.load_result(tmp_path / "o").points[3]
    assert point.settings == {
        "fragility.overhead.median_ms": 45,
        "restoration.isolation": "devices",
    }
    assert point.risk == gridbrace.assess(gridbrace.load_study(study, point.settings)).restored
    refusal = problems_of(gridbrace.sweep, study, {"risk.alpha": [0.5, 2], "risk.aversoin": [1]})
    assert ("aversion" in refusal, "less than 1" in refusal) == (True, True)


def test_replications_give_intervals_over_seeds():
    study = gridbrace.load_example("planning-scenarios", {"sampling.trials": 12})
    point = gridbrace.sweep(study, {"sampling.scenarios": [7]}, replications=3).points[0]
    runs = [
        gridbrace.plan(gridbrace.load_study(study, {"sampling.scenarios": 7, "sampling.seed": k}))
        for k in (1, 2, 3)
    ]
    claimed = np.array([run.objective for run in runs])
    assert runs[0].planning_states == 7
    assert point.objective_ci[1] == pytest.approx(
        claimed.mean() + 4.3027 * claimed.std(ddof=1) / 3**0.5, rel=1e-4
    )


@pytest.mark.parametrize("feeder", ["123", "37"])
def test_smart_and_robust_networks_beat_the_base_and_milder_winds_lose_less(request, feeder):
    changes = {"sampling.trials": 100}
    if feeder == "37":  # it has no switches, so smart means generators
        lines = random.Random(1).sample([f"l{k}" for k in range(1, 36)], 15)
        smart = {
            "recovery.switching": True,
            "recovery.assessment_factor": 0.8,
            "plan.dg_kw": {"722": 300, "740": 300},
        }
        changes |= {
            "network.file": request.getfixturevalue("data") / "feeders/37Bus/ieee37.dss",
            "critical_loads": None,
            "sweep.cases": {
                "base": {},
                "smart": smart,
                "robust": {"fragility.hardened": {"lines": lines, "median_factor": 1.25}},
            },
        }
    points = gridbrace.sweep(gridbrace.load_example("resilience-metrics", changes)).table("points")
    for column in ("cvar", "per_speed_cvar"):
        table = points.pivot(index="case", columns="hazard.profile", values=column)
        assert ((table.extreme > table.high) & (table.high > table.normal)).all()
        assert (table.loc[["smart", "robust"]] < table.loc["base"]).all(axis=None)
    assert (points.per_speed_cvar <= points.cvar + 1e-9).all()


def test_offering_more_is_no_worse_than_hardening_alone():
    few = {"sampling.scenarios": 12, "sampling.trials": 4, "investments.budget": 150_000}
    few |= {"restoration.effort": "quick", "investments.hardening.lines": "l1*"}
    alone = {"investments.dg": None, "investments.switches.lines": []}
    joint, lines = (
        gridbrace.plan(gridbrace.load_example("ieee123-joint", few | less)) for less in ({}, alone)
    )
    assert lines.plan.hardened and joint.objective <= lines.objective

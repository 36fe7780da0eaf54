import shutil
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from builders import problems_of
from grid_oracles import BruteForce, chance_of, subsets, worst_mean

import gridbrace
from gridbrace.case import open_case
from gridbrace.commands.defend.inputs import defend_inputs, with_candidates
from gridbrace.solver import Deadline, SolverLimits
from gridbrace.transmission import baselines, checking, confidence, defence
from gridbrace.transmission.indices import event_indices, wcsdr
from gridbrace.transmission.layout import GridLayout
from gridbrace.transmission.pricing import Prices, PricingProblem, most_overpriced, safe_spread
from gridbrace.transmission.problem import at_levels
from gridbrace.transmission.sparsity import select
from gridbrace.transmission.states import as_rows, sample_at_least

EXAMPLE = gridbrace.load_example("six-bus").origin.path.with_suffix("")
QUICK = {"transmission.kmax": 3, "transmission.baselines.run": False}


def six_bus(**changes):
    keys = {f"transmission.{key}".replace("__", "."): value for key, value in changes.items()}
    return gridbrace.load_example("six-bus", QUICK | keys)


def inputs_of(study):
    with open_case(study, is_feeder=False) as case:
        offered = replace(case, network=with_candidates(case))
        return defend_inputs(offered, len(case.network.branches))


def small_problem(seed, *, building):
    """Few enough plans to try them all."""
    rng = np.random.default_rng(seed)
    problem = inputs_of(
        six_bus(points=2, kmax=2 + seed % 2, tower__sensitivity=3000 * seed)
    ).problem
    cost = np.full((13, 3), np.inf)
    lines = [*rng.permutation(11)[:4], 12]
    cost[:, 0], cost[lines, 1:] = 0, rng.integers(1, 3, (5, 1)) + np.array([0, 1])
    build_cost = {11: 3.0, 12: 2.0} if building else {}
    factors = np.array([1, 0.6, 0.1])
    return replace(problem, level_cost=cost, build_cost=build_cost, budget=5.0, factors=factors)


@pytest.mark.parametrize(("seed", "building"), [(1, False), (2, False), (3, True), (4, True)])
def test_plans_equal_brute_force(seed, building):
    problem = small_problem(seed, building=building)
    brute = BruteForce(problem)
    least = min(brute.wcel(*plan) for plan in brute.plans())
    found = defence.DefencePlanner(problem, 0.0, Deadline(), "highs").plan()
    assert (found.score.loss, found.bound) == pytest.approx((least, least), rel=1e-5)
    assert brute.wcel(*found.score.choice) == pytest.approx(least, rel=1e-7)
    assert problem.cost(found.score.choice) <= problem.budget


def test_the_master_alone_finds_the_optimum(monkeypatch):
    problem = inputs_of(six_bus(tower__sensitivity=5000)).problem
    searched = defence.DefencePlanner(problem, 0.0, Deadline(), "highs").plan()
    monkeypatch.setattr(defence.HardeningSearch, "descend", lambda *_: None)
    alone = defence.DefencePlanner(problem, 0.0, Deadline(), "highs").plan()
    assert (alone.score.loss, alone.bound) == pytest.approx([searched.score.loss] * 2, rel=1e-5)


@pytest.mark.parametrize(("check", "verdict"), [("safe", "safe dual"), ("quick", "quick dual")])
def test_without_a_table_the_dual_finds_the_same_worst_case(monkeypatch, check, verdict):
    problem = small_problem(3, building=True)
    listed = defence.DefencePlanner(problem, 0.0, Deadline(), "highs").plan()
    monkeypatch.setattr(checking, "_TABLE_WORK", 0)
    monkeypatch.setattr(GridLayout, "_climbed", lambda self, case: self.known)
    found = defence.DefencePlanner(problem, 0.0, Deadline(), "highs", check).plan()
    assert (found.verdict, found.score.loss) == (verdict, pytest.approx(listed.score.loss, 1e-4))


def test_pricing_by_the_dual_equals_a_scan():
    layout, rng = GridLayout(small_problem(1, building=True), (12,)), np.random.default_rng(0)
    grid, states = layout.problem.grid, subsets(layout.lines.tolist(), 3)
    for _ in range(3):
        prices = Prices(0.0, rng.uniform(0, 20, 13), rng.uniform(0, 5, 3))
        gain = dict(zip(states, layout.losses(states) - prices.of(as_rows(states, 3)), strict=True))
        spread = safe_spread(grid, layout.sheds.live)
        pricing = PricingProblem(grid, layout.sheds.live, layout.lines, prices, spread)
        state, _ = most_overpriced(pricing, 1e-3, SolverLimits(), "highs")
        assert gain[state] == pytest.approx(max(gain.values()))


def test_bounds_hold_when_stopped_or_with_too_many_candidates(monkeypatch):
    best = gridbrace.defend(six_bus(), 0)
    stopped = gridbrace.defend(six_bus(), time_limit=0)
    monkeypatch.setattr(defence, "MOST_LAYOUTS", 1)
    climbed = gridbrace.defend(six_bus())
    assert (stopped.stopped, climbed.stopped) == ("time limit", "too many sets of candidates")
    for result in (stopped, climbed):
        assert 0 < result.bound <= best.objective * (1 + 1e-9)
        assert result.cost <= 400
    assert climbed.objective == pytest.approx(best.objective, rel=1e-3)


def test_indices_equal_their_definitions(monkeypatch):
    found = inputs_of(six_bus())
    layout, events = GridLayout(found.problem, ()), found.history.events
    worst = int(found.severity["epns"].argmax())
    failure, states = 1 - events.storm[worst, :11], subsets(range(11), 11)
    chance, loss = np.array([chance_of(z, failure) for z in states]), layout.losses(states)
    assert found.severity["epns"][worst] == pytest.approx(chance @ loss)
    assert found.severity["lolp"][worst] == pytest.approx(chance @ (loss > 1e-6))
    few = {z: mw for z, mw in zip(states, loss, strict=True) if len(z) <= 3}
    part = np.array([sum(few[z] for z in few if line in z) for line in range(11)]) / sum(
        few.values()
    )
    worn = 1 - events.storm[worst, :11] / events.normal[worst, :11]
    assert wcsdr(layout, events)[worst] == pytest.approx(part @ worn / 11)
    monkeypatch.setattr("gridbrace.transmission.indices.depth_within", lambda *_: 1)
    sampled = event_indices(layout, 1 - events.storm[[worst]], 1)
    assert sampled.epns_mw[0] == pytest.approx(chance @ loss, rel=0.1)


def test_conditional_sampling_has_the_right_chances():
    failure, rng = np.array([0.5, 0.01, 0, 0.2, 0.3]), np.random.default_rng(0)
    rows = sample_at_least(failure, 2, rng.random((40_000, 5)))
    states = [z for z in subsets(range(5), 5) if len(z) >= 2]
    chance = np.array([chance_of(z, failure) for z in states])
    seen = [
        (rows == as_rows([z], 5)[0, : rows.shape[1]]).all(axis=1).mean() * (len(z) < 5)
        for z in states
    ]
    assert seen == pytest.approx(chance / chance.sum(), abs=0.01)


def test_the_default_radii_cover_and_the_papers_do_not():
    rng = np.random.default_rng(0)
    distance = np.abs(np.subtract.outer(*[np.arange(5.0)] * 2))
    error = rng.multinomial(100, [0.2] * 5, 4000) / 100 - 0.2
    # On a line, the Wasserstein distance is the area between the distribution functions.
    sizes = np.abs(error).sum(1), np.abs(error).max(1), np.abs(error.cumsum(1)).sum(1)

    def coverage(radii):
        return np.all(
            [size <= r for size, r in zip(sizes, vars(radii).values(), strict=True)], 0
        ).mean()

    assert coverage(confidence.covering_radii(distance, 100, 0.95)) > 0.95
    assert coverage(confidence.paper_radii(distance, 100, 0.95)) == pytest.approx(0.04, abs=0.02)
    tight = confidence.ConfidenceSet(np.full(5, 0.2), distance, confidence.Radii(0.3, 0.1, 0.2))
    values = rng.random(5)
    assert tight.worst(values) @ values == pytest.approx(worst_mean(tight, values))


def test_baselines_equal_brute_force():
    problem = small_problem(3, building=True)
    brute, layout = BruteForce(problem), GridLayout(problem, ())
    layout.tabulate(problem.kmax, Deadline())
    plans, failure = list(brute.plans()), problem.failure[-1]

    def worst_attack(levels, bits):
        surprise = -np.log2(at_levels(failure, levels))
        return max(brute.shed((), z) for z in brute.states if surprise[list(z)].sum() <= bits)

    for bits in (3, 4, 5, 6):
        found = baselines.defender_attacker(layout, failure, bits, "highs")
        least = min(worst_attack(levels, bits) for built, levels in plans if not built)
        assert worst_attack(found.levels, bits) == pytest.approx(least, abs=1e-4)
    uniforms = np.random.default_rng(0).random((2, 12, 13))

    def sample_mean(built, levels):
        failed = uniforms < at_levels(problem.failure, levels)[:, None]
        losses = [[brute.shed(built, tuple(np.flatnonzero(row))) for row in own] for own in failed]
        return problem.confidence.share @ np.mean(losses, axis=1)

    layouts = [GridLayout(problem, built) for built in problem.affordable()]
    choice, mean = baselines.stochastic(layouts, uniforms, "highs")
    assert [mean, sample_mean(*choice)] == pytest.approx([min(sample_mean(*p) for p in plans)] * 2)


def test_sparsified_states_are_even_and_understate_the_worst_case():
    rng = np.random.default_rng(0)
    sample = rng.random((2000, 30)).argsort(axis=1)[:, :4]
    loss = sample.sum(axis=1) ** 2.0
    rows = select(sample, loss, 300)
    assert (
        np.ptp(np.bincount(sample[rows].ravel())) <= 8 < np.ptp(np.bincount(sample[:300].ravel()))
    )
    assert loss[rows].mean() == pytest.approx(loss.mean(), rel=0.05)
    exact = gridbrace.defend(six_bus(), 0)
    thin = gridbrace.defend(six_bus(sparsify={"states": 15, "from_level": 2}))
    assert thin.bound <= thin.sparse_objective < exact.objective <= thin.objective * (1 + 1e-9)
    assert thin.proven


@pytest.mark.parametrize("gap", [0.01, 0.03, 0.05])
def test_the_gap_proven_is_within_the_one_asked_for(gap):
    assert gridbrace.defend(six_bus(), gap=gap).gap <= gap


def test_the_papers_trends():
    def wcel(**changes):
        return gridbrace.defend(six_bus(**changes)).after.wcel_mw

    frontier = gridbrace.sweep(six_bus(), preset="budget")
    falling = [point.figures["wcel_mw"] for point in frontier.points]
    assert all(less < more for more, less in pairwise(falling))
    assert wcel() < min(wcel(candidates=[]), wcel(hardening={}))
    few = {"held_out": 0.7, "confidence__radii": "paper", "points": 6}
    assert wcel(**few) <= wcel(**few, confidence__wasserstein=False)
    problem = inputs_of(six_bus()).problem
    by_events = [
        replace(
            problem.confidence,
            radii=confidence.covering_radii(problem.confidence.distance, n, 0.95),
        )
        for n in (20, 100, 1000)
    ]
    layouts = [GridLayout(replace(problem, confidence=own), ()) for own in by_events]
    for layout in layouts:
        layout.tabulate(problem.kmax, Deadline())
    scores = [layout.score(problem.nothing.levels).loss for layout in layouts]
    assert scores[0] > scores[1] > scores[2]
    assert wcel(screening={"at_least": 2}) > wcel(screening={"below": 2})


def test_linear_ac_plans_never_shed_less_than_the_network_allows():
    changes = {"kmax": 2, "candidates": [], "screening": {"index": "wcsdr", "at_least": 0.02}}
    result = gridbrace.defend(six_bus(model="ac", voltage_pu=[0.97, 1.03], **changes))
    worst = result.table("contingencies").iloc[0]
    alone = gridbrace.shed(six_bus(model="ac", voltage_pu=[0.97, 1.03]), worst.failed)
    assert worst.shed_mw == pytest.approx(alone.shed_mw, abs=1e-4)
    assert result.proven and result.after.wcel_mw < result.before.wcel_mw


def test_survivability_by_hand_from_either_layout_of_table(tmp_path):
    (tmp_path / "wide.csv").write_text("event,hour,all\na,2,20\na,0,50\n")
    (tmp_path / "long.csv").write_text(
        "Storm;Time;Region;Gust (km/h)\na;2020-01-01 00:00;ALL;180\na;2020-01-01 02:00;all;72\n"
    )
    # Line 1 is 60 km: 260.9 towers and 60 segments; 4 hours, of which 2 are at 50 m/s.
    towers = 2e-4 * 60 / 0.23 * (4 + 2 * 1000 * (50**2 / 30**2 - 1))
    segments = 4e-3 * 60 * (4 + 2 * 500 * (50**2 / 25**2 - 1))
    for wind in ({"file": str(tmp_path / "wide.csv"), "unit": "m/s"}, str(tmp_path / "long.csv")):
        study = six_bus(wind=wind, routes=None, regions={"all": "all"}, candidates=[])
        assert inputs_of(study).history.events.storm[0, 0] == pytest.approx(
            np.exp(-(towers + segments) / 8766)
        )


def test_tracks_and_coordinates_give_the_storms(data, tmp_path):
    places = [
        (-80.9, 25.9),
        (-80.5, 26.3),
        (-80.1, 26.3),
        (-80.7, 25.4),
        (-80.4, 25.5),
        (-80.2, 25.9),
    ]
    rows = [f"{bus},{x},{y}" for bus, (x, y) in enumerate(places, 1)]
    (tmp_path / "at.csv").write_text("\n".join(["bus,longitude,latitude", *rows]))
    tracks = {"tracks": str(data / "wind/hurdat2-atlantic-1975-2024.txt")}
    assert "not degrees" in problems_of(gridbrace.defend, six_bus(wind=tracks))
    placed = gridbrace.load_study(
        six_bus(wind=tracks), {"network.coordinates": tmp_path / "at.csv"}
    )
    result = gridbrace.defend(placed)
    events = result.table("events").set_index("event")
    assert events.peak_ms.idxmax().startswith("ANDREW 1992")
    assert result.events_per_year == len(events) / 50


def test_missing_lengths_regions_and_hours_are_refused_by_name(matpower_cases, tmp_path):
    bare = gridbrace.load_study(
        six_bus(routes=None), {"network.file": matpower_cases / "case6ww.m"}
    )
    assert "have no length: 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11" in problems_of(
        gridbrace.defend, bare
    )
    partial = six_bus(routes=None, regions={"west": ["?", 10]})
    assert "in no region: 11." in problems_of(gridbrace.defend, partial)
    assert "no column 'mars'" in problems_of(
        gridbrace.defend, six_bus(routes=None, regions={"mars": "all"})
    )
    wind = shutil.copy(EXAMPLE / "wind.csv", tmp_path)
    for row, cause in (("S01,0,1,2,3", "listed twice"), ("S01,12,1,,3", "row 402, column west")):
        (tmp_path / "wind.csv").write_text((EXAMPLE / "wind.csv").read_text() + row)
        assert cause in problems_of(gridbrace.defend, six_bus(wind__file=wind))
    assert "no event is in" in problems_of(gridbrace.defend, six_bus(screening__at_least=1e6))

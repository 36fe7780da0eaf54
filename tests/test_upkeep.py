import json
import math

import numpy as np
import pytest
from builders import command, problems_of
from scipy import integrate, stats

import gridbrace
from gridbrace.renewables.crews import RepairQueue
from gridbrace.renewables.maintenance import Life, ReplacementPolicy, fit_life

COSTS = {"planned_cost": 100, "failure_cost": 600, "planned_h": 10, "failure_h": 200}


def study_of(folder, **maintenance):
    units = {"T": {"kind": "wind", "kw": 10, "count": 3, "maintenance": COSTS | maintenance}}
    (folder / "s.yaml").write_text(json.dumps({"renewables": {"units": units}}))
    return folder / "s.yaml"


@pytest.mark.parametrize("shape", [1.3, 2.5, 8])
def test_the_best_age_beats_a_fine_grid_and_matches_simulation(tmp_path, shape):
    result = gridbrace.maintain(study_of(tmp_path, shape=shape, scale_years=5))
    found, life = result.units["T"], stats.weibull_min(shape, scale=5)
    ages = np.linspace(0, 30, 30_001)
    rates = (100 + 500 * life.cdf(ages[1:])) / integrate.cumulative_trapezoid(life.sf(ages), ages)
    assert (found.replace_at_years, found.cost_per_year) == pytest.approx(
        (ages[1 + rates.argmin()], rates.min()), rel=1e-3
    )
    lives = life.rvs(400_000, random_state=0)
    up_h, failed = (
        8760 * np.minimum(lives, found.replace_at_years).sum(),
        lives < found.replace_at_years,
    )
    assert 1 - found.availability == pytest.approx(
        1 - up_h / (up_h + np.where(failed, 200, 10).sum()), rel=0.01
    )
    assert (result.fleet.availability, result.fleet.cost_per_year) == pytest.approx(
        (found.availability**3, 3 * found.cost_per_year)
    )


@pytest.mark.parametrize(("shape", "failure_cost"), [(1, 600), (0.6, 600), (3, 100), (1.0001, 101)])
def test_some_units_are_best_run_to_failure(shape, failure_cost):
    policy = ReplacementPolicy(Life(shape, 5), 100, failure_cost, 1, 1)
    assert policy.best_age_years() == math.inf
    assert policy.cost_rate(math.inf) == pytest.approx(
        failure_cost / stats.weibull_min(shape, scale=5).mean()
    )


def test_censored_fits_equal_scipys_and_their_intervals_cover(tmp_path):
    rng, covered = np.random.default_rng(0), []
    for _ in range(300):
        lives, ends = 6 * rng.weibull(2.2, 80), rng.uniform(1, 9, 80)
        ages, failed = np.minimum(lives, ends), lives < ends
        fit = fit_life(ages, failed)
        covered.append(
            [low < true < high for true, (low, high) in zip((2.2, 6), fit[1:], strict=True)]
        )
    assert np.mean(covered, axis=0) == pytest.approx([0.95, 0.95], abs=0.035)
    shape, _, scale = stats.weibull_min.fit(
        stats.CensoredData(ages[failed], right=ages[~failed]), floc=0
    )
    rows = [
        f"{365 * age};{'Yes' if is_failed else 'no'}".replace(".", ",")
        for age, is_failed in zip(ages, failed, strict=True)
    ]
    (tmp_path / "ages.csv").write_text("\n".join(["Age (days);Failed", *rows]))
    found = gridbrace.maintain(study_of(tmp_path, records="ages.csv")).units["T"]
    assert (found.shape, found.scale_years) == pytest.approx((shape, scale), rel=1e-3)
    (tmp_path / "ages.csv").write_text("unit,age_years,failed\nT,3,yes\nT,4,yes\nT.,5,yes\n")
    assert "no type of the study: T." in " ".join(gridbrace.maintain(tmp_path / "s.yaml").warnings)
    (tmp_path / "ages.csv").write_text("age_years,failed\n3,yes\n4,no\n")
    assert "fewer than two ages" in problems_of(gridbrace.maintain, tmp_path / "s.yaml")


def test_availability_feeds_expand_and_a_plan_gives_the_fleet():
    study = gridbrace.load_example("nine-node-paper", {"renewables.years": 3})
    upkeep = gridbrace.maintain(study)
    assert {name: one.count for name, one in upkeep.units.items()} == {
        "WT1": 0,
        "WT2": 3,
        "WT3": 5,
        "PV1": 0,
        "PV2": 4,
    }
    assert list(gridbrace.expand(study).table("unit_types").availability) == [
        one.availability for one in upkeep.units.values()
    ]


@pytest.mark.parametrize(
    ("crews", "failing", "mending", "hours"),
    [(2, 1, 0.1, 39.0), (2, 0.5, 0.1, 38.0), (3, 1, 0.1, 25.7), (3, 1, 0.5, 4.3)],
)
def test_the_papers_recovery_times(crews, failing, mending, hours):
    done = command(
        "recover",
        "--lines",
        8,
        "--crews",
        crews,
        "--failure-rate",
        failing,
        "--repair-rate",
        mending,
        "--json",
    )
    assert json.loads(done.stdout)["mean_hours"] == pytest.approx(hours, abs=0.05)


def test_the_queue_and_the_clearing_equal_a_simulation_of_each_line():
    rng, queue = np.random.default_rng(0), RepairQueue(7, 2, 0.2, 0.7)
    fails_at, free_at, out_h, waits_h = rng.exponential(5, 7), np.zeros(2), [], []
    for _ in range(60_000):
        which, crew = fails_at.argmin(), free_at.argmin()
        start = max(fails_at[which], free_at[crew])
        free_at[crew] = start + rng.exponential(1 / 0.7)
        out_h.append(free_at[crew] - fails_at[which])
        waits_h.append(start - fails_at[which])
        fails_at[which] = free_at[crew] + rng.exponential(5)
    span_h = free_at.max()
    assert queue.means() == pytest.approx(
        (sum(out_h) / span_h, sum(waits_h) / span_h, np.mean(out_h)), rel=0.04
    )
    for damaged in (1, 2, 6):
        busy = np.zeros((50_000, 2))
        for _ in range(damaged):
            busy[:, 0] += rng.exponential(1 / 0.7, 50_000)
            busy.sort(axis=1)
        truth = busy[:, 1].mean(), np.quantile(busy[:, 1], 0.9)
        assert (queue.mean_clear_h(damaged), queue.clear_h(damaged, 0.9)) == pytest.approx(
            truth, rel=0.02
        )


def test_ranges_targets_and_ten_thousand_lines():
    result = gridbrace.recover(8, "1-8", 1, "0.1:0.5:0.2", target_hours=5)
    cases = result.table("cases")
    assert (len(cases), result.crews_needed, len(result.warnings)) == (24, None, 1)
    fastest = cases.query("repair_rate == 0.5")
    assert set(fastest.crews_needed) == {fastest.query("mean_hours <= 5").crews.min()}
    assert gridbrace.recover(8, None, 1, 0.5, damaged=4, target_clear_hours=5).crews == 2
    # Swamped crews mend at their full rate, and lines fail as fast as they return.
    assert gridbrace.recover(10_000, 20, 1, 0.1).mean_damaged == pytest.approx(10_000 - 2)
    assert gridbrace.recover(10_000, 10_000, 0.1, 0.4).mean_hours == pytest.approx(2.5)
    text = problems_of(gridbrace.recover, 0, "two", -1, "0,5")
    assert all(place in text for place in ("lines:", "crews:", "failure rate:", "with a point"))

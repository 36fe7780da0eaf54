import json
import math

import numpy as np
import pytest
from builders import problems_of
from scipy import integrate, stats

import gridbrace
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


@pytest.mark.parametrize("seed", range(5))
def test_each_type_beats_running_to_failure_whatever_else_is_listed(tmp_path, seed):
    rng = np.random.default_rng(seed)
    lives = [{"shape": rng.uniform(0.7, 5), "scale_years": rng.uniform(2, 20)} for _ in range(3)]
    types = [{"kind": "wind", "kw": 10, "count": 2, "maintenance": COSTS | own} for own in lives]

    def maintained(names, units):
        study = {"renewables": {"units": dict(zip(names, units, strict=True))}}
        (tmp_path / "s.yaml").write_text(json.dumps(study))
        return gridbrace.maintain(tmp_path / "s.yaml")

    usual = maintained("abc", types)
    other = maintained("wxyz", [types[0] | {"count": 0}, *types[::-1]])
    assert other.fleet.model_dump() == pytest.approx(usual.fleet.model_dump())
    for life, found in zip(lives, usual.units.values(), strict=True):
        ages, limit = (
            life["scale_years"] * rng.weibull(life["shape"], 200_000),
            found.replace_at_years,
        )
        ours = np.where(ages < (limit or np.inf), 600, 100).sum() / ages.clip(0, limit).sum()
        assert found.cost_per_year == pytest.approx(ours, rel=0.02)
        assert ours <= 600 / ages.mean() * 1.002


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

import numpy as np
import oracles
import pytest
from builders import feeder_for, line, load, network_of, problems_of, random_network, write_study
from scipy import stats

import gridbrace
from gridbrace.assessment.attribution import unrestored_loss
from gridbrace.assessment.losses import losses
from gridbrace.hazard.fragility import Curve, Hardening
from gridbrace.hazard.sampling import Storms
from gridbrace.hazard.wind import WindProfile

SPEEDS = np.arange(1.0, 50)


@pytest.mark.parametrize(
    ("profile", "law"),
    [
        ({"distribution": "normal", "mean_ms": 15, "sd_ms": 7.5}, stats.norm(15, 7.5)),
        (
            {"distribution": "weibull", "shape": 2.5, "scale_ms": 25},
            stats.weibull_min(2.5, scale=25),
        ),
        ({"distribution": "gumbel", "location_ms": 20, "scale_ms": 4}, stats.gumbel_r(20, 4)),
    ],
)
def test_profiles_follow_scipy(profile, law):
    density = WindProfile(**profile).density(SPEEDS)
    assert density / density.sum() == pytest.approx(law.pdf(SPEEDS) / law.pdf(SPEEDS).sum())


def test_curves():
    lognormal = Curve(curve="lognormal", median_ms=29.14, beta=0.231)
    assert lognormal.probability(np.array([15.0, 40])) == pytest.approx([0.002, 0.915], abs=2e-4)
    ramp = Curve(curve="ramp", normal_probability=0.01, critical_ms=20, collapse_ms=40)
    assert ramp.probability(np.array([5.0, 20, 30, 50])) == pytest.approx([0.01, 0.01, 0.505, 1])
    table = Curve(curve="table", points=[(30, 0.5), (10, 0.1)])
    assert table.probability(np.array([0.0, 20, 99])) == pytest.approx([0.1, 0.3, 0.5])


def test_cutting_a_line_in_two_leaves_its_risk_unchanged():
    curve = Curve(curve="lognormal", median_ms=60, beta=0.2)
    whole, part, rest = curve.of_lines(SPEEDS, np.array([1.0, 0.37, 0.63]), Hardening()).T
    assert 1 - whole == pytest.approx((1 - part) * (1 - rest))
    assert whole[-1] == pytest.approx(1 - stats.lognorm(0.2, scale=60).sf(49) ** (1000 / 60))


def failed_matrix(failure, trials=20_000, **more):
    storms = Storms(np.ones(1), np.ones(1), failure[None], trials, **{"seed": 3} | more)
    drawn, matrix = storms.failures(np.arange(trials)), np.zeros((trials, len(failure)), bool)
    matrix[np.repeat(np.arange(trials), np.diff(drawn.start)), drawn.branches] = True
    return matrix


def test_lines_fail_independently_at_their_own_rates():
    failure = np.geomspace(0.002, 0.6, 150)
    matrix = failed_matrix(failure)
    z = (matrix.mean(axis=0) - failure) / np.sqrt(failure * (1 - failure) / len(matrix))
    assert np.abs(z).max() < 4
    assert matrix.sum(axis=1).var() == pytest.approx((failure * (1 - failure)).sum(), rel=0.04)


def test_hardening_only_removes_failures_and_streams_differ():
    failure = np.full(100, 0.05)
    plain, hardened = (
        failed_matrix(failure, 2000),
        failed_matrix(failure * np.tile([1, 0.3], 50), 2000),
    )
    assert (hardened <= plain).all()
    assert (hardened[:, ::2] == plain[:, ::2]).all()
    assert (failed_matrix(failure, 2000, stream=1) & plain).mean() == pytest.approx(0.0025, rel=0.2)


@pytest.mark.parametrize("isolation", ["line", "devices"])
@pytest.mark.parametrize("seed", range(4))
def test_quick_sampling_equals_flooding_every_state(seed, isolation):
    network = random_network(seed, buses=150, ohm=0.001)
    closed = [not branch.normally_open for branch in network.branches]
    storms = Storms(np.ones(3), np.ones(3) / 3, np.outer([0.002, 0.03, 0.4], closed), 300, seed)
    feeder = feeder_for(network, isolation=isolation)
    assert unrestored_loss(feeder, storms) == pytest.approx(
        losses(feeder, storms, restored=False).loss
    )


def test_expected_loss_matches_the_closed_form_with_spans_and_hardened_lines(tmp_path):
    network = network_of(
        [
            line("l1", "s", "a", length_km=0.3),
            line("l2", "a", "b"),
            line("l3", "a", "c"),
            line("l4", "c", "d"),
        ],
        [load("a", 10), load("b", 20, weight=5), load("c", 40), load("d", 80)],
    )
    fragility = {
        "overhead": {"curve": "lognormal", "median_ms": 55, "beta": 0.25, "span_m": 50},
        "hardened": {"lines": "L2", "median_factor": 1.25},
    }
    study = write_study(
        tmp_path,
        network,
        fragility=fragility,
        network={"underground": "l3"},
        sampling={"trials": 20000},
    )
    speeds = np.arange(20, 41, 5)
    span = stats.lognorm(0.25, scale=55 * np.array([1, 1.25, 1, 1])).cdf(speeds[:, None])
    failure = 1 - (1 - span) ** np.array([6, 20, 0, 20])
    exact = np.average(
        oracles.expected_outage(network, failure), weights=stats.norm(28, 6).pdf(speeds)
    )
    low, high = gridbrace.assess(study).unrestored.expected_ci
    assert low < exact < high < 1.05 * low


def test_wind_and_fragility_tables_are_read_from_files(tmp_path):
    (tmp_path / "wind.csv").write_text("Speed (m/s);Probability\n10;0,75\n30;0,25\n")
    (tmp_path / "curve.csv").write_text("speed_ms,probability\n10,0\n30,1\n")
    study = write_study(
        tmp_path,
        hazard={"profile": {"distribution": "table", "file": "wind.csv"}},
        fragility={"overhead": {"curve": "table", "file": "curve.csv"}},
    )
    assert gridbrace.assess(study).unrestored.expected == pytest.approx(0.25 * 650)
    (tmp_path / "curve.csv").write_text("speed_ms,probability\n10,0\n30,1.2\n")
    assert "curve.csv, row 3, column probability" in problems_of(gridbrace.assess, study)
